"""`run --extend`: finished runs of NSGA-II go on to more generations."""

import shutil
from pathlib import Path

import pytest
import yaml
from runner_support import contents, write_experiment

import deap_rsu
from deap_rsu.results.manifest import read_manifest
from deap_rsu.runner.study import plan_study
from deap_rsu.search import nsga2

SAMPLES = Path(__file__).with_name("version_1")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(cli, tmp_path, out):
    def call(*words, keys=None, command="run", **settings):
        algorithms = {"nsga2": {"population": 8} | settings, "pagerank": {}}
        experiment = write_experiment(tmp_path, algorithms=algorithms, **keys or {})
        return cli(command, experiment, "--out", out, *words, *["--workers", 1] * (command == "run"))

    return call


@pytest.fixture
def generations(monkeypatch):
    """Gains an entry with each generation that is bred."""
    bred, vary = [], nsga2.vary
    monkeypatch.setattr(nsga2, "vary", lambda *arguments: bred.append(1) or vary(*arguments))
    monkeypatch.setattr("deap_rsu.runner.execute.warm_up", lambda *_: None)
    return bred


def summary(front):
    genomes = [front.genome(row).tolist() for row in range(len(front))]
    return front.qos.tolist(), genomes, front.history.evaluations.tolist(), front.history.hypervolume.tolist()


def check_unbroken(experiment, out):
    (scenario,) = plan_study(experiment, out).scenarios.values()
    runs = [run for run in deap_rsu.load_study(out).runs if run.method == "nsga2"]
    for run in runs:
        unbroken = deap_rsu.solve(scenario, "nsga2", run.seed, settings=run.settings)
        assert summary(run.load_front()) == summary(unbroken)
    return runs


@pytest.mark.parametrize("settings", [{}, {"archive": False}, {"mutate": "own_operators:jitter"}])
def test_it_ends_with_the_front_of_an_unbroken_run(run, out, tmp_path, generations, settings):
    run(generations=10, **settings)
    seeds, shorter = [one.seed for one in deap_rsu.load_study(out).runs[:2]], contents(out / "runs")
    refusal = run(generations=25, **settings)
    assert (refusal.code, "--extend" in refusal.err) == (2, True)
    for length in (25, 30):
        assert run("--extend", generations=length, **settings).code == 0
    assert len(generations) == 2 * 30
    runs = check_unbroken(tmp_path / "experiment.yaml", out)
    assert [(one.seed, one.settings["generations"]) for one in runs] == [(seed, 30) for seed in seeds]
    assert shorter.items() < contents(out / "runs").items()
    assert read_manifest(out).format_version == 2


def test_every_length_stays_at_hand_with_no_flag_and_no_manifest(run, out, generations):
    run(generations=5)
    run("--extend", generations=8)
    (out / "study.json").unlink()
    for lengths, runs in ((8, 3), (5, 3), ([5, 8], 5)):
        assert f"{runs} runs done, {runs} of them before" in run(generations=lengths).out
    assert len(generations) == 2 * 8


def test_added_runs_and_array_tasks_take_the_same_seeds(run, out, tmp_path):
    run(generations=5)
    assert "2 runs in an array" in run("--extend", "--dry-run", generations=8, command="submit").err
    assert run("--extend", "--task", "0/3", generations=8, keys={"runs": 3}).code == 0
    assert run(generations=8, keys={"runs": 3}).code == 0
    longer = check_unbroken(tmp_path / "experiment.yaml", out)
    run(generations=5, keys={"runs": 3})
    assert [one.seed for one in deap_rsu.load_study(out).runs[:3]] == [one.seed for one in longer]


def test_a_run_cut_within_a_generation_starts_again(run, out, tmp_path):
    run(evaluations=9, crossover=1, init="random")
    assert "starts again" in run("--extend", evaluations=60, crossover=1, init="random").err
    check_unbroken(tmp_path / "experiment.yaml", out)


def test_a_run_of_version_1_starts_again_with_its_seed(cli, tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    experiment, out = tmp_path / "experiment.yaml", tmp_path / "study"
    first = deap_rsu.load_study(out).runs[0]
    keys = yaml.safe_load(experiment.read_text())
    keys["algorithms"] = {"nsga2": keys["algorithms"]["nsga2"] | {"generations": 12}}
    experiment.write_text(yaml.safe_dump(keys))
    outcome = cli("run", experiment, "--out", out, "--extend", "--workers", 1)
    assert (outcome.code, "run 1 starts again with the same seed" in outcome.err) == (0, True)
    assert check_unbroken(experiment, out)[0].seed == first.seed


@pytest.mark.parametrize(
    "change",
    [
        {"generations": 3},
        {"generations": 8, "crossover": 0.5},
        {"generations": 8, "keys": {"seed": 2}},
        {"generations": 8, "keys": {"traffic": "high"}},
    ],
)
def test_any_other_change_is_refused(run, out, change):
    assert "nothing to extend" in run("--extend", generations=5).err
    run(generations=5)
    before = contents(out)
    assert run("--extend", **change).code == 2
    assert contents(out) == before
