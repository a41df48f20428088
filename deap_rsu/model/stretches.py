"""The stretches of each road that lie outside the forbidden areas."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np
import shapely

from deap_rsu.arrays import Geometries

Stretches: TypeAlias = list[tuple[float, float]]
_SHORTEST = 1e-7


def allowed_stretches(places: Geometries, areas: Geometries) -> list[Stretches]:
    """For each line or point, the fractions of it where a unit may stand. A point is (0, 0) or nothing."""
    stretches = [[(0.0, 1.0 if length else 0.0)] for length in shapely.length(places)]
    touching = defaultdict(list)
    for place, area in shapely.STRtree(areas).query(places, predicate="intersects").T:
        touching[place].append(areas[area])
    for place, nearby in touching.items():
        is_line = places[place].length > 0
        stretches[place] = _outside(places[place], shapely.union_all(nearby)) if is_line else []
    return stretches


def _outside(line: shapely.LineString, area: shapely.Geometry) -> Stretches:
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
    joined: Stretches = []
    for start, end in sorted(found):
        if joined and start - joined[-1][1] < 1e-12:
            start = joined.pop()[0]
        joined.append((start, end))
    return [(start, end) for start, end in joined if end - start > _SHORTEST]
