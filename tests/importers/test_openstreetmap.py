import bz2
import gzip
import re
from pathlib import Path

import pytest
from importer_support import B, C, about, assert_is_the_town, edit, go, lengths, wkt

OSM, GRAPH = Path("town.osm"), Path("town.graphml")
# Two lanes of a secondary road at 40 km/h, and one of a residential road at the speed of its class.
MAIN, MILL = 2 * 400 * 1.2 / 40, 40 * 0.4 / 30
ONE_WAY = '<tag k="oneway" v="yes"/>'


def tags(**values):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in values.items())


@pytest.mark.parametrize("source", [OSM, "town.osm.pbf", GRAPH])
def test_demand_is_estimated_and_marked(imported, source):
    result = imported(source)
    assert_is_the_town(result.roads, MAIN, MILL)
    assert result.roads.columns["demand_source"] == ("estimated",) * 4
    assert result.roads.columns["source_id"] == ("10", "10", "10", "11")
    assert "vehicles (estimated demand)" in result.summary


def test_the_mark_survives_another_import(imported):
    imported(OSM)
    assert imported(Path("out.csv").rename("first.csv")).roads.caveat == "estimated demand"


def test_files_may_be_compressed_or_have_no_ending(imported, write):
    for name, content in {
        "a.osm.gz": gzip.compress(OSM.read_bytes()),
        "a.osm.bz2": bz2.compress(OSM.read_bytes()),
        "map": OSM.read_bytes(),
        "extract": Path("town.osm.pbf").read_bytes(),
        "a.graphml.gz": gzip.compress(GRAPH.read_bytes()),
    }.items():
        assert_is_the_town(imported(write(name, content)).roads, MAIN, MILL)


def test_the_table_of_classes_can_be_replaced(imported, refused, write):
    classes = write("a.csv", "class,flow_per_lane,lanes,speed\nsecondary,500,1,9\nresidential,300,1,30\n")
    assert_is_the_town(imported(OSM, "--road-classes", classes).roads)
    edit(classes, ",30\n", ",0\n")
    assert "row 2 (line 3): speed is 0" in refused(OSM, "--road-classes", classes)


@pytest.mark.parametrize(
    ("values", "factor"),
    [
        ({}, 2),
        ({"oneway": "-1"}, 1),
        ({"junction": "roundabout"}, 1),
        ({"lanes": "2;4"}, 3),
        ({"maxspeed": "15 mph"}, 2 * 30 / (15 * 1.609344)),
        ({"maxspeed": "DE:zone20"}, 3),
        ({"maxspeed": "0", "lanes": "0"}, 2),
        ({"access": "private"}, 0),
        ({"access": "no", "motor_vehicle": "yes"}, 2),
        ({"motorcar": "no"}, 0),
        ({"area": "yes"}, 0),
        ({"motor_vehicle": "agricultural;destination"}, 2),
        ({"lanes:forward": "2"}, 3),
        ({"lanes:forward": "2", "oneway": "yes"}, 2),
        ({"lanes:forward": "1", "lanes:backward": "1", "lanes:both_ways": "1"}, 3),
        ({"maxspeed": "30", "maxspeed:forward": "90"}, 1),
        ({"zone:maxspeed": "GB:20"}, 2 * 30 / (20 * 1.609344)),
    ],
)
def test_tags(imported, values, factor):
    edit(OSM, ONE_WAY, tags(**values))
    assert imported(OSM).roads.demand[3:].sum() == about(MILL * factor)


@pytest.mark.parametrize(
    "table",
    [
        # An undirected graph of osmnx has one edge for both directions.
        "u,v,highway,oneway,lanes\n1,2,secondary,False,2",
        'highway,tags\nsecondary,"{""oneway"": ""yes"", ""lanes"": 2}"',
        'highway,lanes_forw,lanes_back\n"(2:tertiary,secondary)",1,1',
        "link_type\nsecondary\nfootway\ncentroid_connector",
        "category\nSecondary with bike lane\nRail road",
    ],
)
def test_exports_and_other_layers_of_classes(imported, write, table):
    header, *rows = table.splitlines()
    path = write("a.csv", "\n".join([f"wkt,{header}", *(f"{wkt(B, C)},{row}" for row in rows)]))
    assert imported(path).roads.demand == about([2 * 400 * 0.4 / 50])


