import gzip
import json
import sqlite3
import struct
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from importer_support import DAILY, A, B, C, about, assert_is_the_town, edit, feature, geojson, go, wkt


def write_layer(name, lines, crs="EPSG:4326", names=None, **settings):
    names = names or ["Main Street"] * len(lines)
    settings.setdefault("geometry_type", "LineString")
    fields = [np.array(names, dtype=object), np.full(len(lines), 6.0)]
    pyogrio.raw.write(name, shapely.to_wkb(lines), fields, ["name", "vehicles"], crs=crs, **settings)
    return name


def unzip():
    with zipfile.ZipFile("town.shp.zip") as archive:
        archive.extractall("shp")
    return Path("shp/town.shp")


@pytest.mark.parametrize("name", ["town.geojson", "town.gpkg", "town.shp.zip"])
def test_each_layer_format_gives_the_town(imported, name):
    roads = imported(name, *DAILY).roads
    assert_is_the_town(roads)
    assert roads.ids == ("main-e_1", "main-e_2", "main-e_3", "mill")
    assert roads.columns["source_id"] == ("main-e|main-w",) * 3 + ("mill",)


def test_a_shapefile_is_found_by_any_part_or_by_its_folder(imported):
    for source in (unzip(), "shp/town.dbf", "shp"):
        assert_is_the_town(imported(source, *DAILY).roads)


def test_a_zip_may_hold_folders_and_litter(imported):
    with zipfile.ZipFile("packed.zip", "w") as archive:
        for part in unzip().parent.iterdir():
            archive.write(part, f"Traffic 2024/{part.name.upper()}")
            archive.writestr(f"__MACOSX/._{part.name}", "litter")
    assert_is_the_town(imported("packed.zip", *DAILY).roads)


@pytest.mark.parametrize("source", ["town.gpkg", "town.shp.zip", "town.geojson"])
@pytest.mark.parametrize("folder", ["a b#c?d", "done!", "{x};y", "Málaga"])
def test_odd_folder_names_do_no_harm(imported, source, folder):
    Path(folder).mkdir()
    assert_is_the_town(imported(Path(source).rename(Path(folder, source)), *DAILY).roads)


def test_a_semicolon_in_a_name_does_no_harm(imported):
    assert_is_the_town(imported(Path("town.gpkg").rename("a;b.gpkg"), *DAILY).roads)


def test_geojson_may_be_gzipped_or_in_utf16_or_one_feature_a_line(imported, write):
    text = Path("town.geojson").read_text()
    sequence = "\n".join(map(json.dumps, json.loads(text)["features"]))
    for name, content in {
        "a.geojson.gz": gzip.compress(text.encode()),
        "b.json": text.encode("utf-16"),
        "c.geojsonl": sequence,
    }.items():
        assert_is_the_town(imported(write(name, content), *DAILY).roads)


def test_arcgis_json_is_read(imported, write):
    layer = {
        "geometryType": "esriGeometryPolyline",
        "spatialReference": {"wkid": 4326},
        "fields": [{"name": "vehicles", "type": "esriFieldTypeDouble"}],
        "features": [{"attributes": {"vehicles": 4}, "geometry": {"paths": [[B, C]]}}],
    }
    assert imported(write("query.json", json.dumps(layer))).roads.demand == about([4])


@pytest.mark.parametrize(
    "crs", ["EPSG:3857", "EPSG:3035", "EPSG:4258", "+proj=utm +zone=30 +datum=WGS84 +units=us-ft"]
)
def test_lengths_are_on_the_ground_in_any_crs(imported, crs):
    points = list(pyproj.Transformer.from_crs(4326, crs, always_xy=True).itransform([B, C]))
    layer = write_layer("a.shp", [shapely.LineString(points)], pyproj.CRS(crs).to_wkt())
    roads = imported(layer, "--flow", "vehicles", "--speed", "0.4").roads
    assert roads.demand == about([6])
    assert shapely.get_coordinates(roads.lines) == pytest.approx(np.array([B, C]), abs=1e-7)


