"""Metres on the ground: one local projection, centred on the network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import shapely

from deap_rsu.arrays import Floats, Geometries


@dataclass(frozen=True)
class Projection:
    """The azimuthal equidistant projection of WGS84 about (`lon`, `lat`). x is east and y is north."""

    lon: float
    lat: float

    @classmethod
    def centred_on(cls, points: Floats) -> "Projection":
        """Centre on the bounding box of (n, 2) lon/lat points, which may straddle the 180th meridian."""
        lon, lat = points.T
        wrapped = lon % 360
        if np.ptp(wrapped) < np.ptp(lon) - 1:
            lon = wrapped
        middle = (lon.min() + lon.max()) / 2
        return cls(float(middle - 360 if middle > 180 else middle), float(lat.min() + lat.max()) / 2)

    @cached_property
    def _proj(self) -> pyproj.Proj:
        return pyproj.Proj(proj="aeqd", lon_0=self.lon, lat_0=self.lat, ellps="WGS84")

    def to_metres(self, points: Floats) -> Floats:
        """Project (n, 2) lon/lat points."""
        return np.column_stack(self._proj(points[:, 0], points[:, 1]))

    def to_degrees(self, points: Floats) -> Floats:
        """Take (n, 2) points in metres back to lon/lat."""
        return np.column_stack(self._proj(points[:, 0], points[:, 1], inverse=True))

    def project(self, shapes: Geometries) -> Geometries:
        """Project lon/lat geometries, vertex by vertex."""
        return shapely.transform(shapes, self.to_metres)
