"""SUMO's floating car data (FCD), plain or gzipped, as a stream of instants."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.errors import InputError
from deap_rsu.formats.geography import are_degrees
from deap_rsu.formats.source_kind import start_of
from deap_rsu.importers.sumo_values import seconds
from deap_rsu.importers.xml_file import top_elements


class Instant(NamedTuple):
    """The vehicles of one time step. Persons and containers are not among them."""

    time: float  # Seconds.
    ids: list[str]
    points: Floats  # (n, 2): see `is_geographic`. NaN where the file has no x and y.
    edges: list[str]  # "" where the file has no lane or edge. Those inside a junction start with ":".


def read_fcd(path: Path) -> Iterator[Instant]:
    """Each time step in turn, even an empty one. Only one is in memory at a time."""
    last = -math.inf
    for step in _timesteps(path):
        time = seconds(step.get("time", ""), f"{path}: a timestep's time")
        if time <= last:
            raise InputError(f"{path}: the time {time:g} comes after {last:g}. Use the output of one run.")
        last, vehicles = time, step.findall("vehicle")
        try:
            points = np.array([(car.get("x", "nan"), car.get("y", "nan")) for car in vehicles], dtype=float)
        except ValueError:
            raise InputError(f"{path}, time {time:g}: an x or a y is not a number. Correct it.") from None
        yield Instant(
            time, [car.get("id", "") for car in vehicles], points.reshape(-1, 2), list(map(_edge, vehicles))
        )


def is_geographic(path: Path) -> bool:
    """Whether the points are lon/lat degrees, as with --fcd-output.geo, and not the network's metres."""
    if stated := sumo_option(path, "fcd-output.geo"):
        return stated.lower() in ("true", "1")
    # SUMO writes degrees with six decimals, and metres with two.
    for step in _timesteps(path):
        if texts := [car.get(axis, "nan") for car in step.findall("vehicle") for axis in "xy"]:
            is_fine = any(re.search(r"\.\d{4}", text) for text in texts)
            return is_fine and bool(are_degrees(next(i for i in read_fcd(path) if i.ids).points).all())
    return False


def sumo_option(path: Path, name: str) -> str | None:
    """An option of the run that wrote the file, from the comment that SUMO puts at its top."""
    found = re.search(rf'<{re.escape(name)} value="([^"]*)"', start_of(path))
    return found[1] if found else None


def _timesteps(path: Path) -> Iterator[Element]:
    return (element for element in top_elements(path) if element.tag == "timestep")


def _edge(vehicle: Element) -> str:
    """A mesoscopic run gives the edge, and any other the lane."""
    return vehicle.get("edge") or vehicle.get("lane", "").rpartition("_")[0]
