"""SIGINT, SIGTERM and SIGUSR1 all mean: save what can be saved, and stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

from deap_rsu.errors import Interrupted

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


@dataclass
class _Stop:
    """Handlers belong to the whole process, and so does this."""

    signal_number: int = 0
    # Set while a search is sure to reach, soon, a point at which it can be saved.
    deferred: bool = False


stop = _Stop()


def raise_if_stopped() -> None:
    if stop.signal_number:
        raise Interrupted(stop.signal_number)


@contextmanager
def stoppable() -> Iterator[None]:
    """Here a stop signal raises Interrupted: at once or, if that is deferred, at the latest on exit."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.signal(number, _handle) for number in STOP_SIGNALS}
    try:
        yield
        raise_if_stopped()
    finally:
        stop.deferred = False
        for number, handler in previous.items():
            signal.signal(number, handler)
        if _handle not in previous.values():
            stop.signal_number = 0


def _handle(number: int, frame: FrameType | None) -> None:
    # A scheduler signals every process, and a parent then signals its children again. That must not cut
    # the saving short. Only a second Ctrl-C does.
    first = not stop.signal_number
    insistent = number == stop.signal_number == signal.SIGINT
    stop.signal_number = stop.signal_number or number
    if insistent or (first and not stop.deferred):
        raise Interrupted(stop.signal_number)
