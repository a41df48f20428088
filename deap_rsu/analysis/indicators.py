"""Measures of fronts. A front here is an (n, 2) array of cost and QoS, both rising."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import moocore
import numpy as np
from numpy.typing import ArrayLike

from deap_rsu.arrays import Floats
from deap_rsu.results.front import best_within

REFERENCE_MARGIN = 1.1
_MAXIMISE = (False, True)
# Sums of the same vehicles in another order differ in their last digits.
_NOISE = 1e-9
_STRETCH = 128


def pool(fronts: Sequence[Floats]) -> Floats:
    """The front of all the plans of several fronts.

    >>> pool([np.array([[1.0, 4], [3, 5]]), np.array([[2.0, 6]])]).tolist()
    [[1.0, 4.0], [2.0, 6.0]]
    """
    points = np.concatenate(fronts)
    if len(points) < 2:
        return points
    front = moocore.filter_dominated(points, maximise=_MAXIMISE)
    front = front[np.argsort(front[:, 0])]
    # A dearer plan that wins by rounding error alone would move the reference point.
    return front[np.diff(front[:, 1], prepend=-np.inf) > _NOISE]


def hypervolume(front: Floats, reference_cost: float) -> float:
    """The area under the front's staircase, up to `reference_cost`.

    >>> hypervolume(np.array([[1.0, 4], [2, 6]]), 5)
    22.0
    """
    if not len(front):
        return 0.0
    return float(moocore.hypervolume(front, ref=(reference_cost, 0), maximise=_MAXIMISE))


class Scores(NamedTuple):
    """One run's indicators. The first two are better when higher, the others when lower."""

    hv: float
    rhv: float
    igd_plus: float
    epsilon: float


@dataclass(frozen=True, eq=False)
class Reference:
    """What all the runs of one scenario are measured against: their pooled front, and a cost."""

    front: Floats
    cost: float
    hypervolume: float

    @classmethod
    def of(cls, fronts: Sequence[Floats], cost: float | None = None) -> "Reference":
        front = pool(fronts)
        if cost is None:
            cost = REFERENCE_MARGIN * float(front[:, 0].max(initial=0))
        return cls(front, cost, hypervolume(front, cost))

    def score(self, front: Floats) -> Scores:
        """Distances are in shares of the pooled front's highest cost and QoS, so that units do not count.

        The reference's own hypervolume must be above 0.
        """
        volume = hypervolume(front, self.cost)
        scale = np.where(self.front[-1] > 0, self.front[-1], 1)
        # A run that found nothing is left with building nothing.
        points, target = (front if len(front) else np.zeros((1, 2))) / scale, self.front / scale
        return Scores(volume, min(volume / self.hypervolume, 1.0), *_distances(points, target))


def _distances(front: Floats, target: Floats) -> tuple[float, float]:
    """IGD+ and additive epsilon, to a `target` that `front` nowhere beats.

    moocore tries every pair of plans, so it gets one stretch of the target at a time. The plans that can
    be nearest to a stretch go from the last that costs no more than its start to the first that serves
    as many as its end.
    """
    total = epsilon = 0.0
    for start in range(0, len(target), _STRETCH):
        stretch = target[start : start + _STRETCH]
        first = max(0, int(np.searchsorted(front[:, 0], stretch[0, 0], side="right")) - 1)
        last = max(first, int(np.searchsorted(front[:, 1], stretch[-1, 1])))
        near = front[first : last + 1]
        total += len(stretch) * moocore.igd_plus(near, ref=stretch, maximise=_MAXIMISE)
        epsilon = max(epsilon, moocore.epsilon_additive(near, ref=stretch, maximise=_MAXIMISE))
    return total / len(target), epsilon


def qos_at(front: Floats, budget: ArrayLike) -> Floats:
    """The QoS of the best plan that the budget buys, or 0 if it buys none."""
    return np.append(0.0, front[:, 1])[best_within(front[:, 0], budget) + 1]


def cost_at(front: Floats, qos: float) -> float | None:
    """The cost of the cheapest plan that reaches `qos`, or None if none does."""
    first = np.searchsorted(front[:, 1], qos - _NOISE)
    return float(front[first, 0]) if first < len(front) else None


def qos_improvement(ours: Floats, theirs: Floats, budget: float) -> float | None:
    """(ours − theirs) / theirs, or None if their front serves nobody for that budget."""
    their_qos = float(qos_at(theirs, budget))
    return (float(qos_at(ours, budget)) - their_qos) / their_qos if their_qos else None


def cost_improvement(ours: Floats, theirs: Floats, qos: float) -> float | None:
    """(theirs − ours) / theirs, or None if a front does not reach that QoS or theirs does so for free."""
    our_cost, their_cost = cost_at(ours, qos), cost_at(theirs, qos)
    return (their_cost - our_cost) / their_cost if their_cost and our_cost is not None else None


def attainment(fronts: Sequence[Floats]) -> tuple[Floats, Floats, Floats]:
    """The fronts of what all runs reach, what at least half reach, and what any one reaches."""
    # The empty plan is in every set, so that a run with no plans still counts.
    sets = [np.vstack([(0.0, 0.0), front * (1, -1)]) for front in fronts]
    labels = np.repeat(np.arange(len(sets)), [len(points) for points in sets])
    surfaces = moocore.eaf(np.concatenate(sets), labels, percentiles=(0, 50, 100))
    worst, median, best = (pool([surfaces[surfaces[:, 2] == level, :2] * (1, -1)]) for level in (100, 50, 0))
    return worst, median, best
