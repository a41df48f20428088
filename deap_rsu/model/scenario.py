"""One instance of the problem, and its two objectives."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, cast
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import ArrayLike

from deap_rsu.arrays import Floats, Ints
from deap_rsu.errors import InputError, unknown
from deap_rsu.model import objective
from deap_rsu.model.allowed import Intervals, allowed_intervals
from deap_rsu.model.buildings import Buildings
from deap_rsu.model.demand import spread_demand
from deap_rsu.model.hardware import DEFAULT_HARDWARE, Hardware
from deap_rsu.model.objective import Problem
from deap_rsu.model.objective.trips.table import (
    TripTable,
    build_trip_problem,
    merge_trips,
    ticks_per_fix,
    tracks_of,
)
from deap_rsu.model.objective.vehicles.problem import build_vehicle_problem
from deap_rsu.model.places import SPACING_AMONG_BUILDINGS, SPACING_ON_OPEN_GROUND, place_points, places_within
from deap_rsu.model.reach import Reach, among_buildings, on_open_ground
from deap_rsu.model.reach.city import City
from deap_rsu.model.reach.shadows import Shadows
from deap_rsu.model.roads import Roads
from deap_rsu.model.sites import Sites
from deap_rsu.model.slots import Slots, build_slots, repair_genome, slot_of_intervals, slot_shapes
from deap_rsu.model.trace import Trace
from deap_rsu.model.traffic import DEFAULT_TRAFFIC_SEED, TRAFFIC_PATTERNS, demand_under
from deap_rsu.progress import ReportProgress, ignore_progress
from deap_rsu.threads import available_cores

ReachTable: TypeAlias = Shadows | TripTable


class Service(NamedTuple):
    """Who serves whom under one plan. The units are the new ones in gene order, then the existing ones.

    The total is unique, but where units reach the same road, this is one of several ways to reach it.
    """

    slots: Ints  # Each unit's gene; `scenario.genes + i` stands for existing unit i.
    types: Ints  # From 1, as in a gene.
    points: Floats  # (units, 2), in the metres of `scenario.roads.projection`.
    costs: Floats
    served: Floats  # Vehicles or trips, by unit.
    served_by_road: Floats  # Empty for trips, as is the next.
    in_range_by_road: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Roads, hardware, an application, a traffic pattern, site rules and any buildings. See `load_scenario`.

    A genome has one gene per slot: per road or, if there are candidate sites, per candidate. Its integer
    part is the unit's type (0: none), and its fraction the position along the road. No genome can break
    a site rule: a unit in a forbidden zone counts as standing at the nearest allowed point of its road,
    or as not built if there is none. Among buildings, and for trips, only a row of places is allowed.
    """

    roads: Roads
    hardware: Hardware = DEFAULT_HARDWARE
    app: str = "voice"
    traffic: str = "normal"
    traffic_seed: int = DEFAULT_TRAFFIC_SEED
    sites: Sites = field(default_factory=Sites)
    buildings: Buildings | None = None
    trace: Trace | None = None  # With one, QoS counts its trips.
    contact_seconds: float = 0.0

    def __post_init__(self) -> None:
        if self.app not in self.hardware.applications:
            raise InputError(unknown("application", self.app, self.hardware.applications))
        if self.traffic not in TRAFFIC_PATTERNS:
            raise InputError(unknown("traffic pattern", self.traffic, TRAFFIC_PATTERNS))
        if self.traffic_seed < 0:
            raise InputError(f"the traffic seed must be 0 or more, not {self.traffic_seed}.")

    def __repr__(self) -> str:
        return f"<Scenario {self.label}: {len(self.roads)} roads>"

    def __getstate__(self) -> dict[str, Any]:
        # The compiled arrays are large, and are built again where they are needed.
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    @property
    def label(self) -> str:
        """A title for tables and figures."""
        setting = "" if self.buildings is None else ", among buildings"
        if self.trace is None:
            return f"{self.roads.label}, {self.app}, {self.traffic} traffic{setting}"
        contact = f", {self.contact_seconds:g} s of contact" if self.contact_seconds else ""
        return f"{self.roads.label}, trips of {self.trace.name}{contact}{setting}"

    @property
    def objective(self) -> str:
        """What QoS counts: "vehicles" or "trips"."""
        return "vehicles" if self.trace is None else "trips"

    @property
    def total(self) -> float:
        """All vehicles, or all trips: the QoS of a plan that left none out."""
        return float(self.demand.sum() if self.trace is None else self.trace.trip_count)

    @property
    def genes(self) -> int:
        """The length of a genome."""
        return len(self.sites.candidates) or len(self.roads)

    @property
    def types(self) -> int:
        """The number of unit types. Genes lie in [0, types + 1)."""
        return len(self.hardware.types)

    @cached_property
    def demand(self) -> Floats:
        """The mean number of vehicles on each road, under this traffic pattern."""
        return demand_under(self.traffic, self.roads, self.traffic_seed)

    def _allowed(self) -> list[Intervals]:
        shapes = slot_shapes(self.roads, self.sites)[: self.genes]
        allowed = allowed_intervals(shapes, self.sites.forbidden_areas(self.roads.projection))
        if (spacing := place_spacing(self)) is None or self.sites.candidates:
            return allowed
        return places_within(self.roads, allowed, spacing, city_of(self).is_inside)

    @cached_property
    def _slots(self) -> Slots:
        return build_slots(self.roads, self.hardware, self.sites, self._allowed())

    def _place_points(self) -> Floats:
        return place_points(slot_shapes(self.roads, self.sites), self._slots)

    @cached_property
    def _table(self) -> ReachTable:
        return tabulate_reach(self)

    @cached_property
    def _reach(self) -> Reach:
        if self.buildings is None:
            return on_open_ground(self.roads, slot_shapes(self.roads, self.sites), self.hardware)
        return among_buildings(cast(Shadows, self._table), self._slots, self.hardware)

    @cached_property
    def _problem(self) -> Problem:
        if self.trace is None:
            demand = spread_demand(self.roads, self.demand)
            return build_vehicle_problem(self._slots, self._reach, demand, self.hardware, self.app)
        per_fix = ticks_per_fix(self.trace, self.contact_seconds)
        return build_trip_problem(self._slots, cast(TripTable, self._table), per_fix, self.hardware.ranges)

    @cached_property
    def _fingerprint(self) -> str:
        points, rows = shapely.get_coordinates(self.roads.lines, return_index=True)
        description = [
            self.roads.ids,
            [
                (name, kind.cost, kind.range, kind.capacity[self.app])
                for name, kind in self.hardware.types.items()
            ],
            float(self.hardware.installation_cost),
            [asdict(site) for site in self.sites.points],
            [(zone.shape.wkb_hex, zone.radius) for zone in self.sites.forbidden],
        ]
        digest = hashlib.sha256(json.dumps(description).encode())
        for values in (points, rows, self.demand):
            digest.update(values.astype("<f8").tobytes())
        if self.buildings is not None:
            digest.update(json.dumps(self.hardware.radio.model_dump()).encode())
            footprints = shapely.to_wkb(shapely.normalize(self.buildings.footprints), byte_order=1)
            digest.update(b"".join(sorted(footprints)))
        if self.trace is not None:
            digest.update(json.dumps([float(self.trace.step), float(self.contact_seconds)]).encode())
            for values in tracks_of(self.trace):
                digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()

    def evaluate(self, genomes: ArrayLike) -> Floats:
        """Cost and exact QoS: (n, genes) genomes give (n, 2), and one genome gives (2,)."""
        checked = self._check(genomes)
        objectives = objective.evaluate(self._problem, np.atleast_2d(checked))
        _evaluations[self] = evaluations_of(self) + len(objectives)
        return objectives if checked.ndim == 2 else objectives[0]

    def _check(self, genomes: ArrayLike) -> Floats:
        try:
            array = np.require(genomes, dtype=np.float64, requirements=["C", "W", "A", "E"])
        except (TypeError, ValueError) as error:
            raise InputError(f"genomes must be an array of numbers: {error}") from None
        if array.ndim not in (1, 2) or array.shape[-1] != self.genes:
            raise InputError(f"genomes must have the shape (n, {self.genes}), not {array.shape}.")
        # The upper end itself passes, as optimisers clip to their bounds. NaN fails both comparisons.
        if array.size and not (array.min() >= 0 and array.max() <= self.types + 1):
            wrong = array[~((array >= 0) & (array <= self.types + 1))][0]
            raise InputError(f"a gene must lie between 0 and {self.types + 1}, not {wrong}.")
        return array


