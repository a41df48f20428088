"""The files of an analysis. Their names are ours to rewrite; any other file in the folder is left alone."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from deap_rsu.analysis import latex, markup
from deap_rsu.analysis.columns import EFFORT_COLUMNS, INDICATOR_COLUMNS
from deap_rsu.analysis.comparison import Comparison
from deap_rsu.analysis.conclusions import count, listing
from deap_rsu.analysis.figures import CAPTIONS, make_pictures
from deap_rsu.analysis.report import as_html
from deap_rsu.analysis.run import Run
from deap_rsu.analysis.statistics import Undefined
from deap_rsu.analysis.table import NOT_APPLICABLE, ResultTable, show_setting
from deap_rsu.analysis.tables import MAKERS
from deap_rsu.errors import InputError
from deap_rsu.files import write_atomically
from deap_rsu.formats.table import csv_text
from deap_rsu.results.manifest import Manifest
from deap_rsu.results.revisions import describe_mixed_revisions

REPORT = "report.html"
_TABLE_FORMATS = {"csv": markup.as_csv, "md": markup.as_markdown, "tex": latex.as_latex}
# Which of these are made depends on the study, so an earlier analysis can leave some that no longer hold.
_OPTIONAL = {
    "tables": re.compile(rf"({'|'.join(MAKERS)})\.({'|'.join(_TABLE_FORMATS)})"),
    "figures": re.compile(rf"({'|'.join(CAPTIONS)})(-page\d+)?\.(pdf|png)"),
}


def check_folder(folder: Path) -> None:
    """Refuse, before any work starts, a folder that cannot be written."""
    for path in (folder, *(folder / name for name in _OPTIONAL)):
        existing = next(parent for parent in (path, *path.parents) if parent.exists())
        if not existing.is_dir():
            raise InputError(f"cannot write the analysis: {existing} is a file, not a folder. Move it away.")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise InputError(f"no permission to write in {existing}. Copy the results, and analyse the copy.")


def check_holds_no_other_report(folder: Path) -> None:
    """Refuse a folder whose files have our names but are not ours, such as the report of `solve`."""
    taken = [name for name in (REPORT, "indicators.csv", "fronts.csv") if (folder / name).exists()]
    if taken and not (folder / "tables" / "all.tex").exists():
        raise InputError(f"{folder / taken[0]} exists, and is not from an analysis. Choose another --out.")


def list_notes(comparison: Comparison, manifest: Manifest | None) -> list[str]:
    """What a reader must know before trusting the figures."""
    study, notes = comparison.study, []
    if study.missing:
        notes.append(f"{comparison.unfinished} Pooled fronts, and so every RHV, can still change.")
    if manifest is None:
        notes.append(
            "The folder has no manifest, so there may be planned runs that this analysis knows nothing of."
        )
    if lacking := len(study._bounded.difference(study.bounds)):
        notes.append(f"The bound is missing for {count(lacking, 'scenario')}.")
    if comparison.unmeasured:
        notes.append(
            "These scenarios are left out, as no plan has any hypervolume below the reference cost: "
            f"{listing(comparison.unmeasured)}."
        )
    if broken := [results.scenario for results in comparison.by_scenario if results.breaks_bound]:
        notes.append(
            f"A plan serves more than the proven bound allows in: {listing(broken)}. Its stored QoS or the "
            "bound is wrong, so do not trust these scenarios' figures."
        )
    if isinstance(comparison.ranking, Undefined) and len(comparison.algorithms) > 1:
        notes.append(f"There is no overall ranking, as {comparison.ranking.reason}.")
    notes += describe_mixed_revisions((run.algorithm, run.revision) for run in study.runs)
    notes += dict.fromkeys(f"{run.algorithm}: {note}" for run in study.runs for note in run.notes)
    if related := _sharing_seeds(study.runs):
        notes.append(
            f"The runs of {listing(related)} share their seeds, as when one extends another. They are not "
            "independent, so the tests between them can miss a real difference."
        )
    return notes


def _sharing_seeds(runs: Sequence[Run]) -> list[str]:
    by_seed: dict[tuple[str, str, int], list[str]] = {}
    for run in runs:
        if not run.deterministic:
            by_seed.setdefault((run.scenario, run.method, run.seed), []).append(run.algorithm)
    return list(dict.fromkeys(name for names in by_seed.values() if len(set(names)) > 1 for name in names))


def write_analysis(
    folder: Path, comparison: Comparison, tables: Mapping[str, ResultTable], notes: Sequence[str]
) -> None:
    """Make every file, then write them, so that a failure leaves the last analysis as it was."""
    pictures = make_pictures(comparison)
    files: dict[str, str | bytes] = {
        "indicators.csv": _indicators_csv(comparison),
        "fronts.csv": _fronts_csv(comparison),
        "tables/all.tex": latex.as_document(list(tables.values())),
        REPORT: as_html(comparison, notes, tables, pictures),
    }
    for name, table in tables.items():
        files |= {f"tables/{name}.{suffix}": render(table) for suffix, render in _TABLE_FORMATS.items()}
    for picture in pictures:
        files |= {f"figures/{picture.stem}.pdf": picture.pdf, f"figures/{picture.stem}.png": picture.png}
    for name, content in files.items():
        write_atomically(folder / name, content)
    for subfolder, ours in _OPTIONAL.items():
        for path in (folder / subfolder).iterdir():
            if ours.fullmatch(path.name) and f"{subfolder}/{path.name}" not in files:
                path.unlink(missing_ok=True)


def _indicators_csv(comparison: Comparison) -> str:
    scored = [
        (run, scores, results.reference.cost, comparison.study.describe(run))
        for results in comparison.by_scenario
        for entry in results.entries.values()
        for run, scores in zip(entry.runs, entry.scores, strict=True)
    ]
    names = dict.fromkeys(name for *_, description in scored for name in description)
    rows = [
        [
            *(run.scenario, run.algorithm, run.run, *scores[:2], cost, *scores[2:]),
            *(_csv_cell(name, description.get(name)) for name in names),
        ]
        for run, scores, cost, description in scored
    ]
    return csv_text([*INDICATOR_COLUMNS, *names], rows)


def _csv_cell(column: str, value: Any) -> Any:
    if value is None:
        return NOT_APPLICABLE if column in EFFORT_COLUMNS else ""
    return show_setting(value) if isinstance(value, bool | list | dict) else value


def _fronts_csv(comparison: Comparison) -> str:
    rows = (
        (results.scenario, name, cost, qos)
        for results in comparison.by_scenario
        for name, entry in results.entries.items()
        for cost, qos in entry.front.tolist()
    )
    return csv_text(["scenario", "algorithm", "cost", "qos"], rows)
