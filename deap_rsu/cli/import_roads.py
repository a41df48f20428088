"""``deap-rsu import``: turn a network file into a road table."""

import argparse
import logging
import math
import re
from dataclasses import fields
from pathlib import Path

from deap_rsu.errors import InputError
from deap_rsu.files import check_writable, write_atomically
from deap_rsu.formats.road_table import write_roads
from deap_rsu.formats.source_kind import kind_by_name
from deap_rsu.importers import summary
from deap_rsu.importers.options import (
    DECIMAL_MARKS,
    DEFAULT_MAX_LENGTH,
    DEFAULT_PEAK_SHARE,
    HOURS_PER_UNIT,
    KMH_PER_UNIT,
    Box,
    Options,
)
from deap_rsu.importers.pipeline import build_roads
from deap_rsu.importers.sources import read_links

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes the value in `--bbox -4.5,36.7,-4.4,36.8` for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add("source", type=Path, metavar="SOURCE", help="a network file, or a folder that holds one")
    add("--out", type=Path, required=True, metavar="ROADS.csv", help="the road table to write")
    add("--force", action="store_true", default=None, help="replace it if it exists")

    add = parser.add_argument_group("roads").add_argument
    add("--nodes", type=Path, metavar="FILE", help="the nodes of a TNTP or GMNS network")
    add("--layer", metavar="NAME", help="the layer to read, if the file has several")
    add("--id", metavar="COLUMN", help="the column of ids")
    add("--name", metavar="COLUMN", help="the column of road names")
    add("--crs", help="the source's coordinate system, such as EPSG:25830, if it names none or a wrong one")
    add("--swap-xy", action="store_true", default=None, help="the source has latitude or northing first")
    add("--bbox", type=_box, metavar="W,S,E,N", help="keep only what lies in this box, in degrees")
    add(
        "--max-length",
        type=_metres,
        metavar="METRES",
        help=f"split longer roads (default: {DEFAULT_MAX_LENGTH:g}; inf splits none)",
    )

    add = parser.add_argument_group("traffic").add_argument
    add("--traffic", type=Path, metavar="FILE", help="SUMO edgeData, TNTP flows or GMNS link performance")
    add("--flow", metavar="COLUMN[+COLUMN...]", help="the column of traffic counts, or several to add")
    add("--flow-per", choices=("hour", "day"), help="what the counts cover (default: hour)")
    add(
        "--peak-share",
        type=_share,
        metavar="SHARE",
        help=f"the peak hour's share of a day's traffic (default: {DEFAULT_PEAK_SHARE})",
    )
    add("--speed", metavar="COLUMN|NUMBER", help="the column of speeds, or one speed for all roads")
    add("--speed-unit", choices=KMH_PER_UNIT, help="default: kmh, or what the source says")
    add(
        "--decimal-mark",
        choices=DECIMAL_MARKS,
        help="settles whether 1,500 is 1500 or 1.5, if nothing else does",
    )
    add("--time-unit", choices=HOURS_PER_UNIT, help="of TNTP and GMNS travel times (default: minutes)")
    add("--period", metavar="NAME", help="one SUMO interval or GMNS time period (default: the mean of all)")
    add(
        "--road-classes", type=Path, metavar="FILE.csv", help="your own estimates, for sources with no counts"
    )


def run(arguments: argparse.Namespace) -> None:
    options = Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})
    _check_output(options)
    links = read_links(options)
    roads = build_roads(links, options)
    write_roads(options.out, roads)
    listing = summary.left_out_path(options.out)
    if listing.exists() or not summary.fits_in_summary(links):
        write_atomically(listing, summary.list_left_out(links))
    print(summary.summarise(roads, links, options.out))
    if not roads.demand.any():
        logger.warning("No road has any demand, so no plan can serve a vehicle. Check the traffic options.")


def _check_output(options: Options) -> None:
    if kind_by_name(options.out):
        raise options.ask("--out is a road table, which is CSV. Run:", out=options.out.with_suffix(".csv"))
    inputs = (options.source, options.traffic, options.nodes, options.road_classes)
    if options.out.resolve() in [path.resolve() for path in inputs if path]:
        raise InputError(f"--out {options.out} is also an input. Choose another name.")
    check_writable(options.out, overwrite=bool(options.force))
    check_writable(summary.left_out_path(options.out), overwrite=bool(options.force))


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _metres(text: str) -> float:
    if not _number(text) >= 1:
        raise argparse.ArgumentTypeError(f"{text!r} must be a number of metres, 1 or more, or inf")
    return float(text)


def _share(text: str) -> float:
    if not 0 < _number(text) <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} must be above 0 and at most 1, such as 0.1")
    return float(text)


def _box(text: str) -> Box:
    values = [_number(part) for part in text.split(",")]
    if len(values) == len(Box._fields):
        west, south, east, north = values
        if abs(west) <= 180 and abs(east) <= 180 and west != east and -90 <= south < north <= 90:
            return Box(*values)
    raise argparse.ArgumentTypeError(
        f"{text!r} must be west,south,east,north in degrees, such as -4.5,36.7,-4.4,36.8"
    )
