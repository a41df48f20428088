"""The town of examples/networks, which can be checked on paper.

Main Street runs 1,200 m east from A to B, with 600 + 400 vehicles an hour at 40 km/h: 30 vehicles.
Mill Road runs 400 m north from B to C, with 300 vehicles an hour at 30 km/h: 4 vehicles.
"""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

ROOT = Path(__file__).parents[1]
NETWORKS = ROOT / "examples" / "networks"
EARTH = pyproj.Geod(ellps="WGS84")
DAILY = ("--flow", "AADT", "--flow-per", "day", "--speed", "kmh")


def go(start, heading, metres):
    return EARTH.fwd(*start, heading, metres)[:2]


A = (-3.0, 40.0)
B = go(A, 90, 1200)
C = go(B, 0, 400)


def about(value):
    return pytest.approx(value, rel=1e-3)


def lengths(roads):
    return [EARTH.geometry_length(line) for line in roads.lines]


def assert_is_the_town(roads, main=30, mill=4):
    assert roads.columns.get("name") in (None, ("Main Street",) * 3 + ("Mill Road",))
    assert roads.demand == about([main / 3] * 3 + [mill])
    assert lengths(roads) == about([400] * 4)
    assert shapely.get_coordinates(roads.lines)[[0, -1]] == pytest.approx(np.array([A, C]), abs=1e-6)


def feature(coordinates, kind="LineString", **properties):
    shape = None if coordinates is None else {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": shape}


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def wkt(*points):
    return f'"{shapely.LineString(points).wkt}"'


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")
