"""The four steps of a round. Each runs its tasks on all threads, and takes their results in a fixed order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from deap_rsu.arrays import Floats, Records
from deap_rsu.model.compiled import with_enough_room
from deap_rsu.model.objective import TICKS_PER_QOS
from deap_rsu.model.scenario import Scenario, place_spacing, problem_of
from deap_rsu.results.front import SparseGenome
from deap_rsu.search import greedy
from deap_rsu.search.archive import Archive
from deap_rsu.search.memetic import graft
from deap_rsu.search.memetic.ladder import Ladder, slope_at
from deap_rsu.search.memetic.moves import find_neighbourhood, slot_middles
from deap_rsu.search.memetic.schedule import StepPart
from deap_rsu.search.memetic.walk import NO_STAIRS, Stairs, WalkSettings, walk
from deap_rsu.search.trail import archive_trail, follow
from deap_rsu.threads import thread_map

_ANNEALING_HEAT = (0.08, 0.0005)
# Units that keep to places have no small steps to make, so a walk is frozen much sooner.
_ANNEALING_HEAT_AT_PLACES = (0.12, 0.008)
_POLISHING_HEAT = (0.003, 0.0002)
# The steering settles this many times in an annealing, but no faster than the units can follow.
_SETTLINGS, _FASTEST_STEERING_A_UNIT = 20, 0.05
_MOVES_A_POLISH = 1500
# With more units than this, one of them is too small a step of the front to need a plan of its own.
_FEW_UNITS = 200

_TaskT = TypeVar("_TaskT")


class _Outcome(NamedTuple):
    genome: Floats
    trail: Records
    rate: float = 0.0


class Steps:
    """Everything that a step finds goes into `archive`. Once `is_out_of_time`, no more tasks begin."""

    def __init__(
        self, scenario: Scenario, archive: Archive, threads: int, is_out_of_time: Callable[[], bool]
    ) -> None:
        problem = problem_of(scenario)
        self._problem, self._genes, self._archive = problem, scenario.genes, archive
        self._keeps_to_places = place_spacing(scenario) is not None
        self._threads, self._is_out_of_time = threads, is_out_of_time
        self._middles = slot_middles(problem.slots)
        self._neighbourhood = find_neighbourhood(problem)

    def anneal(self, ladder: Ladder, part: StepPart, generator: np.random.Generator) -> Ladder:
        """Heat each rung's plan and cool it, with moves in proportion to its budget."""
        hot, cold = _ANNEALING_HEAT_AT_PLACES if self._keeps_to_places else _ANNEALING_HEAT
        heats = [hot * (cold / hot) ** done for done in (part.start, part.end)]
        tasks = []
        for plan, budget, rate in zip(
            ladder.plans, ladder.budgets.tolist(), ladder.rates.tolist(), strict=True
        ):
            moves = int(part.moves * budget / ladder.budgets.sum()) + 1
            steering = min(
                _SETTLINGS * (part.end - part.start) / moves,
                _FASTEST_STEERING_A_UNIT / (len(plan.slots) + 1),
            )
            tasks.append(
                (plan, WalkSettings(_seed(generator), moves, rate, steering, budget, *heats), NO_STAIRS)
            )
        plans, rates = self._run(self._walk, tasks)
        return replace(ladder, plans=plans, rates=np.array(rates))

    def recombine(self, ladder: Ladder, part: StepPart, generator: np.random.Generator) -> Ladder:
        """Graft onto each rung's incumbent the best regions of its annealed plan and of its neighbours'."""
        rates = slope_at(self._archive, ladder.budgets / 100)
        moves = part.moves * ladder.budgets / ladder.budgets.sum()

        def graft_onto(task: tuple[int, np.random.Generator]) -> _Outcome:
            rung, own_generator = task
            donors = [ladder.plans[other] for other in (rung, rung - 1, rung + 1) if 0 <= other < len(moves)]
            most = int(moves[rung] / len(donors) / graft.MOVES_A_PATCH) + 1
            start = genome = ladder.incumbents[rung].genome(self._genes)
            trails = []
            for donor in (plan.genome(self._genes) for plan in donors):
                differing = np.flatnonzero(genome != donor)
                patches = graft.round_patches(self._middles, differing, most, own_generator)
                trails.append(graft.graft(self._problem, genome, donor, patches, rates[rung]))
                genome = follow(genome, trails[-1])
            return _Outcome(start, np.concatenate(trails))

        return replace(
            ladder, incumbents=self._run(graft_onto, list(enumerate(generator.spawn(len(moves)))))[0]
        )

    def bridge(self, ladder: Ladder, part: StepPart, generator: np.random.Generator) -> Ladder:
        """Fill the front between rungs: by dropping the weakest units, and by joining parts of two maps."""

        def peel(rung: int) -> _Outcome:
            genome, below = (
                ladder.incumbents[rung].genome(self._genes),
                int(ladder.budgets[rung - 1]) if rung else 0,
            )
            return _Outcome(genome, greedy.peel(self._problem, genome, below)[0])

        def join(task: tuple[int, np.random.Generator]) -> _Outcome:
            upper, lower = (ladder.incumbents[rung].genome(self._genes) for rung in (task[0] + 1, task[0]))
            # At so high a rate the cheaper plan wins, and little is left to go back over.
            rate = 1e6 * ladder.rates[task[0]]
            return _Outcome(
                upper, graft.graft(self._problem, upper, lower, graft.sweep(self._middles, task[1]), rate)
            )

        self._run(peel, range(len(ladder.incumbents)))
        self._run(join, list(enumerate(generator.spawn(len(ladder.incumbents) - 1))))
        return ladder

    def polish(self, ladder: Ladder, part: StepPart, generator: np.random.Generator) -> Ladder:
        """Take short cold walks from plans of the front, toward wherever they can pass it."""
        archive = self._archive
        small = [row for row in range(1, len(archive)) if len(archive.plans[row].slots) <= _FEW_UNITS]
        rows = generator.permutation(small)[: int(part.moves / _MOVES_A_POLISH) + 1].astype(int)
        cost = np.array(archive.cost)
        stairs = Stairs(_whole(cost * 100), _whole(np.array(archive.qos) * TICKS_PER_QOS))
        moves = int(part.moves / max(len(rows), 1)) + 1
        tasks = [
            (
                archive.plans[row],
                WalkSettings(_seed(generator), moves, rate, 0.0, archive.cost[row] * 100, *_POLISHING_HEAT),
                stairs,
            )
            for row, rate in zip(rows.tolist(), slope_at(archive, cost[rows]).tolist(), strict=True)
        ]
        self._run(self._walk, tasks)
        return ladder

    def _walk(self, task: tuple[SparseGenome, WalkSettings, Stairs]) -> _Outcome:
        genome = task[0].genome(self._genes)
        return _Outcome(
            genome, *with_enough_room(walk, self._problem, self._neighbourhood, genome, *task[1:])
        )

    def _run(
        self, work: Callable[[_TaskT], _Outcome], tasks: Sequence[_TaskT]
    ) -> tuple[list[SparseGenome], list[float]]:
        """The plan and the rate that each task ends with. The last tasks are longest, so they go first."""
        plans, rates = [], []
        with thread_map(work, tasks[::-1], self._threads) as outcomes:
            for genome, trail, rate in outcomes:
                archive_trail(self._archive, genome, trail)
                plans.append(SparseGenome.of(follow(genome, trail)))
                rates.append(rate)
                if self._is_out_of_time():
                    break
        return plans[::-1], rates[::-1]


def _seed(generator: np.random.Generator) -> int:
    return int(generator.integers(2**32))


def _whole(values: Floats) -> np.ndarray:
    return np.rint(values).astype(np.int64)