def test_a_missing_crs_is_asked_for(imported, refused):
    unzip().with_suffix(".prj").unlink()
    message = refused("shp/town.shp", *DAILY)
    assert "projected coordinates" in message
    assert "--crs EPSG:CODE" in message
    assert_is_the_town(imported("shp/town.shp", *DAILY, "--crs", "EPSG:32630").roads)


def test_a_wrong_crs_is_caught(imported, refused):
    assert "is not known" in refused("town.gpkg", *DAILY, "--crs", "EPSG:1")
    assert "look like degrees" in refused("town.geojson", *DAILY, "--crs", "EPSG:32630")
    assert "outside its area" in imported("town.gpkg", *DAILY, "--crs", "EPSG:27700").warnings


def test_swapped_axes_are_refused_or_show_in_the_summary(imported, refused, follow, write):
    tokyo = write("a.geojson", geojson(feature([(35.68, 139.76), (35.681, 139.76)], vehicles=1)))
    assert "35.681°N 139.760°E" in follow(refused(tokyo)).summary.replace("35.680", "35.681")
    assert "2.993°S 40.002°E" in imported("town.geojson", *DAILY, "--swap-xy").summary


def test_heights_and_measures_are_dropped(imported, write):
    flat = imported(write("a.csv", f"wkt,vehicles\n{wkt(B, C)},6\n")).roads.lines[0]
    for tag, extra in (("Z", "900"), ("M", "5"), ("ZM", "900 5")):
        line = f"LINESTRING {tag} ({B[0]} {B[1]} {extra}, {C[0]} {C[1]} {extra})"
        assert imported(write("a.csv", f'wkt,vehicles\n"{line}",6\n')).roads.lines[0] == flat
    high = shapely.LineString([(*B, 0), (*C, 900)])
    assert imported(write_layer("a.shp", [high], geometry_type="LineString Z")).roads.lines[0] == flat


