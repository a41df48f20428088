"""What OpenStreetMap's tags say of a road: whether cars may use it, its lanes and its speed."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from deap_rsu.importers.estimates import estimate, read_road_classes
from deap_rsu.importers.links import Links
from deap_rsu.importers.options import KMH_PER_UNIT, Options

_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The first that a way has decides.
_CLOSED = ("no", "private", "agricultural", "forestry", "bus", "psv", "emergency")
# Geofabrik's layers write F and T for forwards and backwards.
_ONE_WAY = ("yes", "true", "1", "-1", "reversible", "alternating", "f", "t")
_KMH_PER_SUFFIX = {"": 1.0, "mph": KMH_PER_UNIT["mph"], "knots": 1.852}
TAGS = ("highway", "name", "ref", "lanes", "maxspeed", "oneway", "junction", "area", *_ACCESS)


def leave_out_by_tags(links: Links, tags: Sequence[Mapping[str, str]], options: Options) -> None:
    """Drop what is not a road for cars."""
    classes = read_road_classes(options)
    links.leave_out(
        [way.get("highway") not in classes for way in tags],
        "its highway tag is not in the table of road classes",
    )
    links.leave_out([way.get("area") == "yes" for way in tags], "an area, not a line")
    links.leave_out([_is_closed(way) for way in tags], "closed to cars")


def estimate_from_tags(
    links: Links, tags: Sequence[Mapping[str, str]], options: Options, *, link_per_direction: bool = False
) -> None:
    """Estimate the demand of located links. If there is a `link_per_direction`, each states all lanes."""
    classes = read_road_classes(options)
    kinds = links.columns["road_class"] = [way.get("highway", "") for way in tags]
    directions = np.array([1.0 if _is_one_way(way) else 2.0 for way in tags])
    links_per_street = directions if link_per_direction else 1.0
    estimate(
        links,
        [classes.get(kind) for kind in kinds],
        directions=directions / links_per_street,
        lanes=np.array([_mean(way.get("lanes", "")) for way in tags]) / links_per_street,
        speeds=np.array([_mean(way.get("maxspeed", "")) for way in tags]),
        options=options,
    )


def _is_closed(tags: Mapping[str, str]) -> bool:
    return next((tags[key] for key in _ACCESS if key in tags), "yes") in _CLOSED


def _is_one_way(tags: Mapping[str, str]) -> bool:
    implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return tags["oneway"].lower() in _ONE_WAY if "oneway" in tags else implied


def _mean(text: str) -> float:
    """The mean of the numbers in a tag such as "2", "50;70" or "30 mph" (as km/h), or NaN."""
    found = re.findall(r"(?<![\w:.-])(\d+(?:\.\d+)?) ?(mph|knots)?", text)
    values = [float(number) * _KMH_PER_SUFFIX[unit] for number, unit in found]
    return sum(values) / len(values) if values else np.nan
