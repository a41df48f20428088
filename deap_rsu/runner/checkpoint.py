"""Saving a search as it goes, by time and on a stop signal, so that it can go on to the very same front."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from deap_rsu.arrays import State
from deap_rsu.errors import InputError
from deap_rsu.results import store
from deap_rsu.runner import signals
from deap_rsu.search.context import Context

SECONDS_BETWEEN_CHECKPOINTS = 60.0
NO_USAGE = store.Usage(0.0, 0.0)

logger = logging.getLogger(__name__)


class Checkpointer:
    """Gives a search its `context`, and keeps the time that it has used over all of its sittings."""

    def __init__(
        self, path: Path, info: store.RunInfo, context: Context, interval: float, earlier: store.Usage
    ) -> None:
        self._path, self._info, self._interval = path, info, interval
        self._report = context.progress
        state, earlier, self._share_done = _load(path, info) or (context.resume, earlier, 0.0)
        self._last_save = time.monotonic()
        self._wall_zero = self._last_save - earlier.seconds
        self._cpu_zero = time.process_time() - earlier.cpu_seconds
        self.context = replace(context, resume=state, checkpoint=self._offer, progress=self._progress)

    def usage(self) -> store.Usage:
        return store.Usage(time.monotonic() - self._wall_zero, time.process_time() - self._cpu_zero)

    def count_cpu(self, seconds: float) -> None:
        """Add CPU time that other processes spent on this search."""
        self._cpu_zero -= seconds

    def _progress(self, share_done: float) -> None:
        self._share_done = share_done
        self._report(share_done)

    def _offer(self, snapshot: Callable[[], State]) -> None:
        # Until a search first calls this, it has nothing to save, and a signal stops it at once.
        signals.stop.deferred = True
        stopping = signals.stop.signal_number
        if stopping or time.monotonic() - self._last_save >= self._interval:
            self._save(snapshot())
        if stopping:
            signals.raise_if_stopped()

    def _save(self, state: State) -> None:
        with store.creating(self._path) as file:
            store.write_info(file, self._info)
            file.attrs.update(self.usage()._asdict(), share_done=self._share_done)
            store.write_state(file, state)
        self._last_save = time.monotonic()


@contextmanager
def checkpointing(
    path: Path,
    info: store.RunInfo,
    context: Context,
    interval: float = SECONDS_BETWEEN_CHECKPOINTS,
    earlier: store.Usage = NO_USAGE,
) -> Iterator[Checkpointer]:
    """Resume the run `info` from `path` if that exists, and save it there every `interval` seconds.

    With no such file, it starts from any `context.resume`, which took the time `earlier`.
    A stop signal saves the search and raises Interrupted. Delete `path` once the result is stored.
    """
    with signals.stoppable():
        yield Checkpointer(path, info, context, interval, earlier)


def _load(path: Path, info: store.RunInfo) -> tuple[State, store.Usage, float] | None:
    try:
        store.read_seal(path)
        with store.reading(path) as file:
            if differences := store.differences(store.read_info(file), info):
                raise InputError(
                    f"{path} holds an unfinished run that differs from this one: {differences}. "
                    "Repeat the earlier command to finish it, choose another --out, or delete that file."
                )
            if state := store.read_state(file):
                return state, store.read_usage(file), float(file.attrs["share_done"])
    except FileNotFoundError:
        pass
    except store.DamagedFile:
        logger.warning("%s is damaged, so its run starts again. It is now %s.", path, store.set_aside(path))
    return None
