"""Where on Earth a network lies, in words, so that swapped axes or a wrong CRS show."""

import re
import zoneinfo
from pathlib import Path

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.formats.geography import distances
from deap_rsu.model.projection import Projection

_DEGREES = r"([-+])(\d{%d})(\d\d)(?:\d\d)?"
_ZONE_ROW = re.compile(rf"^(\w\w)\t{_DEGREES % 2}{_DEGREES % 3}\t(\S+)", re.MULTILINE)


def whereabouts(points: Floats) -> str:
    """The centre of (n, 2) lon/lat points, and how far it is from a well-known city."""
    centre = Projection.centred_on(points)
    north, east = "NS"[centre.lat < 0], "EW"[centre.lon < 0]
    words = f"{abs(centre.lat):.3f}°{north} {abs(centre.lon):.3f}°{east}"
    if not (cities := _cities()):
        return words
    places = np.array(list(cities.values()))
    away = distances(places, np.broadcast_to((centre.lon, centre.lat), places.shape))
    return f"{words}, {away.min() / 1000:,.0f} km from {list(cities)[away.argmin()]}"


def map_link(points: Floats) -> str:
    """The address of a web map that marks the centre of (n, 2) lon/lat points."""
    centre = Projection.centred_on(points)
    return f"https://www.openstreetmap.org/?mlat={centre.lat:.4f}&mlon={centre.lon:.4f}&zoom=11"


def _cities() -> dict[str, tuple[float, float]]:
    """The cities that time zones are named after: a small gazetteer that nearly every system has."""
    countries = dict(re.findall(r"^(\w\w)\t(.+)", _zone_file("iso3166.tab"), re.MULTILINE))
    cities = {}
    for code, *angles, zone in _ZONE_ROW.findall(_zone_file("zone.tab")):
        city = zone.rpartition("/")[2].replace("_", " ")
        cities[f"{city}, {countries.get(code, code)}"] = (_degrees(*angles[3:]), _degrees(*angles[:3]))
    return cities


def _zone_file(name: str) -> str:
    paths = (Path(folder, name) for folder in zoneinfo.TZPATH)
    return next((path.read_text("utf-8") for path in paths if path.is_file()), "")


def _degrees(sign: str, whole: str, minutes: str) -> float:
    return (int(whole) + int(minutes) / 60) * (-1 if sign == "-" else 1)
