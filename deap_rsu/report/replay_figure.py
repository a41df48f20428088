"""A replay on one sheet: the claim beside the outcome, each unit's load, and what trips get."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from deap_rsu.arrays import Floats
from deap_rsu.planning.replay import Replay
from deap_rsu.planning.summary import money
from deap_rsu.report import style
from deap_rsu.report.printing import print_figure
from deap_rsu.terminal import printable

_SERVED, _CLAIMED = style.SERVED_COLOURS[-1], style.SERVED_COLOURS[0]
_IN_RANGE, _VEHICLES = style.UNIT_COLOURS[0], style.EXISTING_COLOUR
_TIME_UNITS = (("Days", 86_400), ("Hours", 3600), ("Minutes", 60), ("Seconds", 1))
_DISTRIBUTIONS = {
    "contact": "Seconds in range",
    "first_contact": "Seconds to first contact",
    "longest_gap": "Longest gap, in seconds",
}


def print_replay(replay: Replay, file_format: str) -> bytes:
    """The figure as "pdf", "png" or "svg"."""
    return print_figure(lambda: _draw_sheet(replay), file_format)


def _draw_sheet(replay: Replay) -> Figure:
    record, trips = replay.as_dict(), replay.by_trip()
    figure = Figure(figsize=(10, 8.5), layout="constrained")
    axes = figure.subplot_mosaic(
        [["time"] * 3, ["load"] * 3, list(_DISTRIBUTIONS)], height_ratios=(4, 3, 2.6)
    )
    figure.suptitle(
        f"{printable(record['scenario'])}: {money(record['cost'])}, on {printable(record['trace'])}\n"
        f"{record['served']:,.1f} vehicles served of {record['claimed']:,.1f} claimed. "
        f"{record['in_range'] / record['vehicles']:.1%} of the vehicles are in range, and "
        f"{record['trips_reached'] / record['trips']:.1%} of {record['trips']:,} trips are reached.",
        size="medium",
    )
    duration = record["instants"] * record["step"]
    unit, seconds = next((unit for unit in _TIME_UNITS if duration >= 3 * unit[1]), _TIME_UNITS[-1])
    edges = np.append(record["period"] * np.arange(len(record["over_time"])), duration) / seconds
    _draw_over_time(axes["time"], record, edges)
    _draw_loads(axes["load"], record, edges)
    for name in ("time", "load"):
        axes[name].set(xlim=(0, edges[-1]), xlabel=f"{unit} from the start of the trace")
    for key, label in _DISTRIBUTIONS.items():
        _draw_distribution(axes[key], np.array([trip[key] for trip in trips], dtype=float), label)
    axes["contact"].set_ylabel("Trips with at most this")
    for panel in axes.values():
        panel.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_over_time(axes: Axes, record: Mapping[str, Any], edges: Floats) -> None:
    lines = {
        "vehicles": ("Vehicles", _VEHICLES),
        "in_range": ("In range", _IN_RANGE),
        "served": ("Served", _SERVED),
    }
    for key, (label, colour) in lines.items():
        values = [period[key] for period in record["over_time"]]
        axes.stairs(values, edges, baseline=None, label=label, color=colour, linewidth=1.4)
    axes.axhline(record["demand"], color=_VEHICLES, linestyle=":", linewidth=1, label="Road table's vehicles")
    axes.axhline(record["claimed"], color=_CLAIMED, linestyle="--", linewidth=1.2, label="Claimed as served")
    axes.set(ylim=(0, None), ylabel="Vehicles")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)


def _draw_loads(axes: Axes, record: Mapping[str, Any], edges: Floats) -> None:
    axes.set_ylabel("Unit")
    if not (units := record["units"]):
        axes.set_yticks([])
        axes.text(0.5, 0.5, "This plan has no unit.", ha="center", transform=axes.transAxes)
        return
    shares = [np.divide(unit["load"], max(unit["capacity"], 1)) for unit in units]
    rows = np.arange(len(units) + 1) + 0.5
    mesh = axes.pcolormesh(edges, rows, shares, cmap="YlGnBu", vmin=0, vmax=1, rasterized=True)
    axes.invert_yaxis()
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    bar = axes.inset_axes((1.01, 0, 0.015, 1))
    axes.figure.colorbar(mesh, cax=bar, format=PercentFormatter(1), label="Load, of the unit's capacity")


def _draw_distribution(axes: Axes, seconds: Floats, label: str) -> None:
    """The share of all trips, so that a curve ends below 100% if some have no value."""
    values, counts = np.unique(seconds[~np.isnan(seconds)], return_counts=True)
    shares = np.append(0, counts.cumsum() / len(seconds))
    end = 1.05 * values.max(initial=1)
    axes.step([0, *values, end], [*shares, shares[-1]], where="post", color=_SERVED, clip_on=False)
    axes.set(xlim=(0, end), ylim=(0, 1), xlabel=label)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.25)
