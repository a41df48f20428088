"""Panels in the plane of cost and QoS."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from deap_rsu.analysis.comparison import ScenarioResults
from deap_rsu.analysis.figures.style import BAND_OPACITY, PlotStyle, short_number, use_plain_numbers
from deap_rsu.analysis.indicators import qos_at
from deap_rsu.arrays import Floats
from deap_rsu.results.bound import certified_gap

BOUND_STYLE: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 2)), "linewidth": 0.7, "zorder": 4}
_COSTS = 600  # Finer than print shows.
WINDOWS = 40
_EVEN = 0.5  # Per cent.
SHORTFALL_SCALE = f"linear up to {_EVEN:g}, then logarithmic"


def draw_fronts(axes: Axes, results: ScenarioResults, looks: Mapping[str, PlotStyle]) -> None:
    """Each algorithm's pooled front, as the staircase of its plans."""
    for name, look in looks.items():
        if name in results.entries and len(front := results.entries[name].front):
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
            axes.plot(*front[marked].T, linestyle="none", **look.line(markevery=list(range(len(marked)))))
    costs = _costs(results)
    if results.bound:
        axes.plot(costs, results.bound.at(costs), **BOUND_STYLE)
    _frame(axes, costs)


def draw_attainment(axes: Axes, results: ScenarioResults, looks: Mapping[str, PlotStyle]) -> None:
    """The median attainment curve, in a band from the worst to the best."""
    costs = _costs(results)
    for look, curves in _attained(results, looks, costs):
        _band(axes, costs, curves, look)
    _frame(axes, costs)


def draw_relative_attainment(axes: Axes, results: ScenarioResults, looks: Mapping[str, PlotStyle]) -> None:
    """The same as shortfalls from the pooled front, which shows differences that are thinner than a line."""
    _draw_shortfalls(axes, results, looks, partial(qos_at, results.reference.front))


def draw_gaps(axes: Axes, results: ScenarioResults, looks: Mapping[str, PlotStyle]) -> None:
    """The same as shortfalls from the proven bound."""
    assert results.bound
    _draw_shortfalls(axes, results, looks, results.bound.at)


def _draw_shortfalls(
    axes: Axes,
    results: ScenarioResults,
    looks: Mapping[str, PlotStyle],
    yardstick: Callable[[Floats], Floats],
) -> None:
    highest = results.reference.front[-1, 0] or results.reference.cost
    # Averaged over windows of cost: the ratio of two staircases jumps by a whole unit at every step.
    costs = np.linspace(0, highest, 50 * WINDOWS + 1)[1:]
    whole = yardstick(costs).reshape(WINDOWS, -1).sum(axis=1)
    middles = costs.reshape(WINDOWS, -1).mean(axis=1)[whole > 0]
    # Even near 0 and logarithmic beyond, so that a poor algorithm does not flatten the good ones.
    axes.set_yscale("function", functions=(lambda y: np.arcsinh(y / _EVEN), lambda y: np.sinh(y) * _EVEN))
    worst = _EVEN
    for look, curves in _attained(results, looks, costs):
        reached = curves.reshape(3, WINDOWS, -1).sum(axis=2)
        percents = 100 * certified_gap(reached, whole)[:, whole > 0]
        _band(axes, middles, percents, look)
        worst = percents.max(initial=worst)
    ticks = (0, 1, 3, 10, 30, 100) if worst > 5 else (0, 0.25, 0.5, 1, 2, 4)
    axes.set_yticks(ticks, [short_number(tick) for tick in ticks])
    axes.set(xlim=(0, highest), ylim=(-0.25 * _EVEN, 1.2 * worst))
    use_plain_numbers(axes.xaxis)


def _attained(
    results: ScenarioResults, looks: Mapping[str, PlotStyle], costs: Floats
) -> list[tuple[PlotStyle, Floats]]:
    """For each algorithm, the worst, median and best QoS at each cost."""
    return [
        (look, np.array([qos_at(surface, costs) for surface in entry.attainment]))
        for name, look in looks.items()
        if (entry := results.entries.get(name))
    ]


def _band(axes: Axes, costs: Floats, curves: Floats, look: PlotStyle) -> None:
    worst, median, best = curves
    axes.fill_between(costs, worst, best, color=look.colour, alpha=BAND_OPACITY, linewidth=0)
    axes.plot(costs, median, linewidth=0.9, **look.line(len(costs)))


def _costs(results: ScenarioResults) -> Floats:
    """From 0 to past the dearest plan of any algorithm, short of twice the pooled front's."""
    dearest = max(entry.front[:, 0].max(initial=0) for entry in results.entries.values())
    highest = min(dearest, 2 * results.reference.front[-1, 0])
    return np.linspace(0, 1.04 * highest or results.reference.cost, _COSTS)


def _frame(axes: Axes, costs: Floats) -> None:
    axes.set_xlim(0, costs[-1])
    axes.set_ylim(bottom=0)
    use_plain_numbers(axes.xaxis)
    use_plain_numbers(axes.yaxis)
