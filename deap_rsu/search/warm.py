"""Compiling ahead of work, so that workers find the kernels in the cache and no run is charged for it."""

import logging
from collections.abc import Iterable
from typing import Any

from numba.core import event

from deap_rsu.model.demo import make_city
from deap_rsu.model.scenario import Scenario
from deap_rsu.search.algorithms import BUILT_IN, configure
from deap_rsu.search.context import Context

_BRIEFLY: dict[str, dict[str, Any]] = {
    "nsga2": {"generations": 1, "population": 4},
    "memetic": {"moves": 1000},
}

logger = logging.getLogger(__name__)


def warm_up(algorithm_names: Iterable[str], bound: bool = False) -> None:
    """Run the named algorithms, and the bound, on a toy city."""
    with event.install_listener("numba:compile", _Announcer()):
        _run_briefly(algorithm_names, bound)


class _Announcer(event.Listener):
    """Explains the wait, if there is one."""

    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            logger.info("Compiling for this machine. This takes up to a minute, the first time only.")

    def on_end(self, _: event.Event) -> None:
        pass


def _run_briefly(algorithm_names: Iterable[str], bound: bool) -> None:
    scenario = Scenario(make_city(3))
    scenario.evaluate([0.0] * scenario.genes)
    for name in BUILT_IN.keys() & set(algorithm_names):
        configure(name, _BRIEFLY.get(name, {})).search(scenario, Context(seed=0))
    if bound:
        from deap_rsu.search.bound import prove_bound

        prove_bound(scenario)
