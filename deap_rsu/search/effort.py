"""Counting the work of code that we do not run ourselves: a user's algorithm, or a first population."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from weakref import WeakKeyDictionary

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.model import objective
from deap_rsu.model.scenario import Scenario, evaluations_of, problem_of
from deap_rsu.results.front import Front, SparseGenome
from deap_rsu.search.archive import Archive
from deap_rsu.search.logbook import Logbook

_NO_PLAN = SparseGenome.of(np.zeros(0))
# By scenario and not by context, as a user's `map` may evaluate in other threads.
_by_toolboxes: WeakKeyDictionary[Scenario, int] = WeakKeyDictionary()


class Effort:
    """The evaluations since it was made. A `logbook` gets the hypervolume of all that was evaluated."""

    def __init__(self, scenario: Scenario, logbook: Logbook | None) -> None:
        self.scenario, self._logbook = scenario, logbook
        self._zero = self._next_record = 0
        self._best = Archive()
        self.evaluations = 0

    @property
    def evaluations(self) -> int:
        return evaluations_of(self.scenario) + _by_toolboxes.get(self.scenario, 0) - self._zero

    @evaluations.setter
    def evaluations(self, count: int) -> None:
        self._zero += self.evaluations - count

    def add_plans(self, objectives: Floats) -> None:
        if self._logbook is None:
            return
        self._best.add_all(objectives, lambda _: _NO_PLAN)
        if (count := self.evaluations) >= self._next_record:
            self._logbook.evaluations, self._next_record = count, count + 1 + count // 64
            self._logbook.record(self._best)

    def add_run(self, front: Front, evaluations_before: int) -> None:
        """Count a whole search, which has just ended, by its own history."""
        self.evaluations = evaluations_before + int(front.history.evaluations[-1])
        if self._logbook is not None and is_scored_as_ours(self.scenario, front):
            self._logbook.append(front.history, evaluations_before, self._best)
            self._best.add_all(np.column_stack([front.cost, front.qos]), lambda _: _NO_PLAN)


_current: ContextVar[Effort | None] = ContextVar("effort", default=None)


def effort_on(scenario: Scenario) -> Effort | None:
    """The count that is under way, if any is."""
    effort = _current.get()
    return effort if effort and effort.scenario is scenario else None


@contextmanager
def counting(scenario: Scenario, logbook: Logbook | None = None) -> Iterator[Effort]:
    effort = Effort(scenario, logbook)
    token = _current.set(effort)
    try:
        yield effort
    finally:
        _current.reset(token)


def count_plans(scenario: Scenario, objectives: Floats) -> None:
    """Count the plans that a toolbox has just given this cost and QoS."""
    _by_toolboxes[scenario] = _by_toolboxes.get(scenario, 0) + len(objectives)
    if effort := effort_on(scenario):
        effort.add_plans(objectives)


def count_run(scenario: Scenario, search: Callable[[], Front]) -> Front:
    """Make a search. If it is a part of work that is being counted, it counts there, once."""
    effort = effort_on(scenario)
    if effort is None:
        return search()
    before, token = effort.evaluations, _current.set(None)
    try:
        front = search()
    finally:
        _current.reset(token)
    effort.add_run(front, before)
    return front


def are_equal(theirs: object, ours: Floats) -> bool:
    """Whether objectives are ours, but for rounding."""
    values = np.asarray(theirs, dtype=float)
    return values.shape == ours.shape and bool(np.allclose(values, ours, rtol=1e-6, atol=1e-6))


def is_scored_as_ours(scenario: Scenario, front: Front) -> bool:
    """Whether a front's cost and QoS are those of the built-in model."""
    ours = [objective.evaluate(problem_of(scenario), front.genome(row)[None]) for row in range(len(front))]
    return are_equal(np.column_stack([front.cost, front.qos]), np.vstack(ours))
