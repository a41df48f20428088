"""Taking finished runs of NSGA-II on to more generations.

The longer runs keep the seeds of the shorter ones, and get files of their own, so the shorter ones stay.
"""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from deap_rsu.arrays import State
from deap_rsu.errors import InputError
from deap_rsu.results import store
from deap_rsu.results.front import Front, pack_plans
from deap_rsu.results.manifest import MANIFEST_NAME, AlgorithmEntry, Manifest, Task, read_manifest
from deap_rsu.runner.naming import algorithm_key

_LIMITS = ("generations", "evaluations")

logger = logging.getLogger(__name__)


class Start(NamedTuple):
    """Where a search goes on from, and the time that it has taken so far."""

    state: State
    usage: store.Usage


def is_shorter(stored: store.RunInfo, settings: Mapping[str, Any]) -> bool:
    """Whether a run of NSGA-II with these `settings` would do all that `stored` did, and then more."""
    rest = [{key: one[key] for key in one if key not in _LIMITS} for one in (stored.settings, settings)]
    if stored.method != "nsga2" or rest[0] != rest[1] or stored.settings == settings:
        return False
    return all(before <= now for before, now in zip(_limits(stored.settings), _limits(settings), strict=True))


def _limits(settings: Mapping[str, Any]) -> tuple[float, ...]:
    return tuple(math.inf if settings[name] is None else settings[name] for name in _LIMITS)


def with_inherited_seeds(folder: Path, manifest: Manifest, extend: bool) -> Manifest:
    """Give stored runs' seeds to the algorithms that extend them: those begun or, with `extend`, any."""
    if not extend and not any(entry.method == "nsga2" for entry in manifest.algorithms):
        return manifest
    planned = {}
    if (folder / MANIFEST_NAME).is_file():
        with suppress(store.DamagedFile):
            planned = {entry.key: entry.seed_key for entry in read_manifest(folder).algorithms}
    stored = _stored_nsga2(folder)

    def seed_key(entry: AlgorithmEntry) -> str:
        if entry.key in stored:
            return stored[entry.key].seed_key
        shorter = [
            (_limits(info.settings), info.seed_key or key)
            for key, info in stored.items()
            if extend and entry.method == "nsga2" and is_shorter(info, entry.settings)
            if key == algorithm_key("nsga2", info.settings, manifest.seed)
        ]
        return planned.get(entry.key) or max(shorter, default=((), ""))[1]

    entries = [entry.model_copy(update={"seed_key": seed_key(entry)}) for entry in manifest.algorithms]
    if extend and not stored:
        raise InputError(
            f"{folder} holds no run of nsga2, so there is nothing to extend. Name the folder of the shorter "
            "runs with --out, or leave out --extend."
        )
    if extend and not any(entry.seed_key for entry in entries):
        logger.warning(
            "Nothing is extended: no new setting differs from a stored one by higher limits alone."
        )
    return manifest.model_copy(update={"algorithms": entries})


def _stored_nsga2(folder: Path) -> dict[str, store.RunInfo]:
    """What the first readable run or checkpoint says, by the algorithm's key."""
    files = [(path.parent.name, path) for path in sorted(folder.glob("runs/*/nsga2-*/*.h5"))]
    files += [(path.stem.split("_")[1], path) for path in folder.glob("checkpoints/*_nsga2-*.checkpoint")]
    found: dict[str, store.RunInfo] = {}
    for key, path in files:
        if key not in found and (info := store.read_whole_info(path)) and info.method == "nsga2":
            found[key] = info
    return found


def write_end(file: h5py.File, state: State, front: Front) -> None:
    """Keep in a run's file the state from which a longer run would go on, less what its front holds too."""
    if "seeding" in state:
        file.attrs["seeding_evaluations"] = int(state["seeding"])
    if "genomes" in state:
        in_front = _as_archive(front) if len(state["archive_cost"]) == len(front) else {}
        store.write_state(file, {name: values for name, values in state.items() if name not in in_front})


def _as_archive(front: Front) -> State:
    arrays = {"cost": front.cost, "qos": front.qos, **pack_plans(front.plans)}
    return {f"archive_{name}": values for name, values in arrays.items()}


def find_start(folder: Path, task: Task, revision: str) -> Start | None:
    """The end of the longest stored run that `task` extends, if there is one that it can go on from."""
    shorter = sorted(_shorter_runs(folder, task), reverse=True) if task.kind.seed_key else []
    for _, path in shorter:
        with store.reading(path) as file:
            if "state" in file and file.attrs.get("revision") == revision:
                state = _as_archive(store.read_front(file)) | store.read_state(file)
                return Start(state, store.read_usage(file))
    if shorter:
        logger.warning(
            "%s starts again with the same seed: the shorter run has no population to go on from, or was "
            "made by other code.",
            task.label,
        )
    return None


def _shorter_runs(folder: Path, task: Task) -> Iterator[tuple[tuple[float, ...], Path]]:
    own = task.result_file(folder)
    for path in own.parent.parent.glob(f"nsga2-*/{own.name}"):
        info = store.read_whole_info(path)
        is_same_run = info and (info.seed, info.inputs_hash) == (task.seed, task.scenario.inputs_hash)
        if info and is_same_run and is_shorter(info, task.kind.settings):
            yield _limits(info.settings), path
