"""Making a results folder ready for a study, without mixing in or overwriting another's results."""

import logging
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from deap_rsu.errors import InputError
from deap_rsu.files import TEMPORARY_SUFFIX, check_writable
from deap_rsu.results import store
from deap_rsu.results.manifest import MANIFEST_NAME, Manifest, Task, read_manifest, write_manifest
from deap_rsu.results.study_inputs import inputs_file
from deap_rsu.runner.extension import is_shorter

logger = logging.getLogger(__name__)


def check_folder(folder: Path, manifest: Manifest) -> None:
    """Refuse a folder whose results came from other inputs or settings. Nothing is changed.

    An experiment may grow, or drop a part. It may not give a new meaning to a label that has results.
    """
    check_writable(folder / MANIFEST_NAME, overwrite=True)
    if (folder / MANIFEST_NAME).exists():
        with suppress(store.DamagedFile):
            read_manifest(folder)
    first_runs = [task for task in manifest.expected_runs() if task.run == 1]
    stored = _stored_groups(folder)
    planned = {_group_of(task.checkpoint_file(folder)): task for task in first_runs}
    infos = {
        group: info
        for group, paths in stored.items()
        if group not in planned and (info := next(filter(None, map(store.read_whole_info, paths)), None))
    }
    # Shorter or longer runs with the same seeds stay beside the experiment's own.
    lineages = {_lineage(group, task.kind.seed_key) for group, task in planned.items()}
    others = [info for group, info in infos.items() if _lineage(group, info.seed_key) not in lineages]
    unstarted = {
        (task.scenario.label, task.kind.label): task for group, task in planned.items() if group not in stored
    }
    for info in others:
        if task := unstarted.get((info.scenario, info.algorithm)):
            raise _conflict(folder, info, task)
    if others and len(others) == len(infos) and len(unstarted) == len(planned):
        info = others[0]
        nearest = max(first_runs, key=lambda task: _likeness(info, task))
        raise _conflict(folder, info, nearest)
    if others:
        labels = ", ".join(f"{info.scenario}: {info.algorithm}" for info in others[:3])
        more = f" and {len(others) - 3} more" if len(others) > 3 else ""
        logger.warning("%s also holds runs that are no longer in the experiment: %s%s.", folder, labels, more)


def open_folder(folder: Path, manifest: Manifest) -> None:
    """Make `manifest` the folder's, once `check_folder` has passed."""
    if (folder / MANIFEST_NAME).exists():
        try:
            read_manifest(folder)
        except store.DamagedFile:
            set_aside_damaged(folder / MANIFEST_NAME)
    write_manifest(folder, manifest)


def set_aside_damaged(path: Path) -> None:
    logger.warning("%s is damaged, and will be made again. It is now %s.", path, store.set_aside(path).name)


def tidy(folder: Path, manifest: Manifest, finished: Collection[Task]) -> None:
    """Remove what a killed process left behind of tasks that are now done."""
    left_over = [*folder.glob("checkpoints/*"), *folder.glob("failed/*")]
    for pattern in ("runs/*/*/", "bounds/", "inputs/"):
        left_over += folder.glob(f"{pattern}.*{TEMPORARY_SUFFIX}")
    if not left_over:
        return
    done = {task.key for task in finished}
    stale: set[Path] = set()
    in_use: set[Path] = set()
    for task in manifest.tasks():
        notes = [task.checkpoint_file(folder), task.failure_file(folder)]
        # A temporary file's name holds 100 characters of its target's, which several tasks can share.
        targets = (*notes, task.result_file(folder), inputs_file(folder, task.scenario.key))
        stems = [path.with_name(f".{path.name[:100]}") for path in targets]
        (stale if task.key in done else in_use).update(notes, stems)
    stale -= in_use
    for path in left_over:
        if (
            path.with_name(path.name.rsplit(".", 2)[0]) if path.suffix == TEMPORARY_SUFFIX else path
        ) in stale:
            path.unlink(missing_ok=True)


def _stored_groups(folder: Path) -> dict[str, list[Path]]:
    """The files of each pair of a scenario and an algorithm that has any."""
    groups: dict[str, list[Path]] = {}
    for runs in sorted(folder.glob("runs/*/*/")):
        if paths := list(runs.glob("*.h5")):
            groups[f"{runs.parent.name}_{runs.name}"] = paths
    for path in sorted(folder.glob("checkpoints/*.checkpoint")):
        groups.setdefault(_group_of(path), []).append(path)
    return groups


def _group_of(checkpoint: Path) -> str:
    return checkpoint.stem.rpartition("_")[0]


def _lineage(group: str, seed_key: str) -> tuple[str, str]:
    """The scenario's key, and the algorithm's key that the group's seeds came from."""
    scenario_key, _, algorithm_key = group.rpartition("_")
    return scenario_key, seed_key or algorithm_key


def _likeness(info: store.RunInfo, task: Task) -> int:
    wanted = task.info()
    names = ("roads", "application", "traffic", "inputs_hash", "method", "settings")
    return sum(getattr(info, name) == getattr(wanted, name) for name in names)


def _conflict(folder: Path, stored: store.RunInfo, task: Task) -> InputError:
    wanted = Task(task.scenario, task.algorithm, stored.run).info()
    differences = store.differences(stored, wanted) or f"the scenario is now called {wanted.scenario!r}"
    if (stored.inputs_hash, wanted.method) == (wanted.inputs_hash, "nsga2") and is_shorter(
        stored, wanted.settings
    ):
        differences += ". Pass --extend to take those runs further, with the same `seed`"
    return InputError(
        f"{folder} holds results of other inputs or settings. For {stored.scenario}: {stored.algorithm}, "
        f"{differences}. Choose another --out, or put the experiment back as it was."
    )
