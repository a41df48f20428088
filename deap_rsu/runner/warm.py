"""Compiling ahead of work, so that workers find the kernels in the cache and no run is charged for it."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from numba.core import event

from deap_rsu.model.demo import make_city
from deap_rsu.model.kernel_cache import cache_root
from deap_rsu.model.scenario import Scenario, problem_of, repair, serve
from deap_rsu.model.trace import Trace
from deap_rsu.runner.lookout import can_start_workers, exiting_with_parent
from deap_rsu.search.algorithms import BUILT_IN, configure
from deap_rsu.search.context import Context
from deap_rsu.threads import available_cores

_BRIEFLY: dict[str, dict[str, Any]] = {
    "nsga2": {"generations": 1, "population": 4},
    "memetic": {"moves": 1000},
}
_EVALUATION, _SPREADING, _BOUND = "evaluation", "spreading", "bound"

logger = logging.getLogger(__name__)


def warm_up(
    algorithm_names: Iterable[str], bound: bool = False, cores: int = 1, objective: str = "vehicles"
) -> None:
    """Run the named algorithms, and the bound, on a toy city. A second core takes part of any compiling."""
    # memetic first, as it takes as long to compile as all the rest.
    names = sorted(BUILT_IN.keys() & set(algorithm_names), key=lambda name: (name != "memetic", name))
    first, rest = names[:1], [_EVALUATION, *names[1:], *[_BOUND] * bound]
    may_share = first and min(cores, available_cores()) > 1 and cache_root() and can_start_workers()
    compiling = _Compiling([objective, *[_SPREADING] * (first == ["memetic"]), *rest] if may_share else [])
    try:
        with event.install_listener("numba:compile", compiling):
            _run_briefly(objective, *first)
            if compiling.helper:
                compiling.helper.wait()
            _run_briefly(objective, *rest)
    finally:
        if compiling.helper:
            with compiling.helper:
                compiling.helper.kill()


class _Compiling(event.Listener):
    """If anything must be compiled, explains the wait and has another process run `_run_briefly(*parts)`."""

    def __init__(self, parts: list[str]) -> None:
        self.helper: subprocess.Popen[bytes] | None = None
        self._parts, self._begun = parts, False

    def on_start(self, _: event.Event) -> None:
        if self._begun:
            return
        self._begun = True
        if cache_root():
            logger.info("Compiling for this machine. This takes up to a minute, the first time only.")
        else:
            logger.warning(
                "Compiling for this machine. This takes up to a minute at every start, as no cache can be "
                "written. Set NUMBA_CACHE_DIR to a folder that you may write in."
            )
        if self._parts:
            # Whatever becomes of the helper, this process compiles what it does not find in the cache.
            with suppress(OSError):
                self.helper = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, *self._parts],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                )

    def on_end(self, _: event.Event) -> None:
        pass


def _toy_scenario(objective: str) -> Scenario:
    roads = make_city(3)
    if objective == "vehicles":
        return Scenario(roads)
    points = shapely.get_coordinates(roads.lines_in_metres)
    trips = np.arange(len(points), dtype=np.int32)
    return Scenario(roads, trace=Trace("toy", 1.0, trips, 0 * trips, points, tuple(map(str, trips)), 1))


def _run_briefly(objective: str, *parts: str) -> None:
    scenario = _toy_scenario(objective)
    for part in parts:
        if part == _EVALUATION:
            genome = repair(scenario, [0.0] * scenario.genes)
            scenario.evaluate(genome)
            serve(scenario, genome)
        elif part == _SPREADING:  # The last thing that memetic needs, so it is in the cache by then.
            from deap_rsu.search.memetic.spreading import spread_phases

            spread_phases(problem_of(scenario), [np.zeros(scenario.genes)], moves=0, seed=0)
        elif part == _BOUND:
            from deap_rsu.search.bound import prove_bound

            prove_bound(scenario)
        else:
            configure(part, _BRIEFLY.get(part, {})).search(scenario, Context(seed=0))


if __name__ == "__main__":
    with exiting_with_parent(sys.stdin.fileno()):
        _run_briefly(*sys.argv[1:])
