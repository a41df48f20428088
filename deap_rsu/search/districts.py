"""Cutting the map into districts, so that cores can share the work on one plan or one set of prices."""

import math

import numpy as np

from deap_rsu.arrays import Floats, Ints


def split_into_districts(points: Floats, weights: Floats, count: int, angle: float = 0.0) -> list[Ints]:
    """The rows of `points` in up to `count` rectangles of about equal weight, turned by `angle`.

    Rectangles that follow each other in the list are mostly neighbours.
    """
    cosine, sine = math.cos(angle), math.sin(angle)
    turned = np.column_stack(
        [points[:, 0] * cosine + points[:, 1] * sine, points[:, 1] * cosine - points[:, 0] * sine]
    )

    def split(rows: Ints, parts: int) -> list[Ints]:
        if parts < 2 or len(rows) < 2:
            return [rows]
        rows = rows[np.argsort(turned[rows, np.ptp(turned[rows], axis=0).argmax()], kind="stable")]
        sums = weights[rows].cumsum()
        middle = min(max(int(np.searchsorted(sums, sums[-1] * (parts // 2) / parts)), 1), len(rows) - 1)
        return split(rows[:middle], parts // 2) + split(rows[middle:], parts - parts // 2)

    return split(np.arange(len(points)), count)