def retype(path, type_name, wkb, measured=0):
    """Put a shape that shapely cannot write into a GeoPackage of one row."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name=?, m=?", (type_name, measured))
        database.execute("UPDATE a SET geom=?", (b"GP\0\1" + struct.pack("<i", 4326) + wkb,))


@pytest.mark.parametrize(
    ("type_name", "wkb", "measured"),
    [
        ("LINESTRING", struct.pack("<BII6d", 1, 2002, 2, *B, 0, *C, 400), 1),
        ("MULTICURVE", struct.pack("<BIIBII6d", 1, 11, 1, 1, 8, 3, *B, *go(go(B, 0, 200), 90, 1), *C), 0),
    ],
    ids=["measured", "curved"],
)
def test_layers_of_route_measures_or_arcs_are_lines(imported, type_name, wkb, measured):
    write_layer("a.gpkg", [shapely.LineString([A, B])], layer_options={"SPATIAL_INDEX": "NO"})
    retype("a.gpkg", type_name, wkb, measured)
    roads = imported("a.gpkg", "--flow", "vehicles", "--speed", "0.4").roads
    assert roads.demand == about([6])


def test_a_layer_is_asked_for_only_among_layers_of_lines(imported, refused, follow):
    write_layer("town.gpkg", [shapely.Point(A)], layer="signals", geometry_type="Point")
    assert_is_the_town(imported("town.gpkg", *DAILY).roads)
    write_layer("town.gpkg", [shapely.LineString([B, C])], layer="rails")
    message = refused("town.gpkg", *DAILY)
    assert "roads, rails" in message
    assert_is_the_town(follow(message).roads)
    assert "Did you mean 'roads'" in refused("town.gpkg", "--layer", "road")


@pytest.mark.parametrize("encoding", ["UTF-8", "CP1252"])
@pytest.mark.parametrize("stated", [True, False])
def test_a_shapefile_keeps_its_accents(imported, encoding, stated):
    write_layer("a.shp", [shapely.LineString([B, C])], names=["Cañón"], encoding=encoding)
    if not stated:
        Path("a.cpg").unlink()
    assert imported("a.shp").roads.columns["name"] == ("Cañón",)


def test_each_unusable_row_is_named_with_its_reason(imported, write):
    layer = geojson(
        feature([B, C], id="good", n="300", v=30),
        feature([A, C], id="quiet", n="0", v=0),
        feature([A, B], id="uncounted", n=None, v=30),
        feature([A, B], id="coded", n="-9999", v=30),
        feature([A, B], id="wordy", n="n/a", v=30),
        feature([A, B], id="stopped", n="5", v=0),
        feature([A, A], id="dot", n="5", v=30),
        feature(A, "Point", id="station", n="5", v=30),
        feature(None, id="nowhere", n="5", v=30),
    )
    result = imported(write("a.geojson", layer), "--flow", "n", "--speed", "v", "--max-length", "inf")
    assert result.roads.ids == ("good", "quiet")
    assert result.roads.demand == about([4, 0])
    assert result.summary.partition("Left out: 7\n")[2].splitlines() == [
        "  its line or a coordinate is missing or unreadable (1): nowhere",
        "  a Point, not a line (1): station",
        "  no flow: n is empty (1): uncounted",
        "  no flow: n is '-9999' (1): coded",
        "  no flow: n is 'n/a' (1): wordy",
        "  no speed: v is '0' (1): stopped",
        "  no length (1): dot",
    ]


def test_unclear_columns_are_listed_with_a_command_that_works(refused, follow):
    message = refused("town.gpkg")
    assert "AADT (6000), kmh (40)" in message
    assert_is_the_town(follow(message).roads)
    assert "Did you mean 'AADT'" in refused("town.gpkg", "--flow", "AAD", "--speed", "40")


@pytest.mark.parametrize("heading", ["AADT", "AWDT", "adt_2019", "TruckADT", "DTV_KFZ", "veh per day"])
def test_a_daily_heading_needs_its_period_stated(refused, follow, heading):
    edit(Path("town.geojson"), "AADT", heading)
    assert_is_the_town(follow(refused("town.geojson", "--flow", heading, "--speed", "kmh")).roads)


def test_other_headings_are_hourly_and_too_large_a_flow_gets_a_warning(imported):
    edit(Path("town.geojson"), "AADT", "road_traffic")
    flags = ("--flow", "RoadTraffic", "--speed", "kmh")
    result = imported("town.geojson", *flags)
    assert_is_the_town(result.roads, 300, 40)
    assert not result.warnings
    edit(Path("town.geojson"), "6000", "60000")
    assert "--flow-per day" in imported("town.geojson", *flags).warnings


@pytest.mark.parametrize(
    ("flags", "demand"),
    [
        ("--speed 20", 6),
        ("--speed 20 --speed-unit mph", 6 / 1.609344),
        ("--speed 20 --speed-unit mps", 6 / 3.6),
        ("--speed limit_mph", 6 / 1.609344),
        ("--speed ramps", 6),
        ("--speed 20 --flow-per day", 0.6),
        ("--speed 20 --flow-per day --peak-share 0.08", 0.48),
    ],
)
def test_units(imported, write, flags, demand):
    table = write("a.csv", f"wkt,n,limit_mph,ramps\n{wkt(B, C)},300,20,20\n")
    assert imported(table, "--flow", "n", *flags.split()).roads.demand == about([demand])


def test_a_table_of_projected_wkt_adds_its_columns(imported):
    flags = ("--crs", "EPSG:32630", "--flow", "cars+trucks", "--speed", "kmh")
    assert_is_the_town(imported("town.csv", *flags).roads)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("x1,y1,x2,y2", "{0},{1},{2},{3}"),
        ("Start Lat,Start Lon,End Lat,End Lon", "{1},{0},{3},{2}"),
        ("from_x,to_x,from_y,to_y", "{0},{2},{1},{3}"),
        ("Shape,outline", 'Polyline,"MULTILINESTRING (({0} {1}, {2} {3}))"'),
        ("the_geom", '"SRID=4326;LINESTRING({0} {1},{2} {3})"'),
        ("geom", shapely.LineString([B, C]).wkb_hex),
        ("Geo Shape", '"{{""type"": ""LineString"", ""coordinates"": [[{0}, {1}], [{2}, {3}]]}}"'),
    ],
)
def test_ways_to_write_a_line_in_a_table(imported, write, header, cells):
    table = write("a.csv", f"{header},n\n{cells.format(*B, *C)},300\n")
    roads = imported(table, "--flow", "n", "--speed", "30").roads
    assert roads.demand == about([4])
    assert shapely.get_coordinates(roads.lines) == pytest.approx(np.array([B, C]), abs=1e-8)


def test_an_arc_in_a_table_is_left_out(imported, write):
    table = write("a.csv", f'wkt,vehicles\n{wkt(B, C)},4\n"CIRCULARSTRING (0 0, 1 1, 2 0)",5\n')
    result = imported(table)
    assert result.roads.demand == about([4])
    assert "Left out: 1" in result.summary


def test_an_ambiguous_number_is_asked_about(imported, refused, follow, write):
    table = write("a.csv", f'wkt,n\n{wkt(B, C)},"1,500"\n')
    flags = ("--flow", "n", "--speed", "30")
    assert follow(refused(table, *flags)).roads.demand == about([20])
    assert imported(table, *flags, "--decimal-mark", "comma").roads.demand == about([0.02])
    assert follow(refused(write("a.csv", f"wkt;n\n{wkt(B, C)};1.500\n"), *flags)).roads.demand == about([20])


def test_repeated_ids_are_an_error_in_a_table_or_a_chosen_column(imported, refused, write):
    assert "duplicate id 'a'" in refused(write("a.csv", f"id,wkt,vehicles\na,{wkt(A, B)},1\na,{wkt(B, C)},1"))
    assert "duplicate name" in refused("town.gpkg", *DAILY, "--id", "name")
    zeros = write("a.geojson", geojson(feature([A, B], Id=0, vehicles=1), feature([B, C], Id=0, vehicles=1)))
    assert imported(zeros, "--max-length", "inf").roads.ids == ("1", "2")


def test_an_export_of_openstreetmap_is_estimated(imported, write):
    layer = geojson(
        feature([A, B], osm_id="10", fclass="secondary", oneway="B", maxspeed=40),
        feature([B, C], osm_id="11", fclass="residential", oneway="F", maxspeed=0),
        feature([A, C], osm_id="12", fclass="footway", oneway="B", maxspeed=0),
    )
    roads = imported(write("a.geojson", layer)).roads
    assert_is_the_town(roads, 24, 40 * 0.4 / 30)
    assert roads.caveat == "estimated demand"


def test_counts_are_never_replaced_by_an_estimate(refused, write):
    layer = write("a.geojson", geojson(feature([A, B], highway="primary", aadt=9000)))
    assert "--flow aadt" in refused(layer)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.geojson", '{"type": "FeatureCollection", "features": [', "not valid JSON"),
        ("a.geojson", geojson(feature([A, B]), feature([B, C]) | {"type": "Road"}), "feature 2: its"),
        ("a.geojson", geojson(), "a.geojson"),
        ("a.geojson", geojson(feature(A, "Point", vehicles=1)), "no layer of lines"),
        ("a.geojson", geojson(feature([A, A], vehicles=1)), "no length"),
        ("a.gpkg", b"SQLite format 3\0 and no more", "cannot be read as a GIS layer"),
        ("a.shp", b"", "cannot be read as a GIS layer"),
        ("a.zip", b"PK\3\4 cut short", "cannot be read as a GIS layer"),
        ("a.xlsx", b"PK\3\4", "save the sheet as CSV"),
        ("a.csv", "id,flow\n1,2\n", "has no lines"),
        ("a.csv", "wkt,vehicles\n", "has no rows"),
        ("a.csv", "x1,y1,x2,y2,vehicles\n1,1,1,2,5\n1,1,-9999,2,5", "link '2': (-9999, 2) are not"),
        ("a.csv", "", "is empty"),
    ],
)
def test_a_bad_file_gets_its_cause(refused, write, name, content, cause):
    assert cause in refused(write(name, content))


def test_a_shapefile_that_lacks_a_part_says_so(refused):
    unzip().with_suffix(".dbf").unlink()
    assert ".dbf" in refused("shp/town.shp", *DAILY)
    Path("shp/town.shx").unlink()
    assert ".shx" in refused("shp/town.shp", *DAILY)
