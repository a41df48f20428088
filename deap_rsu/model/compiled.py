"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload

from deap_rsu.model.kernel_cache import compile_with_cache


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


def _if_known(**options: bool) -> dict[str, Any]:
    """Those of numba's undocumented options that this release has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_KERNEL: dict[str, Any] = {"error_model": "numpy"} | _if_known(no_cfunc_wrapper=True)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It is cached on disk, and releases the GIL."""
    return compile_with_cache(function, _KERNEL | {"nogil": True})


# For functions that only kernels call. They allocate nothing, so they can do without reference counts,
# which would otherwise be touched for every array at every call.
_INNER = _KERNEL | _if_known(_nrt=False, no_cpython_wrapper=True)


def inner(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel."""
    return numba.njit(**_INNER)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small part of a kernel into each of its callers."""
    return numba.njit(forceinline=True, **_INNER)(function)


def summing(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel whose sums may be taken in any order, and so several terms at a time."""
    return numba.njit(fastmath=True, **_INNER)(function)


def chosen_by_type(usual: Callable[..., Any], other: Callable[..., Any], *types: type) -> Callable[..., Any]:
    """One name for two functions: `other` if the first argument is a named tuple of `types`, else `usual`.

    It works in Python, and in kernels, where the choice is made while compiling and costs no time.
    """

    def function(*arguments: Any) -> Any:
        return (other if isinstance(arguments[0], types) else usual)(*arguments)

    def offer(compiled: Callable[..., Any], is_other: bool) -> None:
        # The function's own source and options: a wrapper around it would be compiled at as great a cost.
        options: Any = getattr(compiled, "targetoptions", {})

        @overload(function, jit_options=options, strict=False)
        def choose(*arguments: Any) -> Callable[..., Any] | None:
            is_chosen = (arguments[0].instance_class in types) == is_other
            return getattr(compiled, "py_func", compiled) if is_chosen else None

    offer(usual, is_other=False)
    offer(other, is_other=True)
    return function
