"""From a user's files to a scenario."""

from os import PathLike
from pathlib import Path

from deap_rsu.formats.hardware import read_hardware
from deap_rsu.formats.road_table import read_roads
from deap_rsu.formats.sites import read_sites
from deap_rsu.model.demo import make_city
from deap_rsu.model.hardware import DEFAULT_HARDWARE
from deap_rsu.model.roads import Roads
from deap_rsu.model.scenario import Scenario
from deap_rsu.model.sites import Sites
from deap_rsu.model.traffic import DEFAULT_TRAFFIC_SEED

DEMO = "demo"


def load_roads(source: str | PathLike[str]) -> Roads:
    """Read a road table. The text `demo` gives the synthetic demo city."""
    return make_city() if source == DEMO else read_roads(Path(source))


def load_scenario(
    roads: str | PathLike[str],
    app: str | None = None,
    traffic: str = "normal",
    *,
    hardware: str | PathLike[str] | None = None,
    sites: str | PathLike[str] | None = None,
    traffic_seed: int = DEFAULT_TRAFFIC_SEED,
) -> Scenario:
    """Load a road table, or `"demo"`, with one application and one traffic pattern.

    `app` is by default `voice`, or the only application of the `hardware` file.
    Bad input raises `InputError`.

    >>> load_scenario("demo", app="video").genes
    128
    """
    network = load_roads(roads)
    catalogue = DEFAULT_HARDWARE if hardware is None else read_hardware(Path(hardware))
    rules = Sites() if sites is None else read_sites(Path(sites), network, catalogue)
    application = catalogue.default_application if app is None else app
    return Scenario(network, catalogue, application, traffic, traffic_seed, rules)