def test_a_missing_node_leaves_a_gap(imported):
    edit(OSM, '<nd ref="4"/>', '<nd ref="4"/><nd ref="99"/><nd ref="1"/><nd ref="2"/>')
    assert sorted(lengths(imported(OSM, "--max-length", "inf").roads)) == about([300, 400, 1200])


def test_overpass_may_write_nodes_last_and_in_any_order(imported):
    nodes = re.findall("<node .*/>", OSM.read_text())
    OSM.write_text(
        re.sub("<node .*/>", "", OSM.read_text()).replace("</osm>", "".join(nodes[::-1]) + "</osm>")
    )
    assert_is_the_town(imported(OSM).roads, MAIN, MILL)


def test_overpass_may_write_places_in_the_ways_beside_a_few_nodes(imported):
    for node, place in re.findall(r'<node id="(\d)" version="1" (.*)/>', OSM.read_text()):
        edit(OSM, f'<nd ref="{node}"/>', f'<nd ref="{node}" {place}/>')
    OSM.write_text(re.sub('<node id="[234]".*/>', "", OSM.read_text()))
    assert_is_the_town(imported(OSM).roads, MAIN, MILL)


def test_an_editor_may_add_nodes_and_delete_ways(imported):
    edit(OSM, "<osm ", "<osm generator='JOSM' ")
    edit(OSM, '"4"', '"-4"')
    edit(OSM, '<way id="12"', '<way id="12" action="delete"')
    edit(OSM, "footway", "primary")
    assert_is_the_town(imported(OSM).roads, MAIN, MILL)


def test_a_merged_edge_has_lists_and_a_geometry(imported):
    bend = go(go(B, 0, 200), 90, 150)
    line = ", ".join(f"{x} {y}" for x, y in (B, bend, C))
    edit(GRAPH, "  <graph ", '<key id="g" for="edge" attr.name="geometry"/><graph ')
    edit(GRAPH, ">11<", ">[13, 11]<")
    edit(
        GRAPH,
        "residential</data>",
        f"['residential', 'tertiary']</data><data key='d8'>['20', '30']</data>"
        f"<data key='g'>LINESTRING ({line})</data>",
    )
    roads = imported(GRAPH, "--max-length", "inf").roads
    assert roads.demand == about([MAIN, 250 * 0.5 / 25])
    assert roads.columns["source_id"] == ("10", "11|13")


def test_an_undirected_graph_has_one_edge_for_both_directions(imported):
    edit(GRAPH, '"directed"', '"undirected"')
    GRAPH.write_text(re.sub('<edge source="3" target="2".*', "", GRAPH.read_text()))
    assert_is_the_town(imported(GRAPH).roads, MAIN, MILL)


@pytest.mark.parametrize("crs", ["EPSG:32630", "{'init': 'epsg:32630'}", "+proj=utm +zone=30 +datum=WGS84"])
def test_a_graph_may_be_projected(imported, crs):
    nodes = "".join(
        f'<node id="{node}"><data key="d1">{x}</data><data key="d2">{y}</data></node>'
        for node, x, y, _ in map(str.split, Path("tntp/town_node.tntp").read_text().splitlines()[2:])
    )
    GRAPH.write_text(re.sub("(?s)<node .*</node>", nodes, GRAPH.read_text()).replace("epsg:4326", crs))
    assert_is_the_town(imported(GRAPH).roads, MAIN, MILL)


@pytest.mark.parametrize(
    ("path", "old", "new", "cause"),
    [
        (OSM, "</osm>", "", "not valid OpenStreetMap data"),
        (OSM, 'lat="40.0"', 'lat="north"', "not valid OpenStreetMap data"),
        (OSM, '"highway"', '"waterway"', "gives no roads"),
        (GRAPH, "</graph>", "", "not valid XML"),
        (GRAPH, '"highway"', '"kind"', "no edge with a `highway`"),
    ],
)
def test_a_bad_file_gets_its_cause(refused, path, old, new, cause):
    edit(path, old, new)
    assert cause in refused(path)


def test_a_cut_download_gets_its_cause(refused, write):
    assert "not valid OpenStreetMap data" in refused(write("a.pbf", Path("town.osm.pbf").read_bytes()[:-20]))
