"""How far an experiment has come, and how long the rest will take."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from deap_rsu.results.manifest import Manifest, Task, read_manifest
from deap_rsu.results.revisions import describe_mixed_revisions
from deap_rsu.runner.claims import count_claimed
from deap_rsu.runner.schedule import seconds_left
from deap_rsu.runner.survey import TaskStatus, survey


class StudyStatus(NamedTuple):
    manifest: Manifest
    tasks: list[TaskStatus]
    running: int  # The tasks that are seen at work now.
    seconds_left: float | None  # With as many workers as are running, or with one. None if all is done.
    is_timed: bool  # Whether that estimate rests on any work of this study.

    def mixed_revisions(self) -> list[str]:
        finished = (entry for entry in self.tasks if entry.revision)
        return describe_mixed_revisions((entry.task.kind.label, entry.revision) for entry in finished)


def study_status(folder: Path) -> StudyStatus:
    """Check every stored file. Nothing is changed."""
    manifest = read_manifest(folder)
    statuses = survey(folder, manifest.tasks())
    seconds = seconds_left(statuses)
    running = count_claimed(folder, list(seconds)) if seconds else 0
    left = max(sum(seconds.values()) / max(running, 1), *seconds.values()) if seconds else None
    return StudyStatus(manifest, statuses, running, left, any(entry.share_done for entry in statuses))


def failure_cause(folder: Path, task: Task) -> str | None:
    """The last line of a failed task's record, or None if the task is being tried again."""
    with suppress(FileNotFoundError):
        record = task.failure_file(folder).read_text(encoding="utf-8", errors="replace")
        return record.rstrip().rpartition("\n")[2]
    return None
