"""``deap-rsu submit``: run an experiment's missing runs as a SLURM array, and then its analysis."""

import argparse
import logging
import shlex
from pathlib import Path

from deap_rsu.runner.batches import slurm_folder
from deap_rsu.runner.slurm import Job
from deap_rsu.workflows.submitting import plan_array, submit_analysis, submit_array

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s EXPERIMENT.yaml [--out DIR] [--tasks N] [--extend] [--dry-run] [-- sbatch options]"
    )
    parser.add_argument("experiment", type=Path, metavar="EXPERIMENT.yaml")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: results/<the experiment's name>")
    parser.add_argument(
        "--tasks",
        type=int,
        metavar="N",
        help="the size of the array (default: ten minutes of work for each CPU)",
    )
    parser.add_argument("--extend", action="store_true", help="as for `run`")
    parser.add_argument("--dry-run", action="store_true", help="print the sbatch commands, and write nothing")
    # With nargs="*", Python 3.11 would close this list before it reached the `--`.
    options = parser.add_argument(
        "sbatch", nargs="+", default=[], metavar="-- sbatch options", help="such as --time=2:00:00 -c 4"
    )
    options.required = False


def run(arguments: argparse.Namespace) -> None:
    array = plan_array(
        arguments.experiment,
        arguments.out,
        arguments.tasks,
        arguments.sbatch,
        extend=arguments.extend,
        dry_run=arguments.dry_run,
    )
    folder = array.study.folder
    job = None if arguments.dry_run else submit_array(array)
    if not array.batches:
        print(f"{folder}: nothing to submit{'' if array.earlier_jobs else ', as every run is done'}.")
    elif job is None:
        print(shlex.join(array.array_command()))
        print(shlex.join(array.analysis_command(Job("ARRAY_JOB", array.options.clusters))))
    else:
        print(f"Submitted array job {job.number}. Its logs go to {slurm_folder(folder)}.", flush=True)
        print(f"Submitted analysis job {submit_analysis(array, job)}, to follow it.")
        logger.info("See how far they are with: deap-rsu status %s", shlex.quote(str(folder)))
