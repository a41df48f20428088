"""Ctrl-C while compiled code runs."""

from collections.abc import Iterator
from contextlib import contextmanager

from deap_rsu.errors import Interrupted


@contextmanager
def unmasking_interrupts() -> Iterator[None]:
    """Raise an interrupt as itself. A kernel, or an extension's import, wraps it in an error of its own."""
    try:
        yield
    except Exception as error:
        cause = error.__cause__
        while isinstance(cause, Exception):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt | Interrupted):
            raise cause from None
        raise
