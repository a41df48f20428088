"""OpenStreetMap XML and PBF, through osmium."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_rsu.errors import InputError
from deap_rsu.formats.source_kind import start_of
from deap_rsu.importers.crs import WGS84, locate
from deap_rsu.importers.estimates import estimate, read_road_classes, tag_mean
from deap_rsu.importers.links import Links, geometries
from deap_rsu.importers.options import Options, import_extra

_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The first that a way has decides.
_TAGS = ("highway", "name", "ref", "lanes", "maxspeed", "oneway", "junction", "area", *_ACCESS)


class _Way(NamedTuple):
    id: str
    tags: Mapping[str, str]
    line: shapely.MultiLineString | None
    is_whole: bool


def read_osm(options: Options) -> Links:
    """Read the highways that cars may use, with estimated demand."""
    classes = read_road_classes(options)
    try:
        ways = list(_highways(options, classes))
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"{options.source} is not valid OpenStreetMap data: {error}. Export it again."
        ) from None
    tags = [way.tags for way in ways]
    kinds = [tag["highway"] for tag in tags]
    links = Links(
        [way.id for way in ways],
        geometries(way.line for way in ways),
        {"name": [tag.get("name") or tag.get("ref", "") for tag in tags], "road_class": kinds},
    )
    links.leave_out(
        [kind not in classes for kind in kinds], "its highway tag is not in the table of road classes"
    )
    links.leave_out([tag.get("area") == "yes" for tag in tags], "an area, not a line")
    links.leave_out([_is_closed(tag) for tag in tags], "closed to cars")
    links.leave_out(shapely.is_missing(links.lines), "its nodes are not in the file")
    links.note_count(
        [not way.is_whole for way in ways], "Ways with nodes that are not in the file keep the rest"
    )
    locate(links, WGS84, options)
    estimate(
        links,
        [classes.get(kind) for kind in kinds],
        directions=np.array([1.0 if _is_one_way(tag) else 2.0 for tag in tags]),
        lanes=np.array([tag_mean(tag.get("lanes", "")) for tag in tags]),
        speeds=np.array([tag_mean(tag.get("maxspeed", "")) for tag in tags]),
        options=options,
    )
    return links


def _highways(options: Options, classes: Mapping[str, object]) -> Iterator[_Way]:
    osmium = import_extra("osmium", options.source)
    file = osmium.io.File(str(options.source.absolute()), _format(options))
    ways = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
    # Nodes get a pass of their own, as Overpass writes them after the ways. With none, ways hold the places.
    if any(True for _ in osmium.FileProcessor(file, osmium.osm.NODE)):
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
            tags = {key: value for key in _TAGS if (value := way.tags.get(key)) is not None}
            points = [place(node) for node in way.nodes] if tags["highway"] in classes else []
            yield _Way(str(way.id), tags, _known_stretches(points), None not in points)


def _format(options: Options) -> str:
    """osmium's name for the file's format, where the content tells; "" leaves it to the file's name."""
    if "OSMHeader" in (start := start_of(options.source))[:20]:
        return "pbf"
    return "osm" if "<osm" in start and options.source.suffix.lower() != ".gz" else ""


def _known_stretches(points: list[tuple[float, float] | None]) -> shapely.MultiLineString | None:
    """A gap where a node is missing stays a gap, as the road may go anywhere in between."""
    runs = [list(run) for known, run in groupby(points, key=bool) if known]
    stretches = [run for run in runs if len(run) > 1]
    return shapely.MultiLineString(stretches) if stretches else None


def _is_closed(tags: Mapping[str, str]) -> bool:
    return next((tags[key] for key in _ACCESS if key in tags), "yes") in ("no", "private")


def _is_one_way(tags: Mapping[str, str]) -> bool:
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return tags.get("oneway", "yes" if implied else "no") in (
        "yes",
        "true",
        "1",
        "-1",
        "reversible",
        "alternating",
    )
