"""OpenStreetMap XML and PBF, through osmium."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import groupby
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import shapely

from deap_rsu.errors import InputError
from deap_rsu.formats.extras import import_extra
from deap_rsu.formats.source_kind import start_of
from deap_rsu.importers.crs import WGS84, locate
from deap_rsu.importers.estimates import read_road_classes
from deap_rsu.importers.links import Links, geometries
from deap_rsu.importers.options import Options
from deap_rsu.importers.osm_tags import TAGS, estimate_from_tags, exclude_by_tags, name_of
from deap_rsu.importers.xml_file import elements


class _Way(NamedTuple):
    id: str
    tags: Mapping[str, str]
    line: shapely.Geometry | None
    is_whole: bool


def read_osm(options: Options) -> Links:
    """Read the highways that cars may use, with estimated demand."""
    classes = read_road_classes(options)
    osmium = import_extra("osmium", options.source)
    try:
        ways = list(_highways(osmium, options, classes))
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{options.source} is not valid OpenStreetMap data: {error}. Export it again."
        ) from None
    tags = [way.tags for way in ways]
    names = [name_of(way) for way in tags]
    links = Links([way.id for way in ways], geometries(way.line for way in ways), {"name": names})
    deleted = _deleted_ways(options.source)
    links.exclude([way.id in deleted for way in ways], "deleted in the editor")
    exclude_by_tags(links, tags, options)
    links.leave_out(shapely.is_missing(links.lines), "its nodes are not in the file")
    links.note_count(
        [not way.is_whole for way in ways], "Ways with nodes that are not in the file keep the rest"
    )
    locate(links, WGS84, options)
    estimate_from_tags(links, tags, options)
    return links


def _highways(osmium: ModuleType, options: Options, classes: Mapping[str, object]) -> Iterator[_Way]:
    file = osmium.io.File(str(options.source.absolute()), _format(options))
    first, ways = (
        osmium.FileProcessor(file, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
        for _ in range(2)
    )
    # Overpass may put the places in the ways, or write the nodes after the ways: they get their own pass.
    if not next((any(node.location.valid() for node in way.nodes) for way in first), True):
        store = osmium.index.create_map("flex_mem")
        places = osmium.NodeLocationsForWays(store)
        places.ignore_errors()
        with osmium.io.Reader(file, osmium.osm.NODE) as nodes:
            osmium.apply(nodes, places)
        ways.with_filter(places)

    @cache
    def drawn_nodes() -> dict[int, tuple[float, float]]:
        """An editor gives new nodes negative ids, which osmium's index does not take."""
        nodes = osmium.FileProcessor(file, osmium.osm.NODE)
        return {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}

    def place(node: Any) -> tuple[float, float] | None:
        if node.location.valid():
            return node.lon, node.lat
        return drawn_nodes().get(node.ref) if node.ref < 0 else None

    for way in ways:
        if way.visible:
            tags = {key: value for key in TAGS if (value := way.tags.get(key)) is not None}
            points = [place(node) for node in way.nodes] if tags["highway"].lower() in classes else []
            yield _Way(str(way.id), tags, _known_stretches(points), None not in points)


def _deleted_ways(path: Path) -> set[str | None]:
    """JOSM keeps a deleted way in its file, with a mark that osmium does not read."""
    if not re.search("generator=.JOSM", start_of(path)):
        return set()
    objects = elements(path, "node", "way", "relation")
    return {item.get("id") for item in objects if item.tag == "way" and item.get("action") == "delete"}


def _format(options: Options) -> str:
    """osmium's name for the file's format, where the content tells; "" leaves it to the file's name."""
    if "OSMHeader" in (start := start_of(options.source))[:20]:
        return "pbf"
    return "osm" if "<osm" in start and options.source.suffix.lower() != ".gz" else ""


def _known_stretches(points: list[tuple[float, float] | None]) -> shapely.Geometry | None:
    """A gap where a node is missing stays a gap, as the road may go anywhere in between."""
    runs = [list(run) for known, run in groupby(points, key=bool) if known]
    stretches = [run for run in runs if len(run) > 1]
    if len(stretches) == 1:
        return shapely.linestrings(stretches[0])
    return shapely.MultiLineString(stretches) if stretches else None
