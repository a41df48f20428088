"""Small experiments, their fronts, real processes to run them in, and algorithms that misbehave."""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
import yaml

ROOT = Path(__file__).parent.parent
NSGA2 = {"generations": 20, "population": 8}
# Every kind of run that is stored differently: seeded and resumable, seeded, and deterministic.
MIXED = {
    "runs": 3,
    "algorithms": {"nsga2": NSGA2 | {"archive": [True, False]}, "knapsack": {}, "pagerank": {}},
}
PATIENCE = 240  # Seconds. A first run on a loaded machine compiles the kernels.


def write_experiment(folder, **keys):
    path = Path(folder, "experiment.yaml")
    content = {"roads": "demo", "region": 12, "runs": 2, "algorithms": {"nsga2": NSGA2}} | keys
    path.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return path


def run_files(out):
    return sorted(Path(out).glob("runs/*/*/*.h5"))


def checkpoints(out):
    return sorted(Path(out).glob("checkpoints/*.checkpoint"))


def contents(out):
    """Every file's bytes, to show that nothing was changed."""
    return {path: path.read_bytes() for path in Path(out).rglob("*") if path.is_file()}


def fronts(out):
    """All of each run's result but its timings, bit for bit."""
    names = ("front/cost", "front/qos", "plans/offsets", "plans/slots", "plans/values")
    names += ("history/evaluations", "history/hypervolume")
    found = {}
    for path in run_files(out):
        with h5py.File(path, locking=False) as file:
            found[path.relative_to(out)] = [file.attrs["seed"], *(file[name][()].tobytes() for name in names)]
    assert found
    return found


def wait_until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited too long"
        assert process is None or process.poll() is None or condition(), process.communicate()
        time.sleep(0.02)
    return result


def scoop(*options):
    return ["-m", "scoop", *options, "-m", "deap_rsu.run"]


@contextmanager
def started(*words, python=sys.executable, **options):
    """A Python process that leads a session of its own. None of the session outlives the block."""
    process = subprocess.Popen(
        [str(word) for word in (python, *words)],
        **{"env": os.environ | {"PYTHONPATH": str(ROOT / "tests")}} | options,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            if family(process.pid):
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def finish(process):
    """The exit code and standard error of a process, which must leave nothing running."""
    _, errors = process.communicate(timeout=PATIENCE)
    wait_until(lambda: not family(process.pid))
    return process.returncode, errors


def family(leader):
    """The live processes of a session, each with its parent."""
    parents = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, parent, _, session = path.read_text().rpartition(")")[2].split()[:4]
            if int(session) == leader and state != "Z":
                parents[int(path.parent.name)] = int(parent)
    return parents


def workers_of(leader):
    return [pid for pid, parent in family(leader).items() if leader not in (pid, parent)]


def listening_addresses(pids):
    """In the kernel's hexadecimal."""
    sockets = set()
    for pid in pids:
        for link in Path(f"/proc/{pid}/fd").iterdir():
            with suppress(OSError):
                sockets.add(str(link.readlink()))
    tables = [path for path in (Path("/proc/net/tcp"), Path("/proc/net/tcp6")) if path.exists()]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return [row[1].split(":")[0] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets]


def is_loopback(address):
    return address in ("0100007F", "0000000000000000FFFF00000100007F")


def run_as_leader(words):
    from deap_rsu.cli.main import main

    os.setsid()
    sys.exit(main(words))


def run_logged(words, log):
    sys.stdout = sys.stderr = Path(log).open("w", buffering=1)  # noqa: SIM115
    sys.unraisablehook = sys.__unraisablehook__
    for descriptor in (1, 2):
        os.dup2(sys.stderr.fileno(), descriptor)
    run_as_leader(words)


def logged(scenario, seed, log=None, sleep=0.0, gate=None):
    """Notes each call, takes its time, and waits for the file `gate` if one is named."""
    if log:
        with Path(log).open("a") as file:
            print(seed, os.getpid(), os.environ.get("SSH_CONNECTION", "local").split()[0], file=file)
    time.sleep(sleep)
    while gate and not Path(gate).exists():
        time.sleep(0.02)
    return np.random.default_rng(seed).uniform(0, 2, (3, scenario.genes))


def casual(scenario, seed):
    print("a remark")
    return np.random.rand(3, scenario.genes) + random.random()  # noqa: NPY002


def nested(scenario, seed):
    """As a DEAP user would write it."""
    from scoop import futures

    genomes = logged(scenario, seed)
    assert list(futures.map(len, genomes)) == [scenario.genes] * len(genomes)
    assert set(futures.map(lambda _: os.getpid(), range(9))) == {os.getpid()}
    return genomes


def calls(log):
    return [line.split() for line in log.read_text().splitlines()] if log.exists() else []


def faulty(scenario, seed, how, cured_by=None):
    class Unpicklable(Exception):
        pass

    if cured_by and Path(cured_by).exists():
        return logged(scenario, seed)
    if how == "raise":
        raise Unpicklable("the algorithm broke")
    if how == "exit":
        sys.exit(0)
    if how == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    return [[-1.0] * scenario.genes]
