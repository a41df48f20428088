"""The folder that `solve` writes. Its run file also holds the inputs, so `plan` needs nothing else."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import shapely

from deap_rsu.errors import InputError
from deap_rsu.files import write_atomically
from deap_rsu.formats.table import csv_text
from deap_rsu.model.buildings import Buildings
from deap_rsu.model.hardware import Hardware
from deap_rsu.model.roads import Roads
from deap_rsu.model.scenario import Scenario
from deap_rsu.model.sites import Candidate, ExistingUnit, ForbiddenZone, Sites
from deap_rsu.model.trace import Trace
from deap_rsu.results import store
from deap_rsu.results.bound import Bound
from deap_rsu.results.front import Front

RUN_FILE = "run.h5"
FRONT_FILE = "front.csv"


class Solution(NamedTuple):
    scenario: Scenario
    front: Front
    bound: Bound | None
    info: store.RunInfo


def save_solution(folder: Path, solution: Solution, usage: store.Usage) -> None:
    """Write the run file and the front's table."""
    # A reader of version 1 would pass over buildings and traces, and score plans for vehicles under discs.
    is_plain = solution.scenario.buildings is None and solution.scenario.trace is None
    with store.creating(folder / RUN_FILE, 1 if is_plain else 2) as file:
        store.write_run(file, solution.info, solution.front, usage)
        write_inputs(file, solution.scenario)
        if solution.bound:
            store.write_bound(file, solution.bound)
    front = solution.front
    columns = {"cost": [f"{cost:.2f}" for cost in front.cost], "qos": front.qos.tolist()}
    if front.bound is not None:
        columns["bound"] = front.bound.tolist()
    write_atomically(folder / FRONT_FILE, csv_text(list(columns), zip(*columns.values(), strict=True)))


def load_solution(folder: Path) -> Solution:
    """Read what `solve` wrote."""
    path = folder / RUN_FILE
    if not path.is_file():
        raise InputError(f"{folder} holds no {RUN_FILE}. Name the --out folder of `deap-rsu solve`.")
    with store.reading(path) as file:
        info = store.read_info(file)
        return Solution(read_inputs(file, info), store.read_front(file), store.read_bound(file), info)


def write_inputs(file: h5py.File, scenario: Scenario) -> None:
    roads, sites, buildings = scenario.roads, scenario.sites, scenario.buildings
    description = {
        "name": roads.name,
        "ids": roads.ids,
        "columns": dict(roads.columns),
        "hardware": scenario.hardware.model_dump(exclude={"radio"} if buildings is None else None),
        "traffic_seed": scenario.traffic_seed,
        "existing": [asdict(unit) for unit in sites.existing],
        "candidates": [asdict(site) for site in sites.candidates],
        "forbidden": [{"wkb": zone.shape.wkb_hex, "radius": zone.radius} for zone in sites.forbidden],
    }
    points, rows = shapely.get_coordinates(roads.lines, return_index=True)
    text = _as_bytes(description)
    arrays = {"points": points, "point_roads": rows, "demand": roads.demand, "description": text}
    store.write_arrays(file.create_group("inputs"), arrays)
    if buildings is not None:
        _, corners, (ring_offsets, footprint_offsets) = shapely.to_ragged_array(buildings.footprints)
        arrays = {"corners": corners, "ring_offsets": ring_offsets, "footprint_offsets": footprint_offsets}
        store.write_arrays(file.create_group("buildings"), arrays)
        file["buildings"].attrs["name"] = json.dumps(buildings.name)
    if scenario.trace is not None:
        described = asdict(scenario.trace) | {"contact_seconds": scenario.contact_seconds}
        arrays = {name: described.pop(name) for name in ("trips", "instants", "points")}
        store.write_arrays(file.create_group("trace"), arrays | {"description": _as_bytes(described)})


def _as_bytes(description: dict[str, Any]) -> np.ndarray:
    """JSON as a dataset, since an attribute cannot be large."""
    return np.frombuffer(json.dumps(description).encode(), np.uint8)


def _read_trace(file: h5py.File) -> tuple[Trace | None, float]:
    """The trace, if QoS counts trips, and the contact seconds."""
    if "trace" not in file:
        return None, 0.0
    arrays = store.read_arrays(file["trace"])
    described = json.loads(arrays.pop("description").tobytes())
    contact_seconds, trip_ids = described.pop("contact_seconds"), tuple(described.pop("trip_ids"))
    return Trace(**described | arrays, trip_ids=trip_ids), contact_seconds


def _read_buildings(file: h5py.File) -> Buildings | None:
    if "buildings" not in file:
        return None
    arrays = store.read_arrays(file["buildings"])
    offsets = (arrays["ring_offsets"], arrays["footprint_offsets"])
    footprints = shapely.from_ragged_array(shapely.GeometryType.POLYGON, arrays["corners"], offsets)
    return Buildings(json.loads(file["buildings"].attrs["name"]), footprints)


def read_inputs(file: h5py.File, info: store.RunInfo) -> Scenario:
    arrays = store.read_arrays(file["inputs"])
    description = json.loads(arrays["description"].tobytes())
    roads = Roads(
        description["name"],
        tuple(description["ids"]),
        shapely.linestrings(arrays["points"], indices=arrays["point_roads"]),
        arrays["demand"],
        {name: tuple(texts) for name, texts in description["columns"].items()},
    )
    sites = Sites(
        tuple(ExistingUnit(**unit) for unit in description["existing"]),
        tuple(Candidate(**site) for site in description["candidates"]),
        tuple(
            ForbiddenZone(shapely.from_wkb(zone["wkb"]), zone["radius"]) for zone in description["forbidden"]
        ),
    )
    hardware = Hardware(**description["hardware"])
    seed = description["traffic_seed"]
    return Scenario(
        roads,
        hardware,
        info.application,
        info.traffic,
        seed,
        sites,
        _read_buildings(file),
        *_read_trace(file),
    )
