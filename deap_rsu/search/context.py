"""What a search gets from whoever runs it."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from deap_rsu.progress import ReportProgress, ignore_progress

# All that a search needs to go on: numeric arrays by name, which HDF5 stores without pickle.
State: TypeAlias = dict[str, np.ndarray]
# The signature of `toolbox.map`.
Map: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


def _never_save(snapshot: Callable[[], State]) -> None:
    """The checkpoint hook of a search that nobody will resume."""


def available_cores() -> int:
    """The cores that this process may use, which on a cluster are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Context:
    """The seed, and the means of a run. Only the seed and `seconds` can change its result."""

    seed: int
    seconds: float | None = None
    threads: int = 1
    # Replaces NSGA-II's `toolbox.map`. It gets each generation's changed children in one call.
    map: Map | None = None
    # Replaces NSGA-II's whole toolbox.
    toolbox: Any = None
    progress: ReportProgress = ignore_progress
    # Called wherever the search could be resumed, with a function that makes the state. It must be cheap
    # when it does not save. It may raise, to stop the search.
    checkpoint: Callable[[Callable[[], State]], None] = _never_save
    resume: State | None = None
