"""Lines with counts: a GIS layer, or a CSV table with WKT or end points."""

import re
from dataclasses import replace

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.errors import InputError
from deap_rsu.formats.geography import geodesic_lengths
from deap_rsu.formats.numbers import is_number
from deap_rsu.formats.road_table import END_POINTS, MALAGA_LAYOUT, OWN_COLUMNS
from deap_rsu.formats.table import Table, column_key, read_table
from deap_rsu.importers import counts
from deap_rsu.importers.crs import locate
from deap_rsu.importers.estimates import read_road_classes
from deap_rsu.importers.layers import Layer, read_layer
from deap_rsu.importers.links import SOURCE_ID, Links, lines_between, parse_shapes
from deap_rsu.importers.options import DECIMAL_MARKS, KMH_PER_UNIT, Options
from deap_rsu.importers.osm_tags import TAGS, estimate_from_tags, leave_out_by_tags
from deap_rsu.model.roads import DEMAND_SOURCE

_SHAPE_COLUMNS = ("geometry", "wkt", "geom", "the_geom", "wkt_geom", "geometry_wkt", "geo_shape", "shape")
_WKT = re.compile(r"(SRID=\d+;)?(MULTI)?LINESTRING", re.IGNORECASE)
_AXES = [
    ("lon", "lat"),
    ("lng", "lat"),
    ("long", "lat"),
    ("longitude", "latitude"),
    ("x", "y"),
    ("easting", "northing"),
]
_ENDS = [
    ("1", "2"),
    ("0", "1"),
    ("start", "end"),
    ("from", "to"),
    ("begin", "end"),
    ("a", "b"),
    ("source", "target"),
    ("origin", "destination"),
]
_END_POINT_COLUMNS = [
    tuple(pattern.format(axis=axis, end=end) for end in ends for axis in axes)
    for axes in _AXES
    for ends in _ENDS
    for pattern in ("{axis}{end}", "{end}_{axis}")
]
_ID_COLUMNS = ("id", "road_id", "link_id", "segment_id", "edge_id", "osm_id", "objectid", "gid", "fid")
_CLASS_COLUMNS = ("highway", "fclass")  # OpenStreetMap's name, and Geofabrik's.
_NAME_COLUMNS = ("name", "road_name", "street_name", "street", "road", "full_name", "nombre", "nome", "nom")


def read_gis(options: Options) -> Links:
    """Read a GeoJSON file, a Shapefile, a GeoPackage or the like."""
    layer = read_layer(options.source, "Line", options)
    layer = layer._replace(table=replace(layer.table, decimal_mark=_mark(options)))
    return _links_of(layer, options, [], is_text=False)


def read_csv(options: Options) -> Links:
    """Read a table of lines, which may already be a road table."""
    known = [*OWN_COLUMNS, *_SHAPE_COLUMNS, *(column for group in _END_POINT_COLUMNS for column in group)]
    # Any of these shows which row is the header, so the lines may be in a column of any name.
    named = [options.id, options.name, options.speed, *(options.flow or "").split("+")]
    known = [name for name in named if name and column_key(name) and not is_number(name)] + known
    table = replace(read_table(options.source, known, headerless=MALAGA_LAYOUT), decimal_mark=_mark(options))
    present = (list(filter(None, map(table.find, group))) for group in _END_POINT_COLUMNS)
    ends = next((columns for columns in present if len(columns) == len(END_POINTS)), [])
    shapes, crs = np.full(len(table), None, dtype=object), None
    if column := _shape_column(table):
        texts = table.texts(column)
        shapes = parse_shapes(texts)
        crs = next((f"EPSG:{found[1]}" for text in texts if (found := re.match(r"SRID=(\d+);", text))), None)
    elif not ends:
        raise InputError(
            f"{table.path} has no lines: it needs a `geometry` column of WKT, or {','.join(END_POINTS)}, or "
            f"x1,y1,x2,y2. Its columns are {', '.join(table.columns):.300}. Rename them."
        )
    if ends:
        points = np.column_stack([table.numbers_or_nan(name) for name in ends])
        shapes = np.where(shapes.astype(bool), shapes, lines_between(points.reshape(-1, 2, 2)))
    origin = " or else ".join(filter(None, (column, ",".join(ends))))
    return _links_of(Layer(table, shapes, crs), options, [f"Lines come from {origin}."], is_text=True)


def _mark(options: Options) -> str | None:
    return DECIMAL_MARKS.get(options.decimal_mark or "")


def _shape_column(table: Table) -> str | None:
    """The column that holds WKT lines, or else one that is named as if it held shapes."""
    named = list(filter(None, map(table.find, _SHAPE_COLUMNS)))
    with_lines = (column for column in (*named, *table.columns) if any(map(_WKT.match, table.texts(column))))
    return next(with_lines, named[0] if named else None)


