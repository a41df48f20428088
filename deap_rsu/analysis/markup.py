"""A table as CSV and as Markdown. Names stay text in both."""

import re
from collections.abc import Iterable

from deap_rsu.analysis.table import ResultTable, exact
from deap_rsu.formats.table import csv_text
from deap_rsu.terminal import printable

_MARKDOWN_SPECIALS = re.compile(r"([\\`*_\[\]|$~#])")


def as_csv(table: ResultTable) -> str:
    """Every value on every row, in full precision."""
    rows = [[*map(exact, row.cells), *table.csv_columns.values()] for row in table.rows]
    return csv_text([*(column.key for column in table.columns), *table.csv_columns], rows)


def as_markdown(table: ResultTable) -> str:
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
