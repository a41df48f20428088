"""How kernels are compiled, and cached where stale or damaged code cannot be picked up."""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher


class OutOfRoom(Exception):
    """A kernel filled the arrays that it was given. Its caller starts again with larger ones."""


def with_enough_room(compiled: Callable[..., Any], *arguments: Any) -> Any:
    """Call a kernel whose last argument scales its arrays, and which leaves the others unchanged.

    The room that it needs grows with how many units reach the same road, which is not known beforehand.
    """
    room = 1
    while True:
        try:
            return compiled(*arguments, room)
        except OutOfRoom:
            room *= 4


_KERNEL: dict[str, Any] = {"no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It is cached on disk, and releases the GIL."""
    dispatcher = numba.njit(nogil=True, **_KERNEL)(function)
    folder = cache_root()
    if folder is not None and isinstance(dispatcher, Dispatcher):
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder / _digest(function.__module__))
        try:
            cast(Any, dispatcher)._cache = _ForgivingCache(function)
        finally:
            config.CACHE_DIR = usual
    return dispatcher


# For functions that only kernels call. They allocate nothing, so they can do without reference counts,
# which would otherwise be touched for every array at every call.
_INNER = _KERNEL | {"_nrt": False, "no_cpython_wrapper": True}


def inner(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel."""
    return numba.njit(**_INNER)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small part of a kernel into each of its callers."""
    return numba.njit(forceinline=True, **_INNER)(function)


def summing(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel whose sums may be taken in any order, and so several terms at a time."""
    return numba.njit(fastmath=True, **_INNER)(function)


class _ForgivingCache(FunctionCache):
    """A damaged cache or a full disk costs a compilation, and no more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            try:
                super().save_overload(sig, data)
            except (EOFError, pickle.UnpicklingError):
                self.flush()
                super().save_overload(sig, data)
        except OSError:
            pass


@cache
def cache_root() -> Path | None:
    base = os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(base, "deap-rsu") if base else platformdirs.user_cache_path("deap-rsu")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@cache
def _digest(module_name: str) -> str:
    """A hash of a module and of the kernel modules that it imports, as numba watches only the first."""
    module = sys.modules[module_name]
    imported = {
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        for value in vars(module).values()
    }
    ours = sorted(name for name in imported if name and name.startswith("deap_rsu.") and name != module_name)
    parts = [_digest(name) for name in ours if name == __name__ or _has_kernels(sys.modules[name])]
    source = Path(str(module.__file__)).read_bytes()
    return hashlib.sha256(source + " ".join(parts).encode()).hexdigest()[:16]


def _has_kernels(module: ModuleType) -> bool:
    return any(isinstance(value, Dispatcher) for value in vars(module).values())
