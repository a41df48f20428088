"""Time and peak memory of `deap-rsu analyze` on 1,359 runs, the number in the paper. Targets: 30 s, 1 GB.

The run files are made up, but are as large as real ones on Málaga with the archive on: 9 scenarios, each
with a bound, 30 runs of five algorithms, and one of a sixth. Beside it is the time to read them with h5py.

    python benchmarks/analysis.py [--runs 30] [--keep DIR]
"""

import argparse
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from measure import measure

from deap_rsu.analysis.indicators import hypervolume, pool
from deap_rsu.results import store
from deap_rsu.results.bound import Bound
from deap_rsu.results.front import Front, History, SparseGenome
from deap_rsu.results.manifest import AlgorithmEntry, Manifest, ScenarioEntry, Task, write_manifest

ROADS = "benchmark (synthetic city)"
GENES = 128
DEAREST_POSSIBLE = GENES * 227.5
DEMAND = {"low": 2900.0, "normal": 3200.0, "high": 3500.0}
SATURATING_COST = {"data": 11_000.0, "voice": 12_000.0, "video": 16_000.0}
# A method, its settings, its share of the best QoS, and its plans per front.
ALGORITHMS = [
    ("memetic", {}, 0.995, 1000),
    ("nsga2", {"crossover": 0.5}, 0.955, 600),
    ("nsga2", {"crossover": 0.7}, 0.956, 600),
    ("nsga2", {"crossover": 0.9}, 0.957, 600),
    ("knapsack", {}, 0.93, 500),
    ("pagerank", {}, 0.8, 50),
]


def best_qos(scenario: ScenarioEntry, cost: np.ndarray) -> np.ndarray:
    share = np.minimum(cost / SATURATING_COST[scenario.application], 1)
    return DEMAND[scenario.traffic] * (1 - (1 - share) ** 1.6)


def make_manifest(runs: int) -> Manifest:
    scenarios = [
        ScenarioEntry(
            label=f"{ROADS}, {application}, {traffic} traffic",
            key=f"{application}-{traffic}",
            roads=ROADS,
            caveat="synthetic city",
            application=application,
            traffic=traffic,
            genes=GENES,
            inputs_hash=application + traffic,
        )
        for traffic in DEMAND
        for application in SATURATING_COST
    ]
    algorithms = [
        AlgorithmEntry(
            label=method + "".join(f"({key}={value})" for key, value in settings.items()),
            key=str(index),
            method=method,
            settings=settings,
            varied=settings,
            deterministic=method == "pagerank",
        )
        for index, (method, settings, _, _) in enumerate(ALGORITHMS)
    ]
    return Manifest(
        name="benchmark",
        seed=1,
        runs=runs,
        bound=True,
        scenarios=scenarios,
        algorithms=algorithms,
        analysis={},
    )


def write_run(folder: Path, task: Task, random: np.random.Generator) -> None:
    where, what = task.scenario, task.algorithm
    assert what is not None
    method, _, quality, size = ALGORITHMS[int(what.key)]
    cost = np.sort(random.choice(np.arange(120, SATURATING_COST[where.application], 10), size, replace=False))
    drift = np.cumsum(random.normal(0, 0.1 * (1 - quality) / np.sqrt(size), size))
    points = pool([np.column_stack([cost, best_qos(where, cost) * np.minimum(quality + drift, 1)])])
    units = np.ceil(points[:, 0] / 140).astype(int)
    plans = [SparseGenome(np.arange(count, dtype=np.int32), random.uniform(1, 4, count)) for count in units]
    done = np.geomspace(0.002, 1, 200 if method in ("memetic", "nsga2") else 1)[::-1]
    done = np.sort(done / done.max())
    seconds = random.normal(10, 0.3)
    volumes = hypervolume(points, DEAREST_POSSIBLE) * (1 + 0.01 * np.log(done))
    history = History((500_000 * done).astype(int), seconds * done, volumes, DEAREST_POSSIBLE)
    with store.creating(task.result_file(folder)) as file:
        store.write_run(
            file, task.info(), Front(*points.T.copy(), plans, GENES, history), store.Usage(seconds, seconds)
        )


def write_study(folder: Path, runs: int) -> None:
    manifest, random = make_manifest(runs), np.random.default_rng(1)
    write_manifest(folder, manifest)
    for task in manifest.expected_runs():
        write_run(folder, task, random)
    cost = np.linspace(0, 20_000, 200)
    for task in manifest.expected_bounds():
        limit = best_qos(task.scenario, 1.03 * cost)
        with store.creating(task.result_file(folder)) as file:
            store.write_bound(file, Bound(cost, limit, np.zeros(1), limit[-1:]))


def time_plain_reading(paths: list[Path]) -> float:
    started = time.perf_counter()
    for path in paths:
        with h5py.File(path) as file:
            for group in ("front", "history"):
                store.read_arrays(file[group])
    return time.perf_counter() - started


def time_analysis(folder: Path) -> None:
    paths = list(folder.glob("runs/**/*.h5"))
    reading = time_plain_reading(paths)
    seconds, cpu_seconds, megabytes = measure("analyze", folder)
    stored = sum(path.stat().st_size for path in paths) / 1e6
    figures = len(list(folder.glob("analysis/figures/*.pdf")))
    print(f"{len(paths):,} run files, {stored:,.0f} MB; {figures} figures")
    print(f"analyze: {seconds:.1f} s wall, {cpu_seconds:.1f} s CPU, {megabytes:.0f} MB at the peak")
    print(f"h5py reads the same arrays in {reading:.1f} s; analyze takes {seconds / reading:.1f} times that")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=30, help="of each random algorithm on each scenario")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder in which to leave the study")
    arguments = parser.parse_args()
    if arguments.keep and arguments.keep.exists():
        parser.error(f"{arguments.keep} already exists")
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        write_study(folder, arguments.runs)
        time_analysis(folder)


if __name__ == "__main__":
    main()
