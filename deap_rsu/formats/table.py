"""The one reader and the one writer of CSV tables."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple, SupportsIndex

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.errors import InputError
from deap_rsu.formats.numbers import decimal_marks, is_number, parse_number
from deap_rsu.formats.text import read_text, trim

MAX_ROWS = 2_000_000
_SEPARATORS = ",;\t| "
_ROWS_SEARCHED_FOR_HEADER = 50
_COLUMNS_LISTED = 10
# A spreadsheet would run such text as a formula. Leading apostrophes count, so that the guard can be undone.
_FORMULA = re.compile(r"'*[=+\-@]")

# The outline of one road can be longer than the default of 128 kB.
csv.field_size_limit(2**31 - 1)


class AmbiguousNumber(InputError):
    """A number such as 1,500, in a table that does not show which decimal mark it uses."""


@dataclass(frozen=True)
class Table:
    """Trimmed text by column. Known columns go by our spelling, and others by their own heading."""

    path: Path
    columns: dict[str, Sequence[str]]
    lines: Sequence[int]  # Where each row starts in the file, from 1; 0 if the file is not text.
    separator: str = ","
    decimal_mark: str | None = None  # If the user has said which it is.

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def error(self, row: SupportsIndex, message: str) -> InputError:
        """An error that names the file and the row, which counts from 0 here and from 1 for users."""
        line = f" (line {number})" if (number := self.lines[int(row)]) else ""
        return InputError(f"{self.path}, row {int(row) + 1}{line}: {message}")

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
                    f"duplicate {column} {text!r:.80}, first used in row {first_row[text] + 1}. "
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
            raise AmbiguousNumber(str(error))
        return min(self._marks_in_use) if unclear else "."

    @cached_property
    def _marks_in_use(self) -> set[str]:
        numeric = (texts for texts in self.columns.values() if all(map(is_number, filter(None, texts))))
        return decimal_marks(text for texts in numeric for text in texts)


def read_table(path: Path, known_columns: Iterable[str], *, headerless: Sequence[str] = ()) -> Table:
    """Read a table whose header has some of `known_columns`, in any case or spacing.

    A file with no header is accepted if its rows are numbers, one for each column of `headerless`.
    """
    known = {column_key(column): column for column in known_columns}
    text = read_text(path)
    layout = _find_header(text, known) or _find_numbers(text, headerless)
    if layout is None:
        start = trim(text).partition("\n")[0]
        found = f"starts with {start!r:.120}, and has no header that is known" if start else "is empty"
        listed = ", ".join(islice(known.values(), _COLUMNS_LISTED))
        raise InputError(f"{path} {found}. Its first row must name its columns, such as: {listed}.")
    names = [known.get(column_key(heading), heading) for heading in layout.headings]
    if repeated := [name for place, name in enumerate(names) if name and name in names[:place]]:
        raise InputError(f"{path} has the column {repeated[0]!r} twice. Remove or rename one.")
    lines, rows = _read_body(path, text, layout)
    cells = zip(*rows, strict=True) if rows else [()] * len(names)
    columns = {name: tuple(map(_unguard, texts)) for name, texts in zip(names, cells, strict=True) if name}
    return Table(path, dict(columns), lines, layout.separator)


def column_key(heading: str) -> str:
    """What is left of a heading without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", heading.casefold())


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


class _Layout(NamedTuple):
    separator: str
    headings: Sequence[str]
    header_line: int  # 0 if there is none.
    first_line: int  # Where the data may start.


def _first_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The first lines that hold anything, each split on its own, so that a title's quotes do no harm."""
    lines = enumerate(text[:1_000_000].split("\n"), start=1)
    filled = ((number, line) for number, line in lines if line.strip(_SEPARATORS))
    for number, line in islice(filled, _ROWS_SEARCHED_FOR_HEADER):
        yield number, _trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))


def _find_header(text: str, known: dict[str, str]) -> _Layout | None:
    """The first row that has the most known headings, with the separator that shows them."""
    best, most = None, 0
    for separator in _SEPARATORS:
        # Any title splits at its spaces, and one of its words may well be a column's name.
        most = max(most, 2) if separator == " " else most
        for line, cells in _first_rows(text, separator):
            if (count := len(known.keys() & map(column_key, cells))) > most:
                best, most = _Layout(separator, [_unguard(cell) for cell in cells], line, line + 1), count
    return best


def _find_numbers(text: str, columns: Sequence[str]) -> _Layout | None:
    for separator in _SEPARATORS if columns else "":
        for line, cells in _first_rows(text, separator):
            if len(cells) == len(columns) and sum(map(is_number, cells)) > len(columns) / 2:
                return _Layout(separator, columns, 0, line)
            if len(cells) >= len(columns) - 1 and not cells[0].startswith("#"):
                break  # No title: perhaps a header, with other columns than we would assume.
    return None


def _read_body(path: Path, text: str, layout: _Layout) -> tuple[list[int], list[list[str]]]:
    width = len(layout.headings)
    for line, cells in _first_rows(text, layout.separator):
        if line < layout.header_line and len(cells) >= width > 1 and any(map(is_number, cells[1:])):
            raise InputError(f"{path}, line {line}: there is data above the header. Put the header first.")
    lines, rows = list[int](), list[list[str]]()
    for line, cells in _rows(path, text, layout):
        if not cells or _is_comment(cells) or cells == layout.headings:
            continue
        if len(cells) > width:
            raise InputError(
                f"{path}, line {line}: {len(cells)} values, but there are {width} columns. "
                f"Put double quotes around each value that holds a {layout.separator!r}."
            )
        if len(rows) == MAX_ROWS:
            raise InputError(f"{path} has over {MAX_ROWS:,} rows, which is the limit. Split it by area.")
        lines.append(line)
        rows.append(cells + [""] * (width - len(cells)))
    return lines, rows


def _is_comment(cells: list[str]) -> bool:
    """A row that starts with "#7" is data, and so is one that has numbers."""
    starts_as_prose = re.match(r"#+(\s|$)" if len(cells) > 1 else "#", cells[0])
    return bool(starts_as_prose) and not any(map(is_number, cells[1:]))


def _rows(path: Path, text: str, layout: _Layout) -> Iterator[tuple[int, list[str]]]:
    # Strict, or a stray quote would swallow the rows after it. Only spaces after a quote are forgiven.
    text = re.sub(rf'" +(?=[{layout.separator}\n]|$)', '"', text)
    body = (f"{line}\n" for line in islice(text.split("\n"), layout.first_line - 1, None))
    reader = csv.reader(body, delimiter=layout.separator, skipinitialspace=True, strict=True)
    line = layout.first_line
    try:
        for cells in reader:
            yield line, _trimmed(cells)
            line = layout.first_line + reader.line_num
    except csv.Error:
        raise InputError(
            f'{path}, line {line}: a quoted value does not end properly. Close it, and write "" for a quote.'
        ) from None


def _trimmed(cells: list[str]) -> list[str]:
    """Trim each cell, and drop the empty ones at the end."""
    cells = [trim(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
