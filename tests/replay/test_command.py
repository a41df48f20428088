import json
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread
from planning_support import read_csv, solve
from sumo_support import run_sumo
from town_support import town
from trace_support import write_gps

from deap_rsu.formats.road_table import write_roads

# One unit of range 100 at the origin, with room for one vehicle.
PLACES = {"=a": [-300, -200, -50, 50], "b": [50, 60, 70, 400], "c": [400, 400]}


@pytest.fixture
def replay(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_roads(tmp_path / "town.csv", town([[(-500, 0), (500, 0)]], [2.5]).roads)
    (tmp_path / "plan.csv").write_text("road,type,position\n1,$\\x,0.5\n")
    (tmp_path / "h.yaml").write_text("types: {$\\x: {cost: 5, range: 100, capacity: {voice: 1.5}}}")
    write_gps(
        tmp_path / "gps.csv", [(trip, 10 * n, x, 0) for trip, xs in PLACES.items() for n, x in enumerate(xs)]
    )
    return lambda *words: cli(
        "replay", "town.csv", "plan.csv", "--hardware", "h.yaml", "--trace", "gps.csv", *words
    )


def test_json_of_a_case_worked_on_paper(replay):
    outcome = replay("--json")
    record = json.loads(outcome.out)
    expected = {
        "vehicles": 2.5,
        "in_range": 1.25,
        "served": 1,
        "trips": 3,
        "trips_reached": 2,
        "claimed": 0.5,
    }
    assert {key: record[key] for key in expected} == pytest.approx(expected)
    assert [period["in_range"] for period in record["over_time"]] == [1, 1, 2, 1]
    assert [record["contact_seconds"][key] for key in ("min", "median", "max")] == [0, 20, 30]
    assert record["first_contact_seconds"]["mean"] == 10
    assert record["longest_gap_seconds"]["mean"] == pytest.approx(50 / 3)
    assert "a capacity of 1.5 counts as 1" in outcome.err


def test_the_text_sets_the_claim_beside_the_outcome(replay):
    lines = [" ".join(line.split()) for line in replay().out.splitlines()]
    assert "In range 0.50 20.0% 1.25 50.0%" in lines
    assert "Served 0.50 20.0% 1.00 40.0%" in lines
    assert "For $5.00, this plan serves 1.00 vehicles on average: 200.0% of its claim." in lines
    assert "20 s 2.00 2.00 1.00" in lines
    assert "1 $\\x 1 1 0.50 1.25 1.00 1 100%" in lines


def test_a_folder_gets_the_figure_and_the_tables(replay, tmp_path):
    out = tmp_path / "out"
    printed = replay("--json", "--out", out).out
    assert (out / "replay.json").read_text() == printed
    assert [list(row.values()) for row in read_csv(out / "trips.csv")] == [
        ["'=a", "40.0", "20.0", "20.0", "20.0"],
        ["b", "40.0", "30.0", "0.0", "10.0"],
        ["c", "20.0", "0.0", "", "20.0"],
    ]
    assert [row["unit_1"] for row in read_csv(out / "over_time.csv")] == ["1.0"] * 4
    assert read_csv(out / "units.csv")[0]["peak"] == "1"
    assert (abs(imread(out / "replay.png")[..., :3] * 255 - (11, 122, 117)).max(axis=2) < 2).sum() > 1000
    assert "already exists" in replay("--out", out).err
    assert replay("--out", out / "replay.json", "--force").code == 0
    assert "not written as .jpg" in replay("--out", "figure.jpg").err


def test_a_plan_with_no_unit(replay, tmp_path):
    (tmp_path / "plan.csv").write_text("road,type,position\n")
    assert "serves 0.00 vehicles on average." in replay("--out", "empty.svg").out
    record = json.loads(replay("--json").out)
    assert (record["trips_reached"], record["first_contact_seconds"], record["units"]) == (0, None, [])


def test_a_trace_of_other_traffic_is_said_to_be_no_test_of_the_claim(replay, tmp_path):
    write_gps(tmp_path / "gps.csv", [("bus", 0, 0, 0), ("bus", 5, 10, 0)])
    assert "far fewer vehicles than the road table" in replay().out


@pytest.mark.simulator
def test_a_trace_from_sumo_goes_through_import_solve_and_replay(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    corners = {"a": (0, 0), "b": (1, 0), "c": (1, 1), "d": (0, 1)}
    nodes = (f'<node id="{n}" x="{11.3 + x / 100}" y="{44.5 + y / 200}"/>' for n, (x, y) in corners.items())
    edges = (
        f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in ("ab", "bc", "cd", "da", "ba", "ad", "dc")
    )
    flows = (
        f'<flow id="{a}" from="{a}" to="{b}" end="400" period="4"/>' for a, b in (("ab", "cd"), ("ba", "dc"))
    )
    for tag, children in {"nodes": nodes, "edges": edges, "routes": flows}.items():
        (tmp_path / f"{tag}.xml").write_text(f"<{tag}>{''.join(children)}</{tag}>")
    run_sumo("netconvert -n nodes.xml -e edges.xml --proj.utm -o ring.net.xml")
    simulation = "sumo -n ring.net.xml -r routes.xml --end 500 --device.fcd.period 2"
    run_sumo(f"{simulation} --fcd-output net.xml --edgedata-output edges.out.xml")
    run_sumo(f"{simulation} --fcd-output geo.xml.gz --fcd-output.geo")

    assert cli("import", "ring.net.xml", "--traffic", "edges.out.xml", "--out", "ring.csv").code == 0
    assert cli("plan", solve("ring.csv", tmp_path / "solved"), "--budget", 150, "--out", "plan.csv").code == 0
    in_metres, in_degrees = (
        json.loads(cli("replay", "ring.csv", "plan.csv", "--trace", name, "--json").out)
        for name in ("net.xml", "geo.xml.gz")
    )
    fixes = [vehicle.get("id") for vehicle in ElementTree.parse("net.xml").iter("vehicle")]
    assert (in_metres["step"], in_metres["instants"], in_metres["trips"]) == (2, 250, len(set(fixes)))
    assert in_metres["vehicles"] == len(fixes) / 250 == pytest.approx(in_metres["demand"], rel=0.05)
    assert 0 < in_metres["served"] <= in_metres["in_range"] < in_metres["vehicles"]
    assert in_metres["served"] == pytest.approx(in_metres["claimed"], rel=0.15)
    for key in ("vehicles", "in_range", "served", "trips_reached"):
        assert in_degrees[key] == pytest.approx(in_metres[key], rel=0.002)
