"""The columns that describe a run: one for each part of its scenario, and one for each setting."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from deap_rsu.analysis.run import Run
from deap_rsu.results.manifest import AlgorithmEntry, ScenarioEntry

# By column. None, like a column that is absent, stands for one that does not apply.
Description: TypeAlias = Mapping[str, Any]
INDICATOR_COLUMNS = ("scenario", "algorithm", "run", "hv", "rhv", "reference_cost", "igd_plus", "epsilon")
EFFORT_COLUMNS = ("seed", "seconds", "cpu_seconds", "evaluations")


def describe_scenario(scenario: ScenarioEntry | Run) -> Description:
    parts = {"roads": scenario.roads, "application": scenario.application, "traffic": scenario.traffic}
    return parts | dict(scenario.parts)


def describe_algorithm(algorithm: AlgorithmEntry | Run, scenario: Description) -> Description:
    """An operator's options get columns such as `mate.indpb`. A name that is taken gets `setting_` first."""
    taken = {*INDICATOR_COLUMNS, *EFFORT_COLUMNS, *scenario, "method"}
    columns: dict[str, Any] = {"method": algorithm.method}
    for name, value in algorithm.settings.items():
        column = f"setting_{name}" if name in taken else name
        if algorithm.method == "nsga2" and isinstance(value, Mapping):
            columns |= {column if key == "function" else f"{column}.{key}": value[key] for key in value}
        else:
            columns[column] = json.dumps(value) if isinstance(value, list | dict) else value
    return columns


def as_arrays(rows: Sequence[Description]) -> dict[str, np.ndarray]:
    """A column for each key of any row. A gap is NaN among numbers, "" among text, and otherwise None."""
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        kinds = {type(value) for value in values if value is not None}
        if all(issubclass(kind, int | float) and kind is not bool for kind in kinds):
            columns[name] = np.array([np.nan if value is None else value for value in values])
        elif kinds == {str}:
            columns[name] = np.array([value or "" for value in values])
        else:
            columns[name] = np.array(values, dtype=bool if kinds == {bool} and None not in values else object)
    return columns
