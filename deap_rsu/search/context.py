"""What a search gets from whoever runs it."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from deap_rsu.arrays import State
from deap_rsu.progress import ReportProgress, ignore_progress
from deap_rsu.results.bound import Bound

# The signature of `toolbox.map`.
Map: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

OWN_OBJECTIVES = (
    "The search optimised objectives of its own, which differ from the built-in cost and QoS. "
    "Its plans are scored by the built-in ones."
)


def _never_save(snapshot: Callable[[], State]) -> None:
    """The checkpoint hook of a search that nobody will resume."""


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
    # when it does not save. It may raise, to stop the search. An empty state makes the search start again.
    checkpoint: Callable[[Callable[[], State]], None] = _never_save
    resume: State | None = None
    # Called like `checkpoint` when NSGA-II ends, with the state from which a longer run would go on.
    conclude: Callable[[Callable[[], State]], None] = _never_save
    # Gets the bound, from a search that has proven one in full on its way.
    keep_bound: Callable[[Bound], None] = lambda bound: None
    # Hears what a reader of the result must know.
    note: Callable[[str], None] = logging.getLogger(__name__).warning
