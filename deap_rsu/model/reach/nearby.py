"""The roads that each slot can reach, listed once so that no evaluation searches for them."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import shapely

from deap_rsu.arrays import Floats, Geometries, Ints
from deap_rsu.errors import InputError

MAX_PAIRS = 200_000_000
_PAIRS_AT_ONCE = 500_000
# Covers rounding, and keeps a disc that just touches a road.
_MARGIN = 1e-3


def list_nearby_roads(slots: Geometries, roads: Geometries, radii: Floats) -> tuple[Ints, Ints]:
    """For each slot, the roads that may lie within each radius: `nearby` and `nearby_ends` of Discs."""
    _refuse_if_clearly_too_many(slots, roads, radii)
    lists, counts = [], []
    for size, group, road in _pairs_in_batches(slots, roads, radii):
        lists.append(road[np.argsort(group, kind="stable")].astype(np.uint32))
        counts.append(np.bincount(group, minlength=size * len(radii)))
    ends = np.concatenate([[0], *counts]).cumsum()
    starts = np.arange(len(slots)) * len(radii)
    rings = np.concatenate([[0], np.searchsorted(np.sort(radii), radii, side="right")])
    return np.concatenate([np.empty(0, np.uint32), *lists]), ends[starts[:, None] + rings]


def check_pairs(slots: Geometries, roads: Geometries, radii: Floats) -> None:
    """Refuse what `list_nearby_roads` would. Only a map that is near the limit has its pairs counted."""
    if len(slots) * len(roads) <= MAX_PAIRS:
        return
    _refuse_if_clearly_too_many(slots, roads, radii)
    classes = product(_Chords(slots).by_size(), _Chords(roads).by_size())
    reach = radii.max() + _MARGIN
    most = sum(_count_within(one, other, reach + a + b) for (one, a), (other, b) in classes)
    if most > MAX_PAIRS:
        for _ in _pairs_in_batches(slots, roads, radii):
            pass


def _refuse_if_clearly_too_many(slots: Geometries, roads: Geometries, radii: Floats) -> None:
    """Lines whose first points are in reach of each other are among the pairs."""
    if len(slots) * len(roads) > MAX_PAIRS:
        _refuse_past_limit(_count_within(_Chords(slots).start, _Chords(roads).start, radii.max()), radii)


def _count_within(points: np.ndarray, others: np.ndarray, distance: float) -> int:
    from scipy.spatial import KDTree  # Slow to import, and only large maps need it.

    one, other = (KDTree(np.column_stack([group.real, group.imag])) for group in (points, others))
    return int(one.count_neighbors(other, distance))


def _refuse_past_limit(pairs: int, radii: Floats) -> None:
    if pairs > MAX_PAIRS:
        raise InputError(
            f"with a range of {radii.max():g} m, more than {MAX_PAIRS:,} pairs of roads are in reach of "
            "each other. Check that ranges are in metres, or use fewer roads."
        )


def _pairs_in_batches(
    slots: Geometries, roads: Geometries, radii: Floats
) -> Iterator[tuple[int, Ints, Ints]]:
    """A batch's number of slots; and for each of its pairs, its slot and ring as one number, and its road."""
    tree = shapely.STRtree(roads)
    grown = shapely.bounds(slots) + (radii.max() + _MARGIN) * np.array([-1, -1, 1, 1])
    boxes = shapely.box(*grown.T)
    slot_chords, road_chords = _Chords(slots), _Chords(roads)
    rising = np.sort(radii) + _MARGIN
    first, batch, pairs = 0, 64, 0
    while first < len(slots):
        size = len(boxes[first : first + batch])
        slot, road = tree.query(boxes[first : first + batch])
        batch = int(np.clip(size * _PAIRS_AT_ONCE // (len(slot) + 1), 1, 4 * size))
        # The number of radii that fall short of the road.
        ring = np.searchsorted(rising, slot_chords.least_distance(slot + first, road_chords, road))
        group = (slot * len(radii) + ring)[ring < len(radii)]
        first, pairs = first + size, pairs + len(group)
        _refuse_past_limit(pairs, radii)
        yield size, group, road[ring < len(radii)]


class _Chords:
    """Each line as the chord between its ends, as complex numbers, and the most that it strays from it."""

    def __init__(self, lines: Geometries) -> None:
        points, rows = shapely.get_coordinates(lines, return_index=True)
        vertices = points[:, 0] + 1j * points[:, 1]
        firsts = np.searchsorted(rows, np.arange(len(lines)))
        self.start = vertices[firsts]
        self.step = vertices[np.searchsorted(rows, np.arange(len(lines)), side="right") - 1] - self.start
        strays = _distance_to_chord(vertices - self.start[rows], self.step[rows])
        self.stray = np.maximum.reduceat(strays, firsts) if len(lines) else strays

    def by_size(self) -> list[tuple[np.ndarray, float]]:
        """The middles of the short, the long and the longest lines, each with the most that those extend."""
        middles, extents = self.start + self.step / 2, np.abs(self.step) / 2 + self.stray
        classes = np.searchsorted(np.quantile(extents, [0.9, 0.999]), extents)
        return [(middles[classes == one], extents[classes == one].max()) for one in np.unique(classes)]

    def least_distance(self, rows: Ints, others: "_Chords", other_rows: Ints) -> Floats:
        """No more than the distance between pairs of lines, and exactly it if they are straight."""
        step, other_step = self.step[rows], others.step[other_rows]
        offset = others.start[other_rows] - self.start[rows]
        distance = np.minimum(
            np.minimum(_distance_to_chord(offset, step), _distance_to_chord(offset + other_step, step)),
            np.minimum(
                _distance_to_chord(-offset, other_step), _distance_to_chord(step - offset, other_step)
            ),
        )
        distance[_straddles(offset, other_step, step) & _straddles(-offset, step, other_step)] = 0
        return distance - self.stray[rows] - others.stray[other_rows]


def _distance_to_chord(point: np.ndarray, chord: np.ndarray) -> Floats:
    square = np.maximum(chord.real**2 + chord.imag**2, 1e-30)
    away = point - np.clip((point * chord.conj()).real / square, 0, 1) * chord
    return np.sqrt(away.real**2 + away.imag**2)


def _straddles(start: np.ndarray, step: np.ndarray, chord: np.ndarray) -> np.ndarray:
    return (start * chord.conj()).imag * ((start + step) * chord.conj()).imag < 0