def _links_of(layer: Layer, options: Options, notes: list[str], *, is_text: bool) -> Links:
    table = layer.table
    if not len(table):
        raise InputError(f"{table.path} has no rows. Check that it is the right file.")
    links = Links(_ids(table, options, notes, is_text), layer.shapes, notes=notes)
    if name := _name_column(table, options):
        links.columns["name"] = table.texts(name)
        notes.append(f"Names come from {name}.")
    for label in (SOURCE_ID, DEMAND_SOURCE):  # So that an estimate stays marked when it is imported again.
        if column := table.find(label):
            links.columns[label] = table.texts(column)
    locate(links, layer.crs, options)
    if options.road_classes and (options.flow or options.speed or not table.find(*_CLASS_COLUMNS)):
        problem = f"{table.path}: --road-classes needs a column `highway`, and no --flow or --speed. Run:"
        raise options.ask(problem, road_classes=None)
    if options.flow is None and options.speed is None and (column := table.find("vehicles")):
        if options.flow_per or options.speed_unit:
            raise counts.ask_for_columns(table, options, "flow", "speed")
        notes.append(f"Demand is {column}, taken as the vehicles on the road at one moment (see --flow).")
        links.demand = counts.summed(table, [column], notes)
        links.leave_out(np.isnan(links.demand), lambda row: counts.why_unusable(table, [column], row))
    elif tags := _osm_tags(table, options):
        leave_out_by_tags(links, tags, options)
        estimate_from_tags(links, tags, options)
        notes.append("If you have counts, name their column with --flow.")
    else:
        links.demand = _demand_from_flow(links, table, options, is_text)
    return links


def _osm_tags(table: Table, options: Options) -> list[dict[str, str]]:
    """Each row's tags, if the table is an export of OpenStreetMap with nothing that looks like counts."""
    highway = table.find(*_CLASS_COLUMNS)
    has_counts = options.flow or options.speed or counts.likely_column(table, "flow")
    if not highway or (has_counts and not options.road_classes):
        return []
    if not options.road_classes and read_road_classes(options).keys().isdisjoint(table.texts(highway)):
        return []
    columns = {tag: table.texts(table.find(tag) or "") for tag in TAGS} | {"highway": table.texts(highway)}
    return [{tag: texts[row] for tag, texts in columns.items() if texts[row]} for row in range(len(table))]


def _ids(table: Table, options: Options, notes: list[str], is_text: bool) -> list[str]:
    if options.id:
        column = counts.column_named(table, options.id, "--id")
        table.check_unique(column)
    elif "id" in table and is_text:
        # GIS programs add an `Id` of zeros, but in a table a repeat is a mistake.
        table.check_unique(column := "id")
    else:
        candidates = filter(None, map(table.find, _ID_COLUMNS))
        column = next((name for name in candidates if len({*table.texts(name)} - {""}) == len(table)), "")
    if not column:
        notes.append("No column of distinct ids was found, so ids are row numbers (see --id).")
        return [str(row + 1) for row in range(len(table))]
    notes.append(f"Ids come from {column}.")
    return list(table.texts(column))


def _name_column(table: Table, options: Options) -> str | None:
    if options.name:
        return counts.column_named(table, options.name, "--name")
    likely = (
        column for column in table.columns if re.search("(st|street|road|rd|route)name", column_key(column))
    )
    return table.find(*_NAME_COLUMNS) or next(likely, None)


def _demand_from_flow(links: Links, table: Table, options: Options, is_text: bool) -> Floats:
    flow, speed = options.flow or table.find("flow"), options.speed or table.find("speed")
    if not flow or not speed:
        missing = [option for option, value in (("flow", flow), ("speed", speed)) if not value]
        raise counts.ask_for_columns(table, options, *missing)
    columns = counts.flow_columns(table, flow)
    hourly = counts.summed(table, columns, links.notes) * counts.hourly_share(flow, options, links.notes)
    links.leave_out(np.isnan(hourly), lambda row: f"no flow: {counts.why_unusable(table, columns, row)}")
    counts.warn_if_too_busy(hourly, options)
    metres = geodesic_lengths(links.lines)
    # Only a road table's `length` is known to be in metres.
    if options.flow is None and "length" in table and is_text:
        stated = table.numbers_or_nan("length")
        metres = np.where(stated > 0, stated, metres)
        links.notes.append("Lengths come from the column length, in metres, as in a road table.")
    else:
        links.notes.append("Lengths are measured along the lines.")
    return hourly * metres / 1000 / _speeds(links, table, speed, hourly, options)


def _speeds(links: Links, table: Table, speed: str, hourly: Floats, options: Options) -> Floats:
    """Each row's speed in km/h. A row with no traffic needs none."""
    unit = options.speed_unit or counts.unit_in_name(speed) or "kmh"
    remark = "" if options.speed_unit else " (see --speed-unit)"
    if (fixed := counts.fixed_speed(options)) is not None:
        links.notes.append(f"Speed is {fixed:g} {unit} on every road{remark}.")
        return np.full(len(table), fixed * KMH_PER_UNIT[unit])
    column = counts.column_named(table, speed, "--speed")
    links.notes.append(f"Speed is {column}, in {unit}{remark}.")
    values = table.numbers_or_nan(column)
    links.leave_out(
        ~(values > 0) & (hourly > 0), lambda row: f"no speed: {counts.why_unusable(table, [column], row)}"
    )
    return np.where(values > 0, values, np.inf) * KMH_PER_UNIT[unit]
