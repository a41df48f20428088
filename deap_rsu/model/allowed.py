"""The positions in each slot where a new unit may stand."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np
import shapely

from deap_rsu.arrays import Geometries

Intervals: TypeAlias = list[tuple[float, float]]
_SHORTEST = 1e-7


def allowed_intervals(shapes: Geometries, areas: Geometries) -> list[Intervals]:
    """For each line or point, the fractions of it where a unit may stand. A point is (0, 0) or nothing."""
    intervals = [[(0.0, 1.0 if length else 0.0)] for length in shapely.length(shapes)]
    touching = defaultdict(list)
    for slot, area in shapely.STRtree(areas).query(shapes, predicate="intersects").T:
        touching[slot].append(areas[area])
    for slot, nearby in touching.items():
        is_line = shapes[slot].length > 0
        intervals[slot] = _outside(shapes[slot], shapely.union_all(nearby)) if is_line else []
    return intervals


def _outside(line: shapely.LineString, area: shapely.Geometry) -> Intervals:
    # Segment by segment, as a point does not tell its place on a line that loops or doubles back.
    points = shapely.get_coordinates(line)
    segments = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
    lengths = shapely.length(segments)
    starts = np.cumsum(lengths) - lengths
    parts, owners = shapely.get_parts(shapely.difference(segments, area), return_index=True)
    found = []
    for part, owner in zip(parts, owners, strict=True):
        if part.length > 0:
            along = starts[owner] + np.hypot(*(shapely.get_coordinates(part) - points[owner]).T)
            found.append((along.min() / line.length, along.max() / line.length))
    joined: Intervals = []
    for start, end in sorted(found):
        if joined and start - joined[-1][1] < 1e-12:
            start = joined.pop()[0]
        joined.append((start, end))
    return [(start, end) for start, end in joined if end - start > _SHORTEST]
