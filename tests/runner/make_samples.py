"""Write one small sample of every stored file, for a new format version.

    python tests/runner/make_samples.py

The samples of a released version stand for users' files, so they are never made again.
"""

import itertools
import signal
from pathlib import Path
from unittest import mock

from deap_rsu.cli.main import main
from deap_rsu.formats.road_table import write_roads
from deap_rsu.model.demo import make_city
from deap_rsu.results import store
from deap_rsu.runner.batches import Submission, slurm_folder
from deap_rsu.runner.checkpoint import Checkpointer
from deap_rsu.runner.perform import Performer
from deap_rsu.runner.study import plan_study

EXPERIMENT = """\
name: sample
roads: town.csv
traffic: high
runs: 2
bound: true
algorithms:
  nsga2: {generations: 6, population: 4}
  memetic: {moves: 2000}
  knapsack: {}
"""


def signal_at_the_third_offer():
    offer, count = Checkpointer._offer, itertools.count(1)

    def offer_and_signal(self, snapshot):
        if next(count) == 3:
            signal.raise_signal(signal.SIGTERM)
        offer(self, snapshot)

    return mock.patch.object(Checkpointer, "_offer", offer_and_signal)


def make_samples(folder):
    folder.mkdir()
    roads, experiment, out = folder / "town.csv", folder / "experiment.yaml", folder / "study"
    write_roads(roads, make_city(4))
    experiment.write_text(EXPERIMENT)
    study = plan_study(experiment, out)
    tasks = study.manifest.tasks()
    nsga2, memetic, knapsack = (task for task in tasks if task.run == 2)
    batches = [[task for task in tasks if task.run < 2], [nsga2], [memetic], [knapsack]]
    record = slurm_folder(out) / "batches-sample.json"
    Submission(job="1", batches=[[task.key for task in batch] for batch in batches]).write(record)

    words = ["run", str(experiment), f"--out={out}", "--workers=1", f"--batches={record}"]
    assert main([*words, "--task=0/4"]) == 0
    for index in (1, 2):
        with signal_at_the_third_offer():
            assert main([*words, f"--task={index}/4"]) == 143
    Performer(study, 0).fail(knapsack, "a sample of a cause")
    (out / ".lock").unlink()

    lon, lat = make_city(4).lines[0].coords[1]
    sites = folder / "sites.csv"
    sites.write_text(f"lon,lat,status,type,radius\n{lon},{lat},existing,t1,\n{lon},{lat},forbidden,,50\n")
    assert (
        main(["solve", str(roads), f"--out={folder / 'solve'}", f"--sites={sites}", "--set=moves=2000"]) == 0
    )
    for only_written in ("report.html", "map.pdf"):
        (folder / "solve" / only_written).unlink()


if __name__ == "__main__":
    make_samples(Path(__file__).with_name(f"version_{store.FORMAT_VERSION}"))
