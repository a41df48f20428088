"""``deap-rsu analyze``: from a results folder to tables, figures and a report."""

import argparse
import logging
import textwrap
from collections.abc import Sequence
from pathlib import Path

from deap_rsu.analysis.table import ResultTable
from deap_rsu.formats.analysis_settings import AnalysisSettings
from deap_rsu.results.manifest import latest_results
from deap_rsu.terminal import Bold, format_table, printable
from deap_rsu.workflows.analyzing import analyze_folders

_PRINTED = (
    "missing",
    "references",
    "effort",
    "tuning",
    "rhv",
    "kruskal-wallis",
    "improvement",
    "gaps",
    "ranking",
)
_PROSE_WIDTH = 100

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        metavar="DIR",
        nargs="*",
        type=Path,
        help="folders of results, to analyse as one study (default: the latest in results/)",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default, for one whole folder: its analysis/"
    )
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only such runs, as in application=voice or algorithm!=pagerank; repeatable",
    )
    group = parser.add_argument_group("settings", "Each overrides the experiment's `analysis:` block.")
    group.add_argument(
        "--budgets", type=_split, metavar="COST,...", help="compare QoS at these (default: 10000,15000)"
    )
    group.add_argument(
        "--qos-targets", type=_split, metavar="QOS,...", help="compare cost at these (default: 2500)"
    )
    group.add_argument(
        "--reference-cost",
        metavar="COST",
        help="of the hypervolume (default: 1.1 x the pooled front's dearest plan)",
    )
    group.add_argument("--alpha", metavar="P", help="the significance level (default: 0.05)")
    group.add_argument(
        "--ours",
        metavar="ALGORITHM",
        help="whose improvement is shown (default: memetic, else nsga2, else the best)",
    )
    group.add_argument(
        "--name",
        dest="names",
        nargs=2,
        action="append",
        metavar=("LABEL", "NAME"),
        help="what to call an algorithm or a scenario; repeatable",
    )


def run(arguments: argparse.Namespace) -> None:
    flags = {name: getattr(arguments, name) for name in AnalysisSettings.model_fields}
    flags["names"] = dict(arguments.names or ())
    overrides = {name: value for name, value in flags.items() if value is not None}
    folders = arguments.folders or [latest_results()]
    # All is written first, so that a reader such as `head`, which closes the pipe, does not stop it.
    tables, notes, report = analyze_folders(folders, overrides, arguments.where, arguments.out)
    for name in _PRINTED:
        if name in tables:
            _print_table(tables[name])
    if "pairwise" in tables:
        _print_sentences(tables["pairwise"].conclusions)
    print(f"All tables and figures: {report}", flush=True)
    for note in notes:
        logger.warning(printable(note))


def _print_table(table: ResultTable) -> None:
    header = [column.title for column in table.columns]
    text_columns = [place for place, column in enumerate(table.columns) if column.show is None]
    sections = (
        [[Bold(text) if bold else text for text, bold in row] for row in section] for section in table.shown()
    )
    print(
        format_table(
            header, *sections, text_columns=text_columns, title=table.title, groups=table.groups, ruled=True
        )
    )
    print(textwrap.fill(printable(table.full_caption), _PROSE_WIDTH))
    _print_sentences(table.conclusions)


def _print_sentences(sentences: Sequence[str]) -> None:
    for sentence in sentences:
        print(textwrap.fill(printable(sentence), _PROSE_WIDTH, initial_indent="- ", subsequent_indent="  "))
    print()


def _split(text: str) -> list[str]:
    return text.split(",") if text else []
