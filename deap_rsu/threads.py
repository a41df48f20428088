"""Compiled work on several cores. Kernels release the GIL, so threads are enough."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event
from typing import TypeVar

_TaskT = TypeVar("_TaskT")
_ResultT = TypeVar("_ResultT")


def available_cores() -> int:
    """The cores that this process may use, which on a cluster are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def thread_map(
    function: Callable[[_TaskT], _ResultT],
    tasks: Iterable[_TaskT],
    threads: int,
    abandoned: Event | None = None,
) -> Iterator[Iterator[_ResultT]]:
    """Yield the results in order. Leaving the block drops the tasks that have not begun.

    An exception in the block sets `abandoned`, which tells the running tasks to stop.
    """
    if threads == 1:
        yield map(function, tasks)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool.map(function, tasks)
    except BaseException:
        if abandoned:
            abandoned.set()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
