"""Workers on another machine, `far`, through a real sshd."""

import os
import signal
import subprocess

import pytest
from runner_support import (
    MIXED,
    NSGA2,
    calls,
    checkpoints,
    finish,
    fronts,
    is_loopback,
    listening_addresses,
    run_files,
    scoop,
    started,
    wait_until,
    write_experiment,
)

pytestmark = pytest.mark.cluster


def far_processes():
    return set(subprocess.check_output(["ip", "netns", "pids", "far"], text=True).split())


@pytest.fixture(autouse=True)
def no_orphans():
    before = far_processes()
    yield
    wait_until(lambda: far_processes() <= before)


@pytest.mark.parametrize("tunnel", [False, True])
def test_workers_on_two_hosts_give_the_serial_fronts(cli, tmp_path, tunnel):
    log, gate, out = tmp_path / "log", tmp_path / "gate", tmp_path / "it's out"
    algorithms = {"runner_support:logged": {"log": str(log), "gate": str(gate)}} | MIXED["algorithms"]
    experiment = write_experiment(tmp_path, runs=3, algorithms=algorithms)
    (tmp_path / "hosts").write_text("far 2\nlogin 1\n")
    hosts = ("--hostfile", tmp_path / "hosts", "--tunnel") if tunnel else ("--hosts", "far", "login", "-n", 3)
    with started(*scoop(*hosts), experiment, "--out", out) as study:
        wait_until(lambda: len(calls(log)) == 3, study)
        assert list(map(is_loopback, listening_addresses([study.pid]))) == [tunnel] * 2
        gate.touch()
        code, errors = finish(study)
    assert code == 0, errors
    assert sorted(client for *_, client in calls(log)) == ["10.0.0.1", "10.0.0.1", "local"]
    assert cli("run", experiment, "--out", tmp_path / "serial", "--workers", 1).code == 0
    assert fronts(out) == fronts(tmp_path / "serial")


def test_a_host_gets_the_prolog_the_folder_and_the_brokers_address(tmp_path):
    folder = tmp_path / "it's $HOME"
    folder.mkdir()
    (folder / "pro log").write_text("export SSH_CONNECTION=prolog\n")
    experiment = write_experiment(tmp_path, algorithms={"runner_support:logged": {"log": "log"}})
    options = (
        "--prolog",
        folder / "pro log",
        "--path",
        folder,
        "--external-hostname",
        "10.0.0.1",
        "--nice",
        5,
    )
    with started(*scoop("--hosts", "far", *options), experiment, "--out", tmp_path / "out") as study:
        code, errors = finish(study)
    assert code == 0, errors
    assert [client for *_, client in calls(folder / "log")] == ["prolog"] * 2


def test_in_a_slurm_job_of_several_nodes_the_hosts_are_the_jobs(tmp_path, monkeypatch):
    job = {"NODELIST": "login,far", "JOB_NUM_NODES": "2", "TASKS_PER_NODE": "1(x2)", "CPUS_PER_TASK": "2"}
    for name, value in job.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    log, gate = tmp_path / "log", tmp_path / "gate"
    algorithms = {"runner_support:logged": {"log": str(log), "gate": str(gate)}}
    with started(
        *scoop(), write_experiment(tmp_path, runs=4, algorithms=algorithms), "--out", tmp_path
    ) as study:
        wait_until(lambda: len(calls(log)) == 4, study)
        gate.touch()
        assert finish(study)[0] == 0
    assert sorted(client for *_, client in calls(log)) == ["10.0.0.1", "10.0.0.1", "local", "local"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_far_workers_save_their_runs_and_leave_when_the_origin_ends(cli, tmp_path, number):
    experiment = write_experiment(tmp_path, algorithms={"nsga2": NSGA2 | {"generations": 10**9}})
    words = (*scoop("--hosts", "far", "-n", 2), experiment, "--out", tmp_path, "--checkpoint-seconds", 1)
    with started(*words) as study:
        wait_until(lambda: len(checkpoints(tmp_path)) == 2, study)
        before = [path.read_bytes() for path in checkpoints(tmp_path)]
        os.killpg(study.pid, number)
        assert finish(study)[0] == (130 if number == signal.SIGINT else -number)
    wait_until(lambda: "No run is seen at work" in cli("status", tmp_path).out)
    assert not {path.read_bytes() for path in checkpoints(tmp_path)}.intersection(before)


def test_a_host_that_refuses_ends_the_study_with_a_message(tmp_path):
    # `login` has no sshd, and this address of it is not known as a local one.
    with started(*scoop("--hosts", "127.0.0.9"), write_experiment(tmp_path), "--out", tmp_path) as study:
        code, errors = finish(study)
    assert code == 1
    assert "Connection refused" in errors
    assert "the workers on 127.0.0.9 stopped" in errors


def test_a_disk_that_really_fills_gets_a_clear_message_and_loses_no_run(cli, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "tmpfs", disk], check=True)
    words = ("run", write_experiment(tmp_path, runs=12), "--out", disk, "--workers", 2)
    outcome = cli(*words)
    assert outcome.code == 1
    assert "the disk is full" in outcome.err
    kept = len(run_files(disk))
    assert 0 < kept < 12
    subprocess.run(["mount", "-o", "remount,size=4m", disk], check=True)
    assert f"12 runs done, {kept} of them before" in cli(*words).out
