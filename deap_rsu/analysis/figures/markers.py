"""Keeping every marker in sight."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

# Points. A marker that would lie under another is drawn this much larger than that one, behind it.
_GROWTH = 3.5


def uncover_markers(axes: Axes) -> None:
    """Call it once the limits are set. It acts on the lines whose `markevery` lists their marked points."""
    placed: list[tuple[tuple[float, float], float, Line2D]] = []
    points_per_pixel = 72 / axes.figure.dpi
    for line in sorted(axes.lines, key=lambda line: -line.get_zorder()):
        if not isinstance(marked := line.get_markevery(), list):
            continue
        data, in_sight = np.asarray(line.get_xydata()), []
        for index in marked:
            x, y = axes.transData.transform(data[index]) * points_per_pixel
            size = line.get_markersize()
            above = [s for at, s, other in placed if other is not line and math.dist(at, (x, y)) < 0.6 * s]
            if above:
                size = max(above) + _GROWTH
                _draw_behind(axes, line, index, size)
            else:
                in_sight.append(index)
            placed.append(((x, y), size, line))
        line.set_markevery(in_sight)


def _draw_behind(axes: Axes, line: Line2D, index: int, size: float) -> None:
    x, y = np.asarray(line.get_xydata())[index]
    marker = Line2D([x], [y])
    marker.update_from(line)
    marker.set(linestyle="none", markersize=size, zorder=2.5 - size / 1000)
    axes.add_artist(marker)
