"""What a unit is worth at given prices: a fractional knapsack over the cells that it reaches."""

from deap_rsu.model.compiled import inner, summing
from deap_rsu.model.objective import Reached


@summing
def above(reached: Reached, count: int, level: float, blur: float) -> tuple[float, float, float]:
    """The worth above `level`, the vehicles that have some, and those of them within `blur` of it.

    The latter count in part, which shares a unit's capacity evenly among cells of nearly one price.
    """
    surplus = taken = blurred = 0.0
    for index in range(count):
        excess, vehicles = max(reached.worth[index] - level, 0.0), reached.amounts[index]
        surplus += vehicles * excess
        taken += vehicles * min(excess, blur)
        blurred += vehicles * ((excess > 0) & (excess < blur))
    return surplus, taken / blur, blurred


@inner
def fill_capacity(
    reached: Reached, count: int, capacity: float, level: float, blur: float, enough: float
) -> tuple[float, float, float]:
    """A fractional knapsack by its dual: capacity × level + the worth above it, a limit at any level ≥ 0.

    From `level`, seeks the one where the capacity is just filled, but stops at a limit below `enough`.
    Returns the limit, its level and the vehicles taken.
    """
    low, high = -1.0, 1.0
    while True:
        surplus, taken, blurred = above(reached, count, level, blur)
        limit = capacity * level + surplus
        if taken > capacity:
            low = level
        else:
            high = level
        if limit < enough or abs(taken - capacity) <= 0.01 * capacity or high - max(low, 0.0) < blur / 64:
            return limit, level, taken
        newton = level + blur * (taken - capacity) / max(blurred, 0.25 * abs(taken - capacity))
        level = max(newton if blurred and low < newton < high else (low + high) / 2, 0.0)
