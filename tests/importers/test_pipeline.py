from pathlib import Path

import numpy as np
import pytest
import shapely
from importer_support import DAILY, A, B, C, about, assert_is_the_town, feature, geojson, go, lengths

import deap_rsu


@pytest.fixture
def layer(write):
    return lambda *features: write("a.geojson", geojson(*features))


@pytest.mark.parametrize("seed", range(8))
def test_demand_and_length_are_conserved_anywhere_on_earth(imported, layer, seed):
    random = np.random.default_rng(seed)
    centre = (180.0 if seed % 2 else random.uniform(-180, 180), random.uniform(-75, 75))

    def walk():
        points = [go(centre, random.uniform(0, 360), random.uniform(0, 2000))]
        for _ in range(random.integers(1, 6)):
            points.append(go(points[-1], random.uniform(0, 360), random.uniform(0, 900)))
        return points

    shapes = [[walk() for _ in range(random.integers(1, 4))] for _ in range(12)]
    opposite = [[part[::-1] for part in parts] for parts in shapes[:5]]
    demand = random.uniform(0, 50, 17)
    source = layer(
        *(
            feature(parts, "MultiLineString", vehicles=count)
            for parts, count in zip(shapes + opposite, demand, strict=True)
        )
    )
    limit = random.uniform(50, 800)
    whole = imported(source, "--max-length", "inf").roads
    split = imported(source, "--max-length", limit).roads
    assert len(whole) == sum(map(len, shapes))
    assert split.demand.sum() == pytest.approx(demand.sum(), rel=1e-9)
    assert sum(lengths(split)) == pytest.approx(sum(lengths(whole)), rel=1e-6)
    assert max(lengths(split)) < limit + 0.01


def test_parts_share_demand_by_length_and_are_joined_where_they_meet(imported, layer):
    middle, far = go(A, 90, 100), go(A, 0, 5000)
    parts = [[A, middle], [far, go(far, 90, 100)], [middle, go(A, 90, 300)]]
    roads = imported(layer(feature(parts, "MultiLineString", id="m", vehicles=8))).roads
    assert sorted(zip(np.round(lengths(roads)), roads.demand.round(3), strict=True)) == [(100, 2), (300, 6)]
    assert roads.ids == ("m_1", "m_2")


@pytest.mark.parametrize(("apart", "demand"), [(5, [3]), (50, [1, 2])])
def test_two_ways_between_the_same_ends_are_one_road_only_if_they_run_together(
    imported, layer, apart, demand
):
    bend = go(go(B, 0, 200), 90, apart)
    assert imported(
        layer(feature([B, C], vehicles=1), feature([C, bend, B], vehicles=2))
    ).roads.demand == about(demand)


def test_vehicles_on_a_link_of_no_length_go_to_a_road_that_touches_it(imported, layer):
    assert imported(layer(feature([B, C], vehicles=1), feature([C, C], vehicles=2))).roads.demand == about(
        [3]
    )


def test_new_ids_never_clash_with_old_ones(imported, layer):
    source = layer(feature([A, B], id="7", vehicles=1), feature([B, C], id="7_2", vehicles=1))
    assert imported(source).roads.ids == ("7_1", "7_3", "7_4", "7_2")


def test_a_box_clips_lines_and_their_demand(imported, refused):
    result = imported("town.geojson", *DAILY, "--bbox", f"-3.1,39.9,{go(A, 90, 300)[0]},40.1")
    assert lengths(result.roads) == about([300])
    assert result.roads.demand == about([7.5])
    assert "outside --bbox (1): mill" in result.summary
    assert "outside --bbox (3)" in refused("town.geojson", *DAILY, "--bbox", "10,10,11,11")


@pytest.mark.parametrize("east", [-179.996, 180.004])
def test_a_road_may_cross_the_180th_meridian(imported, layer, east):
    source = layer(feature([(179.996, -16.8), (east, -16.8)], vehicles=8))
    result = imported(source)
    assert lengths(result.roads) == about([426.3, 426.3])
    assert "16.800°S 180.000°" in result.summary
    # One t1 at the meridian covers 243.12 m to each side.
    assert deap_rsu.load_scenario("out.csv").evaluate([[0, 1.0]])[0, 1] == about(8 * 243.12 / 426.3)
    assert imported(source, "--bbox", "179.998,-17,-179.998,-16").roads.demand == about([4])


def test_importing_a_road_table_again_changes_nothing(imported):
    imported("town.geojson", *DAILY)
    first = Path("out.csv").rename("first.csv")
    assert_is_the_town(imported(first).roads)
    assert Path("out.csv").read_text() == first.read_text()
    assert first.read_text().startswith("id,geometry,vehicles,name,source_id\n")


def test_a_stray_point_is_named_and_a_box_removes_it(imported, refused, layer):
    source = layer(
        *(feature([start, C], id=name, vehicles=1) for name, start in zip("abc", (A, B, (0, 0)), strict=True))
    )
    message = refused(source)
    assert "link 'c': the point (0, 0)" in message
    assert "1,000 km" in message
    assert shapely.bounds(imported(source, "--bbox", "-4,39.9,-2,41").roads.lines)[:, 1].min() > 39.89


def test_too_many_roads_are_refused_before_they_are_made(refused, layer):
    source = layer(feature([A, go(A, 0, 600_000)], vehicles=1))
    assert "600,000 roads; the limit is 500,000" in refused(source, "--max-length", "1")
