"""Operators and scenarios in grids, revisions, and planning from an experiment's run."""

import shutil
import sys

import numpy as np
import pytest
import shapely
from runner_support import NSGA2, ROOT, run_files, write_experiment

import deap_rsu
from deap_rsu.model.reach import nearby
from deap_rsu.runner.study import plan_study

UNIFORM = "deap.tools:cxUniform"


@pytest.fixture
def run(cli, tmp_path):
    def call(*words, **keys):
        return cli(
            "run", write_experiment(tmp_path, **keys), "--out", tmp_path / "out", "--workers", 1, *words
        )

    return call


def test_operators_and_their_options_make_grids(run, tmp_path):
    mates = [None, "deap.tools:cxOnePoint", {"function": UNIFORM, "indpb": [0.1, 0.5]}]
    assert run(runs=1, algorithms={"nsga2": NSGA2 | {"mate": mates}}).code == 0
    study = deap_rsu.load_study(tmp_path / "out")
    assert study.algorithms == (
        "nsga2",
        "nsga2(mate=deap.tools:cxOnePoint)",
        *(f"nsga2(mate={UNIFORM}(indpb={share}))" for share in (0.1, 0.5)),
    )
    assert study.runs[0].seed == plan_study(write_experiment(tmp_path)).manifest.tasks()[0].seed
    (scenario,) = plan_study(tmp_path / "experiment.yaml").scenarios.values()
    last = study.runs[-1]
    assert (
        deap_rsu.solve(scenario, "nsga2", last.seed, settings=last.settings).qos.tolist() == last.qos.tolist()
    )
    assert len(last.history.hypervolume) > 10


def test_a_bad_operator_is_refused_before_any_work(run, tmp_path):
    outcome = run(algorithms={"nsga2": {"mate": UNIFORM}})
    assert (outcome.code, "experiment.yaml: algorithms: nsga2: mate" in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_another_model_guides_the_search_and_is_named_once(run, tmp_path):
    outcome = run(
        "--parallel", "evaluation", algorithms={"nsga2": NSGA2 | {"evaluate": "own_operators:halved_qos"}}
    )
    assert outcome.err.count("objectives of its own") == 1
    solved = deap_rsu.load_solved(run_files(tmp_path / "out")[0])
    assert solved.scenario.evaluate(solved.front.genome(-1))[1] == solved.front.qos[-1]


def test_files_and_traffic_seeds_take_lists_and_keep_earlier_runs(tmp_path):
    for name in ("hardware.yaml", "sites.csv"):
        shutil.copy(ROOT / "examples" / name, tmp_path)
    single = plan_study(write_experiment(tmp_path, traffic="high")).manifest
    lists = {"hardware": [None, "hardware.yaml"], "sites": [None, "sites.csv"], "traffic_seed": [1, 2]}
    grid = plan_study(write_experiment(tmp_path, traffic=["high", "normal"], **lists)).manifest
    assert len({entry.label for entry in grid.scenarios}) == len(grid.scenarios) == 2 * 2 * (2 + 1)
    assert grid.scenarios[0].variant == "hardware=default, sites=none, traffic_seed=1"
    assert grid.scenarios[-1].label.endswith("normal traffic, hardware=hardware.yaml, sites=sites.csv")
    assert [(task.key, task.seed) for task in grid.tasks()[:2]] == [(t.key, t.seed) for t in single.tasks()]


def test_buildings_take_a_list(tmp_path):
    study = plan_study(write_experiment(tmp_path, roads="demo-downtown", buildings=[None, "none"]))
    assert [entry.parts["buildings"] for entry in study.manifest.scenarios] == ["default", "none"]
    assert [scenario.buildings is None for scenario in study.scenarios.values()] == [False, True]


def test_two_files_with_the_same_content_make_one_scenario(run, tmp_path):
    for name in ("a.csv", "b.csv"):
        shutil.copy(ROOT / "examples" / "sites.csv", tmp_path / name)
    outcome = run("--dry-run", sites=["a.csv", "b.csv"])
    assert ("2 runs in all" in outcome.out, "sites=b.csv has the same inputs" in outcome.err) == (True, True)


def test_a_folder_with_two_revisions_of_an_operator_says_so(cli, run, tmp_path):
    keys = {"algorithms": {"nsga2": NSGA2 | {"mutate": "edited:mutate"}}}
    for runs, gene in ((1, "0"), (2, "1.25")):
        (tmp_path / "edited.py").write_text(f"def mutate(one):\n    one[0] = {gene}\n    return (one,)\n")
        sys.modules.pop("edited", None)
        assert ("different revisions" in run(runs=runs, **keys).err) == (runs == 2)
    assert "different revisions" in cli("status", tmp_path / "out").out


def test_plan_takes_an_experiments_run(cli, run, tmp_path):
    run(runs=1, traffic="high", bound=True)
    out = shutil.move(tmp_path / "out", tmp_path / "moved")
    (path,) = run_files(out)
    outcome = cli("plan", path, "--budget", 900, "--out", tmp_path / "plan.csv")
    assert outcome.code == 0, outcome.err
    assert (tmp_path / "plan.csv.html").exists()
    solved = deap_rsu.load_solved(path)
    plan = deap_rsu.choose_plan(solved, budget=900)
    assert (plan.qos, plan.gap is None) == (solved.front.qos[solved.front.cost <= 900][-1], False)
    assert str(path) in cli("plan", out, "--knee").err
    assert "holds no front" in cli("plan", next(out.glob("bounds/*.h5")), "--knee").err
    shutil.rmtree(out / "inputs")
    assert "stores the inputs" in cli("plan", path, "--knee").err


def test_a_map_with_too_many_pairs_is_refused_before_any_work(run, tmp_path):
    corners = [(row % 150 * 2e-5, 40 + row // 150 * 2e-5) for row in range(22_000)]
    rows = (f"{x:.6f},{y:.6f},{x + 1.8e-5:.6f},{y:.6f},1\n" for x, y in corners)
    (tmp_path / "dense.csv").write_text("lon1,lat1,lon2,lat2,vehicles\n" + "".join(rows))
    outcome = run("--dry-run", roads="dense.csv", region=None)
    assert (outcome.code, "200,000,000 pairs of roads" in outcome.err) == (2, True)


@pytest.mark.parametrize("seed", range(3))
def test_the_check_of_pairs_refuses_exactly_what_listing_would(monkeypatch, seed):
    random = np.random.default_rng(seed)
    steps = random.normal(0, 1, (80, 3, 2)) * random.lognormal(3, 1, (80, 1, 1))
    lines, radii = (
        shapely.linestrings(random.uniform(0, 2000, (80, 1, 2)) + steps.cumsum(1)),
        np.array([200.0]),
    )
    pairs = len(nearby.list_nearby_roads(lines, lines, radii)[0])
    monkeypatch.setattr(nearby, "MAX_PAIRS", pairs)
    nearby.check_pairs(lines, lines, radii)
    monkeypatch.setattr(nearby, "MAX_PAIRS", pairs - 1)
    with pytest.raises(deap_rsu.InputError, match="pairs of roads"):
        nearby.check_pairs(lines, lines, radii)
