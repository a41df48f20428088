"""The memetic search: lazy greedy, then rounds that anneal, recombine by region, bridge and polish.

At the end, ties are broken toward more vehicles in range.
"""

import numpy as np

from deap_rsu.arrays import State
from deap_rsu.model import objective
from deap_rsu.model.scenario import Scenario, problem_of
from deap_rsu.results.front import Front, SparseGenome
from deap_rsu.search import greedy
from deap_rsu.search.archive import Archive
from deap_rsu.search.context import Context
from deap_rsu.search.logbook import Logbook
from deap_rsu.search.memetic.ladder import Ladder
from deap_rsu.search.memetic.schedule import default_moves, divide_effort
from deap_rsu.search.memetic.spreading import spread_front
from deap_rsu.search.memetic.steps import Steps
from deap_rsu.search.settings import MemeticSettings
from deap_rsu.search.trail import archive_trail
from deap_rsu.threads import thread_map

# Of the moves that were made, this share more goes into breaking ties.
_SPREADING_SHARE = 0.04


def search(scenario: Scenario, settings: MemeticSettings, context: Context) -> Front:
    """Each part draws from a generator of its own, so threads and checkpoints cannot change the front."""
    problem, genes = problem_of(scenario), scenario.genes
    logbook = Logbook(scenario, context, settings.seconds)
    usual_moves = int(default_moves(genes) / objective.cost_of_a_try(problem))
    moves = usual_moves if settings.moves is None else settings.moves
    parts = divide_effort(moves, genes)
    moves_left = np.cumsum([0, *(part.moves for part in reversed(parts))])[::-1]
    if context.resume:
        archive, ladder = Archive.restore(context.resume), Ladder.restore(context.resume)
        done = int(context.resume["stages_done"])
    else:
        archive, ladder, done = _start_with_greedy(scenario, logbook), Ladder.empty(), 0
    steps = Steps(scenario, archive, context.threads, lambda: logbook.share_of_time_spent >= 1)

    def state() -> State:
        return {"stages_done": np.array(done), **archive.state(), **ladder.state(), **logbook.state()}

    # With one plan, no unit can serve anyone.
    while done < len(parts) and len(archive) > 1 and logbook.share_of_time_spent < 1:
        context.progress(max(1 - moves_left[done] / moves_left[0], logbook.share_of_time_spent))
        context.checkpoint(state)
        part, generator = parts[done], np.random.default_rng([context.seed, done])
        if (part.step, part.start) == ("anneal", 0):
            ladder = Ladder.set_up(problem, archive, settings.rungs, generator.random())
        if part.step != "bridge":
            part = part._replace(moves=part.moves * logbook.share_affordable(moves_left[done]))
        ladder = getattr(steps, part.step)(ladder, part, generator)
        logbook.evaluations += round(part.moves)
        logbook.record(archive)
        done += 1
    exact = _evaluate_afresh(scenario, archive.plans, context.threads)
    spread_front(
        problem, exact, int(_SPREADING_SHARE * min(logbook.evaluations, moves)), context.seed, context.threads
    )
    return logbook.finish(exact)


def _start_with_greedy(scenario: Scenario, logbook: Logbook) -> Archive:
    archive, empty = Archive(), np.zeros(scenario.genes)
    trail, logbook.evaluations = greedy.grow(problem_of(scenario), empty)
    archive_trail(archive, empty, trail)
    logbook.record(archive)
    return archive


def _evaluate_afresh(scenario: Scenario, plans: list[SparseGenome], threads: int) -> Archive:
    """Walks solve the flow only near each move, so their values can be a little low."""

    def evaluate(plan: SparseGenome) -> np.ndarray:
        return objective.evaluate(problem_of(scenario), plan.genome(scenario.genes)[None])

    exact = Archive()
    with thread_map(evaluate, plans, threads) as objectives:
        exact.add_all(np.vstack(list(objectives)), plans.__getitem__)
    return exact
