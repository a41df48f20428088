"""The vehicles that a plan has in range, whether or not its units have the capacity to serve them."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from deap_rsu.arrays import Floats
from deap_rsu.model.scenario import Scenario, serve

_for_vehicles: WeakKeyDictionary[Scenario, Scenario] = WeakKeyDictionary()


def in_range_by_road(scenario: Scenario, genome: Floats) -> Floats:
    """The vehicles of the road table that some unit reaches, under either objective."""
    if scenario.trace is not None:
        if scenario not in _for_vehicles:
            _for_vehicles[scenario] = replace(scenario, trace=None)
        scenario = _for_vehicles[scenario]
    return serve(scenario, genome).in_range_by_road
