"""The critical-difference diagram."""

import math
from collections.abc import Mapping

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deap_rsu.analysis.comparison import Ranking
from deap_rsu.analysis.figures.grid import add_note, note_height
from deap_rsu.analysis.figures.markers import uncover_markers
from deap_rsu.analysis.figures.style import OTHERS, WIDTH, PlotStyle, text_width, wrap, wrap_note
from deap_rsu.analysis.statistics import indistinct_groups, is_significant

# The diagram's vertical unit is the inch, downward from the axis of ranks.
_BAR_STEP = 0.075
_ABOVE = 0.72


def draw_ranks(ranking: Ranking, alpha: float, looks: Mapping[str, PlotStyle], note: str) -> Figure:
    """Mean ranks on an axis, with a bar under each group that the tests cannot tell apart."""
    ranks = list(ranking.mean_ranks.values())
    count, half = len(ranks), math.ceil(len(ranks) / 2)
    significant = is_significant(ranking.friedman.p, alpha)
    groups = indistinct_groups(ranks, ranking.critical_difference) if significant else [(0, count - 1)]
    labels = [
        f"{wrap(name, 38)}  {rank:.2f}" if place < half else f"{rank:.2f}  {wrap(name, 38)}"
        for place, (name, rank) in enumerate(ranking.mean_ranks.items())
    ]
    side = min(2.7, max(0.9, 0.3 + max(text_width(label, 7) for label in labels)))
    step = 0.07 + 0.11 * max(label.count("\n") + 1 for label in labels)
    first_label = 0.2 + _BAR_STEP * len(groups)
    depth, note = first_label + step * (half - 0.3), wrap_note(note)
    height = _ABOVE + depth + note_height(note) + 0.08

    figure = Figure((WIDTH, height))
    axes = figure.add_axes(
        (side / WIDTH, 1 - (_ABOVE + depth) / height, 1 - 2 * side / WIDTH, depth / height)
    )
    _draw_axis(axes, count, depth, ranking.critical_difference)
    inch = (count - 1) / (WIDTH - 2 * side)
    for place, ((name, rank), label) in enumerate(zip(ranking.mean_ranks.items(), labels, strict=True)):
        left = place < half
        y = first_label + step * (place if left else count - 1 - place)
        edge = 1 - 0.12 * inch if left else count + 0.12 * inch
        style = looks.get(name, OTHERS).line(markevery=[0], markersize=5, linewidth=0.9)
        axes.plot([rank, rank, edge], [0, y, y], clip_on=False, **style)
        axes.text(
            edge + (-0.05 if left else 0.05) * inch,
            y,
            label,
            size=7,
            ha="right" if left else "left",
            va="center",
        )
    for place, (first, last) in enumerate(groups):
        ends = [ranks[first] - 0.03 * inch, ranks[last] + 0.03 * inch]
        axes.plot(ends, [0.13 + _BAR_STEP * place] * 2, color="black", linewidth=2.2, clip_on=False, zorder=4)
    uncover_markers(axes)
    add_note(figure, note)
    return figure


def _draw_axis(axes: Axes, count: int, depth: float, difference: float) -> None:
    axes.set(xlim=(1, count), ylim=(depth, 0), yticks=[], xlabel="Mean rank (1 is best)")
    axes.grid(False)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    ticks = ticker.MaxNLocator(10, integer=True).tick_values(1, count)
    axes.set_xticks([1, *(tick for tick in ticks if 1 < tick <= count)])
    # A difference longer than the whole axis is cut to it; its label still gives the true length.
    axes.plot([1, min(1 + difference, count)], [-0.48] * 2, "|-", color="black", linewidth=0.8, clip_on=False)
    axes.text(1, -0.54, f"Critical difference: {difference:.2f}", size=7, va="bottom")
