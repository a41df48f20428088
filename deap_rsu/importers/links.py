"""What every reader hands to the pipeline: the source's rows, with what was assumed and what is unusable."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import ArrayLike

from deap_rsu.arrays import Floats, Geometries
from deap_rsu.formats.geography import parse_with

SOURCE_ID = "source_id"
JOINER = "|"


@dataclass
class Links:
    """One entry for each row of the source. A reader fills it in step by step."""

    ids: Sequence[str]
    lines: Geometries  # In the source's CRS until `crs.locate` has run, then lon/lat. None if left out.
    columns: dict[str, Sequence[str]] = field(default_factory=dict)
    nodes: Sequence[tuple[str, str]] | None = None  # Each link's two ends, if the format has nodes.
    # Columns that depend on the finished roads: it gets their lines and their other columns.
    annotate: Callable[[Geometries, Mapping[str, Sequence[str]]], dict[str, list[str]]] | None = None
    notes: list[str] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)  # Pairs of an id and a reason.
    demand: Floats = field(init=False)
    usable: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.demand = np.zeros(len(self))
        self.usable = np.ones(len(self), dtype=bool)

    def __len__(self) -> int:
        return len(self.ids)

    def leave_out(self, mask: ArrayLike, reason: str | Callable[[int], str]) -> None:
        """Drop the rows in `mask`. A row keeps the first reason that it is given."""
        rows = np.flatnonzero(np.asarray(mask, dtype=bool) & self.usable)
        self.left_out += [
            (self.ids[row], reason(row) if callable(reason) else reason) for row in rows.tolist()
        ]
        self.usable[rows] = False
        self.lines[rows] = None

    def note_count(self, mask: ArrayLike, note: str) -> None:
        """Add `note` with the number of usable rows in `mask`, if there are any."""
        if count := np.count_nonzero(np.asarray(mask, dtype=bool) & self.usable):
            self.notes.append(f"{note}: {count:,} of {np.count_nonzero(self.usable):,}.")


def geometries(shapes: Iterable[shapely.Geometry | None]) -> Geometries:
    """An array of shapes, even if there are none."""
    return np.fromiter(shapes, dtype=object)


def straight_lines(ends: Sequence[tuple[str, str]], places: Mapping[str, Sequence[float]]) -> Geometries:
    """The line between each pair of nodes, or None where one has no place."""
    nowhere = (np.nan, np.nan)
    points = np.array([[places.get(node, nowhere) for node in pair] for pair in ends], dtype=float)
    return lines_between(points.reshape(-1, 2, 2))


def lines_between(points: Floats) -> Geometries:
    """The lines through (n, 2, 2) end points, or None where a coordinate is NaN."""
    lines = np.full(len(points), None, dtype=object)
    known = np.isfinite(points).all(axis=(1, 2))
    lines[known] = shapely.linestrings(points[known])
    return lines


def parse_shapes(texts: Sequence[str]) -> Geometries:
    """Shapes from WKT, EWKT, GeoJSON or hexadecimal WKB. None where a text is none of these."""
    cells = np.array(
        [text.rpartition(";")[2] if text.startswith("SRID=") else text for text in texts], dtype=object
    )
    shapes = parse_with(shapely.from_wkt, cells)
    for start, parse in (("{", shapely.from_geojson), ("0", shapely.from_wkb)):
        chosen = np.array([text.startswith(start) for text in cells], dtype=bool)
        shapes[chosen] = parse_with(parse, cells[chosen])
    return shapes
