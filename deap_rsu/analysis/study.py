"""A results folder as plain arrays."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deap_rsu.analysis import columns
from deap_rsu.analysis.indicators import Reference, Scores, pool
from deap_rsu.analysis.run import Run, read_run
from deap_rsu.arrays import Floats
from deap_rsu.errors import InputError, unknown
from deap_rsu.formats.analysis_settings import AnalysisSettings
from deap_rsu.model.traffic import TRAFFIC_PATTERNS
from deap_rsu.progress import ReportProgress, ignore_progress
from deap_rsu.results import store
from deap_rsu.results.bound import Bound
from deap_rsu.results.manifest import MANIFEST_NAME, Manifest, Task, read_manifest
from deap_rsu.validation import validate

_log = logging.getLogger(__name__)


class RunKey(NamedTuple):
    scenario: str
    algorithm: str
    run: int


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The finished runs of an experiment. Everything is in the experiment's order.

    `scenarios` and `algorithms` include those with no run yet. `missing` lists the runs that are not done,
    or whose files are damaged. `bounds` has the proven bound of each scenario that has one.
    """

    name: str
    folder: Path
    scenarios: tuple[str, ...]
    algorithms: tuple[str, ...]
    runs: tuple[Run, ...]
    missing: tuple[RunKey, ...]
    bounds: Mapping[str, Bound] = field(default_factory=dict)
    _reference_cost: float | None = None  # The experiment's own, if it sets one.
    _scenario_columns: Mapping[str, columns.Description] = field(default_factory=dict)
    _algorithm_columns: Mapping[str, columns.Description] = field(default_factory=dict)
    _bounded: frozenset[str] = frozenset()  # The scenarios that are to have a bound.

    def __repr__(self) -> str:
        return f"<Study {self.name}: {len(self.runs)} runs, {len(self.missing)} missing>"

    @cached_property
    def _by_scenario(self) -> dict[str, dict[str, list[Run]]]:
        index: dict[str, dict[str, list[Run]]] = {name: {} for name in self.scenarios}
        for run in self.runs:
            index[run.scenario].setdefault(run.algorithm, []).append(run)
        return index

    def select(self, scenario: str, algorithm: str | None = None) -> list[Run]:
        """The runs of one scenario: of one algorithm, or of all."""
        if scenario not in self._by_scenario:
            raise InputError(unknown("scenario", scenario, self.scenarios))
        if algorithm is None:
            return [run for runs in self._by_scenario[scenario].values() for run in runs]
        if algorithm not in self.algorithms:
            raise InputError(unknown("algorithm", algorithm, self.algorithms))
        return list(self._by_scenario[scenario].get(algorithm, ()))

    def pooled_front(self, scenario: str, algorithm: str | None = None) -> Floats:
        """The best plans of those runs, as a (plans, 2) array of cost and QoS."""
        return pool([np.empty((0, 2)), *(run.points for run in self.select(scenario, algorithm))])

    def describe(self, run: Run) -> columns.Description:
        """The columns that follow a run's indicators: its effort, its scenario's parts and its settings."""
        effort = {name: getattr(run, name) for name in columns.EFFORT_COLUMNS}
        return {**effort, **self._scenario_columns[run.scenario], **self._algorithm_columns[run.algorithm]}

    def indicators(self, reference_cost: float | None = None) -> dict[str, np.ndarray]:
        """Columns with an entry for each of `runs`, as in indicators.csv; `pandas.DataFrame` takes them.

        By default the reference cost is the experiment's, or else 1.1 times that of the dearest plan on a
        scenario's pooled front. Where that front has no hypervolume, `rhv`, `igd_plus` and `epsilon` are NaN.
        """
        asked = self._reference_cost if reference_cost is None else reference_cost
        cost = validate(AnalysisSettings, {"reference_cost": asked}, "").reference_cost
        references = {
            name: Reference.of([run.points for run in runs], cost)
            for name in self.scenarios
            if (runs := self.select(name))
        }
        rows = []
        for run in self.runs:
            reference = references[run.scenario]
            scores = reference.score(run.points) if reference.hypervolume else Scores(0.0, *[np.nan] * 3)
            values = (run.scenario, run.algorithm, run.run, *scores[:2], reference.cost, *scores[2:])
            rows.append({**dict(zip(columns.INDICATOR_COLUMNS, values, strict=True)), **self.describe(run)})
        return columns.as_arrays(rows)


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Load what `deap-rsu run` has written to a folder so far. No road file is needed.

    A damaged file is left out, with a warning. A folder with no finished run raises InputError.
    """
    folder = Path(folder)
    return read_study(folder, find_manifest(folder))


def find_manifest(folder: Path) -> Manifest | None:
    """The folder's manifest, or None if it has only run files."""
    only_runs = (folder / "runs").is_dir() and not (folder / MANIFEST_NAME).exists()
    return None if only_runs else read_manifest(folder)


def stored_settings(folder: Path, manifest: Manifest | None) -> AnalysisSettings:
    """The experiment's `analysis:` block, as it was when the study was last started."""
    block = manifest.analysis if manifest else {}
    return validate(AnalysisSettings, block, f"{folder / MANIFEST_NAME}: analysis")


