import gzip
from pathlib import Path

import pytest
from importer_support import B, about, assert_is_the_town, edit, go

NETWORK, LINKS = Path("matsim/output_network.xml"), Path("matsim/output_links.csv")


@pytest.mark.parametrize("source", ["matsim", NETWORK, LINKS])
def test_a_days_volumes_of_motor_vehicles_at_free_speed(imported, source):
    result = imported(source)
    assert_is_the_town(result.roads)
    assert "closed to cars (1): path" in result.summary
    assert not result.warnings


def test_files_may_be_gzipped_and_carry_a_runs_name(imported, write):
    network, _ = (
        write(f"run1.{path.name}.gz", gzip.compress(path.read_bytes())) for path in (NETWORK, LINKS)
    )
    assert_is_the_town(imported(network).roads)


def test_a_table_of_links_that_was_saved_again_keeps_its_units(imported, write):
    header, _, rows = LINKS.read_text().partition("\n")
    quoted = ";".join(f'"{heading.upper()}"' for heading in header.split(";"))
    assert_is_the_town(imported(write("a.csv", f"Links\n{quoted}\n{rows}"), "--crs", 32630).roads)


def test_a_link_has_its_stated_length_as_its_line_is_straight(imported):
    edit(NETWORK, 'to="c" length="400"', 'to="c" length="500"')
    assert_is_the_town(imported(NETWORK).roads, mill=5)


def test_linkstats_give_the_day_or_an_hour(imported, write):
    rows = "LINK FREESPEED HRS7-8avg HRS0-24avg\nmain-e 11 1200 6000\nmain-w 11 800 4000\nmill 8 600 3000"
    rows = rows.replace(" ", "\t")
    flags = (NETWORK, "--traffic", write("linkstats.txt", rows))
    assert_is_the_town(imported(*flags).roads)
    assert_is_the_town(imported(*flags, "--flow", "HRS7-8avg").roads, 60, 8)


def test_a_sample_is_scaled_up_as_the_config_or_the_user_says(imported, write):
    assert (
        "--sample 0.1"
        in imported(write("town-10pct.output_links.csv", LINKS.read_text()), "--crs", 32630).warnings
    )
    module = '<module name="{}"><param name="flowCapacityFactor" value="{}"/></module>'
    write(
        "matsim/output_config.xml",
        f"<config>{module.format('hermes', 1)}{module.format('qsim', 0.25)}</config>",
    )
    assert_is_the_town(imported("matsim").roads, 120, 16)
    assert_is_the_town(imported("matsim", "--sample", "0.5").roads, 60, 8)


def test_a_network_alone_is_estimated_from_its_types_or_takes_counts(imported, refused, write):
    LINKS.unlink()
    roads = imported(NETWORK).roads
    assert_is_the_town(roads, 2 * 400 * 1.2 / 40, 40 * 0.4 / 30)
    assert roads.caveat == "estimated demand"
    counts = write("n.csv", "lon,lat,flow\n{},{},150".format(*go(B, 0, 200)))
    assert imported(NETWORK, "--counts", counts).roads.demand[-1] == about(2)
    edit(NETWORK, 'name="type"', 'name="other"')
    assert "with no volumes" in refused(NETWORK)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("link;vol_car\nother;5", "names no link"),
        ("linkId,time,vol_car\nmill,0,5\nmill,900,5", "duplicate link_id 'mill'"),
        ("<events/>", "is XML, not link volumes"),
    ],
)
def test_bad_volumes_get_their_cause(refused, write, content, cause):
    assert cause in refused(NETWORK, "--traffic", write("a.txt", content))
