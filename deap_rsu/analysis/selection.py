"""Making one study of several folders, leaving parts out, and giving the rest the names to show."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from deap_rsu.analysis.columns import Description
from deap_rsu.analysis.run import Run
from deap_rsu.analysis.study import RunKey, Study
from deap_rsu.analysis.table import show_setting
from deap_rsu.errors import InputError, unknown


def join(studies: Sequence[Study]) -> Study:
    """The same inputs make one scenario, and the same settings and code one algorithm, whatever their labels.

    A run that several folders hold counts once. What differs, but has one label, gets its folder's name.
    """
    if len(studies) == 1:
        return studies[0]
    scenarios: dict[object, str] = {}
    algorithms: dict[object, str] = {}
    renamed = []
    for study in studies:
        inputs = {
            r.scenario: (r.inputs_hash, r.roads, r.application, r.traffic)
            for r in study.runs
            if r.inputs_hash
        }
        code: dict[str, set[tuple[str, str, str]]] = {}
        for run in study.runs:
            settings = show_setting(dict(sorted(run.settings.items())))
            code.setdefault(run.algorithm, set()).add((run.method, settings, run.revision))
        # What has no run yet, or comes from a program that records no inputs, is known by its label.
        identities = {name: inputs.get(name, name) for name in study.scenarios}
        names = _common_names(identities, scenarios, study.folder)
        by_code = {name: frozenset(code[name]) if name in code else name for name in study.algorithms}
        renamed.append(_relabel(study, names, _common_names(by_code, algorithms, study.folder)))
    runs = _distinct(run for study in renamed for run in study.runs)
    done = {RunKey(run.scenario, run.algorithm, run.run) for run in runs}
    order = [
        {name: place for place, name in enumerate(dict.fromkeys(names.values()))}
        for names in (scenarios, algorithms)
    ]

    def place(entry: Run | RunKey) -> tuple[int, int, int]:
        return order[0][entry.scenario], order[1][entry.algorithm], entry.run

    return replace(
        studies[0],
        name=" + ".join(dict.fromkeys(study.name for study in studies)),
        scenarios=tuple(order[0]),
        algorithms=tuple(order[1]),
        runs=tuple(sorted(runs, key=place)),
        missing=tuple(sorted({key for study in renamed for key in study.missing} - done, key=place)),
        bounds={name: bound for study in reversed(renamed) for name, bound in study.bounds.items()},
        _scenario_columns={k: v for study in reversed(renamed) for k, v in study._scenario_columns.items()},
        _algorithm_columns={k: v for study in reversed(renamed) for k, v in study._algorithm_columns.items()},
        _bounded=frozenset().union(*(study._bounded for study in renamed)),
    )


def _common_names(identities: Mapping[str, object], known: dict[object, str], folder: Path) -> dict[str, str]:
    """The joined study's name for each label. `known` gains the identities that are new."""
    for label, identity in identities.items():
        if identity not in known:
            choices = (label, f"{label} [{folder.resolve().name}]", f"{label} [{folder}]")
            # What is known by its label alone shares that label with anything.
            taken = {name for other, name in known.items() if label not in (other, identity)}
            known[identity] = next(name for name in choices if name not in taken)
    return {label: known[identity] for label, identity in identities.items()}


def _distinct(runs: Iterable[Run]) -> list[Run]:
    """One run for each seed. One whose number is taken, as under another `seed`, gets the next free one."""
    groups: dict[tuple[str, str], dict[int | None, Run]] = {}
    for run in runs:
        groups.setdefault((run.scenario, run.algorithm), {}).setdefault(
            None if run.deterministic else run.seed, run
        )
    distinct = []
    for group in groups.values():
        taken, last = set(), max(run.run for run in group.values())
        for run in group.values():
            last += run.run in taken
            distinct.append(replace(run, run=last) if run.run in taken else run)
            taken.add(run.run)
    return distinct


