from pathlib import Path

import pytest
from importer_support import A, B, C, about, assert_is_the_town, edit, feature, geojson

NET, FLOWS, NODES = (Path(f"tntp/town_{part}.tntp") for part in ("net", "flow", "node"))
TOWN = (NET, "--crs", "EPSG:32630")


def test_demand_is_flow_times_bpr_time_without_connectors(imported):
    result = imported(*TOWN, "--traffic", FLOWS, "--nodes", NODES)
    assert_is_the_town(result.roads)
    assert "below FIRST THRU NODE (1): 1_2" in result.summary
    assert not result.warnings


def test_the_other_files_are_found_beside_the_network_or_asked_for(imported, refused):
    assert "--traffic is town_flow.tntp" in imported("tntp", "--crs", "EPSG:32630").summary
    FLOWS.unlink()
    assert "--traffic FLOW_FILE" in refused(*TOWN)


def test_a_link_at_a_through_zone_is_a_connector_only_if_it_takes_no_time(imported):
    edit(NET, "NODE> 2", "NODE> 1")
    assert imported(*TOWN).roads.demand.sum() == about(34 + 200 * 0.6 / 60)
    edit(NET, "0.3\t0.6", "0.3\t0")
    assert_is_the_town(imported(*TOWN).roads)


def test_lengths_do_not_matter(imported):
    edit(NET, "\t1.2\t", "\t3937\t")
    assert_is_the_town(imported(*TOWN).roads)


def test_the_unit_of_time_is_an_option_and_an_unlikely_one_gets_a_warning(imported):
    result = imported(*TOWN, "--time-unit", "hours")
    assert_is_the_town(result.roads, 30 * 60, 4 * 60)
    assert "Check --time-unit" in result.warnings


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "<NUMBER OF LINKS> 3\n<END OF METADATA>\n\n~ \tTail \tHead \t: \tVolume \tCost \t;",
            "\t{} \t{} \t: \t{} \t1 \t;",
        ),
        ("From To Volume Capacity Cost", "{} {} {} 1;"),
        ("~ the flow from each node to the next", "{} {} {} 1"),
        ("~ cost volume tail head", "1 {2} {0} {1}"),
        ("init_node,term_node,flow", "{},{},{}"),
        ("", "{}.0 {}.0 {:e}"),
    ],
)
def test_ways_to_write_flows(imported, header, row):
    rows = [row.format(*values) for values in ((3, 4, 300), (2, 3, 600), (3, 2, 400))]
    FLOWS.write_text("\r\n".join([header, *rows]))
    assert_is_the_town(imported(*TOWN).roads)


def test_headings_of_two_words_leave_the_standard_order(imported):
    edit(
        NET,
        "init_node\tterm_node\tcapacity\tlength\tfree_flow_time",
        "Init node\tTerm node\tCap\tLen\tFree Flow Time",
    )
    assert_is_the_town(imported(*TOWN).roads)


def test_nodes_may_be_a_table_or_a_layer_of_points(imported, write):
    places = dict(enumerate((A, B, C), start=2))
    table = "Lat;Lon;Node ID\n" + "".join(f"{y};{x};{node}\n" for node, (x, y) in places.items())
    layer = geojson(*(feature(place, "Point", id=node) for node, place in places.items()))
    for nodes in (write("a.csv", table.replace(".", ",")), write("a.geojson", layer)):
        assert_is_the_town(imported(NET, "--nodes", nodes).roads)


def test_parallel_links_take_their_flows_in_order(imported):
    NET.write_text(NET.read_text() + "3 4 1 1 3 0 4 ;\n")
    FLOWS.write_text(FLOWS.read_text() + "3 4 100 3\n")
    result = imported(*TOWN)
    assert_is_the_town(result.roads, mill=4 + 100 * 3 / 60)
    assert "states 4 links, but holds 5" in result.warnings


@pytest.mark.parametrize(
    ("path", "old", "new", "reason"),
    [
        (NODES, "\n4\t", "\n9\t", "a node is not in town_node.tntp"),
        (FLOWS, "3\t4\t300\t0.8\n", "", "no flow in town_flow.tntp"),
        (NET, "3\t4\t600", "3\t4\t0", "check its capacity and time"),
    ],
)
def test_an_unusable_link_is_named(imported, path, old, new, reason):
    edit(path, old, new)
    assert f"{reason} (1): 3_4" in imported(*TOWN).summary


def test_bad_files_get_their_cause(refused, write):
    assert "Name their CRS" in refused(NET)
    assert "too few values" in refused(FLOWS)
    assert "not in the network" in refused(*TOWN, "--traffic", write("a.tntp", "7 8 100\n"))
    assert "line 1): volume is -5" in refused(*TOWN, "--traffic", write("a.tntp", "2 3 -5\n"))
