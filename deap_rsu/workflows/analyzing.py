"""From a results folder to its tables, figures and report."""

import logging
from collections import ChainMap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from deap_rsu.analysis import outputs, selection
from deap_rsu.analysis.comparison import compare
from deap_rsu.analysis.report import describe_size
from deap_rsu.analysis.study import find_manifest, read_study, stored_settings
from deap_rsu.analysis.table import ResultTable
from deap_rsu.analysis.tables import make_tables
from deap_rsu.errors import InputError, unknown
from deap_rsu.formats.analysis_settings import AnalysisSettings
from deap_rsu.progress import show_progress
from deap_rsu.terminal import printable
from deap_rsu.validation import validate

logger = logging.getLogger(__name__)


class Analysis(NamedTuple):
    tables: Mapping[str, ResultTable]
    notes: Sequence[str]  # What a reader must know before trusting the tables.
    report: Path


def analyze_folders(
    folders: Sequence[Path],
    overrides: Mapping[str, Any],
    filters: Sequence[str] = (),
    out: Path | None = None,
) -> Analysis:
    """Analyse the folders as one study, into `out`, which for one folder is by default its analysis/.

    The `overrides` replace settings of the first experiment's `analysis:` block. All blocks give `names`.
    """
    if out is None and (len(folders) > 1 or filters):
        raise InputError(
            "an analysis of several folders, or with --where, would replace that of the whole study. "
            "Name a folder for it with --out."
        )
    parsed = [selection.Filter.parse(text) for text in filters]
    manifests = {folder: find_manifest(folder) for folder in folders}
    blocks = [stored_settings(folder, manifest) for folder, manifest in manifests.items()]
    names = dict(ChainMap(overrides.get("names", {}), *(block.names for block in blocks)))
    settings = validate(AnalysisSettings, {**blocks[0].model_dump(), **overrides, "names": names}, "options")
    if out:
        outputs.check_holds_no_other_report(out)
    out = out or folders[0] / "analysis"
    outputs.check_folder(out)
    with show_progress("Reading runs") as progress:
        whole = selection.join([read_study(*pair, progress) for pair in manifests.items()])
    labels = (*whole.algorithms, *whole.scenarios)
    for label in [label for label in names if label not in labels]:
        problem = f"names: {unknown('algorithm or scenario', label, labels)}"
        if label in overrides.get("names", {}):
            raise InputError(problem)
        logger.warning(printable(problem))
    study = selection.rename(selection.narrow(whole, parsed), names)
    comparison = compare(study, settings)
    logger.info(printable(f"Analysing {', '.join(map(str, manifests))}: {describe_size(comparison)}."))
    tables = make_tables(comparison)
    notes = outputs.list_notes(comparison, None if None in manifests.values() else manifests[folders[0]])
    if filters:
        notes.append(f"Only the runs with {' and '.join(filters)} count, in pooled fronts and so in RHV too.")
    outputs.write_analysis(out, comparison, tables, notes)
    return Analysis(tables, notes, out / outputs.REPORT)
