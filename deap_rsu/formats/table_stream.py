"""A table of any length, a part at a time. `read_table` holds every cell at once, which a trace outgrows."""

import codecs
import csv
import gzip
import io
import json
import re
import zlib
from collections.abc import Iterator, Sequence
from importlib import import_module
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from deap_rsu.errors import InputError
from deap_rsu.formats.containers import is_parquet, is_workbook, parquet_texts
from deap_rsu.formats.extras import import_extra
from deap_rsu.formats.numbers import is_number
from deap_rsu.formats.table import Table, read_table
from deap_rsu.formats.table_layout import SEPARATORS, Layout, column_key, find_header
from deap_rsu.formats.text import trim, unreadable

_ROWS_IN_A_PART = 5000
_LINES_SEARCHED_FOR_HEADER = 200
_ROWS_COMPARED_WITH_THE_LAST = 20
_CUT_SHORT = "The file looks cut short: copy it again, or remove that line."
_AS_LATIN_1 = "deap_rsu.latin-1"


def _as_latin_1(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(_AS_LATIN_1, _as_latin_1)


def read_table_in_parts(path: Path, known_columns: Sequence[str]) -> Iterator[Table]:
    """The rows of text, a workbook or Parquet, in order, with only those of `known_columns` that it has.

    Bytes that are not Unicode are read as Latin-1, so in any code page, cells that differ stay different.
    """
    known = {column_key(column): column for column in known_columns}
    try:
        if is_parquet(path):
            yield from _parquet_parts(path, known)
        elif is_workbook(path):
            yield read_table(path, known_columns)
        else:
            with path.open("rb") as file:
                is_gzipped = file.peek(2).startswith(b"\x1f\x8b")
                yield from _text_parts(path, gzip.GzipFile(fileobj=file) if is_gzipped else file, known)
    except EOFError:
        raise InputError(f"{path} is cut short: its gzip data has no end. Copy it again.") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file: {error}. Download it again.") from None
    except OSError as error:
        raise unreadable(path, error) from None


def _parquet_parts(path: Path, known: dict[str, str]) -> Iterator[Table]:
    pyarrow, done = import_extra("pyarrow", path), 0
    try:
        with path.open("rb") as file:
            parquet = import_module("pyarrow.parquet").ParquetFile(file)
            names = parquet.schema_arrow.names
            wanted = {names[place]: column for column, place in _places(path, names, known).items()}
            for batch in parquet.iter_batches(_ROWS_IN_A_PART, columns=list(wanted), use_threads=False):
                texts = parquet_texts(path, pyarrow.Table.from_batches([batch]))
                columns = {column: texts.get(name, [""] * len(batch)) for name, column in wanted.items()}
                yield Table(path, dict(columns), [0] * len(batch), taken_from=range(done, done + len(batch)))
                done += len(batch)
    except pyarrow.ArrowException as error:
        raise InputError(
            f"{path} cannot be read as Parquet: {error!s:.160} Check that it is whole."
        ) from None


def _text_parts(path: Path, stream: Any, known: dict[str, str]) -> Iterator[Table]:
    text = io.TextIOWrapper(stream, json.detect_encoding(stream.peek(4)[:4]), errors=_AS_LATIN_1)
    head = list(islice(text, _LINES_SEARCHED_FOR_HEADER))
    if (layout := find_header("".join(head).replace("\0", ""), known, SEPARATORS)) is None:
        yield read_table(path, known.values())  # It says what the file is instead.
        return
    places, done = _places(path, layout.headings, known), 0
    needed = max(places.values()) + 1
    rows = _rows(path, head[layout.header_line :], text, layout, needed)
    while True:
        # One flat list, as a list for each row would keep the garbage collector busy.
        lines, cells = list[int](), list[str]()
        for line, row in islice(rows, _ROWS_IN_A_PART):
            lines.append(line)
            cells += row[:needed]
        if not lines:
            return
        columns = {column: list(map(trim, cells[place::needed])) for column, place in places.items()}
        yield Table(path, dict(columns), lines, layout.separator, taken_from=range(done, done + len(lines)))
        done += len(lines)


def _places(path: Path, headings: Sequence[str], known: dict[str, str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, key in enumerate(map(column_key, headings)):
        if key in known and places.setdefault(known[key], place) != place:
            raise InputError(f"{path} has the column {known[key]!r} twice. Remove or rename one.")
    return places


def _rows(
    path: Path, head: list[str], rest: IO[str], layout: Layout, needed: int
) -> Iterator[tuple[int, list[str]]]:
    """Each row of data, of `needed` cells or more, with the line on which it starts."""
    # A row that is as wide as the header, and starts as no comment, blank or repeated header does, is data.
    width, odd_starts = len(layout.headings), {"", "#", "\ufeff", layout.headings[0][:1]}
    lines = _whole_lines(path, chain(head, rest), layout)
    reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True)
    line = layout.first_line
    for cells in reader:
        next_line = layout.first_line + reader.line_num
        if next_line > line + 1 and (len(cells) != width or _swallows_rows(cells, layout)):
            raise InputError(
                f'{path}, line {line}: a quoted value does not end. Close it, and write "" for a quote.'
            )
        if (len(cells) == width and cells[0][:1] not in odd_starts) or _is_data(
            path, line, cells, layout, needed
        ):
            yield line, cells
        line = next_line


def _swallows_rows(cells: list[str], layout: Layout) -> bool:
    return any("\n" in cell and cell.count(layout.separator) >= len(cells) - 1 for cell in cells)


def _is_data(path: Path, line: int, cells: list[str], layout: Layout, needed: int) -> bool:
    """Whether an odd row is data, and not a blank, a comment or the header again."""
    texts, width = [trim(cell).strip("\x1a\0") for cell in cells], len(layout.headings)
    is_comment = texts and texts[0].startswith("#") and not any(map(is_number, texts[1:]))
    if not any(texts) or is_comment or texts[:width] == list(layout.headings):
        return False
    problem = f"{path}, line {line}: {len(cells)} values, but there are {width} columns."
    if any(texts[width:]):
        raise InputError(f"{problem} Put double quotes around each value that holds a {layout.separator!r}.")
    if len(cells) < needed:
        raise InputError(f"{problem} {_CUT_SHORT}")
    return True


def _whole_lines(path: Path, lines: Iterator[str], layout: Layout) -> Iterator[str]:
    """The lines. A last one is refused if it stops inside a number, which would read as another number."""
    before, number = list[str](), layout.header_line
    while part := list(islice(lines, _ROWS_IN_A_PART)):
        before, number = before[-_ROWS_COMPARED_WITH_THE_LAST:] + part, number + len(part)
        if not part[-1].endswith("\n") and _stops_early(before[-_ROWS_COMPARED_WITH_THE_LAST:], layout):
            raise InputError(f"{path}, line {number}: it stops in the middle of a number. {_CUT_SHORT}")
        yield from part


def _stops_early(lines: list[str], layout: Layout) -> bool:
    """Whether the other lines all end in a fixed number of decimals, and the last in fewer."""
    endings = [
        re.fullmatch(r"-?\d*(?:[.,](\d*))?", trim(line).rpartition(layout.separator)[2]) for line in lines
    ]
    *others, last = (len(ending[1] or "") if ending else -1 for ending in endings)
    is_padded = any(trim(line).endswith("0") for line in lines[:-1])
    return is_padded and len(others) >= 5 and len(set(others)) == 1 and 0 <= last < others[0]
