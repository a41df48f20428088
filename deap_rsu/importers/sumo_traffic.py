"""Demand from SUMO's edgeData or laneData: a simulation's output, or counts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.errors import InputError, unknown
from deap_rsu.importers.links import Links
from deap_rsu.importers.options import Options
from deap_rsu.importers.xml_file import elements

_TIME_ON_EDGE = "sampledSeconds"
_DENSITY = "density"  # Vehicles a kilometre.
_HOURLY = "flow"
# In order of preference. The others count the vehicles of an interval.
_MEASURES = (_TIME_ON_EDGE, _DENSITY, "entered", "count", "left", _HOURLY)
_FORMULAS = {
    _TIME_ON_EDGE: _TIME_ON_EDGE,
    _DENSITY: "density × length",
    _HOURLY: "flow an hour × length / speed",
}
_SECONDS = (1, 60, 3600, 86400)  # In each field of a time written d:h:m:s, from the right.


class _Interval(NamedTuple):
    begin: float
    end: float
    name: str

    @property
    def span(self) -> str:
        return f"{self.begin:.10g}-{self.end:.10g}"


def read_edge_data(
    path: Path, links: Links, lengths: Sequence[float], limits: Sequence[float], options: Options
) -> Floats:
    """The mean number of vehicles on each link. `lengths` are in metres, and speed `limits` in m/s."""
    row_of = {edge: row for row, edge in enumerate(links.ids)}
    vehicle_seconds = np.zeros(len(links))
    rows_by_measure: dict[str, set[int]] = defaultdict(set)
    strangers, attributes, intervals = defaultdict[str, float](float), set[str](), list[_Interval]()
    is_of_this_network = False
    for edge, record in _records(path, options, intervals):
        attributes.update(record)
        place = f"{path}, edge {edge!r}"
        if (row := row_of.get(edge)) is None:
            strangers[edge] += _number(record.get(_TIME_ON_EDGE, "0"), f"{place}: {_TIME_ON_EDGE}")
            continue
        is_of_this_network = True
        if measure := _measure(record, options):
            duration = intervals[-1].end - intervals[-1].begin
            vehicle_seconds[row] += _vehicle_seconds(
                record, measure, lengths[row], limits[row], duration, place
            )
            rows_by_measure[measure].add(row)
    seconds = _duration(intervals, path, options)
    if not rows_by_measure:
        raise _no_traffic(path, is_of_this_network, attributes - {"id"}, options)
    for edge in strangers:
        reason = (
            "inside a junction" if edge.startswith(":") else f"in {path.name}, but not a road of the network"
        )
        links.left_out.append((edge, reason))
    demand = vehicle_seconds / seconds
    _note(links, rows_by_measure, f"{seconds:,.10g} s in {len(intervals)} interval(s) of {path.name}")
    if lost := demand[~links.usable].sum() + sum(strangers.values()) / seconds:
        links.notes.append(f"The edges that are left out hold {lost:,.2f} vehicles.")
    return demand


def _records(
    path: Path, options: Options, intervals: list[_Interval]
) -> Iterator[tuple[str, Mapping[str, str]]]:
    """Each edge's id with its record, or those of its lanes. The chosen intervals go into `intervals`."""
    periods: dict[str, None] = {}
    for element in elements(path, "interval"):
        begin, end = (
            _seconds(element.get(key, ""), f"{path}: an interval's {key}") for key in ("begin", "end")
        )
        interval = _Interval(begin, end, element.get("id", ""))
        periods |= dict.fromkeys(filter(None, (interval.name, interval.span)))
        if options.period in (None, interval.name, interval.span):
            intervals.append(interval)
            for edge in element.findall("edge"):
                for record in edge.findall("lane") or [edge]:
                    yield edge.get("id", ""), record.attrib
    if not periods:
        raise InputError(
            f"{path} has no <interval>, so it is not edgeData. `sumo --edgedata-output` writes that."
        )
    if not intervals:
        raise InputError(f"{path}: --period: {unknown('period', options.period, periods)}")


def _measure(record: Mapping[str, str], options: Options) -> str | None:
    if options.flow:
        return options.flow if any(name in record for name in options.flow.split("+")) else None
    return next((name for name in _MEASURES if name in record), None)


def _vehicle_seconds(
    record: Mapping[str, str], measure: str, length: float, limit: float, duration: float, place: str
) -> float:
    amount = sum(_number(record.get(name, "0"), f"{place}: {name}") for name in measure.split("+"))
    if measure == _TIME_ON_EDGE or not amount:
        return amount
    if measure == _DENSITY:
        return amount * length / 1000 * duration
    if measure == _HOURLY:
        amount *= duration / 3600
    # SUMO writes a speed of -1 where it has none.
    stated = _number(record.get("speed", "0"), f"{place}: speed", low=-1)
    if not (speed := stated if stated > 0 else limit) > 0:
        return 0.0  # No lane is open to cars, so the edge is left out.
    return amount * length / speed


def _number(text: str, place: str, low: float = 0) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not low <= value < math.inf:
        raise InputError(f"{place} is {text!r:.40}, but must be a number, 0 or more. Correct it.")
    return value


def _seconds(text: str, place: str) -> float:
    return sum(
        _number(part, place) * unit for part, unit in zip(reversed(text.split(":")), _SECONDS, strict=False)
    )


def _duration(intervals: list[_Interval], path: Path, options: Options) -> float:
    spans = sorted({(interval.begin, interval.end) for interval in intervals})
    names = sorted({interval.name for interval in intervals})
    # Two measurements of one time may well have seen the same vehicles.
    shares_a_span = len(set(intervals)) > len(spans)
    if shares_a_span or any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        choices = names if len(names) > 1 else [interval.span for interval in intervals]
        problem = f"{path} has intervals that overlap: {', '.join(choices):.300}. Choose one:"
        raise options.ask(problem, period=choices[0])
    if any(end < begin for begin, end in spans) or not (seconds := sum(end - begin for begin, end in spans)):
        raise InputError(f"{path}: an interval does not end after it begins. Correct its begin and end.")
    return seconds


def _no_traffic(path: Path, is_of_this_network: bool, attributes: set[str], options: Options) -> InputError:
    if not is_of_this_network or not attributes:
        return InputError(
            f"{path} has traffic on no edge of {options.source}. Use the edgeData of this network."
        )
    return options.ask(
        f"{path} has no {options.flow or ' or '.join(_MEASURES)}. Its edges have "
        f"{', '.join(sorted(attributes))}. Name the one that counts the vehicles of an interval:",
        flow=min(attributes),
    )


def _note(links: Links, rows_by_measure: Mapping[str, set[int]], duration: str) -> None:
    for measure in rows_by_measure:
        formula = _FORMULAS.get(measure, f"{measure} × length / speed")
        links.notes.append(f"Demand is {formula}, over {duration}.")
    if rows_by_measure.keys() - {_TIME_ON_EDGE, _DENSITY}:
        links.notes.append("A count with no speed takes the edge's speed limit.")
    measured = np.isin(np.arange(len(links)), list(set().union(*rows_by_measure.values())))
    links.note_count(~measured, "Edges with no record are kept, with no demand")
