"""The vehicles that a plan has in range, whether or not its units have the capacity to serve them."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from deap_rsu.arrays import Floats
from deap_rsu.model.scenario import Scenario, serve, with_reach_of

_unlimited: WeakKeyDictionary[Scenario, Scenario] = WeakKeyDictionary()


def in_range_by_road(scenario: Scenario, genome: Floats) -> Floats:
    """The vehicles of the road table that some unit reaches, under either objective."""
    if scenario not in _unlimited:
        _unlimited[scenario] = _without_capacity(scenario)
    return serve(_unlimited[scenario], genome).served_by_road


def _without_capacity(scenario: Scenario) -> Scenario:
    everyone = {"capacity": {scenario.app: float(scenario.demand.sum()) + 1}}
    types = {name: kind.model_copy(update=everyone) for name, kind in scenario.hardware.types.items()}
    hardware = scenario.hardware.model_copy(update={"types": types})
    if scenario.trace is None:
        return with_reach_of(scenario, hardware=hardware)
    return replace(scenario, hardware=hardware, trace=None)
