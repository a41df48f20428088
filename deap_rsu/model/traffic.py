"""The three traffic patterns."""

import numpy as np
import shapely

from deap_rsu.arrays import Floats
from deap_rsu.model.roads import Roads

# Each road's demand is multiplied by its own factor, uniform between these two.
TRAFFIC_PATTERNS = {"low": (0.8, 1.0), "normal": (1.0, 1.0), "high": (1.0, 1.2)}
DEFAULT_TRAFFIC_SEED = 1


def demand_under(pattern: str, roads: Roads, seed: int) -> Floats:
    """The demand of each road under a traffic pattern."""
    lowest, highest = TRAFFIC_PATTERNS[pattern]
    if lowest == highest:
        return roads.demand * lowest
    # Factors are dealt out in the order of place, so that the order of the rows cannot matter.
    by_place = np.lexsort((roads.demand, shapely.length(roads.lines), *shapely.bounds(roads.lines).T))
    generator = np.random.default_rng([seed, list(TRAFFIC_PATTERNS).index(pattern)])
    factors = np.empty(len(roads))
    factors[by_place] = generator.uniform(lowest, highest, len(roads))
    return roads.demand * factors
