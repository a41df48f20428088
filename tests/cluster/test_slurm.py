import csv
import re
import subprocess
import sys
import time

import pytest
from runner_support import MIXED, NSGA2, ROOT, calls, checkpoints, fronts, wait_until, write_experiment

from deap_rsu.results import store

pytestmark = pytest.mark.cluster


@pytest.fixture(autouse=True)
def empty_queue(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"))
    yield
    slurm("scancel", "--me")
    wait_until(lambda: not queue())


def slurm(*words):
    return subprocess.run([str(word) for word in words], check=True, capture_output=True, text=True).stdout


def analysed_algorithms(out):
    with (out / "analysis" / "indicators.csv").open(encoding="utf-8", newline="") as file:
        return [row["algorithm"] for row in csv.DictReader(file)]


def queue():
    time.sleep(0.3)  # It is asked in a loop.
    return slurm("squeue", "--noheader", "--array", "--format=%i").split()


def field(job, name):
    return re.search(rf"\b{name}=(\S+)", slurm("scontrol", "show", "job", job))[1]


def submitted(outcome):
    assert outcome.code == 0, outcome.err
    array, analysis = re.findall(r"job (\d+)", outcome.out)
    return array, analysis


def test_an_array_with_a_task_cancelled_and_submitted_again_gives_the_serial_fronts(cli, tmp_path):
    folder = tmp_path / """it's "100%j" $(touch x); here"""
    folder.mkdir()
    log, gate, out = tmp_path / "log", tmp_path / "gate", folder / "my results"
    # One gated run for each task, so that none can end before the test lets it.
    algorithms = {"runner_support:logged": {"log": str(log), "gate": str(gate)}} | MIXED["algorithms"]
    experiment = write_experiment(folder, runs=3, algorithms=algorithms)
    gate.touch()
    assert cli("run", experiment, "--out", tmp_path / "serial", "--workers", 1).code == 0
    gate.unlink()
    log.unlink()

    submit = ("submit", experiment, "--out", out, "--tasks", 5, "--", "--cpus-per-task=2", "--time=10")
    outcome = cli(*submit)
    array, first_analysis = submitted(outcome)
    assert "at most 3 tasks" in outcome.err
    wait_until(lambda: len(calls(log)) == 3)
    assert "nothing to submit" in cli(*submit).out

    slurm("scancel", f"{array}_1", first_analysis)
    wait_until(lambda: f"{array}_1" not in queue())
    outcome = cli(*submit)
    again, analysis = submitted(outcome)
    assert f"Left to job {array}" in outcome.err
    gate.touch()
    wait_until(lambda: not queue())

    jobs = (f"{array}_0", f"{array}_1", f"{array}_2", f"{again}_0", analysis)
    assert [field(job, "JobState") for job in jobs] == ["COMPLETED", "CANCELLED", *["COMPLETED"] * 3]
    assert len(calls(log)) == 4
    assert "over 2 SCOOP workers" in (out / "slurm" / f"{array}_0.log").read_text()
    assert "All is done" in (out / "slurm" / f"{analysis}_analysis.log").read_text()
    assert analysed_algorithms(out).count("knapsack") == 3
    assert "every run is done" in cli(*submit).out
    assert fronts(out) == fronts(tmp_path / "serial")


def test_near_its_time_limit_a_task_is_saved_and_requeued_and_goes_on(cli, tmp_path):
    experiment = write_experiment(tmp_path, runs=1, algorithms={"nsga2": NSGA2 | {"generations": 10**9}})
    out = tmp_path / "out"
    array, analysis = submitted(cli("submit", experiment, "--out", out, "--", "--time=30"))
    task, log = f"{array}_0", out / "slurm" / f"{array}_0.log"

    def saved_history():
        with store.reading(*checkpoints(out)) as file:
            return store.read_state(file)["history"].tolist()

    def is_searching():
        return queue() and "1 running now" in cli("status", out).out

    wait_until(is_searching)
    # SLURM itself now sends the warning, at its next look at the clock.
    slurm("scontrol", "update", f"JobId={task}", "TimeLimit=2")
    wait_until(lambda: queue() and field(task, "Restarts") == "1")
    slurm("scontrol", "update", f"JobId={task}", "TimeLimit=30")
    before = saved_history()
    assert field(analysis, "Reason") == "Dependency"

    wait_until(is_searching)
    time.sleep(1)
    seconds = store.read_seal(*checkpoints(out))["seconds"]
    slurm("scancel", analysis, task)
    wait_until(lambda: not queue())
    assert store.read_seal(*checkpoints(out))["seconds"] > seconds
    # The history holds timings, which a fresh start would not repeat.
    assert saved_history()[: len(before)] == before
    assert "will go on from its checkpoints" in log.read_text()
    assert log.read_text().count("1 to run") == 2


def test_the_plain_script_reports_a_failed_run_and_the_analysis_still_follows(tmp_path):
    algorithms = {"runner_support:faulty": {"how": "raise"}, "knapsack": {}}
    experiment, out = write_experiment(tmp_path, algorithms=algorithms), tmp_path / "out"
    sbatch = ("sbatch", "--parsable", f"--chdir={tmp_path}")
    script = ROOT / "slurm" / "array.sbatch"
    array = slurm(*sbatch, "--array=0", script, sys.executable, experiment, out, 1).strip()
    script = ROOT / "slurm" / "analysis.sbatch"
    slurm(*sbatch, f"--dependency=afterany:{array}", script, sys.executable, out)
    wait_until(lambda: not queue())
    assert (field(array, "JobState"), field(array, "ExitCode")) == ("FAILED", "1:0")
    assert analysed_algorithms(out).count("knapsack") == 2


def test_slurms_refusal_is_passed_on(cli, tmp_path):
    outcome = cli("submit", write_experiment(tmp_path), "--out", tmp_path / "out", "--", "--partition=none")
    assert outcome.code == 1
    assert "invalid partition" in outcome.err
    assert not queue()
    assert not list(tmp_path.glob("out/slurm/*"))
