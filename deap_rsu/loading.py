"""From a user's files to a scenario."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from deap_rsu.formats.hardware import read_hardware
from deap_rsu.formats.road_table import read_roads
from deap_rsu.formats.sites import read_sites, warn_of_closed_candidates
from deap_rsu.importers.buildings import read_buildings
from deap_rsu.importers.candidates import JUNCTIONS, junction_candidates, read_candidates
from deap_rsu.model.buildings import Buildings
from deap_rsu.model.demo import make_city
from deap_rsu.model.demo_downtown import DEMO_DOWNTOWN, make_downtown
from deap_rsu.model.hardware import DEFAULT_HARDWARE, Hardware
from deap_rsu.model.roads import Roads
from deap_rsu.model.scenario import Scenario
from deap_rsu.model.sites import Sites
from deap_rsu.model.traffic import DEFAULT_TRAFFIC_SEED

# A file, or a word such as `demo`. A word is always text, so that a Path of that name is a file.
Source: TypeAlias = str | PathLike[str]
DEMO = "demo"
DEMOS = (DEMO, DEMO_DOWNTOWN)
NO_BUILDINGS = "none"


def load_roads(source: Source) -> Roads:
    """Read a road table. The text `demo` gives the synthetic demo city."""
    return make_city() if source == DEMO else read_roads(Path(source))


def load_map(source: Source) -> tuple[Roads, Buildings | None]:
    """Load roads, and the buildings that come with them. Only `demo-downtown` has any."""
    return make_downtown() if source == DEMO_DOWNTOWN else (load_roads(source), None)


def load_buildings(
    source: Source | None, default: Buildings | None, roads: Roads, hardware: Hardware
) -> Buildings | None:
    """Read footprints, or with no source, give the map's `default`. The text `none` gives open ground."""
    if source is None:
        return default
    return None if source == NO_BUILDINGS else read_buildings(Path(source), roads, _longest_range(hardware))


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
    buildings: Source | None = None,
    traffic_seed: int = DEFAULT_TRAFFIC_SEED,
) -> Scenario:
    """Load a road table, `"demo"` or `"demo-downtown"`, with one application and one traffic pattern.

    `app` is by default `voice`, or the only application of the `hardware` file.
    `candidates` is a list of points, or `"junctions"`. `buildings` is a file of footprints, or `"none"`.
    Bad input raises `InputError`.

    >>> load_scenario("demo", app="video").genes
    128
    """
    network, own_buildings = load_map(roads)
    catalogue = load_hardware(hardware)
    rules = add_candidates(candidates, load_sites(sites, network, catalogue), network, catalogue)
    application = catalogue.default_application if app is None else app
    footprints = load_buildings(buildings, own_buildings, network, catalogue)
    return Scenario(network, catalogue, application, traffic, traffic_seed, rules, footprints)


def _longest_range(hardware: Hardware) -> float:
    return max(unit_type.range for unit_type in hardware.types.values())
