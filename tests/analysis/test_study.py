"""`load_study`, the Python call."""

import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from analysis_support import algorithm, scenario, straight_bound, write_study

from deap_rsu import InputError, load_study

VOICE = scenario()
FRONTS = {("nsga2", 1): [(2, 4), (6, 8)], ("nsga2", 2): [(4, 6), (7, 7), (10, 10)], ("pagerank", 1): [(8, 5)]}


def write(folder, runs=2, **options):
    algorithms = [algorithm("nsga2"), algorithm("pagerank", deterministic=True)]
    manifest = write_study(
        folder,
        [VOICE],
        algorithms,
        runs,
        lambda task: FRONTS.get((task.algorithm.label, task.run)),
        **options,
    )
    return [task.result_file(folder) for task in manifest.expected_runs()]


def test_a_study_is_plain_arrays(tmp_path):
    write(tmp_path, bound=straight_bound(10, 20))
    study = load_study(str(tmp_path))
    assert (study.scenarios, study.algorithms, study.missing) == ((VOICE.label,), ("nsga2", "pagerank"), ())
    run = study.select(VOICE.label, "nsga2")[1]
    assert type(run.cost) is np.ndarray
    assert (run.run, run.cost.tolist(), run.qos.tolist()) == (2, [4, 7, 10], [6, 7, 10])
    assert (run.seconds, run.cpu_seconds, run.evaluations) == (2, 4, 1000)
    assert run.load_front().genome(0).tolist() == [1.5]
    assert study.pooled_front(VOICE.label).tolist() == [[2, 4], [4, 6], [6, 8], [10, 10]]
    assert study.pooled_front(VOICE.label, "pagerank").tolist() == [[8, 5]]
    assert study.indicators()["rhv"] == pytest.approx(np.array([56, 49, 15]) / 62)
    assert study.bounds[VOICE.label].at(3) == 6


def test_indicators_use_the_experiments_reference_cost_unless_told_another(tmp_path):
    write(tmp_path, analysis={"reference_cost": 5})
    study = load_study(tmp_path)
    assert study.indicators()["hv"].tolist() == [12, 6, 0]
    assert study.indicators(reference_cost=11)["hv"].tolist() == [56, 49, 15]
    with pytest.raises(InputError, match="reference_cost"):
        study.indicators(reference_cost=-1)


def test_a_misspelt_name_gets_the_nearest_right_one(tmp_path):
    write(tmp_path)
    with pytest.raises(InputError, match="Did you mean 'nsga2'"):
        load_study(tmp_path).select(VOICE.label, "nsga")


def test_undone_and_damaged_runs_are_missing(tmp_path):
    first = write(tmp_path, runs=3)[0]
    first.write_bytes(first.read_bytes()[:2000])
    study = load_study(tmp_path)
    assert [(run.algorithm, run.run) for run in study.runs] == [("nsga2", 2), ("pagerank", 1)]
    assert study.missing == ((VOICE.label, "nsga2", 1), (VOICE.label, "nsga2", 3))


def test_a_copied_run_is_not_counted_twice(tmp_path):
    paths = write(tmp_path, runs=3)
    shutil.copy(paths[0], paths[2])
    with pytest.raises(InputError, match=r"003\.h5 holds another run"):
        load_study(tmp_path)


def test_a_later_format_is_refused_rather_than_left_out(tmp_path):
    with h5py.File(write(tmp_path)[0], "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="Upgrade"):
        load_study(tmp_path)


def test_run_files_are_enough_without_a_manifest(tmp_path):
    paths = write(tmp_path)
    expected = load_study(tmp_path).indicators()
    (tmp_path / "study.json").unlink()
    np.testing.assert_equal(load_study(tmp_path).indicators(), expected)
    shutil.copy(paths[0], paths[0].with_name("copy.h5"))
    with pytest.raises(InputError, match="both run 1 of nsga2"):
        load_study(tmp_path)


def test_analysis_does_not_import_numba():
    code = "import sys, deap_rsu.cli.analyze; deap_rsu.load_study; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
