"""Checks of what a Python caller passes, which no command-line parser has seen."""

import math
import numbers
import os
from pathlib import Path

from deap_rsu.errors import InputError


def check_type(name: str, value: object, wanted: type, maker: str) -> None:
    """Refuse an argument of another class, and name the `maker` of the right one."""
    if not isinstance(value, wanted):
        raise InputError(
            f"{name} must be of the class {wanted.__name__}, not {value!r:.80}. Get one from {maker}."
        )


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {value!r:.80}.")
    return Path(value)


def as_amount(name: str, value: object) -> float:
    """A finite number of 0 or more."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name}: {value!r:.80} is not a number of 0 or more. Write it as 2500 or 0.8.")
    return float(value)
