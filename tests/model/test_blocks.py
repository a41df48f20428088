import pickle

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import box

from deap_rsu.model.buildings import INSET, Buildings
from deap_rsu.model.projection import Projection

HERE = Projection(24.9, 60.2)
COURTYARD = [box(0, 0, 30, 10), box(0, 20, 30, 30), box(0, 10, 10, 20), box(20, 10, 30, 20)]


def buildings_of(*shapes):
    return Buildings("town", shapely.transform(np.array(shapes, dtype=object), HERE.to_degrees))


def blocks_of(*shapes):
    return buildings_of(*shapes).blocks(HERE)


@pytest.mark.parametrize("gap", [-3, 0, 0.01, 0.02])
def test_neighbours_are_one_block_with_four_sharp_corners(gap):
    (block,) = blocks_of(box(0, 0, 10, 8), box(10 + gap, 0, 20, 8))
    assert len(block.exterior.coords) == 5
    assert block.hausdorff_distance(box(INSET, INSET, 20 - INSET, 8 - INSET)) < 1e-6


def test_an_alley_stays_open():
    assert len(blocks_of(box(0, 0, 10, 8), box(10.05, 0, 20, 8))) == 2


def test_a_courtyard_stays_open_and_the_inside_is_on_the_left():
    block, kiosk = sorted(blocks_of(*COURTYARD, box(14, 14, 16, 16)), key=lambda block: -block.area)
    assert (block.area, kiosk.area) == pytest.approx((800, 4), abs=0.2)
    assert [ring.is_ccw for ring in (block.exterior, *block.interiors, kiosk.exterior)] == [True, False, True]


def test_a_ray_along_a_wall_or_through_a_corner_is_outside():
    (block,) = blocks_of(shapely.Polygon([(0, 0), (40, 0), (0, 4)]))
    for ray in ([(-5, 0), (50, 0)], [(-5, 5), (5, -5)], [(40, -5), (40, 5)]):
        assert 0.9 * INSET < block.distance(shapely.LineString(ray)) < 0.03


def test_no_footprints_and_slivers_give_no_blocks():
    assert len(blocks_of()) == len(blocks_of(box(0, 0, 10, INSET))) == 0


def test_blocks_are_remembered_for_each_projection_but_not_pickled():
    buildings = buildings_of(*COURTYARD)
    before = pickle.dumps(buildings)
    blocks = buildings.blocks(HERE)
    assert buildings.blocks(Projection(24.9, 60.2)) is blocks
    assert buildings.blocks(Projection(24.9, 60.21))[0].centroid.y < -1000
    assert pickle.dumps(buildings) == before
    assert pickle.loads(before).blocks(HERE).tolist() == blocks.tolist()


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_blocks_are_the_union_whatever_the_order(seed):
    generator = np.random.default_rng(seed)
    shapes = shapely.convex_hull(
        shapely.multipoints(generator.uniform(0, 80, (20, 1, 2)) + generator.uniform(0, 25, (20, 5, 2)))
    )
    blocks, union = blocks_of(*shapes), shapely.union_all(shapes)
    assert blocks.tolist() == blocks_of(*shapely.reverse(generator.permutation(shapes))).tolist()
    together = shapely.multipolygons(blocks)
    assert together.is_valid
    assert together.symmetric_difference(union).area < 2 * INSET * union.length
