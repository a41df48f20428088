"""The sbatch options that a user passes through `submit`."""

import argparse
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from deap_rsu.errors import InputError

_TASK_COUNTS = (
    ("-n", "--ntasks"),
    ("-N", "--nodes"),
    *((f"--ntasks-per-{part}",) for part in ("node", "socket", "core", "gpu")),
)


class SbatchOptions(NamedTuple):
    words: Sequence[str]
    cpus_per_task: int
    clusters: str  # As for --clusters. Empty for the local one.


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"sbatch options: {message}.")


def read_options(words: Sequence[str]) -> SbatchOptions:
    """Refuse those that would waste the allocation or hide the job. Like sbatch, this takes abbreviations."""
    if words and not words[0].startswith("-"):
        raise InputError(
            f"{words[0]!r} is not an sbatch option. Name one experiment, and put options after --."
        )
    parser = _Parser(add_help=False)
    parser.add_argument("-c", "--cpus-per-task", type=int, default=1)
    for names in (("-a", "--array"), ("--wrap",), ("-M", "--clusters"), *_TASK_COUNTS):
        parser.add_argument(*names)
    for names in (("--test-only",), ("-Q", "--quiet"), ("-v", "-H", "-k", "-O", "-s", "-W")):
        parser.add_argument(*names, action="store_true")
    known, _ = parser.parse_known_args(words)
    if known.array or known.wrap or known.test_only:
        raise InputError(
            "sbatch's --array, --wrap and --test-only cannot be used here. Use --tasks or --dry-run."
        )
    if known.quiet:
        raise InputError("sbatch's --quiet hides the job's number, which `submit` must record. Leave it out.")
    for *_, name in _TASK_COUNTS:
        if (count := getattr(known, name[2:].replace("-", "_"))) not in (None, "1", "1-1"):
            raise InputError(
                f"sbatch's {name}={count} would leave CPUs idle, as each task of the array is one process on "
                "one node. Use --cpus-per-task for more workers in each, or --tasks for a larger array."
            )
    return SbatchOptions(words, max(1, known.cpus_per_task), known.clusters or "")
