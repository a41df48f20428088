"""Results folders with chosen fronts, written by the runner's own store."""

import csv

import numpy as np

from deap_rsu.analysis.comparison import compare
from deap_rsu.analysis.indicators import hypervolume
from deap_rsu.analysis.study import load_study
from deap_rsu.analysis.table import exact
from deap_rsu.formats.analysis_settings import AnalysisSettings
from deap_rsu.results import store
from deap_rsu.results.bound import Bound
from deap_rsu.results.front import Front, History, SparseGenome
from deap_rsu.results.manifest import AlgorithmEntry, Manifest, ScenarioEntry, write_manifest

ROADS = "town (synthetic city)"
DEAREST_POSSIBLE = 50_000.0


def scenario(application="voice", traffic="normal", roads=ROADS):
    label = f"{roads}, {application}, {traffic} traffic"
    key = label.encode().hex()[-200:]
    return ScenarioEntry(
        label=label,
        key=key,
        roads=roads,
        caveat="",
        application=application,
        traffic=traffic,
        genes=1,
        inputs_hash=key,
    )


def algorithm(method, deterministic=False, **varied):
    label = method + (f"({', '.join(f'{key}={value}' for key, value in varied.items())})" if varied else "")
    return AlgorithmEntry(
        label=label,
        key=label.encode().hex()[-200:],
        method=method,
        settings=varied,
        varied=varied,
        deterministic=deterministic,
    )


def write_study(folder, scenarios, algorithms, runs, front_of, bound=None, analysis=None, name="trial"):
    """`front_of(task)` gives a run's (cost, QoS) pairs, or None to leave the run undone."""
    manifest = Manifest(
        name=name,
        seed=1,
        runs=runs,
        bound=bound is not None,
        scenarios=scenarios,
        algorithms=algorithms,
        analysis=analysis or {},
    )
    write_manifest(folder, manifest)
    for task in manifest.expected_runs():
        if (points := front_of(task)) is not None:
            _write_run(folder, task, np.array(points, dtype=float).reshape(-1, 2))
    for task in manifest.expected_bounds():
        with store.creating(task.result_file(folder)) as file:
            store.write_bound(file, bound)
    return manifest


def _write_run(folder, task, points):
    shares = np.array([1.0] if task.algorithm.deterministic else [0.5, 0.9, 1.0])
    history = History(
        (1000 * shares).astype(int),
        task.run * shares,
        hypervolume(points, DEAREST_POSSIBLE) * shares,
        DEAREST_POSSIBLE,
    )
    plans = [SparseGenome.of(np.array([1.5]))] * len(points)
    with store.creating(task.result_file(folder)) as file:
        store.write_run(
            file,
            task.info(),
            Front(*points.T.copy(), plans, 1, history),
            store.Usage(task.run, 2.0 * task.run),
        )


def curve(quality):
    """A front of 20 plans up to $16,000, whose QoS is `quality` times that of a perfect one."""
    cost = np.linspace(800, 16_000, 20)
    return np.column_stack([cost, quality * 3000 * np.tanh(cost / 6000)])


def straight_bound(cost, qos):
    """A bound that rises evenly from nothing to (cost, qos), and is level from there."""
    return Bound(np.array([0.0, cost]), np.array([0.0, qos]), np.zeros(1), np.array([float(qos)]))


def compare_folder(folder, **settings):
    return compare(load_study(folder), AnalysisSettings(**settings))


def column(table, key):
    """One column's values, as CSV has them."""
    place = [column.key for column in table.columns].index(key)
    return [exact(row.cells[place]) for row in table.rows]


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
