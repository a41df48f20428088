"""Shapes from text, lengths on the Earth, and checks that coordinates are where a road network can be."""

from collections.abc import Callable

import numpy as np
import pyproj
import shapely

from deap_rsu.arrays import Floats, Geometries
from deap_rsu.model.projection import Projection

# Metres from the centre. The model's projection stretches distances by 0.1% at 500 km, and 0.4% here.
MAX_RADIUS = 1_000_000
EARTH = pyproj.Geod(ellps="WGS84")


def parse_with(parse: Callable[..., Geometries], texts: np.ndarray) -> Geometries:
    """Apply a reader such as `shapely.from_wkt`. A text that it cannot read gives None."""
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            return parse(texts, on_invalid="ignore")
    except NotImplementedError:  # One arc fails the whole array.
        if len(texts) == 1:
            return np.array([None])
        return np.concatenate([parse_with(parse, half) for half in np.array_split(texts, 2)])


def lines_between(points: Floats) -> Geometries:
    """The lines through (n, 2, 2) end points, or None where a coordinate is NaN."""
    lines = np.full(len(points), None, dtype=object)
    known = np.isfinite(points).all(axis=(1, 2))
    lines[known] = shapely.linestrings(points[known])
    return lines


def geodesic_lengths(lines: Geometries) -> Floats:
    """The lengths of lon/lat lines, in metres. A line may have several parts, or be None."""
    parts, owner = shapely.get_parts(lines, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    inside = part[1:] == part[:-1]
    steps = distances(points[:-1][inside], points[1:][inside])
    return np.bincount(owner[part[1:][inside]], steps, minlength=len(lines)).astype(float)


def distances(starts: Floats, ends: Floats) -> Floats:
    """Metres between (n, 2) lon/lat points."""
    return np.asarray(EARTH.inv(*starts.T.tolist(), *ends.T.tolist())[2], dtype=float)


def are_degrees(points: Floats) -> np.ndarray:
    """Whether each of (n, 2) points can be a longitude and a latitude."""
    # Longitudes above 180 are a common way to write a network that crosses that meridian.
    return np.asarray(((points >= (-180, -90)) & (points <= (360, 90))).all(axis=1))


def why_not_degrees(points: Floats) -> tuple[int, str] | None:
    """The first of (n, 2) points that cannot be a longitude and a latitude, with the likely cause."""
    wrong = np.flatnonzero(~are_degrees(points))
    if not len(wrong):
        return None
    lon, lat = points[wrong[0]]
    if not np.isfinite([lon, lat]).all():
        cause = "They are not finite."
    elif len(wrong) < len(points) / 2:
        cause = "Most others are, so this may be a slip, or a row of totals."
    elif abs(lon) <= 90 and abs(lat) <= 180:
        cause = "The two look swapped: longitude comes first."
    else:
        cause = "They look like projected coordinates, in metres or feet."
    return int(wrong[0]), f"({lon:.10g}, {lat:.10g}) are not a longitude and a latitude in degrees. {cause}"


def why_too_wide(points: Floats) -> tuple[int, str] | None:
    """If (n, 2) lon/lat points spread too far for one projection: the most remote, and what is wrong."""
    if np.hypot(*Projection.centred_on(points).to_metres(points).T).max() <= MAX_RADIUS:
        return None
    typical = points[np.argsort(points[:, 1])[len(points) // 2]]
    away = distances(points, np.broadcast_to(typical, points.shape))
    lon, lat = points[away.argmax()]
    return int(away.argmax()), (
        f"the point ({lon:.7g}, {lat:.7g}) lies {away.max() / 1000:,.0f} km from the other roads. "
        f"The limit on a network's extent is {MAX_RADIUS / 1000:,.0f} km from its centre."
    )
