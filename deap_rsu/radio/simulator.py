"""Running batches of simulations, here or on SCOOP's workers, and keeping each one that ends."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from deap_rsu.errors import Failure
from deap_rsu.files import write_atomically
from deap_rsu.progress import show_progress
from deap_rsu.radio.ns2 import Ns2, Ns2Error
from deap_rsu.radio.simulations import Counts, Simulation
from deap_rsu.radio.store import load_counts, save_counts, simulation_name
from deap_rsu.runner.scoop.messages import WorkerDied
from deap_rsu.runner.scoop.pool import Pool

SIMULATIONS_FOLDER = "simulations"
FAILED_SCRIPT = "failed.tcl"

logger = logging.getLogger(__name__)


class Job(NamedTuple):
    description: str
    simulation: Simulation


# Takes a title to show and some jobs, and gives the counts of each job.
RunJobs: TypeAlias = Callable[[str, Sequence[Job]], list[Counts]]


class Simulator:
    """Runs the simulations that `folder` does not hold yet. With no pool, it runs them in this process."""

    def __init__(self, ns2: Ns2, folder: Path, pool: Pool | None = None) -> None:
        self._ns2, self._folder, self._pool = ns2, folder, pool
        self.run_count = 0
        self.kept_count = 0

    def run(self, title: str, jobs: Sequence[Job]) -> list[Counts]:
        paths = [self._path(job.simulation) for job in jobs]
        # Types that differ only in price have the same simulations.
        job_of = dict(zip(paths, jobs, strict=True))
        counts = {path: kept for path in job_of if (kept := load_counts(path))}
        self.kept_count += len(counts)
        # The longest go first, so that no worker is left with one at the end.
        missing = sorted(
            (path for path in job_of if path not in counts), key=lambda path: -job_of[path].simulation.effort
        )
        if missing:
            logger.info("%s: %d to simulate.", title, len(missing))
        with show_progress(title) as report:

            def record(index: int, outcome: Counts | str | WorkerDied) -> None:
                path = missing[index]
                if not isinstance(outcome, Counts):
                    raise self._failure(job_of[path], str(outcome))
                save_counts(path, outcome, job_of[path].description, self._ns2.version)
                counts[path] = outcome
                self.run_count += 1
                report(sum(path in counts for path in missing) / len(missing))

            if self._pool:
                self._pool.map(_simulate, [(job_of[path].simulation,) for path in missing], record)
            else:
                for index, path in enumerate(missing):
                    record(index, _simulate(self._ns2, job_of[path].simulation))
        return [counts[path] for path in paths]

    def _path(self, simulation: Simulation) -> Path:
        name = simulation_name(simulation.script(), self._ns2.version)
        return self._folder / SIMULATIONS_FOLDER / f"{name}.json"

    def _failure(self, job: Job, cause: str) -> Failure:
        script = self._folder / FAILED_SCRIPT
        write_atomically(script, job.simulation.script())
        return Failure(
            f"the simulation of {job.description} failed: {cause}\nIts script is {script}. "
            "Finished simulations are kept. Run the same command again to go on."
        )


def prepare_host() -> None:
    """It stands in this module so that a host imports all that a simulation needs, once, before it forks."""


def _simulate(ns2: Ns2, simulation: Simulation) -> Counts | str:
    """The counts, or why there are none."""
    try:
        return simulation.count(ns2.simulate(simulation.script()))
    except Ns2Error as error:
        return f"ns-2 {error}"
