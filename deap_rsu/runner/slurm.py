"""Talking to SLURM. No command passes through a shell, so every path stays one word."""

import argparse
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from deap_rsu.errors import Failure, InputError
from deap_rsu.runner.batches import slurm_folder

DEFAULT_MAX_ARRAY_SIZE = 1001
_SCRIPTS = Path(__file__).parent


def is_available() -> bool:
    return shutil.which("sbatch") is not None


def cpus_per_task(options: Sequence[str]) -> int:
    """Check a user's sbatch options, and find how many CPUs they give a task."""
    if options and not options[0].startswith("-"):
        raise InputError(
            f"{options[0]!r} is not an sbatch option. Name one experiment, and put options after --."
        )
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("-c", "--cpus-per-task", type=int, default=1)
    parser.add_argument("-a", "--array")
    parser.add_argument("--wrap")
    parser.add_argument("--test-only", action="store_true")
    try:
        known, _ = parser.parse_known_args(options)
    except argparse.ArgumentError as error:
        raise InputError(f"sbatch options: {error}.") from None
    if known.array or known.wrap or known.test_only:
        raise InputError(
            "sbatch's --array, --wrap and --test-only cannot be used here. Use --tasks or --dry-run."
        )
    return max(1, known.cpus_per_task)


def max_array_size() -> int:
    """The most tasks that this cluster takes in one array."""
    configuration = _ask(["scontrol", "show", "config"])
    limits = re.findall(r"(?:^MaxArraySize\s*=\s*|\bmax_array_tasks=)(\d+)", configuration, re.MULTILINE)
    size = min(map(int, limits), default=DEFAULT_MAX_ARRAY_SIZE)
    if not size:
        raise Failure("this cluster allows no job arrays. Call `deap-rsu run` from a plain job instead.")
    return size


def live_array_tasks() -> set[tuple[str, int]]:
    """The job and index of each of this user's array tasks that waits or runs."""
    listing = _ask(["squeue", "--me", "--noheader", "--array", "--states=PD,R,S,CF", "--format=%F %K"])
    return {(job, int(index)) for job, index in re.findall(r"^(\d+) (\d+)$", listing, re.MULTILINE)}


def array_command(
    name: str, experiment: Path, folder: Path, batches: Path, count: int, options: Sequence[str]
) -> list[str]:
    return [
        *_sbatch(name, folder, "%A_%a.log", options),
        f"--array=0-{count - 1}",
        *map(
            str, (_SCRIPTS / "array.sbatch", sys.executable, experiment.absolute(), folder.absolute(), count)
        ),
        f"--batches={batches.absolute()}",
    ]


def analysis_command(name: str, folder: Path, after: Sequence[str], options: Sequence[str]) -> list[str]:
    return [
        *_sbatch(f"{name}-analysis", folder, "%j_analysis.log", options),
        "--cpus-per-task=1",
        f"--dependency=afterany:{':'.join(after)}",
        *map(str, (_SCRIPTS / "analysis.sbatch", sys.executable, folder.absolute())),
    ]


def _sbatch(name: str, folder: Path, log_pattern: str, options: Sequence[str]) -> list[str]:
    """Of two values for an option, sbatch takes the later, so a user's `options` override these."""
    logs = str(slurm_folder(folder).absolute())
    if "\\" in logs:
        raise InputError(f"SLURM cannot write logs in {logs}, as it has a backslash. Choose another --out.")
    output = f"{logs.replace('%', '%%')}/{log_pattern}"
    return ["sbatch", "--parsable", f"--job-name={name}", f"--output={output}", *options]


def submit(command: Sequence[str]) -> str:
    """Run an sbatch command, and return its job's number. SLURM's own remarks go to standard error."""
    result = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    job = re.search(r"^(\d+)(;.*)?$", result.stdout, re.MULTILINE)
    if not job:
        raise Failure(f"SLURM did not take the job. {result.stderr.strip() or result.stdout.strip()}")
    sys.stderr.write(result.stderr)
    return job[1]


def _ask(command: Sequence[str]) -> str:
    """The answer, or "" where SLURM is absent or silent. `sbatch` will then say what is wrong."""
    try:
        return subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=20).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""
