"""A table as CSV, as Markdown and on a terminal. Names stay text in each."""

import re
from collections.abc import Iterable

from rich import box
from rich import table as rich_table
from rich.console import Console
from rich.text import Text

from deap_rsu.analysis.table import Table, exact, printable
from deap_rsu.formats.table import csv_text

_PROSE_WIDTH = 100
_MARKDOWN_SPECIALS = re.compile(r"([\\`*_\[\]|$~#])")


def as_csv(table: Table) -> str:
    """Every value on every row, in full precision."""
    rows = [[exact(cell) for cell in row.cells] for row in table.rows]
    return csv_text([column.key for column in table.columns], rows)


def as_markdown(table: Table) -> str:
    titles = [f"{column.group}: {column.title}" if column.group else column.title for column in table.columns]
    lines = [
        f"**{_escape(table.title)}.** {_escape(table.full_caption)}",
        "",
        _markdown_row(map(_escape, titles)),
        _markdown_row("---:" if column.show else ":---" for column in table.columns),
    ]
    for section in table.shown():
        for cells in section:
            lines.append(
                _markdown_row(f"**{_escape(text)}**" if bold else _escape(text) for text, bold in cells)
            )
    if table.conclusions:
        lines += ["", *(f"- {_escape(sentence)}" for sentence in table.conclusions)]
    return "\n".join(lines) + "\n"


def _markdown_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _escape(text: str) -> str:
    return _MARKDOWN_SPECIALS.sub(r"\\\1", printable(text)).replace("&", "&amp;").replace("<", "&lt;")


def print_table(table: Table) -> None:
    """Print to standard output. No value is cut short, however narrow the terminal."""
    grid = rich_table.Table(box=box.HORIZONTALS, show_edge=False, pad_edge=False, collapse_padding=True)
    previous_group = ""
    for column in table.columns:
        group = column.group if column.group != previous_group else ""
        title = printable(column.title)
        grid.add_column(
            Text(f"{group}\n{title}" if table.groups else title), justify="right" if column.show else "left"
        )
        previous_group = column.group
    for section in table.shown():
        for cells in section:
            grid.add_row(*(Text(text, "bold" if bold else "") for text, bold in cells))
        grid.add_section()
    console = Console(width=10_000, highlight=False)
    console.print(Text(table.title, "bold underline"))
    console.print(grid)
    for paragraph in (table.full_caption, *(f"- {sentence}" for sentence in table.conclusions)):
        console.print(Text(printable(paragraph)), width=_PROSE_WIDTH)
    console.print()
