"""One table of a GMNS network."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from deap_rsu.formats.table import Table, read_table

_WHOLE_NUMBER = re.compile(r"\d+\.0")


def read_gmns_table(path: Path, known_columns: Iterable[str]) -> Table:
    """Read a table whose ids match those of the others: pandas writes 7 as 7.0 in a column with a gap."""
    table = read_table(path, known_columns)
    ids = {
        column: [text[:-2] if _WHOLE_NUMBER.fullmatch(text) else text for text in texts]
        for column, texts in table.columns.items()
        if column.endswith("_id") or column in ("link_type", "directed")
    }
    return replace(table, columns=table.columns | ids)
