"""``deap-rsu import``: turn a network file into a road table."""

import argparse
import re
from dataclasses import fields

from deap_rsu.importers.options import (
    DECIMAL_MARKS,
    DEFAULT_MAX_LENGTH,
    DEFAULT_PEAK_SHARE,
    FLOW_PERIODS,
    HOURS_PER_UNIT,
    KMH_PER_UNIT,
    Options,
)
from deap_rsu.importers.workflow import import_roads


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes the value in `--bbox -4.5,36.7,-4.4,36.8` for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add("source", metavar="SOURCE", help="a network file, or a folder that holds one")
    add("--out", required=True, metavar="ROADS.csv", help="the road table to write")
    add("--force", action="store_true", help="replace it if it exists")

    add = parser.add_argument_group("roads").add_argument
    add("--nodes", metavar="FILE", help="the nodes of a TNTP or GMNS network")
    add("--layer", metavar="NAME", help="the layer to read, if the file has several")
    add("--id", metavar="COLUMN", help="the column of ids")
    add("--name", metavar="COLUMN", help="the column of road names")
    add("--crs", help="the source's coordinate system, such as EPSG:25830, if it names none or a wrong one")
    add("--swap-xy", action="store_true", help="the source has latitude or northing first")
    add("--bbox", metavar="W,S,E,N", help="keep only what lies in this box, in degrees")
    add(
        "--max-length",
        metavar="METRES",
        help=f"split longer roads (default: {DEFAULT_MAX_LENGTH:g}; inf splits none)",
    )

    add = parser.add_argument_group("traffic").add_argument
    add("--traffic", metavar="FILE", help="SUMO edgeData, TNTP flows or GMNS link performance")
    add("--flow", metavar="COLUMN[+COLUMN...]", help="the column of traffic counts, or several to add")
    add("--flow-per", choices=FLOW_PERIODS, help="what the counts cover (default: hour)")
    add(
        "--peak-share",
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
    add("--encoding", metavar="NAME", help="the code page of text that is not Unicode, such as gbk")
    add("--time-unit", choices=HOURS_PER_UNIT, help="of TNTP and GMNS travel times (default: minutes)")
    add("--period", metavar="NAME", help="one SUMO interval or GMNS time period (default: the mean of all)")
    add("--road-classes", metavar="FILE.csv", help="your own estimates, for sources with no counts")


def run(arguments: argparse.Namespace) -> None:
    print(import_roads(**{field.name: getattr(arguments, field.name) for field in fields(Options)}))
