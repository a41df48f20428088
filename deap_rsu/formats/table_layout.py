"""Finding the separator, the header and the rows in the text of a table."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from deap_rsu.errors import InputError
from deap_rsu.formats.numbers import is_number
from deap_rsu.formats.text import trim

SEPARATORS = ",;\t| "
_ROWS_SEARCHED_FOR_HEADER = 50

# The outline of one road can be longer than the default of 128 kB.
csv.field_size_limit(2**31 - 1)


class Layout(NamedTuple):
    separator: str
    headings: Sequence[str]
    header_line: int  # 0 if there is none.
    first_line: int  # Where the data may start.


def column_key(heading: str) -> str:
    """What is left of a heading without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", heading.casefold())


def _first_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The first lines that hold anything, each split on its own, so that a title's quotes do no harm."""
    lines = enumerate(text[:1_000_000].split("\n"), start=1)
    filled = ((number, line) for number, line in lines if line.strip(SEPARATORS))
    for number, line in islice(filled, _ROWS_SEARCHED_FOR_HEADER):
        yield number, _trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))


def find_header(text: str, known: Collection[str], separators: str) -> Layout | None:
    """The first row that has the most `known` keys, with the separator that shows them."""
    best, most = None, 0
    for separator in separators:
        # Any title splits at its spaces, and one of its words may well be a column's name.
        most = max(most, 2) if separator == " " else most
        for line, cells in _first_rows(text, separator):
            if (count := count_known(cells, known)) > most:
                best, most = Layout(separator, cells, line, line + 1), count
    return best


def count_known(headings: Sequence[str], known: Collection[str]) -> int:
    return sum(key in known for key in set(map(column_key, headings)))


def guess_header(text: str, separators: str) -> Layout | None:
    """For a table with no known heading: the widest row of words that has a row like it below."""
    best = None
    for separator in separators.replace(" ", ""):
        for (line, cells), (_, below) in pairwise(_first_rows(text, separator)):
            words = sum(bool(re.match(r"[^\W\d]", cell)) for cell in cells)
            fits = words > len(cells) / 2 and max(1, len(cells) / 2) < len(below) <= len(cells)
            if fits and len(cells) > (len(best.headings) if best else 0):
                best = Layout(separator, cells, line, line + 1)
    return best


def find_numbers(text: str, columns: Sequence[str], separators: str) -> Layout | None:
    """The layout of a table with no header, whose rows have a number for each of `columns`."""
    for separator in separators if columns else "":
        for line, cells in _first_rows(text, separator):
            if len(cells) == len(columns) and sum(map(is_number, cells)) > len(columns) / 2:
                return Layout(separator, columns, 0, line)
            if len(cells) >= len(columns) - 1 and not cells[0].startswith("#"):
                break  # No title: perhaps a header, with other columns than we would assume.
    return None


def read_body(path: Path, text: str, layout: Layout, max_rows: int) -> tuple[list[int], list[list[str]]]:
    """The line on which each row starts, and its cells."""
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
        if len(rows) == max_rows:
            raise InputError(f"{path} has over {max_rows:,} rows, which is the limit. Split it by area.")
        lines.append(line)
        rows.append(cells + [""] * (width - len(cells)))
    return lines, rows


def _is_comment(cells: list[str]) -> bool:
    """A row that starts with "#7" is data, and so is one that has numbers."""
    starts_as_prose = re.match(r"#+(\s|$)" if len(cells) > 1 else "#", cells[0])
    return bool(starts_as_prose) and not any(map(is_number, cells[1:]))


def _rows(path: Path, text: str, layout: Layout) -> Iterator[tuple[int, list[str]]]:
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
