"""``deap-rsu status``: how far an experiment has come."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from deap_rsu.results.manifest import Manifest, count_in_words, latest_results
from deap_rsu.runner.schedule import in_words
from deap_rsu.runner.survey import Stage, TaskStatus
from deap_rsu.terminal import format_table, printable
from deap_rsu.workflows.status import StudyStatus, failure_cause, study_status

_FAILURES_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="default: the latest in results/")


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.folder or latest_results()
    status = study_status(folder)
    print(printable(_title(status.manifest, folder)))
    _print_counts(status.tasks)
    _print_failures(folder, [entry for entry in status.tasks if entry.stage is Stage.FAILED])
    for sentence in status.mixed_revisions():
        print(printable(sentence))
    print(_time_left(status))


def _title(manifest: Manifest, folder: Path) -> str:
    roads = "; ".join(dict.fromkeys(scenario.roads for scenario in manifest.scenarios))
    return f"{manifest.name}, in {folder}: {count_in_words(manifest.tasks())} on {roads}"


def _print_counts(statuses: Sequence[TaskStatus]) -> None:
    rows: dict[str, Counter[Stage]] = defaultdict(Counter)
    for entry in statuses:
        rows[entry.task.kind.label][entry.stage] += 1
    rows["total"] = Counter(entry.stage for entry in statuses)
    stages = [stage for stage in Stage if stage is not Stage.DAMAGED or rows["total"][stage]]
    cells = ([label, *(str(counts[stage]) for stage in stages)] for label, counts in rows.items())
    print(format_table(["", *(f"{stage:>7}" for stage in stages)], cells))


def _print_failures(folder: Path, failed: Sequence[TaskStatus]) -> None:
    for entry in failed[:_FAILURES_SHOWN]:
        if (cause := failure_cause(folder, entry.task)) is not None:
            path = entry.task.failure_file(folder)
            print(printable(f"Failed: {entry.task.label}: {cause:.200} See {path}"))
    if len(failed) > _FAILURES_SHOWN:
        print(f"{len(failed) - _FAILURES_SHOWN} more failed.")


def _time_left(status: StudyStatus) -> str:
    if status.seconds_left is None:
        return "Time left: none. All is done."
    left = in_words(status.seconds_left)
    basis = "" if status.is_timed else " This is a guess, as nothing is timed yet."
    if status.running:
        return f"Time left: about {left}, with {status.running} running now.{basis}"
    return f"Time left: about {left} on one worker. No run is seen at work now.{basis}"
