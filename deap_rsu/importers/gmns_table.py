"""One table of a GMNS network."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from deap_rsu.formats.numbers import without_point_zero
from deap_rsu.formats.table import Table, read_table


def read_gmns_table(path: Path, known_columns: Iterable[str]) -> Table:
    """Read a table whose ids match those of the others, even if some were saved as 7.0."""
    table = read_table(path, known_columns)
    ids = {
        column: [without_point_zero(text) for text in texts]
        for column, texts in table.columns.items()
        if column.endswith("_id") or column in ("link_type", "directed")
    }
    return replace(table, columns=table.columns | ids)
