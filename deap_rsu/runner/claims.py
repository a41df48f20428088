"""Keeping two processes that share a folder from doing the same task."""

import errno
import fcntl
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from deap_rsu.results.manifest import Task, digest

_LOCK_NAME, _TURNS_NAME = ".lock", ".turns"
_HELD = (errno.EACCES, errno.EAGAIN)


@contextmanager
def claiming(folder: Path, task: Task) -> Iterator[bool]:
    """Yield whether the task is ours. The system drops a claim when its process ends, however it ends.

    Claims only save work. Where a file system has no locks, both processes write the same result, whole.
    """
    with (folder / _LOCK_NAME).open("ab") as file:
        ours = True
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _byte_of(task.key))
        except OSError as error:
            ours = error.errno not in _HELD
        yield ours


@contextmanager
def taking_turns(folder: Path, key: str) -> Iterator[None]:
    """Wait until no other process is in such a block for `key`, where the file system has locks."""
    # A file of its own, since closing a file drops all the locks that this process has on it.
    with (folder / _TURNS_NAME).open("ab") as file:
        with suppress(OSError):
            fcntl.lockf(file, fcntl.LOCK_EX, 1, _byte_of(key))
        yield


def count_claimed(folder: Path, tasks: Sequence[Task]) -> int:
    """How many of `tasks` other processes are at work on, as far as the file system tells."""
    try:
        with (folder / _LOCK_NAME).open("rb", buffering=0) as file:
            if not _is_held(file.fileno(), 0, 0):
                return 0
            return sum(_is_held(file.fileno(), _byte_of(task.key), 1) for task in tasks)
    except OSError:
        return 0


def _is_held(descriptor: int, start: int, length: int) -> bool:
    """A `length` of 0 means all that follows. Asking takes no lock."""
    try:
        os.lseek(descriptor, start, os.SEEK_SET)
        os.lockf(descriptor, os.F_TEST, length)
    except OSError as error:
        return error.errno in _HELD
    return False


def _byte_of(key: str) -> int:
    """Each key has a byte of its own, far beyond the end of the empty file."""
    return int(digest(key)[:10], 16)
