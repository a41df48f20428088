"""Keeping two processes that share a folder from doing the same task."""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from deap_rsu.results.manifest import Task, digest

# Where there is `fcntl`, each key has a byte of one file, so a million runs need no million lock files.
# Elsewhere, as on Windows, each key has a file of `filelock`'s while it is held.
try:
    import fcntl
except ImportError:
    _HAS_BYTE_LOCKS = False
else:
    _HAS_BYTE_LOCKS = True

_LOCK_NAME, _TURNS_NAME, _LOCK_FOLDER = ".lock", ".turns", ".locks"
_HELD = (errno.EACCES, errno.EAGAIN)


@contextmanager
def claiming(folder: Path, task: Task) -> Iterator[bool]:
    """Yield whether the task is ours. The system drops a claim when its process ends, however it ends.

    Claims only save work. Where a file system has no locks, both processes write the same result, whole.
    """
    with _locking(folder / _LOCK_NAME, task.key, wait=False) as ours:
        yield ours


@contextmanager
def taking_turns(folder: Path, key: str) -> Iterator[None]:
    """Wait until no other process is in such a block for `key`, where the file system has locks."""
    # A file of its own, since closing a file drops all the locks that this process has on it.
    with _locking(folder / _TURNS_NAME, key, wait=True):
        yield


@contextmanager
def _locking(path: Path, key: str, *, wait: bool) -> Iterator[bool]:
    """Yield False if another process holds `key`."""
    with ExitStack() as held:
        file = held.enter_context(path.open("ab")) if _HAS_BYTE_LOCKS else None
        ours = True
        try:
            if file:
                fcntl.lockf(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB), 1, _byte_of(key))
            else:
                from filelock import FileLock

                held.enter_context(FileLock(_lock_file(path.parent, key), timeout=-1 if wait else 0))
        except OSError as error:
            ours = not (error.errno in _HELD if file else isinstance(error, TimeoutError))
        yield ours


def count_claimed(folder: Path, tasks: Sequence[Task]) -> int:
    """How many of `tasks` other processes are at work on, as far as the file system tells."""
    if not _HAS_BYTE_LOCKS:
        return sum(_is_file_held(folder, task) for task in tasks if _lock_file(folder, task.key).exists())
    with suppress(OSError), (folder / _LOCK_NAME).open("rb", buffering=0) as file:
        if _is_held(file.fileno(), 0, 0):
            return sum(_is_held(file.fileno(), _byte_of(task.key), 1) for task in tasks)
    return 0


def _is_file_held(folder: Path, task: Task) -> bool:
    with claiming(folder, task) as ours:
        return not ours


def _is_held(descriptor: int, start: int, length: int) -> bool:
    """A `length` of 0 means all that follows. Asking takes no lock."""
    try:
        os.lseek(descriptor, start, os.SEEK_SET)
        os.lockf(descriptor, os.F_TEST, length)
    except OSError as error:
        return error.errno in _HELD
    return False


def _lock_file(folder: Path, key: str) -> Path:
    return folder / _LOCK_FOLDER / f"{_byte_of(key):x}"


def _byte_of(key: str) -> int:
    """Each key has a byte of its own, far beyond the end of the empty file."""
    return int(digest(key)[:10], 16)
