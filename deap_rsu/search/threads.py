"""Compiled work on several cores. Kernels release the GIL, so threads are enough."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event
from typing import TypeVar

_TaskT = TypeVar("_TaskT")
_ResultT = TypeVar("_ResultT")


@contextmanager
def thread_map(
    function: Callable[[_TaskT], _ResultT], tasks: Iterable[_TaskT], threads: int, left: Event | None = None
) -> Iterator[Iterator[_ResultT]]:
    """Yield the results in order. Leaving the block drops the tasks that have not begun, and sets `left`."""
    if threads == 1:
        yield map(function, tasks)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool.map(function, tasks)
    finally:
        if left:
            left.set()
        pool.shutdown(cancel_futures=True)
