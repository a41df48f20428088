"""Panels in the plane of cost and QoS."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from deap_rsu.analysis.comparison import Contest
from deap_rsu.analysis.figures.style import Look, short_number, use_plain_numbers
from deap_rsu.analysis.indicators import qos_at
from deap_rsu.arrays import Floats
from deap_rsu.results.bound import certified_gap

BOUND_STYLE: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 2)), "linewidth": 0.7, "zorder": 4}
_COSTS = 600  # Finer than print shows.
WINDOWS = 40
_EVEN = 0.5  # Per cent.


def draw_fronts(axes: Axes, contest: Contest, looks: Mapping[str, Look]) -> None:
    """Each algorithm's pooled front, as the staircase of its plans."""
    for name, look in looks.items():
        if name in contest.entries and len(front := contest.entries[name].front):
            axes.plot(
                *front.T,
                drawstyle="steps-post",
                color=look.colour,
                zorder=look.line()["zorder"],
                linewidth=0.9,
            )
            marked = np.unique(
                np.linspace(len(front) - 1, 0, 4 + look.place % 3, endpoint=False).round().astype(int)
            )
            axes.plot(*front[marked].T, linestyle="none", **look.line(marked=False))
    costs = _costs(contest)
    if contest.bound:
        axes.plot(costs, contest.bound.at(costs), **BOUND_STYLE)
    _frame(axes, costs)


def draw_attainment(axes: Axes, contest: Contest, looks: Mapping[str, Look]) -> None:
    """The median attainment curve, in a band from the worst to the best."""
    costs = _costs(contest)
    for look, curves in _attained(contest, looks, costs):
        _band(axes, costs, curves, look)
    _frame(axes, costs)


def draw_relative_attainment(axes: Axes, contest: Contest, looks: Mapping[str, Look]) -> None:
    """The same as shortfalls from the pooled front, which shows differences that are thinner than a line."""
    _draw_shortfalls(axes, contest, looks, partial(qos_at, contest.reference.front))


def draw_gaps(axes: Axes, contest: Contest, looks: Mapping[str, Look]) -> None:
    """The same as shortfalls from the proven bound."""
    assert contest.bound
    _draw_shortfalls(axes, contest, looks, contest.bound.at)


def _draw_shortfalls(
    axes: Axes, contest: Contest, looks: Mapping[str, Look], yardstick: Callable[[Floats], Floats]
) -> None:
    highest = contest.reference.front[-1, 0] or contest.reference.cost
    # Averaged over windows of cost: the ratio of two staircases jumps by a whole unit at every step.
    costs = np.linspace(0, highest, 50 * WINDOWS + 1)[1:]
    whole = yardstick(costs).reshape(WINDOWS, -1).sum(axis=1)
    middles = costs.reshape(WINDOWS, -1).mean(axis=1)[whole > 0]
    # Even near 0 and logarithmic beyond, so that a poor algorithm does not flatten the good ones.
    axes.set_yscale("function", functions=(lambda y: np.arcsinh(y / _EVEN), lambda y: np.sinh(y) * _EVEN))
    worst = _EVEN
    for look, curves in _attained(contest, looks, costs):
        reached = curves.reshape(3, WINDOWS, -1).sum(axis=2)
        percents = 100 * certified_gap(reached, whole)[:, whole > 0]
        _band(axes, middles, percents, look)
        worst = percents.max(initial=worst)
    ticks = (0, 1, 3, 10, 30, 100) if worst > 5 else (0, 0.25, 0.5, 1, 2, 4)
    axes.set_yticks(ticks, [short_number(tick) for tick in ticks])
    axes.set(xlim=(0, highest), ylim=(-0.25 * _EVEN, 1.2 * worst))
    use_plain_numbers(axes.xaxis)


def _attained(contest: Contest, looks: Mapping[str, Look], costs: Floats) -> list[tuple[Look, Floats]]:
    """For each algorithm, the worst, median and best QoS at each cost."""
    return [
        (look, np.array([qos_at(surface, costs) for surface in entry.attainment]))
        for name, look in looks.items()
        if (entry := contest.entries.get(name))
    ]


def _band(axes: Axes, costs: Floats, curves: Floats, look: Look) -> None:
    worst, median, best = curves
    axes.fill_between(costs, worst, best, color=look.colour, alpha=0.22, linewidth=0)
    axes.plot(costs, median, linewidth=0.9, **look.line())


def _costs(contest: Contest) -> Floats:
    """From 0 to past the dearest plan of any algorithm, short of twice the pooled front's."""
    dearest = max(entry.front[:, 0].max(initial=0) for entry in contest.entries.values())
    highest = min(dearest, 2 * contest.reference.front[-1, 0])
    return np.linspace(0, 1.04 * highest or contest.reference.cost, _COSTS)


def _frame(axes: Axes, costs: Floats) -> None:
    axes.set_xlim(0, costs[-1])
    axes.set_ylim(bottom=0)
    use_plain_numbers(axes.xaxis)
    use_plain_numbers(axes.yaxis)
