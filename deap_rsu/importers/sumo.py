"""A SUMO network with its edgeData."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pyproj
import shapely

from deap_rsu.arrays import Floats, Geometries
from deap_rsu.errors import InputError
from deap_rsu.formats.extras import import_extra
from deap_rsu.formats.source_kind import start_of
from deap_rsu.importers.crs import locate
from deap_rsu.importers.links import JOINER, SOURCE_ID, Links, geometries
from deap_rsu.importers.options import Options
from deap_rsu.importers.sumo_traffic import read_edge_data
from deap_rsu.importers.xml_file import elements

_IN_A_JUNCTION = ("internal", "crossing", "walkingarea")


class _Edge(NamedTuple):
    id: str
    name: str
    ends: tuple[str, str]
    shape: str  # Empty if it runs straight between its junctions.
    lane_shape: str
    length: float
    speed_limit: float | None  # None if no lane is open to cars.
    is_connector: bool


class _Net(NamedTuple):
    edges: list[_Edge]
    lines: Geometries
    location: Mapping[str, str]
    offset: Floats


def read_sumo(options: Options) -> Links:
    """Read the edges that are open to cars."""
    if options.traffic is None:
        raise _ask_for_traffic(options)
    sumolib = import_extra("sumolib", options.source)
    try:
        edges, lines, location, offset = _read_net(options.source, sumolib)
    except InputError:
        raise
    except (KeyError, ValueError) as error:
        cause = f"an element lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{options.source} is not a valid SUMO network: {cause}. Write it again with netconvert."
        ) from None
    links = Links(
        [edge.id for edge in edges],
        shapely.transform(lines, lambda points: points - offset),
        {"name": [edge.name for edge in edges]},
        [edge.ends for edge in edges],
    )
    links.leave_out([edge.is_connector for edge in edges], "a connector")
    links.leave_out([edge.speed_limit is None for edge in edges], "closed to cars")
    transformer = locate(links, _projection(location, options), options)
    links.annotate = partial(_network_columns, transformer, offset)
    lengths, limits = [edge.length for edge in edges], [edge.speed_limit or 0.0 for edge in edges]
    links.demand = read_edge_data(options.traffic, links, lengths, limits, options)
    return links


def _ask_for_traffic(options: Options) -> InputError:
    beside = sorted(options.source.parent.glob("*.xml*"))
    found = [path for path in beside if "<interval" in start_of(path) and "<edge " in start_of(path)]
    hint = (
        f"Beside it: {', '.join(path.name for path in found)}"
        if found
        else "`sumo --edgedata-output` writes one"
    )
    return options.ask(
        f"{options.source} holds no traffic. Name an edgeData file with --traffic. {hint}. Run:",
        traffic=found[0] if found else "edgedata.xml",
    )


def _read_net(path: Path, sumolib: ModuleType) -> _Net:
    """Stream the file: the objects of sumolib's `readNet` take over twice the memory of a whole import."""
    edges, junctions, location = list[_Edge](), dict[str, str](), dict[str, str]()
    # Connections and signals are asked for only so that they are emptied.
    for element in elements(path, "location", "edge", "junction", "connection", "tlLogic"):
        if element.tag == "location":
            location = dict(element.attrib)
        elif element.tag == "junction":
            junctions[element.attrib["id"]] = f"{element.attrib['x']},{element.attrib['y']}"
        elif element.tag == "edge" and element.get("function") not in _IN_A_JUNCTION:
            edges.append(_edge(element, sumolib.net.lane.get_allowed))
    # A road takes the id and the direction of its first edge, and "-7" is the way back of "7".
    edges.sort(key=lambda edge: edge.id.startswith("-"))
    lines = geometries(_centre_line(edge, junctions, sumolib.net.convertShape) for edge in edges)
    x, y, *_ = map(float, location.get("netOffset", "0,0").split(","))
    return _Net(edges, lines, location, np.array([x, y]))


def _edge(element: Element, allowed: Callable[[str | None, str | None], set[str]]) -> _Edge:
    edge, lanes = element.attrib, [lane.attrib for lane in element.iter("lane")]
    limits = [
        float(lane["speed"])
        for lane in lanes
        if not allowed(lane.get("allow") or None, lane.get("disallow") or None).isdisjoint(
            ("passenger", "all")
        )
    ]
    return _Edge(
        edge["id"],
        edge.get("name", ""),
        (edge["from"], edge["to"]),
        edge.get("shape", ""),
        lanes[0].get("shape", "") if lanes else "",
        float(lanes[0]["length"]) if lanes else 0.0,
        max(limits, default=None),
        edge.get("function") == "connector",
    )


def _centre_line(
    edge: _Edge, junctions: Mapping[str, str], parse_shape: Callable[[str], list[tuple[float, ...]]]
) -> shapely.Geometry | None:
    """The edge's own shape, else the line between its junctions, else that of a lane."""
    straight = " ".join(junctions.get(end, "") for end in edge.ends)
    shapes = map(parse_shape, (edge.shape, straight, edge.lane_shape))
    return next((shapely.linestrings(shape) for shape in shapes if len(set(shape)) > 1), None)


def _projection(location: Mapping[str, str], options: Options) -> str | None:
    projection = location.get("projParameter", "!")
    if projection not in ("!", "-", "."):
        return projection
    if options.crs is None:
        raise options.ask(
            f"{options.source} does not say where on Earth it lies. Give the CRS of its coordinates before "
            "netOffset, such as EPSG:25833, or put their origin at any longitude and latitude:",
            crs="+proj=aeqd +lon_0=0 +lat_0=0",
        )
    return None


def _network_columns(
    transformer: pyproj.Transformer, offset: Floats, lines: Geometries, columns: Mapping[str, Sequence[str]]
) -> dict[str, list[str]]:
    """Each road's edges and its shape in the network's coordinates, so that a plan can go back to SUMO."""
    lon, lat = shapely.get_coordinates(lines).T
    points = np.column_stack(transformer.transform(lon, lat, direction="INVERSE")) + offset
    shapes = np.split(points, np.cumsum(shapely.get_num_points(lines))[:-1])
    return {
        "sumo_edge": [ids.replace(JOINER, " ") for ids in columns[SOURCE_ID]],
        "sumo_shape": [" ".join(f"{x:z.2f},{y:z.2f}" for x, y in shape.tolist()) for shape in shapes],
    }
