"""The town of examples/networks, which can be checked on paper.

Main Street runs 1,200 m east from A to B, with 600 + 400 vehicles an hour at 40 km/h: 30 vehicles.
Mill Road runs 400 m north from B to C, with 300 vehicles an hour at 30 km/h: 4 vehicles.
"""

import json
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import pyproj
import pytest
import shapely

ROOT = Path(__file__).parents[1]
NETWORKS = ROOT / "examples" / "networks"
CASES = ROOT / "tests" / "importers" / "cases"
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


def workbook(name, **sheets):
    """Write the least that is an xlsx file. Each sheet is a list of rows of text and numbers."""

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = "".join(f'<sheet name="{sheet}" r:id="{sheet}"/>' for sheet in sheets)
    links = "".join(
        f'<Relationship Id="{sheet}" Type="{office}/worksheet" Target="worksheets/{sheet}.xml"/>'
        for sheet in sheets
    )
    book = f'<Relationship Id="book" Type="{office}/officeDocument" Target="xl/workbook.xml"/>'
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("_rels/.rels", f"<Relationships>{book}</Relationships>")
        archive.writestr(
            "xl/workbook.xml", f'<workbook xmlns:r="{office}"><sheets>{listed}</sheets></workbook>'
        )
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        for sheet, rows in sheets.items():
            body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            archive.writestr(
                f"xl/worksheets/{sheet}.xml", f"<worksheet><sheetData>{body}</sheetData></worksheet>"
            )
    return Path(name)


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")
