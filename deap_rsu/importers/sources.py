"""Choosing the reader for a source."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from deap_rsu.errors import InputError
from deap_rsu.formats.source_kind import Kind, kind_of, start_of
from deap_rsu.formats.table import AmbiguousNumber
from deap_rsu.formats.text import unreadable
from deap_rsu.importers.gis import read_csv, read_gis
from deap_rsu.importers.gmns import read_gmns
from deap_rsu.importers.graphml import read_graphml
from deap_rsu.importers.links import Links
from deap_rsu.importers.options import Options
from deap_rsu.importers.osm import read_osm
from deap_rsu.importers.sumo import read_sumo
from deap_rsu.importers.tntp import read_tntp

_ALWAYS = "--out --force --crs --bbox --max-length"
_COUNTS = "--flow --flow-per --peak-share --speed --speed-unit --swap-xy"
_LAYER = f"{_COUNTS} --id --name --decimal-mark --road-classes --encoding"
# Each reader, with the other options that it takes.
_READERS: dict[Kind | None, tuple[Callable[[Options], Links], str]] = {
    None: (read_csv, _LAYER),
    Kind.GIS: (read_gis, f"{_LAYER} --layer"),
    Kind.SUMO: (read_sumo, "--traffic --flow --period"),
    Kind.TNTP: (read_tntp, "--traffic --nodes --layer --id --swap-xy --flow-per --peak-share --time-unit"),
    Kind.GMNS: (read_gmns, f"{_COUNTS} --traffic --nodes --period --time-unit --road-classes"),
    Kind.OSM: (read_osm, "--road-classes"),
    Kind.GRAPHML: (read_graphml, "--road-classes"),
}
# Files that look like a network, but only go with one.
_COMPANIONS = (
    ".dbf",
    ".shx",
    "_flow.tntp",
    "_node.tntp",
    "_nodes.tntp",
    "_trips.tntp",
    "link_performance.csv",
)


def read_links(options: Options) -> Links:
    """Read the source, which is a file, or a folder that holds one network."""
    options = replace(options, source=_network_in(options))
    kind = kind_of(options.source)
    if kind is None and re.match(r"(?i)\s*<(?!!doctype html|html)", start_of(options.source)):
        raise InputError(
            f"{options.source} is XML, but not a SUMO network, OpenStreetMap data or GraphML. "
            "Name the network; SUMO's edgeData goes in --traffic."
        )
    reader, accepted = _READERS[kind]
    if extra := [flag for flag in options.given() if flag not in f"{_ALWAYS} {accepted}".split()]:
        described = kind.value if kind else "a table"
        raise options.ask(
            f"{options.source} is {described}, which takes no {' or '.join(extra)}. Run:",
            **{flag[2:].replace("-", "_"): None for flag in extra},
        )
    # Readers compute on whole columns, and then leave out the rows whose result is not a number.
    try:
        with np.errstate(all="ignore"):
            return reader(options)
    except AmbiguousNumber as error:
        if "--decimal-mark" not in accepted:
            raise
        raise options.ask(f"{error} Or choose --decimal-mark point or comma:", decimal_mark="point") from None


def _network_in(options: Options) -> Path:
    source = options.source
    try:
        if not source.is_dir():
            source.open("rb").close()
            return source
        if source.suffix.lower() == ".gdb":
            return source
        files = [
            path for path in sorted(source.iterdir()) if path.is_file() and not path.name.startswith(".")
        ]
    except OSError as error:
        raise unreadable(source, error) from None
    others = [path.resolve() for path in (options.out, *options.other_inputs())]
    files = [path for path in files if path.resolve() not in others]
    networks = [path for path in files if kind_of(path) and not path.name.lower().endswith(_COMPANIONS)]
    networks = networks or [path for path in files if path.suffix.lower() in (".csv", ".tsv", ".txt")]
    if not networks:
        raise InputError(f"{source} is a folder with no network in it. Name the file to import.")
    if len(networks) > 1:
        names = ", ".join(path.name for path in networks)
        raise options.ask(f"{source} holds several networks: {names:.300}. Choose one:", source=networks[0])
    return networks[0]
