"""Panels in the plane of cost and QoS."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from deap_rsu.analysis.comparison import Contest
from deap_rsu.analysis.figures.style import Look, use_plain_numbers
from deap_rsu.analysis.indicators import attainment, qos_at
from deap_rsu.arrays import Floats

BOUND_STYLE = {"color": "black", "linestyle": (0, (4, 2)), "linewidth": 0.7, "zorder": 4}
_COSTS = 600  # Finer than print shows.
_WINDOWS = 40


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
    """The same as shares of the pooled front's QoS, which shows differences that are thinner than a line."""
    highest = contest.reference.front[-1, 0] or contest.reference.cost
    # Averaged over windows of cost: the ratio of two staircases jumps by a whole unit at every step.
    costs = np.linspace(0, highest, 50 * _WINDOWS + 1)[1:]
    pooled = qos_at(contest.reference.front, costs).reshape(_WINDOWS, -1).sum(axis=1)
    middles = costs.reshape(_WINDOWS, -1).mean(axis=1)[pooled > 0]
    lowest = 100.0
    for look, curves in _attained(contest, looks, costs):
        percents = 100 * curves.reshape(3, _WINDOWS, -1).sum(axis=2)[:, pooled > 0] / pooled[pooled > 0]
        _band(axes, middles, percents, look)
        # The cheapest plans, with a unit or two, would set the scale for all the others.
        lowest = min(lowest, percents[0, len(middles) // 10 :].min())
    span = max(100 - lowest, 0.01)
    axes.set(xlim=(0, highest), ylim=(100 - 1.05 * span, 100 + 0.04 * span))
    use_plain_numbers(axes.xaxis)
    use_plain_numbers(axes.yaxis)


def _attained(contest: Contest, looks: Mapping[str, Look], costs: Floats) -> list[tuple[Look, Floats]]:
    """For each algorithm, the worst, median and best QoS at each cost."""
    return [
        (
            look,
            np.array([qos_at(surface, costs) for surface in attainment([run.points for run in entry.runs])]),
        )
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
