"""From a user's files to a scenario."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from deap_rsu.formats.hardware import read_hardware
from deap_rsu.formats.road_table import read_roads
from deap_rsu.formats.sites import read_sites, warn_of_closed_candidates
from deap_rsu.importers.candidates import JUNCTIONS, junction_candidates, read_candidates
from deap_rsu.model.demo import make_city
from deap_rsu.model.hardware import DEFAULT_HARDWARE, Hardware
from deap_rsu.model.roads import Roads
from deap_rsu.model.scenario import Scenario
from deap_rsu.model.sites import Sites
from deap_rsu.model.traffic import DEFAULT_TRAFFIC_SEED

# A file, or a word such as `demo`. A word is always text, so that a Path of that name is a file.
Source: TypeAlias = str | PathLike[str]
DEMO = "demo"


def load_roads(source: Source) -> Roads:
    """Read a road table. The text `demo` gives the synthetic demo city."""
    return make_city() if source == DEMO else read_roads(Path(source))


def load_hardware(source: Source | None) -> Hardware:
    """Read a catalogue, or give the paper's."""
    return DEFAULT_HARDWARE if source is None else read_hardware(Path(source))


def load_sites(source: Source | None, roads: Roads, hardware: Hardware) -> Sites:
    """Read site rules, or give none."""
    return Sites() if source is None else read_sites(Path(source), roads, hardware)


def add_candidates(source: Source | None, sites: Sites, roads: Roads, hardware: Hardware) -> Sites:
    """Add the points of a file to the candidates, or with the text `junctions`, the roads' junctions."""
    if source == JUNCTIONS:
        sites = replace(sites, candidates=sites.candidates + junction_candidates(roads, sites))
    elif source is not None:
        listed = read_candidates(Path(source), roads, _longest_range(hardware), sites)
        sites = replace(sites, candidates=sites.candidates + listed)
    warn_of_closed_candidates(sites, roads)
    return sites


def load_scenario(
    roads: Source,
    app: str | None = None,
    traffic: str = "normal",
    *,
    hardware: Source | None = None,
    sites: Source | None = None,
    candidates: Source | None = None,
    traffic_seed: int = DEFAULT_TRAFFIC_SEED,
) -> Scenario:
    """Load a road table, or `"demo"`, with one application and one traffic pattern.

    `app` is by default `voice`, or the only application of the `hardware` file.
    `candidates` is a list of points, or `"junctions"`.
    Bad input raises `InputError`.

    >>> load_scenario("demo", app="video").genes
    128
    """
    network = load_roads(roads)
    catalogue = load_hardware(hardware)
    rules = add_candidates(candidates, load_sites(sites, network, catalogue), network, catalogue)
    application = catalogue.default_application if app is None else app
    return Scenario(network, catalogue, application, traffic, traffic_seed, rules)


def _longest_range(hardware: Hardware) -> float:
    return max(unit_type.range for unit_type in hardware.types.values())
