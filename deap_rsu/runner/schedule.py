"""How long tasks will take, and how to share them out. Estimates order the work; they change no result."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from deap_rsu.results.manifest import Task
from deap_rsu.runner.survey import Stage, TaskStatus

# Rough seconds on a map of the paper's size, for work of which no sample has finished.
_PAPER_GENES = 128
_SECONDS_PER_CHILD = 15e-6
_SECONDS_PER_MOVE = 2e-6
_SECONDS_PER_RUN = {"knapsack": 0.5, "pagerank": 0.1, "greedy": 0.1}
_SECONDS_OTHERWISE = 20.0


def guess_seconds(task: Task) -> float:
    """From the settings alone, so that every process comes to the same figure at any time."""
    method, settings, size = task.kind.method, task.kind.settings, task.scenario.genes / _PAPER_GENES
    if method == "nsga2":
        seconds = (_SECONDS_PER_RUN["knapsack"] + guess_children(settings) * _SECONDS_PER_CHILD) * size
    elif method == "memetic":
        from deap_rsu.search.memetic.schedule import most_moves  # Slow to import.

        moves = most_moves(task.scenario.genes) / 4 if settings["moves"] is None else settings["moves"]
        seconds = _SECONDS_PER_RUN["greedy"] * size + moves * _SECONDS_PER_MOVE
    else:
        return _SECONDS_PER_RUN.get(method, _SECONDS_OTHERWISE) * size
    return min(seconds, settings["seconds"] or seconds)


def guess_children(settings: Mapping[str, Any]) -> float:
    """How many children a run of NSGA-II makes. One that only time limits counts as very long."""
    generations = 1e6 if settings["generations"] is None else settings["generations"]
    return min(generations * settings["population"], settings["evaluations"] or math.inf)


def seconds_left(statuses: Sequence[TaskStatus]) -> dict[Task, float]:
    """For each unfinished task, from the finished runs that are most like it."""
    timed = [entry for entry in statuses if entry.share_done > 0.01]
    # How much longer than the guess: for a scenario and an algorithm, for an algorithm, and for all.
    ratios: dict[tuple[str, ...], list[float]] = defaultdict(list)
    for task, _, seconds, share_done, _ in timed:
        for likeness in _likenesses(task):
            ratios[likeness].append(seconds / share_done / guess_seconds(task))
    means = {likeness: fmean(values) for likeness, values in ratios.items()}
    return {
        task: guess_seconds(task)
        * next((means[likeness] for likeness in _likenesses(task) if likeness in means), 1.0)
        * (1 - share_done)
        for task, stage, _, share_done, _ in statuses
        if stage is not Stage.DONE
    }


def _likenesses(task: Task) -> tuple[tuple[str, ...], ...]:
    return (task.kind.key, task.scenario.key), (task.kind.key,), ()


def longest_first(seconds: Mapping[Task, float]) -> list[Task]:
    """Short tasks at the end leave no worker idle. Among equals, every scenario gets its run 1 first."""
    return sorted(seconds, key=lambda task: (-seconds[task], task.run, task.key))


def pack(seconds: Mapping[Task, float], count: int) -> list[list[Task]]:
    """Share tasks among `count` batches of about equal length; fewer if there are fewer tasks."""
    batches: list[list[Task]] = [[] for _ in range(min(count, len(seconds)))]
    loads = [(0.0, 0, index) for index in range(len(batches))]
    for task in longest_first(seconds):
        load, size, index = loads[0]
        batches[index].append(task)
        heapq.heapreplace(loads, (load + seconds[task], size + 1, index))
    return batches


def share(tasks: Sequence[Task], index: int, count: int) -> list[Task]:
    """The tasks of `--task index/count`. Every task is in one share, whatever is done already."""
    batches = pack({task: guess_seconds(task) for task in tasks}, count)
    return batches[index] if index < len(batches) else []


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:.{int(seconds < 10 * length)}f} {unit}"
    return f"{max(seconds, 1):.0f} s"