class Filter(NamedTuple):
    """COLUMN=VALUE, or COLUMN!=VALUE. A * in the value stands for any text."""

    column: str
    value: str
    is_wanted: bool

    @classmethod
    def parse(cls, text: str) -> "Filter":
        column, equals, value = text.partition("=")
        if not equals or not column.rstrip("!"):
            raise InputError(f"--where: expected COLUMN=VALUE or COLUMN!=VALUE, not {text!r}.")
        return cls(column.removesuffix("!"), value, not column.endswith("!"))

    def matches(self, value: object) -> bool:
        if isinstance(value, int | float) and not isinstance(value, bool):
            try:
                return float(self.value) == value
            except ValueError:
                pass
        pattern = self.value.replace("[", "[[]").replace("?", "[?]")
        return fnmatchcase(show_setting(value), pattern)


def narrow(study: Study, filters: Sequence[Filter]) -> Study:
    """Keep what has one of the wanted values in each column, and no unwanted one.

    A filter passes over whatever lacks its column, so one on a setting keeps the baselines.
    """
    scenarios = {name: {"scenario": name, **study._scenario_columns[name]} for name in study.scenarios}
    algorithms = {name: {"algorithm": name, **study._algorithm_columns[name]} for name in study.algorithms}
    _check_filters(filters, [*scenarios.values(), *algorithms.values()])
    kept = [
        {name: name for name, row in rows.items() if _passes(row, filters)}
        for rows in (scenarios, algorithms)
    ]
    narrowed = _relabel(study, *kept)
    if not narrowed.runs:
        raise InputError("--where: no finished run passes all the filters. Leave one out.")
    return narrowed


def _check_filters(filters: Sequence[Filter], rows: Sequence[Description]) -> None:
    for one in filters:
        values = [row[one.column] for row in rows if row.get(one.column) is not None]
        if not values:
            columns = dict.fromkeys(key for row in rows for key, value in row.items() if value is not None)
            raise InputError(f"--where: {unknown('column', one.column, columns)}")
        if not any(map(one.matches, values)):
            raise InputError(
                f"--where: {unknown(one.column, one.value, dict.fromkeys(map(show_setting, values)))}"
            )


def _passes(row: Description, filters: Sequence[Filter]) -> bool:
    for column in {one.column for one in filters if row.get(one.column) is not None}:
        wanted = [one.matches(row[column]) for one in filters if one.column == column and one.is_wanted]
        unwanted = [one.matches(row[column]) for one in filters if one.column == column and not one.is_wanted]
        if any(unwanted) or (wanted and not any(wanted)):
            return False
    return True


def rename(study: Study, names: Mapping[str, str]) -> Study:
    """Give algorithms and scenarios the `names` that tables and figures are to show."""
    renamings = [
        {label: names.get(label, label) for label in labels} for labels in (study.scenarios, study.algorithms)
    ]
    for renaming in renamings:
        shown = list(renaming.values())
        if twice := next((name for name in shown if shown.count(name) > 1), None):
            raise InputError(f"names: two would be called {twice!r}. Give each a name of its own.")
    return _relabel(study, *renamings)


def _relabel(study: Study, scenarios: Mapping[str, str], algorithms: Mapping[str, str]) -> Study:
    """Each mapping gives the new label for an old one. What it lacks is left out."""
    return replace(
        study,
        scenarios=tuple(scenarios.values()),
        algorithms=tuple(algorithms.values()),
        runs=tuple(
            replace(run, scenario=scenarios[run.scenario], algorithm=algorithms[run.algorithm])
            for run in study.runs
            if run.scenario in scenarios and run.algorithm in algorithms
        ),
        missing=tuple(
            RunKey(scenarios[scenario], algorithms[algorithm], number)
            for scenario, algorithm, number in study.missing
            if scenario in scenarios and algorithm in algorithms
        ),
        bounds={new: study.bounds[old] for old, new in scenarios.items() if old in study.bounds},
        _scenario_columns={new: study._scenario_columns[old] for old, new in scenarios.items()},
        _algorithm_columns={new: study._algorithm_columns[old] for old, new in algorithms.items()},
        _bounded=frozenset(new for old, new in scenarios.items() if old in study._bounded),
    )
