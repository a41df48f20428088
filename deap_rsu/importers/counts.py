"""Flows and speeds from the columns that the user names, in vehicles an hour and km/h."""

import logging
import math
import re

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.errors import InputError, unknown
from deap_rsu.formats.numbers import is_number, parse_number
from deap_rsu.formats.table import Table
from deap_rsu.importers.options import DEFAULT_PEAK_SHARE, HOURS_PER_UNIT, Options

# Daily traffic, as agencies abbreviate it in English, German, Spanish, French, Italian and Portuguese.
_DAILY = re.compile(
    r"aad[tf]|awd?t|(?<![a-z])adt|adt(?![a-z])|daily|per.?day|(?<![a-z])(dtv|imd|tmja|tgm|vdm|vpd|tpda|tmda)"
)
_MOST_IN_AN_HOUR = 30_000  # Vehicles: about 15 full lanes.
_LIKELY = {
    "flow": re.compile(rf"{_DAILY.pattern}|flow$|vol|count$|traffic"),
    "speed": re.compile(r"speed|spd|kmh|kph|mph|veloc"),
}

logger = logging.getLogger(__name__)


def column_named(table: Table, name: str, flag: str) -> str:
    """The column that the user means by `name`."""
    if column := table.find(name):
        return column
    raise InputError(f"{table.path}: {flag}: {unknown('column', name, table.columns)}" + _numeric_list(table))


def flow_columns(table: Table, flow: str) -> list[str]:
    """The columns of `--flow A+B`."""
    names = [flow] if flow in table else flow.split("+")
    columns = [column_named(table, name, "--flow") for name in names]
    if len(set(columns)) < len(columns):
        raise InputError(f"--flow {flow} names a column twice. Name each once.")
    return columns


def summed(table: Table, columns: list[str], notes: list[str]) -> Floats:
    """The sum of `columns`. NaN where all are empty, or where one is negative or no number."""
    values = np.array([table.numbers_or_nan(column) for column in columns])
    empty = np.array([[not text for text in table.texts(column)] for column in columns], dtype=bool)
    if partial := np.count_nonzero(empty.any(axis=0) & ~empty.all(axis=0)):
        notes.append(f"An empty flow counts as 0 where another of the columns has one: {partial:,} rows.")
    total = np.where(empty, 0, np.where(values >= 0, values, np.nan)).sum(axis=0)
    return np.where(empty.all(axis=0), np.nan, total)


def why_unusable(table: Table, columns: list[str], row: int) -> str:
    """Say what the cells of a row hold, where they give no flow or no speed."""
    cells = [f"{column} is {text!r:.40}" for column in columns if (text := table.texts(column)[row])]
    return ", ".join(cells) or f"{'+'.join(columns)} is empty"


def hourly_share(label: str, options: Options, notes: list[str]) -> float:
    """What turns the flow called `label` into vehicles in the peak hour."""
    if options.flow_per == "day":
        share = options.peak_share or DEFAULT_PEAK_SHARE
        notes.append(f"Flow is {label}, in vehicles a day, of which {share:g} pass in the peak hour.")
        return share
    looks_daily = _DAILY.search(label.lower())
    if options.flow_per is None and looks_daily:
        raise options.ask(
            f"{options.source}: {label} looks like vehicles a day. Choose --flow-per day or hour:",
            flow_per="day",
        )
    remark = "" if options.flow_per else " (see --flow-per)"
    if options.peak_share:
        remark += ", so --peak-share has no effect"
    notes.append(f"Flow is {label}, in vehicles an hour{remark}.")
    return 1.0


def warn_if_too_busy(hourly: Floats, options: Options) -> None:
    """Daily counts under a heading that does not say so would give ten times the demand."""
    if options.flow_per is None and (hourly > _MOST_IN_AN_HOUR).any():
        logger.warning(
            "A flow of %s vehicles an hour is more than a road carries. If it is daily, add --flow-per day.",
            f"{np.nanmax(hourly):,.0f}",
        )


def fixed_speed(options: Options) -> float | None:
    """The number of `--speed NUMBER`, or None if it names a column."""
    speed = parse_number((options.speed or "").replace(",", "."))
    if speed is not None and not 0 < speed < math.inf:
        raise InputError(f"--speed is {options.speed}, but must be above 0. Give a speed or a column.")
    return speed


def unit_in_name(column: str) -> str | None:
    """The unit of speed that a heading such as `speed_mph` states."""
    spellings = {"kmh": "kmh|kph|kmph|km[/_]h", "mph": "mph(?![a-z])", "mps": "(?<![a-z])(mps|m/s)(?![a-z])"}
    return next((unit for unit, pattern in spellings.items() if re.search(pattern, column.lower())), None)


def hours_per_time_unit(label: str, options: Options, notes: list[str]) -> float:
    """What turns the travel time called `label` into hours."""
    unit = options.time_unit or "minutes"
    notes.append(f"{label} is in {unit}{'' if options.time_unit else ' (see --time-unit)'}.")
    return HOURS_PER_UNIT[unit]


def ask_for_columns(table: Table, options: Options, *needed: str) -> InputError:
    """List the columns that could be the `needed` flow or speed, and a command that tries the likeliest."""
    changes = {}
    for option in needed:
        changes[option] = likely_column(table, option) or ("COLUMN" if option == "flow" else "50")
    if _DAILY.search(changes.get("flow", options.flow or "").lower()):
        changes["flow_per"] = options.flow_per or "day"
    meanings = {
        "flow": "the traffic (--flow COLUMN, or A+B for a sum, with --flow-per hour or day)",
        "speed": "the speed (--speed COLUMN, or one number for all, with --speed-unit kmh, mph or mps)",
    }
    question = " and ".join(meanings[option] for option in needed)
    return options.ask(
        f"{table.path}: say what gives {question}.{_numeric_list(table)}\nFor example:", **changes
    )


def likely_column(table: Table, option: str) -> str | None:
    """The first column of numbers that is named like a "flow" or a "speed"."""
    return next((column for column in _numeric(table) if _LIKELY[option].search(column.lower())), None)


def _numeric(table: Table) -> dict[str, str]:
    """The columns that hold numbers, each with one of them."""
    examples = {column: next(filter(is_number, texts), "") for column, texts in table.columns.items()}
    return {column: example for column, example in examples.items() if example}


def _numeric_list(table: Table) -> str:
    listed = ", ".join(f"{column} ({example:.10})" for column, example in _numeric(table).items())
    return f"\nColumns with numbers: {listed or 'none'}."
