"""``deap-rsu status``: how far an experiment has come."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from deap_rsu.results.manifest import Manifest, count_in_words, latest_results, read_manifest
from deap_rsu.runner.claims import count_claimed
from deap_rsu.runner.schedule import in_words, seconds_left
from deap_rsu.runner.survey import Stage, Standing, survey
from deap_rsu.terminal import format_table, printable

_FAILURES_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="default: the latest in results/")


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.folder or latest_results()
    manifest = read_manifest(folder)
    standings = survey(folder, manifest.tasks())
    print(printable(_title(manifest, folder)))
    _print_counts(standings)
    _print_failures(folder, [entry for entry in standings if entry.stage is Stage.FAILED])
    print(_time_left(folder, standings))


def _title(manifest: Manifest, folder: Path) -> str:
    roads = "; ".join(dict.fromkeys(scenario.roads for scenario in manifest.scenarios))
    return f"{manifest.name}, in {folder}: {count_in_words(manifest.tasks())} on {roads}"


def _print_counts(standings: Sequence[Standing]) -> None:
    rows: dict[str, Counter[Stage]] = defaultdict(Counter)
    for entry in standings:
        rows[entry.task.kind.label][entry.stage] += 1
    rows["total"] = Counter(entry.stage for entry in standings)
    stages = [stage for stage in Stage if stage is not Stage.DAMAGED or rows["total"][stage]]
    cells = ([label, *(str(counts[stage]) for stage in stages)] for label, counts in rows.items())
    print(format_table(["", *(f"{stage:>7}" for stage in stages)], cells))


def _print_failures(folder: Path, failed: Sequence[Standing]) -> None:
    for entry in failed[:_FAILURES_SHOWN]:
        path = entry.task.failure_file(folder)
        with suppress(FileNotFoundError):  # It is being tried again.
            cause = path.read_text(encoding="utf-8", errors="replace").rstrip().rpartition("\n")[2]
            print(printable(f"Failed: {entry.task.label}: {cause:.200} See {path}"))
    if len(failed) > _FAILURES_SHOWN:
        print(f"{len(failed) - _FAILURES_SHOWN} more failed.")


def _time_left(folder: Path, standings: Sequence[Standing]) -> str:
    seconds = seconds_left(standings)
    if not seconds:
        return "Time left: none. All is done."
    total = sum(seconds.values())
    basis = (
        "" if any(entry.share_done for entry in standings) else " This is a guess, as nothing is timed yet."
    )
    if running := count_claimed(folder, list(seconds)):
        left = max(total / running, *seconds.values())
        return f"Time left: about {in_words(left)}, with {running} running now.{basis}"
    return f"Time left: about {in_words(total)} on one worker. No run is seen at work now.{basis}"
