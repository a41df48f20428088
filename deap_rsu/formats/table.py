"""The one reader of tables, and the one writer of CSV."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import SupportsIndex

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.errors import InputError, unknown
from deap_rsu.formats.containers import is_parquet, is_workbook, parquet_texts, read_parquet, read_sheets
from deap_rsu.formats.numbers import decimal_marks, is_number, parse_number
from deap_rsu.formats.table_layout import (
    SEPARATORS,
    column_key,
    count_known,
    find_header,
    find_numbers,
    guess_header,
    read_body,
)
from deap_rsu.formats.text import read_text, trim

MAX_ROWS = 2_000_000
_COLUMNS_LISTED = 10
# A spreadsheet would run such text as a formula. Leading apostrophes count, so that the guard can be undone.
_FORMULA = re.compile(r"'*[=+\-@]")


class AmbiguousNumber(InputError):
    """A number such as 1,500, in a table that does not show which decimal mark it uses."""

    def __init__(self, message: str, column: str = "", text: str = "") -> None:
        super().__init__(message)
        self.column, self.text = column, text


class SeveralSheets(InputError):
    """A workbook in which more than one sheet could be the table."""

    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self.names = names
        self.problem = f"{path} has several sheets that could be the table: {', '.join(names):.300}."
        super().__init__(f"{self.problem} Save the right one on its own.")


@dataclass(frozen=True)
class Table:
    """Trimmed text by column. Known columns go by our spelling, and others by their own heading."""

    path: Path
    columns: dict[str, Sequence[str]]
    lines: Sequence[int]  # Where each row starts in the file, from 1; 0 if the file is not text.
    separator: str = ","
    decimal_mark: str | None = None  # If the user has said which it is.
    has_header: bool = True
    taken_from: Sequence[int] | None = None  # Each row's place in the whole table, if this is a part.

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def error(self, row: SupportsIndex, message: str) -> InputError:
        """An error that names the file and the row, which counts from 0 here and from 1 for users."""
        line = f" (line {number})" if (number := self.lines[int(row)]) else ""
        return InputError(f"{self.path}, row {self.row_number(row)}{line}: {message}")

    def row_number(self, row: SupportsIndex) -> int:
        """What users call the row: its place in the whole table, from 1."""
        return 1 + (int(row) if self.taken_from is None else self.taken_from[int(row)])

    def take(self, rows: Sequence[int]) -> "Table":
        """The part of the table that `rows` make up."""
        return replace(
            self,
            columns={name: [texts[row] for row in rows] for name, texts in self.columns.items()},
            lines=[self.lines[row] for row in rows],
            taken_from=[self.row_number(row) - 1 for row in rows],
        )

    def require(self, *columns: str) -> None:
        """Refuse a table that lacks any of `columns`."""
        if missing := [column for column in columns if column not in self]:
            raise InputError(
                f"{self.path} has no column {' or '.join(map(repr, missing))}. Its columns are "
                f"{', '.join(self.columns):.300}. Add or rename one, so that it has {', '.join(columns)}."
            )

    def texts(self, column: str) -> Sequence[str]:
        """A column's cells. Those of an absent column are empty."""
        return self.columns.get(column, ("",) * len(self))

    def numbers(
        self, column: str, low: float = -math.inf, high: float = math.inf, *, blank: float | None = None
    ) -> Floats:
        """A column's finite numbers, from `low` to `high`. An empty cell is `blank`, or else an error."""
        mark = self._decimal_mark(column)
        values = np.empty(len(self))
        for row, text in enumerate(self.texts(column)):
            if not text and blank is not None:
                values[row] = blank
                continue
            value = parse_number(text, mark)
            if value is None or not math.isfinite(value):
                raise self.error(row, _why_no_number(column, text, mark))
            if not low <= value <= high:
                allowed = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
                raise self.error(row, f"{column} is {text}, but must be {allowed}. Correct it.")
            values[row] = value
        return values

    def numbers_or_nan(self, column: str) -> Floats:
        """A column's numbers, with NaN for each cell that holds no finite one."""
        mark = self._decimal_mark(column)
        values = np.array([parse_number(text, mark) for text in self.texts(column)], dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    def find(self, *spellings: str) -> str | None:
        """The column that has the first of `spellings` to match, in any case or spacing."""
        by_key = {column_key(column): column for column in self.columns}
        matches = (name if name in self else by_key.get(column_key(name)) for name in spellings)
        return next(filter(None, matches), None)

    def check_unique(self, column: str) -> None:
        """Refuse an empty or a repeated value."""
        first_row: dict[str, int] = {}
        for row, text in enumerate(self.texts(column)):
            if not text:
                raise self.error(row, f"{column} is empty. Give each row its own {column}.")
            if first_row.setdefault(text, row) != row:
                raise self.error(
                    row,
                    f"duplicate {column} {text!r:.80}, first used in row {self.row_number(first_row[text])}. "
                    f"Give each row its own {column}.",
                )

    def _decimal_mark(self, column: str) -> str:
        """The mark that the column proves, or else the rest of the table. "1.500" alone may be either."""
        texts = self.texts(column)
        if self.separator == "," and not any("," in text for text in texts):
            return "."
        if marks := decimal_marks(texts):
            return "." if "." in marks else ","
        if self.decimal_mark:
            return self.decimal_mark
        unclear = [row for row, text in enumerate(texts) if re.search("[.,]", text) and is_number(text)]
        if unclear and len(self._marks_in_use) != 1:
            text = texts[unclear[0]]
            error = self.error(
                unclear[0],
                f"{column} {text!r} is ambiguous: its mark may be a decimal or a thousands separator. "
                f"Write {re.sub('[.,]', '', text)} or {text}0.",
            )
            raise AmbiguousNumber(str(error), column, text)
        return min(self._marks_in_use) if unclear else "."

    @cached_property
    def _marks_in_use(self) -> set[str]:
        numeric = (texts for texts in self.columns.values() if all(map(is_number, filter(None, texts))))
        return decimal_marks(text for texts in numeric for text in texts)


def read_table(
    path: Path,
    known_columns: Iterable[str],
    *,
    headerless: Sequence[str] = (),
    hints: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read text, a workbook or Parquet whose header has some of `known_columns`, in any case or spacing.

    A file with no header is accepted if its rows are numbers, one for each column of `headerless`.
    `hints` are for someone else's table: they help to find the header, but keep the file's spelling, and a
    header with none of them is guessed. Of a workbook, the sheet with the most known headings is read, unless
    `sheet` names one. `encoding` is for text that is not Unicode.
    """
    known = {column_key(column): column for column in known_columns}
    signs = {*known, *map(column_key, hints)}
    if is_parquet(path):
        texts = parquet_texts(path, stored := read_parquet(path, MAX_ROWS))
        return Table(path, _by_name(path, list(texts), texts.values(), known), [0] * len(stored))
    if is_workbook(path):
        text, separators = _sheet_as_text(path, signs, sheet), ","
    else:
        text, separators = read_text(path, encoding=encoding), SEPARATORS
    layout = find_header(text, signs, separators) or find_numbers(text, headerless, separators)
    if re.match(r"(?i)\s*<(!doctype html|html)", text):
        raise InputError(f"{path} is a web page, and not a table. Download the data itself.")
    if not (layout := layout or (guess_header(text, separators) if hints else None)):
        start = trim(text).partition("\n")[0]
        found = f"starts with {start!r:.120}, and has no header that is known" if start else "is empty"
        listed = ", ".join(islice([*known.values(), *hints], _COLUMNS_LISTED))
        raise InputError(f"{path} {found}. Its first row must name its columns, such as: {listed}.")
    lines, rows = read_body(path, text, layout, MAX_ROWS)
    cells = zip(*rows, strict=True) if rows else [()] * len(layout.headings)
    columns = _by_name(path, layout.headings, (tuple(map(_unguard, texts)) for texts in cells), known)
    return Table(path, columns, lines, layout.separator, has_header=bool(layout.header_line))


def _by_name(
    path: Path, headings: Sequence[str], cells: Iterable[Sequence[str]], known: dict[str, str]
) -> dict[str, Sequence[str]]:
    names = [known.get(column_key(heading), _unguard(heading)) for heading in headings]
    if repeated := [name for place, name in enumerate(names) if name and name in names[:place]]:
        raise InputError(f"{path} has the column {repeated[0]!r} twice. Remove or rename one.")
    return {name: texts for name, texts in zip(names, cells, strict=True) if name}


def _sheet_as_text(path: Path, known: set[str], chosen: str | None) -> str:
    """A sheet as CSV, so that titles, comments and numbers follow the same rules as in a text file."""
    texts = {name: csv_text([], rows)[1:] for name, rows in read_sheets(path).items() if any(map(any, rows))}
    if chosen is not None:
        if chosen not in texts:
            raise InputError(f"{path}: {unknown('sheet', chosen, texts)}")
        return texts[chosen]
    layouts = {name: find_header(text, known, ",") or guess_header(text, ",") for name, text in texts.items()}
    scores = {name: count_known(layout.headings, known) if layout else -1 for name, layout in layouts.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise SeveralSheets(path, best)
    return texts[best[0]] if best else ""


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table as CSV. None is an empty cell. Text that a spreadsheet would run gets an apostrophe first."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_guard, header))
    writer.writerows(map(_guard, row) for row in rows)
    return text.getvalue()


def _guard(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = trim(cell).replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if _FORMULA.match(text) and parse_number(text) is None else text


def _unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _why_no_number(column: str, text: str, mark: str) -> str:
    if not text:
        return f"{column} is empty. Fill it in, or remove the row."
    if parse_number(text, mark) is None and is_number(text):
        return f"{column} is {text!r}, but other rows have {mark!r} as the decimal mark. Use one throughout."
    return f"{column} is {text!r:.80}, which is not a finite number. Write a plain number, with no unit."
