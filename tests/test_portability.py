"""The commands with the names that only Unix has taken away, on a console like Windows's.

This is as near to Windows as a Linux machine comes. It shows nothing about Windows's own file system.
"""

import io
import os
import re
import subprocess
import sys

import pytest
from runner_support import NSGA2, PATIENCE, fronts, write_experiment

from deap_rsu import terminal
from deap_rsu.results.manifest import read_manifest
from deap_rsu.runner import claims

WITHOUT_UNIX = """
import asyncio, multiprocessing, os, signal, subprocess, sys  # These choose their own ways as they load.
for name in "SIGUSR1 SIGUSR2 SIGKILL SIGPIPE SIGHUP SIGALRM alarm setitimer pthread_sigmask".split():
    delattr(signal, name)
for name in "sched_getaffinity lockf nice fork killpg setsid".split():
    delattr(os, name)
sys.modules["fcntl"] = sys.modules["resource"] = None
from deap_rsu.cli.main import main
for command in sys.argv[1:]:
    assert main(command.split()) == 0, command
"""


@pytest.mark.slow
def test_the_commands_run_without_unix_on_a_cp1252_console(cli, tmp_path):
    algorithms = {"nsga2": NSGA2, "pagerank": {}}
    experiment = write_experiment(tmp_path, name="Łódź 東", algorithms=algorithms)
    commands = [
        "solve demo --algorithm pagerank --no-bound --out solved",
        "plan solved --budget 2000",
        "run experiment.yaml --out study --workers 2 --task 0/2",
        "status study",
        "run experiment.yaml --out study --workers 2",
        "analyze study",
    ]
    # A file that is opened with no encoding would be cp1252 too.
    strict = [
        "-X",
        "warn_default_encoding",
    ]
    done = subprocess.run(
        [sys.executable, *strict, "-c", WITHOUT_UNIX, *commands],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
        timeout=PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    assert "one after another" in done.stderr
    assert not re.search(r"deap_rsu\S*: EncodingWarning", done.stderr)
    assert "\\u0141ódz \\u6771, in study" in done.stdout
    assert "alpha = 0.05" in done.stdout
    assert cli("run", experiment, "--out", tmp_path / "unix", "--workers", 1).code == 0
    assert fronts(tmp_path / "study") == fronts(tmp_path / "unix")


def test_claims_hold_without_byte_locks(cli, tmp_path, monkeypatch):
    cli("run", write_experiment(tmp_path), "--out", tmp_path, "--task", "9/10")
    tasks = read_manifest(tmp_path).tasks()
    monkeypatch.setattr(claims, "_HAS_BYTE_LOCKS", False)
    with claims.claiming(tmp_path, tasks[0]) as ours:
        assert (ours, claims.count_claimed(tmp_path, tasks)) == (True, 1)
    assert claims.count_claimed(tmp_path, tasks) == 0


def test_a_table_stays_aligned_when_its_letters_are_spelled_out(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert terminal.format_table(["χ²", "n"], [["−1", "2"]]).splitlines() == ["chi²  n", "-1    2"]
