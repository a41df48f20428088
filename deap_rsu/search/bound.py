"""The proven bound."""

from typing import Any


def prove_bound(*arguments: Any) -> Any:
    raise NotImplementedError
