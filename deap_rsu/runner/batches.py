"""The record of a submission: which tasks each index of a SLURM array is to run."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

import pydantic

from deap_rsu.errors import InputError
from deap_rsu.files import write_atomically
from deap_rsu.results.manifest import Task


class Submission(pydantic.BaseModel):
    format_version: Literal[1, 2] = 1  # 2 with a `cluster`, which a reader of 1 would take for the local one.
    job: str | None = None  # Known once SLURM has accepted it.
    cluster: str = ""  # Empty for the local one.
    batches: list[list[str]]  # Of `Task.key`.

    def write(self, path: Path) -> None:
        write_atomically(path, self.model_dump_json(indent=1) + "\n")


def slurm_folder(folder: Path) -> Path:
    """Where a results folder keeps its submissions and their logs."""
    return folder / "slurm"


def submissions(folder: Path) -> Iterator[Submission]:
    for path in sorted(slurm_folder(folder).glob("batches-*.json")):
        with suppress(OSError, pydantic.ValidationError):
            yield Submission.model_validate_json(path.read_bytes())


def read_batch(path: Path, index: int, count: int, tasks: Sequence[Task]) -> list[Task]:
    """Those of `tasks` that are in batch `index`."""
    try:
        batches = Submission.model_validate_json(path.read_bytes()).batches
    except (OSError, pydantic.ValidationError):
        raise InputError(f"{path} is not a readable file of `deap-rsu submit`. Submit again.") from None
    if count != len(batches):
        raise InputError(f"{path} has {len(batches)} batches, not {count}. Correct --task.")
    by_key = {task.key: task for task in tasks}
    if gone := [key for key in batches[index] if key not in by_key]:
        raise InputError(
            f"the experiment has changed since it was submitted: {gone[0]} has left it. Submit again."
        )
    return [by_key[key] for key in batches[index]]
