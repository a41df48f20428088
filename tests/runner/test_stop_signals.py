"""A stop signal, whenever it comes, is no failure."""

import _thread
import multiprocessing
import os
import random
import signal
import threading
import time

import pytest
from runner_support import NSGA2, family, run_files, run_logged, wait_until, write_experiment

import deap_rsu
import deap_rsu.cli.run
from deap_rsu.errors import Interrupted
from deap_rsu.runner import signals
from deap_rsu.runner.warm import warm_up
from deap_rsu.search import knapsack

ALGORITHMS = {
    "memetic": {"moves": 4000, "rungs": 3},
    "greedy": {"spacing": list(range(20, 100))},
    "nsga2": NSGA2,
    "knapsack": {},
    "pagerank": {"positions": list(range(10, 90))},
    "runner_support:casual": {},
}


@pytest.fixture
def signal_in_kernel(monkeypatch):
    """The signal comes while Knapsack's kernel runs, and is handled as that hands back its arrays."""

    def arrange(number):
        advance = knapsack._advance

        def interrupted(problem, genomes, *rest):
            if genomes.shape[1] > 100:  # Not while warming up.
                threading.Timer(0.01, _thread.interrupt_main, [number]).start()
            return advance(problem, genomes, *rest)

        deap_rsu.solve(deap_rsu.load_scenario("demo"), "knapsack", settings={"steps": 2})
        monkeypatch.setattr(knapsack, "_advance", interrupted)

    return arrange


def test_a_signal_inside_a_kernel_leaves_the_run_missing(cli, tmp_path, signal_in_kernel):
    signal_in_kernel(signal.SIGUSR1)
    experiment, out = write_experiment(tmp_path, region=None, algorithms=["knapsack"]), tmp_path / "out"
    outcome = cli("run", experiment, "--out", out, "--workers", 1)
    assert (outcome.code, "Traceback" in outcome.err) == (128 + signal.SIGUSR1, False)
    assert ["total", "0", "0", "0", "2"] in map(str.split, cli("status", out).out.splitlines())


def test_ctrl_c_inside_a_kernel_is_a_keyboard_interrupt(signal_in_kernel):
    signal_in_kernel(signal.SIGINT)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            deap_rsu.solve(deap_rsu.load_scenario("demo"), "knapsack")
    finally:
        signal.signal(signal.SIGINT, previous)


def test_a_signal_inside_a_finalizer_is_not_lost(capsys):
    class Signalled:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    went_on = 0
    with pytest.raises(Interrupted), signals.stoppable():
        Signalled()
        for went_on in range(3000):  # noqa: B007
            time.sleep(0.01)
    assert (went_on < 2999, capsys.readouterr().err) == (True, "")


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_signal_at_20_random_moments_fails_no_run(tmp_path, algorithm, number):
    runs = 1 if algorithm in ("greedy", "pagerank") else 150
    experiment = write_experiment(
        tmp_path, region=30, runs=runs, algorithms={algorithm: ALGORITHMS[algorithm]}
    )
    # Forked from this process once it has loaded the kernels, as 360 starts would take a quarter of an hour.
    warm_up([algorithm])
    processes = multiprocessing.get_context("fork")
    moments = random.Random(f"{algorithm} {number}")
    for trial in range(20):
        out, log = tmp_path / f"out-{trial}", tmp_path / f"{trial}.log"
        # Starting workers takes seconds, so they get one trial, under one signal.
        workers = 2 if (trial, number) == (0, signal.SIGUSR1) else 1
        words = ["run", str(experiment), "--out", str(out), f"--workers={workers}"]
        study = processes.Process(target=run_logged, args=(words, log))
        study.start()
        try:
            wait_until(lambda out=out, study=study: run_files(out) or study.exitcode is not None)
            time.sleep(moments.uniform(0, 0.04))
            os.killpg(study.pid, number)
            study.join(60)
        finally:
            study.kill()
        wait_until(lambda study=study: not family(study.pid))
        said = log.read_text()
        assert (study.exitcode, "Traceback" in said, list(out.glob("failed/*"))) == (
            128 + number,
            False,
            [],
        ), said
