"""From a results folder to its tables, figures and report."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from deap_rsu.analysis import outputs
from deap_rsu.analysis.comparison import compare
from deap_rsu.analysis.report import describe_size
from deap_rsu.analysis.study import find_manifest, read_study, stored_settings
from deap_rsu.analysis.table import ResultTable
from deap_rsu.analysis.tables import make_tables
from deap_rsu.formats.analysis_settings import AnalysisSettings
from deap_rsu.progress import show_progress
from deap_rsu.terminal import printable
from deap_rsu.validation import validate

logger = logging.getLogger(__name__)


class Analysis(NamedTuple):
    tables: Mapping[str, ResultTable]
    notes: Sequence[str]  # What a reader must know before trusting the tables.
    report: Path


def analyze_folder(folder: Path, overrides: Mapping[str, object]) -> Analysis:
    """Write `folder`/analysis. The `overrides` replace settings of the experiment's `analysis:` block."""
    manifest = find_manifest(folder)
    stored = stored_settings(folder, manifest).model_dump()
    settings = validate(AnalysisSettings, {**stored, **overrides}, "options")
    out = folder / "analysis"
    outputs.check_folder(out)
    with show_progress("Reading runs") as progress:
        study = read_study(folder, manifest, progress)
    comparison = compare(study, settings)
    logger.info(printable(f"Analysing {folder}: {describe_size(comparison)}."))
    tables, notes = make_tables(comparison), outputs.list_notes(comparison, manifest)
    outputs.write_analysis(out, comparison, tables, notes)
    return Analysis(tables, notes, out / outputs.REPORT)
