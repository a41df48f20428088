"""OpenStreetMap's credit and its tile policy. A server on the loopback address stands in for its own."""

import io
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imsave
from planning_support import EXAMPLES, road, solve, write_csv

import deap_rsu
from deap_rsu.model.buildings import Buildings
from deap_rsu.report.credit import is_from_openstreetmap
from deap_rsu.report.picture import print_map

CREDIT = "© OpenStreetMap contributors"


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    """A road that owes nothing to OpenStreetMap."""
    folder = tmp_path_factory.mktemp("surveyed")
    return solve(write_csv(folder / "street.csv", [road("7", 50)]), folder)


@pytest.fixture
def served(surveyed, tmp_path):
    """The report as a file and on a server, with its default tiles on that server. They need a Referer."""
    referers, tile = [], io.BytesIO()
    imsave(tile, np.zeros((8, 8, 3)), format="png")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            is_tile = self.path.endswith(".png")
            if is_tile:
                referers.append(self.headers["Referer"])
            self.send_response(403 if is_tile and not self.headers["Referer"] else 200)
            self.send_header("Content-Type", "image/png" if is_tile else "text/html")
            self.send_header("Referrer-Policy", "no-referrer")
            self.end_headers()
            self.wfile.write(tile.getvalue() if is_tile else path.read_bytes())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        origin, path = f"http://127.0.0.1:{server.server_port}", tmp_path / "my plan.html"
        html = (surveyed / "report.html").read_text(encoding="utf-8")
        assert html.count("https://tile.openstreetmap.org") == 1
        path.write_text(html.replace("https://tile.openstreetmap.org", origin), encoding="utf-8")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield path, origin, referers
        server.shutdown()


def turn_streets_on(page):
    page.click("summary")
    page.check("#streets")
    page.evaluate("new Promise((done) => setTimeout(() => requestAnimationFrame(done), 250))")


def test_a_file_asks_openstreetmap_for_nothing_and_gives_the_remedy(open_page, served):
    page = open_page(served[0])  # It fails the test on any request.
    turn_streets_on(page)
    assert "no tiles to a page opened as a file" in page.inner_text("#tile-fault")
    assert "python -m http.server 8000 --bind 127.0.0.1" in page.inner_text("#serve")
    assert page.inner_text("#served") == "http://127.0.0.1:8000/my%20plan.html"
    assert not page.is_visible("#credit")


def test_a_served_page_sends_a_referer_and_credits_the_tiles(browser, served):
    _, origin, referers = served
    with browser.new_context() as context:
        context.route(lambda url: not url.startswith(f"{origin}/"), lambda route: route.abort())
        page = context.new_page()
        page.goto(f"{origin}/report.html")
        page.wait_for_selector('main[aria-busy="false"]')
        assert not page.is_visible("#credit")
        with page.expect_response("**/*.png"):
            turn_streets_on(page)
        assert set(referers) == {f"{origin}/"}
        assert page.inner_text("#credit").strip() == CREDIT
        assert not page.is_visible("#serve")
        assert not page.is_visible("#tile-fault")


def test_every_map_of_an_import_from_openstreetmap_has_the_credit(open_page, cli, surveyed, tmp_path):
    cli("import", EXAMPLES / "networks" / "town.osm", "--out", tmp_path / "town.csv")
    for folder, is_credited in ((solve(tmp_path / "town.csv", tmp_path / "out"), True), (surveyed, False)):
        plan = deap_rsu.choose_plan(deap_rsu.load_solved(folder), knee=True)
        texts = [text.get_text() for text in deap_rsu.plot_map(plan, Figure().subplots()).texts]
        assert (CREDIT in open_page(folder / "report.html").inner_text(".frame")) == is_credited
        assert (CREDIT.encode() in print_map(plan, "svg")) == is_credited
        assert (f"{CREDIT}, ODbL" in texts) == is_credited


@pytest.mark.parametrize(
    ("columns", "buildings", "expected"),
    [
        ({"road_class": ("residential", "primary_link", "busway")}, "b.shp", True),
        ({"road_class": ("arterial", "collector", "residential")}, "b.shp", False),
        ({"sumo_edge": ("10063131#2 -10063131#2", "-4236349", "gneE1")}, "b.shp", True),
        ({"sumo_edge": ("10063131", "10063132", "10063133")}, "b.shp", False),
        ({"osm_id": ("1", "2", "3")}, "b.shp", True),
        ({}, "city.osm.pbf", True),
        ({}, "gis_osm_buildings_a_free_1.shp", True),
        ({}, "kosmos.geojson", False),
    ],
)
def test_the_traces_of_openstreetmap(surveyed, columns, buildings, expected):
    scenario = deap_rsu.load_solved(surveyed).scenario
    roads = replace(scenario.roads.take(np.zeros(3, int)), columns=columns)
    scenario = replace(scenario, roads=roads, buildings=Buildings(buildings, np.empty(0, object)))
    assert is_from_openstreetmap(scenario) == expected
