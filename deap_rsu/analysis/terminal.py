"""A table on standard output. rich's own tables have no heading that spans columns."""

import textwrap
from collections.abc import Sequence
from itertools import chain

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from deap_rsu.analysis.table import Shown, Table, printable

_PROSE_WIDTH = 100
_GAP = "  "


def print_table(table: Table) -> None:
    """No value is cut short, however narrow the terminal."""
    header = [Shown(printable(column.title), False) for column in table.columns]
    sections = table.shown()
    widths = [
        max(cell_len(cell.text) for cell in cells) for cells in zip(header, *chain(*sections), strict=True)
    ]
    headings, first = [], 0
    for group, span in table.groups:
        room = sum(widths[first : first + span]) + len(_GAP) * (span - 1)
        widths[first] += max(0, len(group) - room)
        headings.append(f" {group} ".center(room, "─") if 0 < len(group) <= room - 4 else group.center(room))
        first += span

    rule = Text("─" * (sum(widths) + len(_GAP) * (len(widths) - 1)))
    lines = [
        Text(printable(table.title), "bold"),
        *([Text(_GAP.join(headings).rstrip())] if headings else []),
    ]
    lines.append(_line(table, header, widths))
    for section in sections:
        lines += [rule, *(_line(table, row, widths) for row in section)]
    Console().print(Text("\n").join([*lines, rule]), soft_wrap=True)
    print(textwrap.fill(printable(table.full_caption), _PROSE_WIDTH))
    print_sentences(table.conclusions)


def print_sentences(sentences: Sequence[str]) -> None:
    for sentence in sentences:
        print(textwrap.fill(printable(sentence), _PROSE_WIDTH, initial_indent="- ", subsequent_indent="  "))
    print()


def _line(table: Table, row: Sequence[Shown], widths: Sequence[int]) -> Text:
    cells = []
    for (text, bold), column, width in zip(row, table.columns, widths, strict=True):
        padding = " " * (width - cell_len(text))
        cells.append(Text(padding + text if column.show else text + padding, "bold" if bold else ""))
    line = Text(_GAP).join(cells)
    line.rstrip()
    return line