def read_study(folder: Path, manifest: Manifest | None, progress: ReportProgress = ignore_progress) -> Study:
    """`load_study`, for a caller that needs the manifest too."""
    paths = sorted(path for path in folder.glob("runs/**/*.h5") if not path.name.startswith("."))
    if manifest is None:
        return _infer_study(folder, _read_runs(folder, dict.fromkeys(paths), progress))
    tasks = {task.result_file(folder): task for task in manifest.expected_runs()}
    if others := len(set(paths).difference(tasks)):
        _log.warning(f"{folder}: left out {others:,} of the run files, which the experiment no longer lists.")
    runs = _read_runs(folder, {path: task for path, task in tasks.items() if path.is_file()}, progress)
    for run in runs:
        # A copied file would count as a run of its own, and make every test surer than it may be.
        if (run.inputs_hash, run.seed) != ((task := tasks[run.path]).scenario.inputs_hash, task.seed):
            raise InputError(
                f"{run.path} holds another run than its name says: its inputs or its seed are not those of "
                f"{task.label}. Move it out of the study."
            )
    planned = [RunKey(t.scenario.label, t.algorithm.label, t.run) for t in tasks.values() if t.algorithm]
    scenarios = {entry.label: columns.describe_scenario(entry) for entry in manifest.scenarios}
    any_scenario = next(iter(scenarios.values()))
    return Study(
        manifest.name,
        folder,
        tuple(scenario.label for scenario in manifest.scenarios),
        tuple(algorithm.label for algorithm in manifest.algorithms),
        tuple(runs),
        _missing(planned, runs),
        _read_bounds(folder, manifest),
        stored_settings(folder, manifest).reference_cost,
        scenarios,
        {entry.label: columns.describe_algorithm(entry, any_scenario) for entry in manifest.algorithms},
        frozenset(task.scenario.label for task in manifest.expected_bounds()),
    )


def _read_runs(folder: Path, tasks: Mapping[Path, Task | None], progress: ReportProgress) -> list[Run]:
    runs = []
    for done, (path, task) in enumerate(tasks.items()):
        progress(done / len(tasks))
        try:
            runs.append(read_run(path, task))
        except (store.DamagedFile, FileNotFoundError) as error:  # A running study sets damaged files aside.
            _log.warning(f"Left out: {error}")
    if not runs:
        raise InputError(f"{folder} has no finished run yet. Run the experiment first, with `deap-rsu run`.")
    return runs


def _read_bounds(folder: Path, manifest: Manifest) -> dict[str, Bound]:
    bounds = {}
    for task in manifest.expected_bounds():
        try:
            with store.reading(task.result_file(folder)) as file:
                if bound := store.read_bound(file):
                    bounds[task.scenario.label] = bound
        except store.DamagedFile as error:
            _log.warning(f"Left out: {error}")
        except FileNotFoundError:
            continue
    return bounds


def _missing(planned: Iterable[RunKey], runs: Sequence[Run]) -> tuple[RunKey, ...]:
    done = {(run.scenario, run.algorithm, run.run) for run in runs}
    return tuple(key for key in planned if key not in done)


def _infer_study(folder: Path, runs: list[Run]) -> Study:
    """With no manifest, a run is missing if its algorithm has runs on that scenario, but not this number."""
    _check_unmixed(runs)
    patterns = {name: place for place, name in enumerate(TRAFFIC_PATTERNS)}
    runs.sort(
        key=lambda r: (r.roads, patterns.get(r.traffic, 0), r.application, r.scenario, r.algorithm, r.run)
    )
    scenarios = tuple(dict.fromkeys(run.scenario for run in runs))
    numbers = sorted({run.run for run in runs if not run.deterministic})
    repeated = dict.fromkeys((run.scenario, run.algorithm) for run in runs if not run.deterministic)
    planned = (RunKey(*pair, number) for pair in repeated for number in numbers)
    algorithms = tuple(sorted({run.algorithm for run in runs}))
    parts = {run.scenario: columns.describe_scenario(run) for run in runs}
    return Study(
        *(folder.resolve().name, folder, scenarios, algorithms, tuple(runs), _missing(planned, runs)),
        _scenario_columns=parts,
        _algorithm_columns={r.algorithm: columns.describe_algorithm(r, parts[r.scenario]) for r in runs},
    )


def _check_unmixed(runs: Sequence[Run]) -> None:
    first: dict[object, Run] = {}
    for run in runs:
        if (other := first.setdefault(("scenario", run.scenario), run)).inputs_hash != run.inputs_hash:
            clash = f"are both of {run.scenario}, but come from different inputs"
        elif (other := first.setdefault(("algorithm", run.algorithm), run)).settings != run.settings:
            clash = f"are both of {run.algorithm}, but have different settings"
        elif (other := first.setdefault((run.scenario, run.algorithm, run.run), run)) is not run:
            clash = f"are both run {run.run} of {run.algorithm} on {run.scenario}"
        else:
            continue
        raise InputError(f"{other.path} and {run.path} {clash}. Move one of them out of the study.")
