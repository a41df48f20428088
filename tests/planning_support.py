"""Small cities, and readers of exported plans that owe nothing to the package."""

import contextlib
import csv
import io
from pathlib import Path

import pyproj

from deap_rsu.cli.main import main

EARTH = pyproj.Geod(ellps="WGS84")
EXAMPLES = Path(__file__).parents[1] / "examples"
HOSTILE_NAMES = [
    "</script><script>window.hacked = 1</script>",
    '<img src="x" onerror="window.hacked = 1"> & Co',
    '=HYPERLINK("#A1", "x")',
    "@SUM(1), $\\frac{1}$ {{ 7 * 7 }}",
]


def place(east, north=0):
    """The lon and lat that lie some metres from a point of the equator."""
    lon, lat, _ = EARTH.fwd(10, 0, 90, east)
    return EARTH.fwd(lon, lat, 0, north)[:2]


def metres_between(one, other):
    return EARTH.inv(*one, *other)[2]


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, dict.fromkeys(key for row in rows for key in row))
        writer.writeheader()
        writer.writerows(rows)
    return path


def read_csv(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def road(name, vehicles, start=(0, 0), end=(1000, 0), **columns):
    ends = dict(zip(("lon1", "lat1", "lon2", "lat2"), (*place(*start), *place(*end)), strict=True))
    return {"id": name, **ends, "vehicles": vehicles, **columns}


def site(status, east, north=0, **columns):
    lon, lat = place(east, north)
    return {"lon": lon, "lat": lat, "status": status, **columns}


def hostile_roads(path):
    """Roads far apart, whose ids and names are markup and formulas, as if from a SUMO net."""
    rows = []
    for number, name in enumerate(HOSTILE_NAMES):
        north = 2000 * number
        sumo = {"sumo_edge": f"-e{number}", "sumo_shape": f"50,{north + 70} 1050,{north + 70}"}
        rows.append(road(name, 40 + number, (0, north), (1000, north), **sumo) | {"name": name})
    return write_csv(path, rows)


def solve(roads, folder, *options, algorithm="greedy", bound=False):
    words = ["solve", roads, "--out", folder, "--algorithm", algorithm, *options]
    with contextlib.redirect_stdout(io.StringIO()):
        assert main([*map(str, words), *([] if bound else ["--no-bound"])]) == 0
    return folder


def front_of(folder):
    return [{name: float(text) for name, text in row.items()} for row in read_csv(folder / "front.csv")]


def best_within(front, budget):
    return [plan for plan in front if plan["cost"] <= budget][-1]


def total(rows, column):
    return sum(float(row[column]) for row in rows)
