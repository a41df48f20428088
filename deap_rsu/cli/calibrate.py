"""``deap-rsu calibrate``: the ranges and capacities of unit types, from ns-2."""

import argparse
import shlex
from pathlib import Path

from deap_rsu.radio.calibration import calibrate
from deap_rsu.radio.ns2 import DEFAULT_TIMEOUT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "radio",
        nargs="?",
        type=Path,
        metavar="RADIO.yaml",
        help="default: the paper's antennas and applications",
    )
    parser.add_argument(
        "--out",
        required=True,
        type=Path,
        metavar="DIR",
        help="the folder for hardware.yaml, tables and plots",
    )
    parser.add_argument("--workers", type=int, metavar="N", help="cores to use (default: all)")
    parser.add_argument(
        "--timeout",
        type=float,
        default=DEFAULT_TIMEOUT,
        metavar="S",
        help="seconds after which one simulation counts as hung (default: %(default)g)",
    )
    parser.add_argument("--ns", metavar="PROGRAM", help="the path of ns-2 (default: the `ns` on the PATH)")
    parser.add_argument("--force", action="store_true", help="replace earlier results in DIR")


def run(arguments: argparse.Namespace) -> None:
    done = calibrate(
        arguments.radio,
        arguments.out,
        workers=arguments.workers,
        timeout=arguments.timeout,
        ns=arguments.ns,
        force=arguments.force,
    )
    print(done.findings.table())
    total = done.simulations_run + done.simulations_kept
    print(f"\n{arguments.out}: {total} simulations, {done.simulations_kept} of them from before this start.")
    print(f"Use the result with: --hardware {shlex.quote(str(done.hardware_file))}")
