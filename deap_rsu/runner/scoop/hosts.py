"""Starting, watching and stopping one supervisor on each host."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from deap_rsu.errors import Failure, Interrupted
from deap_rsu.runner.scoop.messages import GRACE_SECONDS, Orders, describe_exit
from deap_rsu.runner.signals import STOP_SIGNALS
from deap_rsu.threads import available_cores

LOOPBACK = "127.0.0.1"
MAX_WORKERS = 4096
_SUPERVISOR = "deap_rsu.runner.scoop.supervisor"
# Defaults, which a user's own values override.
WORKER_ENVIRONMENT = {
    # The workers are the parallelism. Libraries that started a thread for each core would fight them.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # glibc would give a large city's scratch arrays back after each chunk, and fault them in for the next.
    **dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(2**30)),
}
# No questions, as nobody may be there to answer. A host that stops answering is given up after a minute.
_SSH_OPTIONS = (
    "BatchMode=yes",
    "StrictHostKeyChecking=accept-new",
    "ConnectTimeout=30",
    "ServerAliveInterval=15",
    "ServerAliveCountMax=4",
)


def default_workers() -> int:
    """Not every cluster confines a job to the CPUs that it was given."""
    allotted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return min(available_cores(), int(allotted)) if allotted.isdecimal() else available_cores()


@dataclass(frozen=True)
class Deployment:
    """Where workers run. The fields after `optional` are the options of SCOOP's launcher."""

    # What SCOOP's command line asked for, if this process was started by it.
    launched: ClassVar["Deployment | None"] = None

    hosts: tuple[tuple[str, int], ...]  # With their numbers of workers. This machine is LOOPBACK.
    optional: bool = False  # Whether workers that would be of no use may be left out.
    external_hostname: str = LOOPBACK
    tunnel: bool = False
    ssh: str = "ssh"
    python: str = sys.executable
    pythonpath: str = ""
    path: str = "."
    prolog: str | None = None
    nice: int = 0

    @classmethod
    def local(cls, workers: int) -> "Deployment":
        return cls(((LOOPBACK, workers),), optional=True)

    @property
    def size(self) -> int:
        return sum(workers for _, workers in self.hosts)

    @property
    def needs_open_ports(self) -> bool:
        return not self.tunnel and any(name != LOOPBACK for name, _ in self.hosts)


class Hosts:
    """A supervisor stops when its standard input ends, so it cannot outlive this process."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, orders: Orders) -> None:
        deployment = self._deployment
        for name, workers in deployment.hosts:
            local = name == LOOPBACK
            command = ["bash", "-c", self._script(local)] if deployment.prolog else self._command(local)
            if not local:
                command = [*self._ssh(orders), name, f"bash -c {shlex.quote(self._script(local))}"]
            try:
                # Ctrl-C must not end ssh before the workers behind it have saved their runs.
                process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, bufsize=0, start_new_session=not local
                )
            except OSError as error:
                raise Failure(
                    f"cannot start {command[0]} for the workers on {name}: {error.strerror}."
                ) from None
            self._processes[name] = process
            address = LOOPBACK if local or deployment.tunnel else deployment.external_hostname
            line = json.dumps(orders._replace(workers=workers, broker_address=address)) + "\n"
            with suppress(BrokenPipeError):  # `check` will say why.
                assert process.stdin
                process.stdin.write(line.encode())

    def check(self) -> None:
        """Raise if any host has ended."""
        for name, process in self._processes.items():
            if (code := process.poll()) is None:
                continue
            if (number := code - 128 if code > 0 else -code) in STOP_SIGNALS:
                raise Interrupted(number)
            raise Failure(
                f"the workers on {name} stopped: their supervisor {describe_exit(code)}. "
                "Finished runs are kept. Run the same command again to go on."
            )

    def stop(self) -> None:
        """Let every worker save its run, and wait until all are gone."""
        # A stop signal must not cut this short, or the command would return while workers still write.
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            for process in self._processes.values():
                assert process.stdin
                process.stdin.close()
            deadline = time.monotonic() + GRACE_SECONDS + 5
            for process in self._processes.values():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(max(0, deadline - time.monotonic()))
        finally:
            for process in self._processes.values():
                process.kill()
                process.wait()
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)

    def _command(self, local: bool) -> list[str]:
        variables = {name: os.environ.get(name, value) for name, value in WORKER_ENVIRONMENT.items()}
        # A local worker must import the very modules that this process has.
        own = sys.path if local and self._deployment.python == sys.executable else []
        if paths := [path for path in (*own, self._deployment.pythonpath) if path]:
            variables["PYTHONPATH"] = os.pathsep.join(paths)
        assignments = [f"{name}={value}" for name, value in variables.items()]
        return ["env", *assignments, self._deployment.python, "-P", "-m", _SUPERVISOR]

    def _script(self, local: bool) -> str:
        steps = [["cd", "--", self._deployment.path], ["exec", *self._command(local)]]
        if self._deployment.prolog:
            steps.insert(0, ["source", self._deployment.prolog])
        return " && ".join(map(shlex.join, steps))

    def _ssh(self, orders: Orders) -> list[str]:
        options = [f"-o{option}" for option in _SSH_OPTIONS]
        if self._deployment.tunnel:
            options.append("-oExitOnForwardFailure=yes")
            options += [
                f"-R{LOOPBACK}:{port}:{LOOPBACK}:{port}" for port in (orders.task_port, orders.info_port)
            ]
        return [self._deployment.ssh, "-x", "-T", *options]
