"""Where on Earth a network lies, in words, so that swapped axes or a wrong CRS show."""

import re
import zoneinfo
from pathlib import Path

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.formats.geography import distances
from deap_rsu.model.projection import Projection

_DEGREES = r"([-+])(\d{%d})(\d\d)(?:\d\d)?"
_ZONE_ROW = re.compile(rf"^\w\w\t{_DEGREES % 2}{_DEGREES % 3}\t(\S+)", re.MULTILINE)


def whereabouts(points: Floats) -> str:
    """The centre of (n, 2) lon/lat points, and how far it is from a well-known city."""
    centre = Projection.centred_on(points)
    north, east = "NS"[centre.lat < 0], "EW"[centre.lon < 0]
    words = f"{abs(centre.lat):.3f}°{north} {abs(centre.lon):.3f}°{east}"
    if not (cities := _cities()):
        return words
    places = np.array(list(cities.values()))
    away = distances(places, np.broadcast_to((centre.lon, centre.lat), places.shape))
    region, *_, city = list(cities)[away.argmin()].replace("_", " ").split("/")
    return f"{words}, {away.min() / 1000:,.0f} km from {city} ({region})"


def _cities() -> dict[str, tuple[float, float]]:
    """The cities that time zones are named after: a small gazetteer that nearly every system has."""
    table = next((path for folder in zoneinfo.TZPATH if (path := Path(folder, "zone.tab")).is_file()), None)
    rows = _ZONE_ROW.findall(table.read_text("utf-8")) if table else []
    return {row[6]: (_degrees(*row[3:6]), _degrees(*row[:3])) for row in rows}


def _degrees(sign: str, whole: str, minutes: str) -> float:
    return (int(whole) + int(minutes) / 60) * (-1 if sign == "-" else 1)
