"""The walls of a city on a grid, so that a ray meets only those near it."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from deap_rsu.arrays import Floats, Geometries, Ints, Records, record

CELL_METRES = 20.0
NO_BLOCK = -1
# A wall is entered in every cell that it comes this near to, in metres, so that rounding cannot hide it.
_MARGIN = 1e-3
_FEWEST_CELLS_A_SIDE = 64

# From (x1, y1) to (x2, y2), with its block on the left. Walls that meet have the very same corner.
_WALL = record(x1="f8", y1="f8", x2="f8", y2="f8", block="i8")


class Walls(NamedTuple):
    """Cell c holds the walls `entries[cell_ends[c] : cell_ends[c + 1]]`.

    The grid repeats every `side` cells, a power of two. Its size thus follows the number of walls and not the
    area of the map. The price is that a ray now and then tests a wall that is far away.
    """

    records: Records
    entries: Ints
    cell_ends: Ints
    side: int


def build_walls(blocks: Geometries) -> Walls:
    """From polygons in metres that have their inside on the left of every ring."""
    rings, block_of_ring = shapely.get_rings(blocks, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero(ring[:-1] == ring[1:])
    records = np.zeros(len(starts), _WALL)
    records["x1"], records["y1"] = corners[starts].T
    records["x2"], records["y2"] = corners[starts + 1].T
    records["block"] = block_of_ring[ring[starts]]

    side = max(2 ** math.ceil(math.log2(len(starts) + 1) / 2), _FEWEST_CELLS_A_SIDE)
    cells, entries = _cells_touched(corners[starts], corners[starts + 1], side)
    cell_ends = np.append(0, np.bincount(cells, minlength=side * side).cumsum())
    return Walls(records, entries.astype(np.uint32), cell_ends, side)


def blocks_around(blocks: Geometries, points: Floats) -> Ints:
    """For each of (n, 2) points, the block that it lies in, or NO_BLOCK."""
    around = np.full(len(points), NO_BLOCK)
    block, point = shapely.STRtree(shapely.points(points)).query(blocks, predicate="contains")
    around[point] = block
    return around


def _cells_touched(starts: Floats, ends: Floats, side: int) -> tuple[Ints, Ints]:
    """Each pair of a cell and a wall that may touch it, by cell."""
    # A piece that is shorter than a cell touches no cell but those of its bounding box's corners.
    counts = (np.hypot(*(ends - starts).T) / (CELL_METRES - 3 * _MARGIN)).astype(np.int64) + 1
    wall = np.repeat(np.arange(len(starts)), counts)
    number = np.arange(len(wall)) - (counts.cumsum() - counts)[wall]
    step = ((ends - starts) / counts[:, None])[wall]
    middles, half = starts[wall] + (number[:, None] + 0.5) * step, np.abs(step) / 2 + _MARGIN
    low, high = (
        np.floor(corner / CELL_METRES).astype(np.int64) % side for corner in (middles - half, middles + half)
    )
    pairs = [
        (row * side + column) * len(starts) + wall
        for column in (low[:, 0], high[:, 0])
        for row in (low[:, 1], high[:, 1])
    ]
    return np.divmod(np.unique(pairs), max(len(starts), 1))
