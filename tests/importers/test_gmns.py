from pathlib import Path

import pytest
from importer_support import A, B, C, about, assert_is_the_town, edit, go, lengths, wkt

LINKS, NODES, CONFIG, TRAFFIC = (
    Path(f"gmns/{name}.csv") for name in ("link", "node", "config", "link_performance")
)


def add_column(heading, *cells):
    rows = zip(LINKS.read_text().splitlines(), (heading, *cells), strict=True)
    LINKS.write_text("".join(f"{row},{cell}\n" for row, cell in rows))


@pytest.mark.parametrize("source", ["gmns", LINKS])
def test_volumes_are_spread_over_their_period(imported, source):
    result = imported(source)
    assert_is_the_town(result.roads)
    assert "a connector, by its type (1): 1" in result.summary
    assert not result.roads.caveat


@pytest.mark.parametrize(
    ("old", "new"),
    [("centroid connector", "local"), ("0.4,local", "0.4,freeway connector")],
)
def test_connectors_are_known_by_their_centroid_and_are_not_ramps(imported, old, new):
    edit(LINKS, old, new)
    assert_is_the_town(imported("gmns").roads)


def test_the_unit_of_speed_comes_from_the_config_or_the_lengths_or_the_user(imported, refused, follow):
    edit(CONFIG, "kph", "mph")
    assert_is_the_town(imported("gmns").roads, 30 / 1.609344, 4 / 1.609344)
    CONFIG.unlink()
    assert "since the stated lengths are in kilometres" in imported("gmns").summary
    edit(LINKS, ",1.2,", ",1200,")
    assert_is_the_town(follow(refused("gmns")).roads)


def test_lengths_in_another_unit_than_the_config_says_do_no_harm(imported):
    edit(LINKS, ",1.2,", ",3937,")
    result = imported("gmns")
    assert_is_the_town(result.roads)
    assert "it fits feet" in result.summary


def test_geometry_comes_from_the_link_or_the_geometry_table_or_the_nodes(imported, write):
    bend = go(go(B, 0, 200), 90, 150)
    add_column("geometry_id", "", "", "", "g")
    write("gmns/geometry.csv", f"geometry_id,geometry\ng,{wkt(C, bend, B)}\n")
    assert lengths(imported("gmns", "--max-length", "inf").roads) == about([1200, 500])
    add_column("geometry", "", wkt(A, B), wkt(B, A), wkt(B, C))
    assert_is_the_town(imported("gmns").roads)
    NODES.unlink()
    assert_is_the_town(imported("gmns").roads)


def test_the_crs_comes_from_the_config(imported):
    NODES.write_text(
        Path("tntp/town_node.tntp")
        .read_text()
        .replace("Node\tX\tY\t;", "node_id\tx_coord\ty_coord")
        .replace("\t;", "")
    )
    edit(CONFIG, "4326", "32630")
    assert_is_the_town(imported("gmns").roads)


@pytest.mark.parametrize(
    ("kind", "uses", "is_open"),
    [
        ("local", "ALL", True),
        ("local", "auto;bike", True),
        ("local", "motor", True),
        ("local", '"WALK, BIKE"', False),
        ("local", "active", False),
        ("SIDEWALK", "", False),
        ("shared use path", "NaN", False),
        ("business route", "", True),
    ],
)
def test_only_links_open_to_cars_are_kept(imported, write, kind, uses, is_open):
    write("gmns/use_group.csv", 'use_group,uses\nactive,"walk, bike"\nmotor,"sov, bus"\n')
    edit(LINKS, "local", kind)
    add_column("allowed_uses", "", "", "", uses)
    assert ("4" in imported("gmns").roads.ids) == is_open


def test_periods_are_averaged_or_chosen(imported, refused):
    TRAFFIC.write_text("link_id,time_period,volume\n4,0700_0800,600\n4,0800_1000,300\n")
    assert imported("gmns").roads.demand == about([4])
    assert imported("gmns", "--period", "0700_0800").roads.demand == about([8])
    TRAFFIC.write_text("link_id,time_period,volume\n4,AM,600\n4,PM,300\n")
    assert "--period AM" in refused("gmns")


def test_traffic_may_name_links_by_their_nodes_and_give_travel_times(imported, write):
    traffic = write(
        "a.csv", "from_node_id,to_node_id,volume,travel_time\n2,3,600,1.8\n3,2,400,1.8\n3,4,300,0.8"
    )
    assert_is_the_town(imported("gmns", "--traffic", traffic).roads)


def test_tables_may_have_a_title_any_headings_and_ids_written_as_floats(imported):
    edit(LINKS, "link_id,name,from_node_id", "Links of the town\nLink ID,Name,From Node ID")
    edit(LINKS, "4,Mill Road,3,4", "4.0,Mill Road,3.0,4.0")
    assert_is_the_town(imported(LINKS).roads)


def test_repeated_traffic_gets_a_warning(imported):
    TRAFFIC.write_text(TRAFFIC.read_text() + "4,0700_0900,600,\n")
    assert "1 row(s) repeat" in imported("gmns").warnings


def test_volumes_may_be_in_the_link_table(imported):
    add_column("aadt", 0, 7500, 5000, 3000)
    assert_is_the_town(imported("gmns", "--flow", "aadt", "--flow-per", "day").roads)


def test_with_no_volumes_demand_is_estimated_and_marked(imported):
    TRAFFIC.unlink()
    edit(LINKS, "arterial", "Minor Arterial")
    edit(LINKS, "4,1,0.4", "4,false,0.4")
    roads = imported("gmns").roads
    assert_is_the_town(roads, 2 * 500 * 1.2 / 50, 2 * 40 * 0.4 / 30)
    assert roads.caveat == "estimated demand"


def test_bad_files_get_their_cause(refused):
    TRAFFIC.write_text("link_id,volume\n77,1\n")
    assert "names no link" in refused("gmns")
    NODES.unlink()
    assert "no node.csv" in refused("gmns")
    edit(LINKS, "\n4,", "\n3,")
    assert "duplicate link_id '3'" in refused("gmns")
