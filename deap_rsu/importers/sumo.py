"""A SUMO network with its edgeData."""

import xml.sax
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyproj
import shapely

from deap_rsu.arrays import Floats, Geometries
from deap_rsu.errors import InputError
from deap_rsu.formats.source_kind import start_of
from deap_rsu.importers.crs import locate
from deap_rsu.importers.links import JOINER, SOURCE_ID, Links, geometries
from deap_rsu.importers.options import Options, import_extra
from deap_rsu.importers.sumo_traffic import read_edge_data
from deap_rsu.importers.xml_file import DAMAGE


def read_sumo(options: Options) -> Links:
    """Read the edges that are open to cars."""
    if options.traffic is None:
        raise _ask_for_traffic(options)
    net, location, offset = _read_net(options)
    # A road takes the id and the direction of its first edge, and "-7" is the way back of "7".
    edges = sorted(net.getEdges(), key=lambda edge: edge.getID().startswith("-"))
    links = Links(
        [edge.getID() for edge in edges],
        shapely.transform(geometries(map(_centre_line, edges)), lambda points: points - offset),
        {"name": [edge.getName() for edge in edges]},
        [(edge.getFromNode().getID(), edge.getToNode().getID()) for edge in edges],
    )
    links.leave_out([not _is_open_to_cars(edge) for edge in edges], "closed to cars")
    transformer = locate(links, _projection(location, options), options)
    links.annotate = partial(_network_columns, transformer, offset)
    lanes = [edge.getLanes() for edge in edges]
    lengths = [group[0].getLength() if group else 0.0 for group in lanes]
    limits = [max((lane.getSpeed() for lane in group if _allows_cars(lane)), default=0.0) for group in lanes]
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


def _read_net(options: Options) -> tuple[Any, Mapping[str, str], Floats]:
    """The network, the attributes of its <location>, and its offset."""
    sumolib = import_extra("sumolib", options.source)
    try:
        net = sumolib.net.readNet(
            str(options.source.absolute()), withConnections=False, withFoes=False, lxml=False
        )
        location = net._location  # sumolib has no other way to the projection's text.
        x, y, *_ = map(float, location.get("netOffset", "0,0").split(","))
    except (xml.sax.SAXException, *DAMAGE, AttributeError, TypeError) as error:
        cause = f"an element lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{options.source} is not a valid SUMO network: {cause}. Write it again with netconvert."
        ) from None
    return net, location, np.array([x, y])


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


def _centre_line(edge: Any) -> shapely.LineString | None:
    """The edge's own shape, else the line between its junctions, else that of a lane."""
    try:
        own = edge.getRawShape()
    except (TypeError, IndexError):  # A junction or a lane is missing.
        own = []
    shapes = [own, *(lane.getShape() for lane in edge.getLanes())]
    return next((shapely.LineString(shape) for shape in shapes if len(set(shape)) > 1), None)


def _is_open_to_cars(edge: Any) -> bool:
    return any(map(_allows_cars, edge.getLanes()))


def _allows_cars(lane: Any) -> bool:
    return not {"passenger", "all"}.isdisjoint(lane.getPermissions())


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
