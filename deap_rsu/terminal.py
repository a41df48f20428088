"""Text and tables for a terminal."""

from collections.abc import Container, Iterable, Sequence
from itertools import chain

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from deap_rsu.console import as_printed

_GAP = "  "


class Bold(str):
    """A cell that stands out, where standard output is a terminal."""


def printable(text: str) -> str:
    """One line with no control characters, which a terminal would obey.

    >>> printable("Calle\\x1b[2J\\nÑ")
    'Calle [2J Ñ'
    """
    return "".join(character if character.isprintable() else " " for character in text)


def format_table(
    header: Sequence[str],
    *sections: Iterable[Sequence[str]],
    text_columns: Container[int] = (0,),
    title: str = "",
    groups: Sequence[tuple[str, int]] = (),
    ruled: bool = False,
) -> str:
    """A table to print. No value is cut short, however narrow the terminal.

    Each of the `sections` holds rows, and `ruled` draws lines around them. `text_columns` are aligned
    left, and the others right. `groups` are headings above the header, each with the number of columns
    that it spans, which rich's own tables cannot show.

    >>> print(format_table(["Type", "Units"], [["t1", "12"], ["mast", "3"]]))
    Type  Units
    t1       12
    mast      3
    """
    head = [_cell(heading) for heading in header]
    body = [[[_cell(text) for text in row] for row in section] for section in sections]
    widths = [max(cell.cell_len for cell in column) for column in zip(head, *chain(*body), strict=True)]

    lines = [_cell(Bold(title))] if title else []
    if groups:
        headings, widths = _group_headings(groups, widths)
        lines.append(headings)
    lines.append(_line(head, widths, text_columns))
    rule = [Text("─" * _width_of(widths))] if ruled else []
    for section in body:
        lines += [*rule, *(_line(row, widths, text_columns) for row in section)]

    console = Console(force_jupyter=False)
    with console.capture() as table:
        console.print(Text("\n").join([*lines, *rule]), soft_wrap=True, end="")
    return table.get()


def _cell(text: str) -> Text:
    return Text(as_printed(printable(text)), "bold" if isinstance(text, Bold) else "")


def _width_of(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _group_headings(groups: Sequence[tuple[str, int]], widths: Sequence[int]) -> tuple[Text, list[int]]:
    """The line of headings, and the columns' widths once each heading has room."""
    headings, widened, first = [], list(widths), 0
    for group, span in groups:
        heading, room = as_printed(printable(group)), _width_of(widths[first : first + span])
        widened[first] += max(0, cell_len(heading) - room)
        has_room_for_rule = 0 < cell_len(heading) <= room - 4
        headings.append(f" {heading} ".center(room, "─") if has_room_for_rule else heading.center(room))
        first += span
    return Text(_GAP.join(headings).rstrip()), widened


def _line(row: Sequence[Text], widths: Sequence[int], text_columns: Container[int]) -> Text:
    for column, (cell, width) in enumerate(zip(row, widths, strict=True)):
        cell.align("left" if column in text_columns else "right", width)
    line = Text(_GAP).join(row)
    line.rstrip()
    return line
