"""GIS layers, through pyogrio: shapes, a CRS, and attributes as a table of text."""

import json
import math
import re
import unicodedata
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_rsu.arrays import Geometries
from deap_rsu.errors import InputError, unknown
from deap_rsu.formats.geography import parse_with
from deap_rsu.formats.numbers import without_point_zero
from deap_rsu.formats.source_kind import LAYER_ENDINGS
from deap_rsu.formats.table import Table
from deap_rsu.formats.text import read_bytes, read_text, trim
from deap_rsu.importers.options import Options, import_extra


class Layer(NamedTuple):
    table: Table
    shapes: Geometries
    crs: str | None


class _Address(NamedTuple):
    dataset: str | bytes
    number: int  # GDAL names a layer in memory anew each time that it opens it.
    shape_type: str


def read_layer(path: Path, shape_type: str, options: Options) -> Layer:
    """Read the file's one layer of `shape_type` ("Line" or "Point"), or the one that --layer names."""
    pyogrio = import_extra("pyogrio", path)
    try:
        # GDAL warns of what we report ourselves or do not use, such as repeated ids and measures.
        with warnings.catch_warnings(action="ignore"):
            layers = {
                f"{prefix}{name}": _Address(dataset, number, found_type)
                for prefix, dataset in _datasets(path)
                for number, (name, found_type) in enumerate(pyogrio.list_layers(dataset))
                if found_type
            }
            address = _choose(layers, shape_type, path, options)
            meta, numbers, wkb, fields = pyogrio.raw.read(
                address.dataset,
                layer=address.number,
                force_2d=True,
                return_fids=True,
                datetime_as_string=True,
            )
    except UnicodeDecodeError:
        raise InputError(
            f"{path}: its text is not in the encoding that it states. Save it as UTF-8."
        ) from None
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, zipfile.BadZipFile) as error:
        cause = re.sub(r"'?/vsimem/\S+", "it is", str(error).partition(";")[0]).rstrip(".")
        parts = ", with its .shx and .dbf beside it" if path.suffix.lower() == ".shp" else ""
        raise InputError(
            f"{path} cannot be read as a GIS layer: {cause:.200}. Check that it is whole{parts}."
        ) from None
    if path.suffix.lower() == ".shp" and not len(fields):
        raise InputError(f"{path} has no columns. Put its .dbf file beside it.")
    columns = {
        name: [_text(cell) for cell in cells.tolist()]
        for name, cells in zip(meta["fields"], fields, strict=True)
    }
    if not np.array_equal(numbers, np.arange(len(numbers))):  # Then they are ids, and not just a count.
        columns.setdefault("fid", [str(number) for number in numbers])
    shapes = parse_with(shapely.from_wkb, wkb)
    crs = None if "Undefined" in (meta["crs"] or "")[:30] else meta["crs"]
    return Layer(Table(path, dict(columns), [0] * len(shapes)), shapes, crs)


def _datasets(path: Path) -> list[tuple[str, str | bytes]]:
    """What GDAL must open, each with a prefix that tells its layers from those of the others."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        members = {name.partition(".gdb/")[0] + ".gdb" if ".gdb/" in name else name for name in names}
        return [
            (member[: member.rfind("/") + 1], f"/vsizip/{{{path.absolute()}}}/{member}")
            for member in sorted(members)
            if member.lower().endswith(LAYER_ENDINGS)
        ]
    if path.suffix.lower() in (".json", ".geojson"):
        return [("", _json_as_utf8(path))]
    if path.suffix.lower() == ".gz":
        return [("", f"/vsigzip/{path.absolute()}")]
    if "!" not in str(path.absolute()) and ";" not in path.name:
        return [("", str(path.absolute()))]
    # pyogrio parses a path as a URL, and would cut it at those signs.
    if path.is_dir() or path.suffix.lower() in (".shp", ".shx", ".dbf"):
        raise InputError(f"{path.absolute()} cannot be read with ! or ; in its path. Rename it, or zip it.")
    return [("", read_bytes(path))]


def _json_as_utf8(path: Path) -> bytes:
    text = read_text(path)

    def type_of(members: dict[str, Any]) -> Any:
        """Only the type of each object is kept, to save memory. GDAL would skip a stranger in silence."""
        if members.get("type") == "FeatureCollection" and isinstance(members.get("features"), list):
            for number, kind in enumerate(members["features"], start=1):
                if kind != "Feature":
                    raise InputError(f'{path}, feature {number}: its "type" must be "Feature". Correct it.')
        return members.get("type")

    try:
        json.loads(text, object_hook=type_of, strict=False)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":  # A sequence of features, one on each line.
            raise InputError(
                f"{path}, line {error.lineno}: not valid JSON: {error.msg}. Export it again."
            ) from None
    except RecursionError:
        raise InputError(
            f"{path} is nested too deeply to be GeoJSON. Check that it is the right file."
        ) from None
    return text.encode()


def _choose(layers: dict[str, _Address], shape_type: str, path: Path, options: Options) -> _Address:
    if options.layer is not None:
        if options.layer not in layers:
            raise InputError(f"{path}: --layer: {unknown('layer', options.layer, layers)}")
        return layers[options.layer]
    fitting = [name for name, layer in layers.items() if shape_type in layer.shape_type]
    fitting = fitting or [
        name for name, layer in layers.items() if layer.shape_type.startswith(("Unk", "Geo"))
    ]
    if not fitting:
        found = ", ".join(sorted({layer.shape_type for layer in layers.values()})) or "no shapes"
        raise InputError(
            f"{path} has no layer of {shape_type.lower()}s: it holds {found}. "
            "Use a file that has. A zip archive of any other format must be unpacked first."
        )
    if len(fitting) > 1:
        raise options.ask(f"{path} has several layers: {', '.join(fitting)}. Choose one:", layer=fitting[0])
    return layers[fitting[0]]


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else without_point_zero(repr(cell))
    text = str(cell)
    # A Shapefile with no .cpg is read as Latin-1. Text that is also valid UTF-8 is all but surely that.
    with suppress(UnicodeError):
        text = text.encode("latin-1").decode()
    return unicodedata.normalize("NFC", trim(text.replace("\0", "")))
