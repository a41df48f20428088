"""SIGINT, SIGTERM and SIGUSR1 all mean: save what can be saved, and stop."""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from types import FrameType
from typing import Any

from deap_rsu.errors import Interrupted

# Windows has no SIGUSR1. It has SIGBREAK, for Ctrl-Break.
STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1", "SIGBREAK") if hasattr(signal, name)
)
_SECONDS_BEFORE_RAISING_AGAIN = 0.02


@dataclass
class _Stop:
    """Handlers belong to the whole process, and so does this."""

    signal_number: int = 0
    # Set while a search is sure to reach, soon, a point at which it can be saved.
    deferred: bool = False
    # Set while Interrupted must be raised again, as Python dropped it.
    reminder: threading.Timer | None = None


stop = _Stop()


def raise_if_stopped() -> None:
    if stop.signal_number:
        raise Interrupted(stop.signal_number) from None


@contextmanager
def stoppable() -> Iterator[None]:
    """Here a stop signal raises Interrupted: at once or, if that is deferred, at the latest on exit."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    usual_hook, is_outermost = sys.unraisablehook, _handle not in previous.values()
    try:
        sys.unraisablehook = partial(_raise_again_if_dropped, usual_hook)
        for number in STOP_SIGNALS:
            signal.signal(number, _handle)
        yield
        raise_if_stopped()
    except Exception:
        # Compiled code that the handler interrupts turns Interrupted into a SystemError, or the like.
        raise_if_stopped()
        raise
    finally:
        stop.deferred, sys.unraisablehook = False, usual_hook
        if is_outermost:
            if stop.reminder:
                stop.reminder.cancel()
            for number, handler in previous.items():
                signal.signal(number, handler)
            stop.signal_number, stop.reminder = 0, None


def _handle(number: int, frame: FrameType | None) -> None:
    # A scheduler signals every process, and a parent then signals its children again. That must not cut
    # the saving short. Only a second Ctrl-C does.
    is_reminder, stop.reminder = stop.reminder is not None, None
    first = not stop.signal_number or is_reminder
    insistent = number == stop.signal_number == signal.SIGINT and not is_reminder
    stop.signal_number = stop.signal_number or number
    if insistent or (first and not stop.deferred):
        raise Interrupted(stop.signal_number)


def _raise_again_if_dropped(usual_hook: Callable[[Any], Any], unraisable: Any) -> None:
    """Python prints and drops what is raised inside a finalizer or a callback from C."""
    if not isinstance(unraisable.exc_value, Interrupted):
        usual_hook(unraisable)
        return
    stop.reminder = threading.Timer(_SECONDS_BEFORE_RAISING_AGAIN, _remind)
    stop.reminder.daemon = True
    stop.reminder.start()


def _remind() -> None:
    if stop.reminder:
        _thread.interrupt_main(signal.Signals(stop.signal_number))
