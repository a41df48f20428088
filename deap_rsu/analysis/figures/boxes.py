"""Box plots of RHV."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import cbook, colors, ticker
from matplotlib.axes import Axes

from deap_rsu.analysis.comparison import ScenarioResults
from deap_rsu.analysis.figures.style import OTHERS, PlotStyle, short_number
from deap_rsu.arrays import Floats

# An RHV this near to 1 is drawn at 1.
_NEAREST = 1e-6


def needs_stretching(by_scenario: Sequence[ScenarioResults]) -> bool:
    """Whether the algorithms lie so far apart that on an even scale the best one's box would be a line."""
    for results in by_scenario:
        shortfalls = [1 - np.median(entry.rhv.values) for entry in results.entries.values()]
        if max(shortfalls) > max(5 * min(shortfalls), 0.02):
            return True
    return False


def draw_boxes(
    axes: Axes,
    results: ScenarioResults,
    algorithms: Sequence[str],
    looks: Mapping[str, PlotStyle],
    stretch: bool,
) -> None:
    """A row for each algorithm. A sample with no spread is one marker."""
    samples = {
        row: results.entries[name].rhv.values
        for row, name in enumerate(algorithms)
        if name in results.entries
    }
    for row, values in samples.items():
        look = looks.get(algorithms[row], OTHERS)
        if np.ptp(values) < 1e-10:
            axes.plot(values[0], row, **look.line(markersize=5))
        else:
            _draw_box(axes, row, values, look.colour)
    if stretch:
        _stretch(axes, np.concatenate(list(samples.values())))
    else:
        low, high = axes.get_xlim()
        ticks = [
            tick
            for tick in ticker.MaxNLocator(3).tick_values(low, high)
            if low <= tick <= min(high, 1 + 1e-9)
        ]
        axes.set_xticks(ticks, [short_number(tick) for tick in ticks])


def _draw_box(axes: Axes, row: int, values: Floats, colour: str) -> None:
    (box,) = cbook.boxplot_stats(values)
    low, high, top, bottom = box["q1"], box["q3"], row - 0.3, row + 0.3
    axes.fill(
        [low, high, high, low],
        [top, top, bottom, bottom],
        facecolor=colors.to_rgba(colour, 0.4),
        edgecolor=colour,
        linewidth=0.7,
    )
    axes.plot([box["whislo"], low, np.nan, high, box["whishi"]], [row] * 5, color=colour, linewidth=0.7)
    axes.plot([box["med"]] * 2, [top, bottom], color="black", linewidth=0.8, solid_capstyle="butt")
    axes.plot(
        box["fliers"],
        np.full(len(box["fliers"]), row),
        "o",
        color=colour,
        markersize=2,
        fillstyle="none",
        markeredgewidth=0.5,
    )


def _stretch(axes: Axes, values: Floats) -> None:
    """Make the axis logarithmic in 1 − RHV. If a run has an RHV of 1, a small offset gives that a place."""
    shortfalls = 1 - values
    exact = shortfalls < _NEAREST
    offset = shortfalls[~exact].min(initial=0.01) / 2 if exact.any() else 0.0

    def forward(rhv: Floats) -> Floats:
        return -np.log10(np.maximum(1 - rhv + offset, 1e-12))

    def inverse(position: Floats) -> Floats:
        return 1 + offset - 10.0**-position

    axes.set_xscale("function", functions=(forward, inverse))
    low, high = forward(np.array([values.min(), values.max()]))
    margin = 0.07 * max(high - low, 1)
    low, high = low - margin, high + margin
    axes.set_xlim(*inverse(np.array([low, high])))
    # The roundest values first, each only if its label has room.
    ticks: list[float] = []
    candidates = [1.0] * bool(offset) + [
        1 - step * 10.0**-power for step in (1, 5, 2, 3) for power in range(7)
    ]
    for tick in candidates:
        position, *taken = forward(np.array([tick, *ticks]))
        if (
            tick >= 0
            and low <= position <= high
            and all(abs(position - other) > 0.24 * (high - low) for other in taken)
        ):
            ticks.append(tick)
    axes.set_xticks(ticks, [short_number(tick) for tick in ticks])