_evaluations: WeakKeyDictionary[Scenario, int] = WeakKeyDictionary()


def evaluations_of(scenario: Scenario) -> int:
    """How many plans `scenario.evaluate` has scored, which is the effort of a user's own algorithm."""
    return _evaluations.get(scenario, 0)


def problem_of(scenario: Scenario) -> Problem:
    """The scenario as the arrays that compiled code reads. Built once."""
    return scenario._problem


def with_reach_of(scenario: Scenario, **changes: Any) -> Scenario:
    """A scenario for vehicles with another application, traffic or capacities, which shares its reach."""
    variant = replace(scenario, **changes)
    vars(variant).update(_slots=scenario._slots, _reach=scenario._reach)
    return variant


def city_of(scenario: Scenario) -> City:
    """What stands in the way of the scenario's rays."""
    return City(scenario.roads, scenario.buildings, scenario.hardware)


def place_spacing(scenario: Scenario) -> float | None:
    """The most metres between the places that have their reach in a table. None if there is no table."""
    if scenario.buildings is not None:
        return SPACING_AMONG_BUILDINGS
    return None if scenario.trace is None else SPACING_ON_OPEN_GROUND


def tabulate_reach(
    scenario: Scenario, threads: int | None = None, progress: ReportProgress = ignore_progress
) -> ReachTable:
    """Work out what each place reaches, by default on all cores."""
    city, slots, threads = city_of(scenario), slot_of_intervals(scenario._slots), threads or available_cores()
    points, are_sites = (
        scenario._place_points(),
        slots >= (0 if scenario.sites.candidates else scenario.genes),
    )
    if scenario.trace is None:
        return city.cast(points, are_sites, slots, threads, progress)
    tracks = tracks_of(scenario.trace)
    contacts, ends = city.contacts(points, are_sites, slots, tracks, threads, progress)
    return merge_trips(contacts, ends, tracks.ends, scenario.contact_seconds <= scenario.trace.step)


def use_reach_table(scenario: Scenario, table: ReachTable) -> None:
    """Give a scenario the result of `tabulate_reach` for its map, so that it need not work that out."""
    vars(scenario)["_table"] = table


def prepare(scenario: Scenario, threads: int, progress: ReportProgress = ignore_progress) -> None:
    """Build the scenario's arrays now, unless it has them. A table of reach takes a while."""
    if place_spacing(scenario) and "_table" not in vars(scenario):
        use_reach_table(scenario, tabulate_reach(scenario, threads, progress))
    problem_of(scenario)


def fingerprint(scenario: Scenario) -> str:
    """A SHA-256 of all that a result depends on. Names, and the way a file was saved, do not count."""
    return scenario._fingerprint


def repair(scenario: Scenario, genome: ArrayLike) -> Floats:
    """The genome as it is evaluated: each unit at an allowed place, and 0 wherever there is none."""
    return repair_genome(scenario._slots, scenario._check(genome))


def serve(scenario: Scenario, genome: ArrayLike) -> Service:
    """Share the vehicles out among the units of one plan, so that the most are served."""
    return Service(*objective.serve(scenario._problem, scenario._check(genome)))
