"""How the runs came near to the pooled front."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from deap_rsu.analysis.comparison import ScenarioResults
from deap_rsu.analysis.figures.style import BAND_OPACITY, PlotStyle, use_log_scale
from deap_rsu.analysis.indicators import hypervolume
from deap_rsu.arrays import Floats
from deap_rsu.results.front import History

Effort: TypeAlias = Literal["evaluations", "seconds"]
_LEAST_EFFORT = {"evaluations": 1.0, "seconds": 1e-3}
_LEAST_PERCENT = 1e-5
_POINTS = 120


def histories_of(results: ScenarioResults, algorithm: str) -> list[History]:
    runs = results.entries[algorithm].runs if algorithm in results.entries else ()
    return [run.history for run in runs if run.history and len(run.history.hypervolume)]


def shortfall_curves(histories: Sequence[History], front: Floats, effort: Effort) -> tuple[Floats, Floats]:
    """Levels of effort, and at each the quartiles of the percentage of `front`'s hypervolume that runs lack.

    A run has nothing before its first record, and keeps each result until its next one.
    """
    efforts = [np.maximum(getattr(history, effort), _LEAST_EFFORT[effort]) for history in histories]
    # Runs that record nothing but their result make one point. A curve starts once its band has both edges.
    if all(len(spent) == 1 for spent in efforts):
        levels, records = np.median(efforts, axis=0), [np.array([0])] * len(efforts)
    else:
        first = np.quantile([spent[0] for spent in efforts], 0.75, method="higher")
        levels = np.geomspace(first, max(spent[-1] for spent in efforts), _POINTS)
        records = [np.searchsorted(spent, levels * (1 + 1e-9), side="right") - 1 for spent in efforts]
    whole = {
        cost: hypervolume(front, cost) or 1 for cost in {history.reference_cost for history in histories}
    }
    shares = [
        np.append(history.hypervolume, 0)[record] / whole[history.reference_cost]
        for history, record in zip(histories, records, strict=True)
    ]
    return levels, np.percentile(100 * (1 - np.array(shares)), (25, 50, 75), axis=0)


def draw_convergence(
    axes: Axes, results: ScenarioResults, looks: Mapping[str, PlotStyle], effort: Effort
) -> None:
    """The median shortfall in a band of its quartiles, with a marker where the median run ends."""
    histories = {look: found for name, look in looks.items() if (found := histories_of(results, name))}
    curves = {
        look: shortfall_curves(runs, results.reference.front, effort) for look, runs in histories.items()
    }
    if not curves:
        axes.set(xticks=[], yticks=[])
        return
    efforts = np.concatenate([levels for levels, _ in curves.values()])
    percents = np.concatenate([quartiles.ravel() for _, quartiles in curves.values()])
    # A run that is the pooled front lacks nothing, and is drawn on the lower edge.
    lowest = percents[percents > _LEAST_PERCENT].min(initial=100)
    use_log_scale(axes, "x", efforts.min(), efforts.max())
    use_log_scale(axes, "y", lowest / (3 if percents.min() < lowest else 1), max(percents.max(), lowest))
    floor = axes.get_ylim()[0]
    for look, (levels, quartiles) in curves.items():
        low, median, high = np.maximum(quartiles, floor)
        axes.fill_between(levels, low, high, color=look.colour, alpha=BAND_OPACITY, linewidth=0)
        end = np.median([getattr(history, effort)[-1] for history in histories[look]])
        marked = [int(np.abs(levels - end).argmin())]
        axes.plot(levels, median, clip_on=False, **look.line(markevery=marked, markersize=5))
