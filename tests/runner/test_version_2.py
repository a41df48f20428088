"""Files of format version 2, with buildings, trips and extended runs, must open whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from runner_support import contents

import deap_rsu
from deap_rsu.results import store

SAMPLES = Path(__file__).with_name("version_2")
TRIPS = {"objective": "trips", "trace": SAMPLES / "fixes.csv", "contact_seconds": 10}
RUNS = sorted(SAMPLES.glob("city/runs/*/*/*.h5"))


@pytest.mark.parametrize(
    ("path", "options"),
    [(SAMPLES / "buildings", {}), (SAMPLES / "trips", TRIPS), *((run, TRIPS) for run in RUNS)],
)
def test_a_front_opens_with_its_inputs_and_its_bound(path, options):
    assert store.read_seal(path if path.is_file() else path / "run.h5")["format_version"] == 2
    solved = deap_rsu.load_solved(path)
    front, genomes = solved.front, [solved.front.genome(row) for row in range(len(solved.front))]
    assert (front.objective, len(solved.scenario.buildings)) == (options.get("objective", "vehicles"), 4)
    assert front.qos[-1] > 0
    assert (front.bound >= front.qos - 1e-6).all()
    original = deap_rsu.load_scenario(SAMPLES / "town.csv", buildings=SAMPLES / "houses.csv", **options)
    for scenario in (solved.scenario, original):
        assert scenario.evaluate(genomes) == pytest.approx(np.column_stack([front.cost, front.qos]))


def test_an_extended_study_goes_on_with_its_seeds_and_its_table_of_reach(cli, tmp_path):
    folder = shutil.copytree(SAMPLES, tmp_path / "samples")
    experiment, out = folder / "city.yaml", folder / "city"
    assert json.loads((out / "study.json").read_text())["format_version"] == 2
    finished, reach = contents(out / "runs"), contents(out / "reach")
    assert (len(finished), len(reach)) == (2, 1)
    experiment.write_text(experiment.read_text().replace("generations: 6", "generations: 9"))
    outcome = cli("run", experiment, "--out", out, "--workers", 1, "--extend")
    assert (outcome.code, "starts again" in outcome.err) == (0, False), outcome.err
    assert finished.items() < contents(out / "runs").items()
    assert contents(out / "reach") == reach
    assert len({store.read_seal(path)["seed"] for path in out.glob("runs/*/*/*.h5")}) == 1


def test_the_plain_files_beside_them_open_too(cli):
    assert ["total", "4", "2", "1", "0"] in map(str.split, cli("status", SAMPLES / "study").out.splitlines())
    for path in [SAMPLES / "solve", *SAMPLES.glob("study/runs/*/*/*.h5")]:
        plan = deap_rsu.choose_plan(deap_rsu.load_solved(path), knee=True)
        assert plan.scenario.evaluate(plan.genome)[1] == pytest.approx(plan.qos)
