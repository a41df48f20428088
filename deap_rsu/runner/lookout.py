"""Ending a process when its parent has gone, however the parent ended and whatever the child is doing."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import wait


def can_start_workers() -> bool:
    """Watching other processes needs signal masks and pipes to wait on, which Windows lacks."""
    return hasattr(signal, "pthread_sigmask")


@contextmanager
def exiting_with_parent(lifeline: int, exit_code: int = 1) -> Iterator[None]:
    """Inside the block, exit at once when `lifeline` can be read: a pipe that the parent only holds open.

    The watching thread ends with the block, so the process can safely fork after it.
    """
    block_ended, say_block_ended = os.pipe()

    def watch() -> None:
        if lifeline in wait([lifeline, block_ended]):
            os._exit(exit_code)

    lookout = threading.Thread(target=watch, daemon=True)
    lookout.start()
    try:
        yield
    finally:
        os.write(say_block_ended, b".")
        lookout.join()
        os.close(block_ended)
        os.close(say_block_ended)
