"""From roads, hardware and sites to the arrays that kernels read."""

import numpy as np
import shapely

from deap_rsu.arrays import Floats, Geometries, Ints, Records
from deap_rsu.model import coverage
from deap_rsu.model.coverage import LAST_POSITION, TICKS_PER_VEHICLE, Network
from deap_rsu.model.hardware import Hardware
from deap_rsu.model.reach import find_reach
from deap_rsu.model.roads import Roads
from deap_rsu.model.sites import Sites
from deap_rsu.model.stretches import allowed_stretches


def build_network(roads: Roads, demand: Floats, hardware: Hardware, app: str, sites: Sites) -> Network:
    """Project, cut into segments, and list what each slot can reach."""
    lines = roads.lines_in_metres
    ticks = np.rint(demand * TICKS_PER_VEHICLE).astype(np.int64)
    segments, road_records = _cut_into_segments(lines, ticks)

    site_degrees = [(site.lon, site.lat) for site in sites.points]
    site_points = roads.projection.to_metres(np.array(site_degrees, dtype=float).reshape(-1, 2))
    road_slots = 0 if sites.candidates else len(roads)
    places = np.concatenate([lines[:road_slots], shapely.points(site_points)])
    genes = len(places) - len(sites.existing)

    slots = np.zeros(len(places), coverage.SLOT)
    site_segments = len(segments) + np.arange(len(site_points))
    slots["first"] = np.concatenate([road_records["first"][:road_slots], site_segments])
    slots["last"] = np.concatenate([road_records["last"][:road_slots], site_segments + 1])
    slots["length"] = shapely.length(places)
    slots["cents"][: len(sites.candidates)] = [round(site.cost * 100) for site in sites.candidates]
    stretches = allowed_stretches(places[:genes], sites.forbidden_areas(roads.projection))
    stretches += [[(0.0, 0.0)]] * len(sites.existing)
    slots["last_allowed"] = np.cumsum([len(allowed) for allowed in stretches])
    slots["first_allowed"][1:] = slots["last_allowed"][:-1]
    ends = [(start, min(end, LAST_POSITION)) for allowed in stretches for start, end in allowed]

    types = _unit_types(hardware, app, int(ticks.sum()))
    busy = np.flatnonzero(ticks).astype(np.uint32)
    reach, reach_ends = find_reach(places, lines[busy], types["radius"][1:])
    reach = busy[reach]
    return Network(
        types=types,
        segments=np.concatenate([segments, _point_segments(site_points)], dtype=coverage.SEGMENT),
        roads=road_records,
        slots=slots,
        allowed=np.array(ends, coverage.STRETCH),
        existing=np.array([list(hardware.types).index(unit.type) + 1.0 for unit in sites.existing]),
        reach=reach,
        reach_ends=reach_ends,
        most_spans=_count_segments_in_reach(road_records, reach, reach_ends),
    )


def _unit_types(hardware: Hardware, app: str, all_ticks: int) -> Records:
    installation = round(hardware.installation_cost * 100)
    rows = [
        (
            round(kind.cost * 100) + installation,
            kind.range,
            round(min(kind.capacity[app] * TICKS_PER_VEHICLE, all_ticks)),
        )
        for kind in hardware.types.values()
    ]
    return np.array([(0, 0.0, 0), *rows], coverage.UNIT_TYPE)


def _cut_into_segments(lines: Geometries, ticks: Ints) -> tuple[Records, Records]:
    points, rows = shapely.get_coordinates(lines, return_index=True)
    steps = np.diff(points, axis=0)
    lengths = np.hypot(*steps.T)
    real = (rows[:-1] == rows[1:]) & (lengths > 1e-9)
    starts, steps, lengths, rows = points[:-1][real], steps[real], lengths[real], rows[:-1][real]

    roads = np.zeros(len(lines), coverage.ROAD)
    roads["first"] = np.searchsorted(rows, np.arange(len(lines)))
    roads["last"] = np.searchsorted(rows, np.arange(len(lines)), side="right")
    roads["ticks"] = ticks
    west, south, east, north = shapely.bounds(lines).T
    roads["x"], roads["y"] = (west + east) / 2, (south + north) / 2
    roads["radius"] = np.hypot(east - west, north - south) / 2 + 1e-6

    # Summed road by road: one running total over the table would let the order of rows round the result.
    end = np.ones(len(rows))
    for first, last in roads[["first", "last"]][roads["last"] - roads["first"] > 1].tolist():
        along = np.cumsum(lengths[first:last])
        end[first:last] = along / along[-1]
    start = np.roll(end, 1)
    start[roads["first"]] = 0

    segments = np.zeros(len(rows), coverage.SEGMENT)
    segments["x"], segments["y"] = starts.T
    segments["dx"], segments["dy"] = steps.T
    segments["inverse_square"] = lengths**-2
    segments["start"], segments["share"] = start, np.maximum(end - start, 1e-300)
    segments["first_tick"] = np.rint(start * ticks[rows])
    segments["ticks"] = np.rint(end * ticks[rows]) - segments["first_tick"]
    return segments, roads


def _point_segments(points: Floats) -> Records:
    segments = np.zeros(len(points), coverage.SEGMENT)
    segments["x"], segments["y"] = points.T
    segments["share"] = 1
    return segments


def _count_segments_in_reach(roads: Records, reach: Ints, reach_ends: Ints) -> Ints:
    sizes = np.append((roads["last"] - roads["first"])[reach], np.uint32(0))
    return np.add.reduceat(sizes, reach_ends[:, 0], dtype=np.int64)
