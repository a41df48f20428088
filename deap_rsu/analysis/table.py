"""A table as data: exact values, and how each column shows them."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby
from typing import Any, NamedTuple, TypeAlias

from deap_rsu.analysis.statistics import Undefined
from deap_rsu.results.manifest import describe_operator
from deap_rsu.terminal import printable

NOT_REACHED = "–"
NOT_APPLICABLE = "n/a"
SMALLEST_P = 1e-6


class Named(NamedTuple):
    """A cell with a `name` for programs and a `title` for people."""

    name: str
    title: str


# None is a value that a front does not reach.
Cell: TypeAlias = str | float | Named | Undefined | None


@dataclass(frozen=True)
class Column:
    """`key` heads the column in CSV. Elsewhere `title` does, below a `group` that neighbours can share."""

    key: str
    title: str
    show: Callable[[Any], str] | None = None  # None for a column of text.
    group: str = ""
    once: bool = False  # The value is the same through a section, so it is shown on the first row alone.


class Row(NamedTuple):
    cells: Sequence[Cell]
    bold: bool = False


class ShownCell(NamedTuple):
    text: str
    bold: bool


@dataclass(frozen=True)
class ResultTable:
    """Rows in sections, such as one for each scenario."""

    name: str
    title: str
    caption: str
    columns: Sequence[Column]
    sections: Sequence[Sequence[Row]]
    conclusions: Sequence[str] = field(default_factory=list)
    csv_columns: Mapping[str, str] = field(default_factory=dict)  # What the caption says; CSV has none.

    @property
    def rows(self) -> list[Row]:
        return [row for section in self.sections for row in section]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper header's titles, each with its span. Empty if there is no upper header."""
        spans = [(group, len(list(run))) for group, run in groupby(column.group for column in self.columns)]
        return spans if any(group for group, _ in spans) else []

    @property
    def full_caption(self) -> str:
        """The caption, and the reason for each kind of n/a."""
        reasons = dict.fromkeys(c.reason for row in self.rows for c in row.cells if isinstance(c, Undefined))
        return self.caption + (f" {NOT_APPLICABLE}: {', or '.join(reasons)}." if reasons else "")

    def shown(self) -> list[list[list[ShownCell]]]:
        """The sections, rows and cells as people see them."""
        shown = [[self._show_row(row, row is section[0]) for row in section] for section in self.sections]
        # A rule between every two rows would be clutter.
        return [list(chain(*shown))] if len(shown) == len(self.rows) else shown

    def _show_row(self, row: Row, first: bool) -> list[ShownCell]:
        cells = []
        for cell, column in zip(row.cells, self.columns, strict=True):
            text = "" if column.once and not first else _show(cell, column)
            cells.append(ShownCell(text, bool(text) and row.bold and not column.once))
        return cells


def _show(cell: Cell, column: Column) -> str:
    value = cell.title if isinstance(cell, Named) else exact(cell)
    return printable(value).strip() if isinstance(value, str) else (column.show or str)(value)


def exact(cell: Cell) -> str | float:
    """A cell as CSV holds it."""
    if isinstance(cell, Undefined):
        return NOT_APPLICABLE
    if isinstance(cell, Named):
        return cell.name
    return NOT_REACHED if cell is None else cell


def fixed(decimals: int, unit: float = 1) -> Callable[[float], str]:
    """A formatter of multiples of `unit`, with thousands separators and a true minus sign."""
    return lambda value: f"{value / unit:z,.{decimals}f}".replace("-", "−")


def show_p(p: float) -> str:
    if p < SMALLEST_P:
        return "<10⁻⁶"
    return f"{p:.3f}" if p >= 0.001 else f"{p:.6f}"


def show_number(value: float) -> str:
    """A setting as its user would write it: 10,000 or 0.05."""
    return f"{value:,.15g}"


def show_setting(value: object) -> str:
    """An algorithm's setting as an experiment file has it."""
    if isinstance(value, dict) and isinstance(value.get("function"), str):
        return describe_operator(value)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
