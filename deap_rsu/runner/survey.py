"""How far each task of a results folder has come."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from deap_rsu.errors import InputError
from deap_rsu.results import store
from deap_rsu.results.manifest import Task
from deap_rsu.results.revisions import FIRST_REVISION

# Reading and checksums release the interpreter's lock, and a network file system rewards overlap.
_READERS = 4


class Stage(StrEnum):
    DONE = "done"
    PARTIAL = "partial"
    FAILED = "failed"
    DAMAGED = "damaged"
    MISSING = "missing"


class TaskStatus(NamedTuple):
    task: Task
    stage: Stage
    seconds: float = 0.0  # Spent so far.
    share_done: float = 0.0
    revision: str = ""  # Of the code that made a finished run.


def survey(folder: Path, tasks: Sequence[Task]) -> list[TaskStatus]:
    """Check every stored byte of `tasks`. Nothing is changed."""
    size = len(tasks) // _READERS + 1
    parts = [tasks[start : start + size] for start in range(0, len(tasks), size)]
    with ThreadPoolExecutor(_READERS) as readers:
        surveyed = readers.map(lambda part: [status_of(task, folder) for task in part], parts)
        return [status for part in surveyed for status in part]


def status_of(task: Task, folder: Path) -> TaskStatus:
    path = task.result_file(folder)
    try:
        seal = store.read_seal(path)
    except FileNotFoundError:
        return _unfinished(task, folder)
    except store.DamagedFile:
        return TaskStatus(task, Stage.DAMAGED)
    if (seal.get("seed"), seal.get("inputs_hash")) != (task.seed, task.scenario.inputs_hash):
        with store.reading(path) as file:
            differences = store.differences(store.read_info(file), task.info())
        raise InputError(f"{path} holds another run than its name says: {differences}. Move it away.")
    return TaskStatus(task, Stage.DONE, seal["seconds"], 1.0, seal.get("revision", FIRST_REVISION))


def _unfinished(task: Task, folder: Path) -> TaskStatus:
    failed = os.access(task.failure_file(folder), os.F_OK)
    try:
        seal = store.read_seal(task.checkpoint_file(folder))
    except (FileNotFoundError, store.DamagedFile):
        return TaskStatus(task, Stage.FAILED if failed else Stage.MISSING)
    return TaskStatus(task, Stage.FAILED if failed else Stage.PARTIAL, seal["seconds"], seal["share_done"])
