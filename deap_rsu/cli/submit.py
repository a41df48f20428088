"""``deap-rsu submit``: run an experiment's missing runs as a SLURM array, and then its analysis."""

import argparse
import logging
import math
import shlex
import uuid
from pathlib import Path

from deap_rsu.errors import Failure, InputError
from deap_rsu.results.manifest import Task, count_in_words
from deap_rsu.runner import slurm
from deap_rsu.runner.batches import Submission, slurm_folder, submissions
from deap_rsu.runner.folder import check_folder, open_folder
from deap_rsu.runner.schedule import in_words, pack, seconds_left
from deap_rsu.runner.study import PlannedStudy, plan_study
from deap_rsu.runner.survey import survey

# By default a task gets this much work for each CPU, so that starting it is a small part of its time.
_SECONDS_PER_CPU = 600

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s EXPERIMENT.yaml [--out DIR] [--tasks N] [--dry-run] [-- sbatch options]"
    parser.add_argument("experiment", type=Path, metavar="EXPERIMENT.yaml")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: results/<the experiment's name>")
    parser.add_argument(
        "--tasks",
        type=int,
        metavar="N",
        help="the size of the array (default: ten minutes of work for each CPU)",
    )
    parser.add_argument("--dry-run", action="store_true", help="print the sbatch commands, and write nothing")
    # With nargs="*", Python 3.11 would close this list before it reached the `--`.
    options = parser.add_argument(
        "sbatch", nargs="+", default=[], metavar="-- sbatch options", help="such as --time=2:00:00 -c 4"
    )
    options.required = False


def run(arguments: argparse.Namespace) -> None:
    if arguments.tasks is not None and arguments.tasks < 1:
        raise InputError(f"--tasks must be 1 or more, not {arguments.tasks}.")
    cpus = slurm.cpus_per_task(arguments.sbatch)
    study = plan_study(arguments.experiment, arguments.out)
    if not arguments.dry_run and not slurm.is_available():
        raise Failure("there is no sbatch here. Submit from a cluster's login node, or use `deap-rsu run`.")
    check_folder(study.folder, study.manifest)
    seconds = seconds_left(survey(study.folder, study.manifest.tasks()))
    queued = _queued(study.folder)
    jobs = sorted({queued[task.key] for task in seconds if task.key in queued})
    if jobs:
        waiting = count_in_words(task for task in seconds if task.key in queued)
        logger.info("Left to job %s, which still has them: %s.", " and ".join(jobs), waiting)
    seconds = {task: estimate for task, estimate in seconds.items() if task.key not in queued}
    if not seconds:
        if not arguments.dry_run:
            open_folder(study.folder, study.manifest)
        print(f"{study.folder}: nothing to submit{'' if jobs else ', as every run is done'}.")
        return
    batches = pack(seconds, _array_size(arguments.tasks, sum(seconds.values()) / cpus))
    longest = max(sum(seconds[task] for task in batch) for batch in batches)
    logger.info(
        "%s in an array of %d. The longest task has roughly %s of work for one CPU.",
        count_in_words(seconds),
        len(batches),
        in_words(longest),
    )
    _submit(study, batches, jobs, arguments)


def _queued(folder: Path) -> dict[str, str]:
    """The job of each task that an earlier submission is still to run."""
    earlier = list(submissions(folder))
    live = slurm.live_array_tasks() if earlier else set()
    return {
        key: submission.job
        for submission in earlier
        for index, batch in enumerate(submission.batches)
        if submission.job and (submission.job, index) in live
        for key in batch
    }


def _array_size(wanted: int | None, seconds: float) -> int:
    limit = slurm.max_array_size()
    if wanted and wanted > limit:
        logger.warning("An array has at most %d tasks here (MaxArraySize), so each gets more runs.", limit)
    return min(wanted or max(1, math.ceil(seconds / _SECONDS_PER_CPU)), limit)


def _submit(
    study: PlannedStudy, batches: list[list[Task]], jobs: list[str], arguments: argparse.Namespace
) -> None:
    name, folder, options = study.manifest.name, study.folder, arguments.sbatch
    record = slurm_folder(folder) / f"batches-{uuid.uuid4().hex[:8]}.json"
    array = slurm.array_command(name, arguments.experiment, folder, record, len(batches), options)
    if arguments.dry_run:
        print(shlex.join(array))
        print(shlex.join(slurm.analysis_command(name, folder, [*jobs, "ARRAY_JOB"], options)))
        return
    open_folder(folder, study.manifest)
    submission = Submission(batches=[[task.key for task in batch] for batch in batches])
    submission.write(record)
    try:
        submission.job = slurm.submit(array)
    except Failure:
        record.unlink()
        raise
    print(f"Submitted array job {submission.job}. Its logs go to {slurm_folder(folder)}.", flush=True)
    submission.write(record)
    analysis = slurm.submit(slurm.analysis_command(name, folder, [*jobs, submission.job], options))
    print(f"Submitted analysis job {analysis}, to follow it.")
    logger.info("See how far they are with: deap-rsu status %s", shlex.quote(str(folder)))
