"""One instance of the problem, and its two objectives."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple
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
from deap_rsu.model.problem import Problem, build_problem
from deap_rsu.model.reach import Reach, among_buildings, on_open_ground
from deap_rsu.model.reach.city import City
from deap_rsu.model.reach.shadows import Shadows
from deap_rsu.model.roads import Roads
from deap_rsu.model.sites import Sites
from deap_rsu.model.slots import Slots, build_slots, repair_genome, slot_of_intervals, slot_shapes
from deap_rsu.model.traffic import DEFAULT_TRAFFIC_SEED, TRAFFIC_PATTERNS, demand_under
from deap_rsu.progress import ReportProgress, ignore_progress
from deap_rsu.threads import available_cores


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
    """Roads, hardware, an application, a traffic pattern, site rules and any buildings. See `load_scenario`.

    A genome has one gene per slot: per road or, if there are candidate sites, per candidate. Its integer
    part is the unit's type (0: none), and its fraction the position along the road. No genome can break
    a site rule: a unit in a forbidden zone counts as standing at the nearest allowed point of its road,
    or as not built if there is none. Among buildings, the allowed points are places at most 10 m apart.
    """

    roads: Roads
    hardware: Hardware = DEFAULT_HARDWARE
    app: str = "voice"
    traffic: str = "normal"
    traffic_seed: int = DEFAULT_TRAFFIC_SEED
    sites: Sites = field(default_factory=Sites)
    buildings: Buildings | None = None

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
        return f"{self.roads.label}, {self.app}, {self.traffic} traffic{setting}"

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
        if self.buildings is None or self.sites.candidates:
            return allowed
        return city_of(self).places_within(shapes, allowed)

    @cached_property
    def _slots(self) -> Slots:
        return build_slots(self.roads, self.hardware, self.sites, self._allowed())

    def _place_points(self) -> Floats:
        shapes = slot_shapes(self.roads, self.sites)[slot_of_intervals(self._slots)]
        on_roads = shapely.length(shapes) > 0
        positions = self._slots.allowed["start"][on_roads]
        shapes[on_roads] = shapely.line_interpolate_point(shapes[on_roads], positions, normalized=True)
        return shapely.get_coordinates(shapes)

    @cached_property
    def _reach(self) -> Reach:
        if self.buildings is None:
            return on_open_ground(self.roads, slot_shapes(self.roads, self.sites), self.hardware)
        return among_buildings(cast_shadows(self), self._slots, self.hardware)

    @cached_property
    def _problem(self) -> Problem:
        demand = spread_demand(self.roads, self.demand)
        return build_problem(self._slots, self._reach, demand, self.hardware, self.app)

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


def under_load(scenario: Scenario, app: str, traffic: str) -> Scenario:
    """The same map with another application and traffic pattern. Its reach is not worked out again."""
    variant = replace(scenario, app=app, traffic=traffic)
    vars(variant).update(_slots=scenario._slots, _reach=scenario._reach)
    return variant


def city_of(scenario: Scenario) -> City:
    """The geometry of a scenario that has buildings."""
    assert scenario.buildings is not None
    return City(scenario.roads, scenario.buildings, scenario.hardware)


def are_sites(scenario: Scenario, slots: Ints) -> np.ndarray:
    """Whether each slot is a candidate or an existing unit, and not a road."""
    return slots >= (0 if scenario.sites.candidates else scenario.genes)


def cast_shadows(
    scenario: Scenario, threads: int | None = None, progress: ReportProgress = ignore_progress
) -> Shadows:
    """Work out what each place of a scenario with buildings reaches, by default on all cores."""
    slots, points = slot_of_intervals(scenario._slots), scenario._place_points()
    return city_of(scenario).cast(
        points, are_sites(scenario, slots), slots, threads or available_cores(), progress
    )


def use_shadows(scenario: Scenario, shadows: Shadows) -> None:
    """Give a scenario the result of `cast_shadows` for its map, so that it need not work that out."""
    vars(scenario)["_reach"] = among_buildings(shadows, scenario._slots, scenario.hardware)


def prepare(scenario: Scenario, threads: int, progress: ReportProgress = ignore_progress) -> None:
    """Build the scenario's arrays now, unless it has them. Among buildings that takes a while."""
    if scenario.buildings is not None and "_reach" not in vars(scenario):
        use_shadows(scenario, cast_shadows(scenario, threads, progress))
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
