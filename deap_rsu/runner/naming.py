"""The keys and labels of a study's parts. Seeds come from the keys, so these can never change."""

import json
import re
from collections.abc import Mapping
from typing import Any

from deap_rsu.results.manifest import describe_operator, digest
from deap_rsu.search.algorithms import BUILT_IN, configure
from deap_rsu.search.user_code import operators_in


def algorithm_key(method: str, settings: Mapping[str, Any], seed: int) -> str:
    """Defaults stay out of it, so that writing one out, or a release that adds one, keeps every run."""
    defaults = configure(method, {}).settings if method in BUILT_IN else {}
    chosen = {name: value for name, value in sorted(settings.items()) if defaults.get(name, ...) != value}
    return folder_name([method, *_assignments(method, chosen)], digest(seed, method, chosen))


def algorithm_label(method: str, varied: Mapping[str, Any]) -> str:
    return f"{method}({', '.join(_assignments(method, varied))})" if varied else method


def _assignments(method: str, settings: Mapping[str, Any]) -> list[str]:
    operators = operators_in(settings) if method == "nsga2" else {}
    return [
        f"{name}={describe_operator(value) if name in operators else _show(value)}"
        for name, value in settings.items()
    ]


def _show(value: object) -> str:
    """Text that could be read as a number or the like keeps its quotes, so that labels stay distinct."""
    is_word = isinstance(value, str) and value.isidentifier() and value not in ("true", "false", "null")
    return str(value) if is_word else json.dumps(value, ensure_ascii=False)


def folder_name(words: list[str], identity: str) -> str:
    """Readable, safe on any file system, and unique."""
    readable = re.sub(r"[^a-z0-9.]+", "-", " ".join(words).lower())[:60].strip("-.")
    return f"{readable}-{identity[:10]}".lstrip("-")
