"""Running or resuming an experiment, on this machine or on SCOOP's hosts."""

import logging
from pathlib import Path
from typing import NamedTuple

from deap_rsu.errors import InputError
from deap_rsu.results.manifest import Task
from deap_rsu.results.revisions import describe_mixed_revisions
from deap_rsu.results.study_inputs import keep_inputs
from deap_rsu.runner.batches import read_batch
from deap_rsu.runner.execute import Resources, execute
from deap_rsu.runner.folder import check_folder, open_folder, set_aside_damaged, tidy
from deap_rsu.runner.perform import Performer
from deap_rsu.runner.schedule import seconds_left, share
from deap_rsu.runner.scoop.hosts import Deployment, default_workers
from deap_rsu.runner.study import PlannedStudy
from deap_rsu.runner.survey import Stage, TaskStatus, survey

logger = logging.getLogger(__name__)


class RunOutcome(NamedTuple):
    finished: set[Task]
    done_before: int  # Those of `finished` that an earlier start did.
    failed: list[Task]


def choose_deployment(workers: int | None) -> Deployment:
    """The hosts that SCOOP's launcher gave, or else `workers` on this machine."""
    if Deployment.launched is None:
        return Deployment.local(workers or default_workers())
    if workers:
        raise InputError("--workers has no effect under SCOOP's launcher. Give the number with its -n.")
    return Deployment.launched


def survey_work(study: PlannedStudy, part: tuple[int, int] | None, batches: Path | None) -> list[TaskStatus]:
    """How far each task has come, of the whole study or of its `part` I of N. Nothing is written."""
    tasks = study.manifest.tasks()
    if part:
        tasks = read_batch(batches, *part, tasks) if batches else share(tasks, *part)
    elif batches:
        raise InputError("--batches needs --task I/N, to say which batch to run.")
    check_folder(study.folder, study.manifest)
    statuses = survey(study.folder, tasks)
    once_done = (
        (task.kind.label, revision or study.revisions[task.kind.key])
        for task, *_, revision in statuses
        if task.algorithm
    )
    for sentence in describe_mixed_revisions(once_done):
        logger.warning(sentence)
    return statuses


def run_unfinished(
    study: PlannedStudy, statuses: list[TaskStatus], resources: Resources, checkpoint_seconds: float
) -> RunOutcome:
    """Perform those tasks of `statuses` that are not done."""
    open_folder(study.folder, study.manifest)
    for entry in {status.task.scenario.key: status.task.scenario for status in statuses}.values():
        keep_inputs(study.folder, entry, study.scenarios[entry.key])
    for status in statuses:
        if status.stage is Stage.DAMAGED:
            set_aside_damaged(status.task.result_file(study.folder))
    seconds = seconds_left(statuses)
    failed = execute(Performer(study, checkpoint_seconds), seconds, resources) if seconds else []
    finished = {status.task for status in statuses}.difference(failed)
    tidy(study.folder, study.manifest, finished)
    return RunOutcome(finished, len(statuses) - len(seconds), failed)
