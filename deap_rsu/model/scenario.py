"""One instance of the problem, and its two objectives."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import ArrayLike

from deap_rsu.arrays import Floats, Ints
from deap_rsu.errors import InputError, unknown
from deap_rsu.model import objective
from deap_rsu.model.allowed import allowed_intervals
from deap_rsu.model.demand import spread_demand
from deap_rsu.model.hardware import DEFAULT_HARDWARE, Hardware
from deap_rsu.model.problem import Problem, build_problem
from deap_rsu.model.reach import on_open_ground
from deap_rsu.model.roads import Roads
from deap_rsu.model.sites import Sites
from deap_rsu.model.slots import Slots, build_slots, repair_genome, slot_shapes
from deap_rsu.model.traffic import DEFAULT_TRAFFIC_SEED, TRAFFIC_PATTERNS, demand_under


class Service(NamedTuple):
    """Who serves whom under one plan. The units are the new ones in gene order, then the existing ones.

    The total is unique, but where units reach the same road, this is one of several ways to reach it.
    """

    slots: Ints  # Each unit's gene; `scenario.genes + i` stands for existing unit i.
    types: Ints  # From 1, as in a gene.
    points: Floats  # (units, 2), in the metres of `scenario.roads.projection`.
    costs: Floats
    served: Floats  # Vehicles, by unit.
    served_by_road: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Roads, hardware, one application, one traffic pattern and site rules. Made by `load_scenario`.

    A genome has one gene per slot: per road or, if there are candidate sites, per candidate. Its integer
    part is the unit's type (0: none), and its fraction the position along the road. No genome can break
    a site rule: a unit in a forbidden zone counts as standing at the nearest allowed point of its road,
    or as not built if there is none.
    """

    roads: Roads
    hardware: Hardware = DEFAULT_HARDWARE
    app: str = "voice"
    traffic: str = "normal"
    traffic_seed: int = DEFAULT_TRAFFIC_SEED
    sites: Sites = field(default_factory=Sites)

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
        # The compiled arrays are large, and quick to build again.
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    @property
    def label(self) -> str:
        """A title for tables and figures."""
        return f"{self.roads.label}, {self.app}, {self.traffic} traffic"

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

    @cached_property
    def _slots(self) -> Slots:
        shapes = slot_shapes(self.roads, self.sites)[: self.genes]
        allowed = allowed_intervals(shapes, self.sites.forbidden_areas(self.roads.projection))
        return build_slots(self.roads, self.hardware, self.sites, allowed)

    @cached_property
    def _problem(self) -> Problem:
        demand, shapes = spread_demand(self.roads, self.demand), slot_shapes(self.roads, self.sites)
        reach = on_open_ground(self.roads, np.flatnonzero(demand.by_road), shapes, self.hardware)
        return build_problem(self._slots, reach, demand, self.hardware, self.app)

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


def fingerprint(scenario: Scenario) -> str:
    """A SHA-256 of all that a result depends on. Names, and the way a file was saved, do not count."""
    return scenario._fingerprint


def repair(scenario: Scenario, genome: ArrayLike) -> Floats:
    """The genome as it is evaluated: each unit at an allowed place, and 0 wherever there is none."""
    return repair_genome(scenario._slots, scenario._check(genome))


def serve(scenario: Scenario, genome: ArrayLike) -> Service:
    """Share the vehicles out among the units of one plan, so that the most are served."""
    return Service(*objective.serve(scenario._problem, scenario._check(genome)))
