"""Polylines as straight segments, and the stretches of them that reach and demand both speak of."""

import numpy as np
import shapely

from deap_rsu.arrays import Floats, Geometries, Records, record

# From (x, y) to (x + dx, y + dy), in metres. It begins at the fraction `start` of its line, and is the
# fraction `share` of it. `inverse_square` is 1 / length².
SEGMENT = record(x="f8", y="f8", dx="f8", dy="f8", inverse_square="f8", start="f8", share="f8")
# A line is the segments from `first` to before `last`. They all lie within `radius` of (x, y).
LINE = record(first="u4", last="u4", x="f8", y="f8", radius="f8")
# A part of one line: from the fraction `start` of segment `first` to the fraction `end` of segment `final`.
STRETCH = record(first="u4", final="u4", start="f8", end="f8")


def cut_into_segments(lines: Geometries) -> tuple[Records, Records]:
    """The SEGMENT and LINE records of LineStrings in metres. Repeated points make no segment."""
    points, rows = shapely.get_coordinates(lines, return_index=True)
    steps = np.diff(points, axis=0)
    lengths = np.hypot(*steps.T)
    real = (rows[:-1] == rows[1:]) & (lengths > 1e-9)
    starts, steps, lengths, rows = points[:-1][real], steps[real], lengths[real], rows[:-1][real]

    records = np.zeros(len(lines), LINE)
    records["first"] = np.searchsorted(rows, np.arange(len(lines)))
    records["last"] = np.searchsorted(rows, np.arange(len(lines)), side="right")
    west, south, east, north = shapely.bounds(lines).T
    records["x"], records["y"] = (west + east) / 2, (south + north) / 2
    records["radius"] = np.hypot(east - west, north - south) / 2 + 1e-6

    # Summed line by line: one running total over the table would let the order of rows round the result.
    end = np.ones(len(rows))
    for first, last in records[["first", "last"]][records["last"] - records["first"] > 1].tolist():
        along = np.cumsum(lengths[first:last])
        end[first:last] = along / along[-1]
    start = np.roll(end, 1)
    start[records["first"]] = 0

    segments = np.zeros(len(rows), SEGMENT)
    segments["x"], segments["y"] = starts.T
    segments["dx"], segments["dy"] = steps.T
    segments["inverse_square"] = lengths**-2
    segments["start"], segments["share"] = start, np.maximum(end - start, 1e-300)
    return segments, records


def point_segments(points: Floats) -> Records:
    """Each of (n, 2) points as a line of one segment with no length."""
    segments = np.zeros(len(points), SEGMENT)
    segments["x"], segments["y"] = points.T
    segments["share"] = 1
    return segments
