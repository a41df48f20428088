"""Figures pooled over seeds, with their confidence intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def pooled_ratio(totals: Sequence[float], counts: Sequence[float], most: float = math.inf) -> Estimate:
    """The sum of the seeds' `totals` over the sum of their `counts`, or NaN if nothing was counted.

    Packets of one simulation share their fate, so the interval treats seeds as the independent samples:
    it is Student's, with the standard error of a ratio estimator. It is cut to lie from 0 to `most`.

    >>> [round(number, 3) for number in pooled_ratio([80, 90, 100], [100, 100, 100], most=1)]
    [0.9, 0.652, 1]
    """
    if sum(counts) == 0:
        return Estimate(math.nan, math.nan, math.nan)
    ratio = sum(totals) / sum(counts)
    residuals = np.array(totals) - ratio * np.array(counts)
    error = residuals.std(ddof=1) / math.sqrt(len(counts)) / np.mean(counts)
    margin = margin_of_error(float(error), len(counts))
    return Estimate(ratio, max(0.0, ratio - margin), min(most, ratio + margin))


def margin_of_error(standard_error: float, seeds: int) -> float:
    """Half the width of Student's interval."""
    return float(stdtrit(seeds - 1, (1 + CONFIDENCE) / 2)) * standard_error
