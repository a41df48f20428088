"""How much work goes into making the bound tight. No choice here can make it wrong."""

import math
from typing import NamedTuple

import shapely

from deap_rsu.model import objective
from deap_rsu.model.objective import Cells, cut_into_cells
from deap_rsu.model.scenario import Scenario, place_spacing, problem_of
from deap_rsu.search.bound.prices import count_entries

# The rates that get prices of their own, as shares of the best QoS per dollar. The most useful come first,
# in case time runs out.
_RATES = (0.54, 0.14, 0.82, 0.3, 0.045, 0.68, 0.21, 0.93, 0.41, 0.085, 0.02, 0.007)
# Where every unit reaches thousands of trips, a rate takes long, and a few units reach nearly all of them.
_FEW_RATES = (0.14, 0.3, 0.045, 0.54, 0.012)
_MANY_ENTRIES_A_PLACE = 4000
_WHOLE_ROADS = 1e7  # As the length of a cell, in metres.
_FINEST_SHARE_OF_RANGE = 1 / 16


class Effort(NamedTuple):
    """An entry is a pair of a sampled unit and a cell that it reaches. Each step goes through them."""

    rates: tuple[float, ...]
    entries: int
    steps: int
    first_softness: float  # Both are shares of what a unit is worth.
    last_softness: float
    longest_rest: int
    blends: int  # The rates between each two that get a mix of their prices.


def choose_effort(scenario: Scenario) -> Effort:
    """Where units keep to places, each is a sample, as a neighbour may say little of it."""
    if place_spacing(scenario) is None:
        return Effort(_RATES, 600_000 + 150 * len(scenario.roads), 150, 0.08, 0.002, longest_rest=0, blends=0)
    problem = problem_of(scenario)
    places = len(problem.slots.allowed)
    coarsest = cut_into_cells(problem, shapely.length(scenario.roads.lines_in_metres), _WHOLE_ROADS)
    is_costly = count_entries(problem, coarsest, _WHOLE_ROADS) > _MANY_ENTRIES_A_PLACE * places
    return Effort(
        _FEW_RATES if is_costly else _RATES,
        2_000_000 + 150 * places,
        300,
        0.02,
        0.0005,
        longest_rest=20,
        blends=2,
    )


def choose_cells(scenario: Scenario, effort: Effort) -> tuple[Cells, float]:
    """The finest cells, with samples as far apart, that the effort permits."""
    problem, road_lengths = problem_of(scenario), shapely.length(scenario.roads.lines_in_metres)
    finest = _FINEST_SHARE_OF_RANGE * objective.length_scales(problem)[1:].min()
    spacing = max(road_lengths.mean() / 2, finest)
    for _ in range(3):
        entries = count_entries(problem, cut_into_cells(problem, road_lengths, spacing), spacing)
        spacing = max(spacing * max(math.sqrt(entries / effort.entries), 1 / 3), finest)
    return cut_into_cells(problem, road_lengths, spacing), spacing
