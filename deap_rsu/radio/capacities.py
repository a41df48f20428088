"""The capacity of each type in each application: the cars that it serves before the requirement fails.

The paper adds one car at a time, and stops at the first failure. This search finds the same place in a
dozen steps, and then tries the counts on both sides, since chance can make a larger count pass again.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

from deap_rsu.radio.estimates import Estimate, pooled_ratio
from deap_rsu.radio.ranges import Range
from deap_rsu.radio.settings import Application, RadioSettings
from deap_rsu.radio.simulations import CapacitySimulation, Counts, directions_of, simulation_seed
from deap_rsu.radio.simulator import Job, RunJobs

NEIGHBOURS = 2
# A simulation lasts at least this many times the delay limit, so that a growing queue can break it.
_DELAY_LIMITS = 5
# Below this share of a lone car's delivery, the channel is taken to be full.
_SATURATED = 0.75


class UnmetRequirement(ValueError):
    """No type serves even one car of an application."""


@dataclass(frozen=True)
class Trial:
    """One number of cars, over all seeds. With two directions, each figure is that of the worse one."""

    runs: list[Counts]

    @cached_property
    def delivery(self) -> Estimate:
        return min(pooled_ratio(received, sent, most=1) for sent, received, _ in self._by_direction())

    @cached_property
    def delay_ms(self) -> Estimate:
        """The mean over the packets that arrived, or NaN if none did."""
        delays = [pooled_ratio(delay, received) for _, received, delay in self._by_direction()]
        worst = max(delays, key=lambda delay: math.inf if math.isnan(delay.value) else delay.value)
        return Estimate(*(1000 * seconds for seconds in worst))

    def meets(self, application: Application) -> bool:
        return (
            self.delivery.value >= application.min_delivery
            and self.delay_ms.value <= application.max_delay_ms
        )

    def _by_direction(self) -> list[list[list[float]]]:
        """For each direction, the fields of `Counts`, each with a value for every seed."""
        return [
            [[values[direction] for values in by_seed] for by_seed in zip(*self.runs, strict=True)]
            for direction in range(len(self.runs[0].sent))
        ]


@dataclass
class CapacitySearch:
    """The trials so far, by their number of cars, and what follows from them."""

    application: Application
    max_cars: int
    trials: dict[int, Trial] = field(default_factory=dict)

    @property
    def first_failure(self) -> int | None:
        failures = (cars for cars, trial in self.trials.items() if not trial.meets(self.application))
        return min(failures, default=None)

    @property
    def capacity(self) -> int:
        """The most cars that were tried below the first failure."""
        limit = self.first_failure or math.inf
        return max((cars for cars in self.trials if cars < limit), default=0)

    @property
    def most_that_passed(self) -> int:
        return max((cars for cars, trial in self.trials.items() if trial.meets(self.application)), default=0)

    def next_counts(self) -> list[int]:
        """The numbers of cars to try next. There are none once the capacity is found and checked."""
        if not self.trials:
            return [1]
        if self.capacity == 0:
            return []
        ladder = car_counts(self.max_cars)
        passed = ladder.index(self.capacity)
        failed = ladder.index(self.first_failure) if self.first_failure else len(ladder)
        if failed - passed > 1:
            rung = bisect_right(ladder, self._guess()) - 1
            return [ladder[min(max(rung, passed + 1), failed - 1)]]
        neighbours = ladder[max(0, passed - NEIGHBOURS) : passed + NEIGHBOURS + 1]
        return [cars for cars in neighbours if cars not in self.trials]

    def _guess(self) -> float:
        """Double until a failure, and then bisect. Many cars are slow to simulate, so do not overshoot."""
        cars = self.capacity
        guess = (cars + self.first_failure) / 2 if self.first_failure else 2 * cars
        delivery = self.trials[cars].delivery.value
        if delivery < _SATURATED * self.trials[1].delivery.value:
            # A full channel carries no more packets for more cars, so delivery falls as 1 / cars.
            return min(guess, cars * delivery / self.application.min_delivery)
        return guess


def car_counts(max_cars: int) -> list[int]:
    """Every count up to 100, and then steps of at most 2%, which is about as much as seeds differ."""
    counts = [1]
    while counts[-1] < max_cars:
        counts.append(min(max_cars, counts[-1] + max(1, counts[-1] // 50)))
    return counts


def measure_capacities(
    settings: RadioSettings, ranges: Mapping[str, Range], run_jobs: RunJobs
) -> dict[tuple[str, str], CapacitySearch]:
    """A finished search for each type and application. All step together, to keep the workers busy."""
    searches = {
        (type_name, name): CapacitySearch(application, settings.capacity.max_cars)
        for type_name in settings.types
        for name, application in settings.applications.items()
    }
    for round_number in count(1):
        wanted = [(key, cars) for key, search in searches.items() for cars in search.next_counts()]
        if not wanted:
            break
        jobs = [
            job for key, cars in wanted for job in _jobs(settings, *key, ranges[key[0]].metres.value, cars)
        ]
        found = len(searches) - len({key for key, _ in wanted})
        counts = iter(run_jobs(f"Capacities, round {round_number}, {found} of {len(searches)} found", jobs))
        for key, cars in wanted:
            searches[key].trials[cars] = Trial([next(counts) for _ in range(settings.capacity.seeds)])
        for name in settings.applications:
            _check_one_car(name, [searches[type_name, name] for type_name in settings.types])
    return searches


def capacity_seeds(settings: RadioSettings) -> list[int]:
    """The same for every type and count, so that their differences are not those of the cars' places."""
    return [simulation_seed(settings.seed, "capacity", run) for run in range(settings.capacity.seeds)]


def describe_failure(trial: Trial, application: Application) -> str:
    """What `trial` achieved, beside the requirement that it broke."""
    if not trial.delivery.value >= application.min_delivery:
        return f"delivery is {trial.delivery.value:.2%}, and min_delivery is {application.min_delivery:.2%}"
    return (
        f"the mean delay is {trial.delay_ms.value:.4g} ms, and max_delay_ms is {application.max_delay_ms:g}"
    )


def _jobs(settings: RadioSettings, type_name: str, name: str, radius: float, cars: int) -> list[Job]:
    application = settings.applications[name]
    direction = application.direction or settings.direction
    offered = cars * application.packets_a_second * len(directions_of(direction))
    seconds = max(settings.capacity.packets / offered, _DELAY_LIMITS * application.max_delay_ms / 1000)
    return [
        Job(
            f"{name} on {type_name} with {cars} car{'s' * (cars > 1)}, seed {seed}",
            CapacitySimulation(
                link=settings.link(type_name),
                radius=radius,
                cars=cars,
                direction=direction,
                packet_bytes=application.packet_bytes,
                packets_a_second=application.packets_a_second,
                queue=settings.queue,
                seconds=seconds,
                seed=seed,
            ),
        )
        for seed in capacity_seeds(settings)
    ]


def _check_one_car(name: str, searches: Sequence[CapacitySearch]) -> None:
    if all(search.capacity == 0 for search in searches):
        cause = describe_failure(searches[0].trials[1], searches[0].application)
        raise UnmetRequirement(
            f"applications.{name}: no type serves even one car: {cause}. "
            "Ask for less, lower rate_kbps, or change the radio."
        )
