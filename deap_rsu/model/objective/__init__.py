"""The objective: all that algorithms, the bound and phasing know of reach and demand.

QoS is monotone and submodular: a unit never lowers it, and adds no more to a larger plan than to a part of
that plan. Lazy greedy and the bound rest on this. Kernels count QoS in whole ticks, and cost in cents.

Whole plans:        `evaluate`, `serve`
One unit at a time: `start` makes a `LivePlan`; then `gain`, `add`, `withdraw`, `reinstate`, `remove`, `copy`
For the bound:      `cut_into_cells` divides the demand, and `find_cells` says which cells a unit reaches
Sizes, as guides:   `most_qos`, `most_gain`, `most_gains`, `length_scales`
"""

from deap_rsu.model.demand import TICKS_PER_VEHICLE
from deap_rsu.model.objective.cells import Cells, Reached, cut_into_cells, find_cells, make_reached
from deap_rsu.model.objective.flow import UNLIMITED
from deap_rsu.model.objective.live import (
    EXACT,
    LivePlan,
    add,
    copy,
    gain,
    most_gain,
    reinstate,
    remove,
    start,
    withdraw,
)
from deap_rsu.model.objective.qos import evaluate, length_scales, most_gains, most_qos, serve

__all__ = [
    "EXACT",
    "TICKS_PER_VEHICLE",
    "UNLIMITED",
    "Cells",
    "LivePlan",
    "Reached",
    "add",
    "copy",
    "cut_into_cells",
    "evaluate",
    "find_cells",
    "gain",
    "length_scales",
    "make_reached",
    "most_gain",
    "most_gains",
    "most_qos",
    "reinstate",
    "remove",
    "serve",
    "start",
    "withdraw",
]
