"""One stored run, without its plans, which are most of its file."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from deap_rsu.analysis.indicators import pool
from deap_rsu.arrays import Floats
from deap_rsu.results import store
from deap_rsu.results.front import Front, History
from deap_rsu.results.manifest import DEFAULT_UNIT, Task
from deap_rsu.results.revisions import FIRST_REVISION


@dataclass(frozen=True, eq=False)
class Run:
    """What a run was, and its front: `cost` and `qos` both rise strictly.

    What a file from another program does not record is None, or for text "".
    """

    scenario: str
    algorithm: str
    run: int
    seed: int
    cost: Floats = field(repr=False)
    qos: Floats = field(repr=False)
    seconds: float | None = field(repr=False)
    cpu_seconds: float | None = field(repr=False)
    evaluations: int | None = field(repr=False)
    history: History | None = field(repr=False)
    roads: str = field(repr=False)
    application: str = field(repr=False)
    traffic: str = field(repr=False)
    inputs_hash: str = field(repr=False)
    method: str = field(repr=False)
    settings: Mapping[str, Any] = field(repr=False)
    deterministic: bool = field(repr=False)
    path: Path = field(repr=False)
    # As in `ScenarioEntry`.
    parts: Mapping[str, str | int | None] = field(default_factory=dict, repr=False)
    variant: str = field(default="", repr=False)
    unit: str = field(default=DEFAULT_UNIT, repr=False)
    revision: str = field(default=FIRST_REVISION, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    seeding_evaluations: int = field(default=0, repr=False)  # Those of `evaluations` that came first.

    @property
    def points(self) -> Floats:
        """Cost and QoS as one (plans, 2) array."""
        return np.column_stack([self.cost, self.qos])

    def load_front(self) -> Front:
        """Read the front with its plans, as `deap_rsu.solve` returns one."""
        with store.reading(self.path) as file:
            return store.read_front(file)


def read_run(path: Path, task: Task | None = None) -> Run:
    """Read a run's file. Its task names it if there is one, as labels change when a grid is widened."""
    with store.reading(path) as file:
        attributes = file.attrs

        def optional(name: str, convert: Callable[[Any], Any], default: Any = None) -> Any:
            return convert(attributes[name]) if name in attributes else default

        if task and task.algorithm:
            scenario, algorithm = task.scenario, task.algorithm
            identity = {"scenario": scenario.label, "algorithm": algorithm.label, "run": task.run}
            identity |= scenario.model_dump(
                include={"roads", "application", "traffic", "parts", "variant", "unit"}
            )
            identity |= algorithm.model_dump(include={"method", "settings", "deterministic"})
        else:
            identity = {name: _text(attributes[name]) for name in ("scenario", "algorithm")}
            identity |= {name: optional(name, _text, "") for name in ("roads", "application", "traffic")}
            identity |= {
                "run": int(attributes["run"]),
                "method": optional("method", _text, identity["algorithm"]),
                "settings": optional("settings", json.loads, {}),
                "deterministic": optional("deterministic", bool, False),
            }
        points = np.column_stack([file["front/cost"][()], file["front/qos"][()]]).astype(float)
        if points.shape[1] != 2 or not (np.isfinite(points) & (points >= 0)).all():
            raise ValueError("its costs and QoS are not all finite numbers of 0 or more")
        cost, qos = pool([points]).T
        return Run(
            **identity,  # type: ignore[arg-type]
            seed=int(attributes["seed"]),
            cost=cost,
            qos=qos,
            seconds=optional("seconds", float),
            cpu_seconds=optional("cpu_seconds", float),
            evaluations=optional("evaluations", int),
            history=store.read_history(file) if "history" in file else None,
            inputs_hash=optional("inputs_hash", _text, ""),
            path=path,
            revision=optional("revision", _text, FIRST_REVISION),
            notes=tuple(optional("notes", json.loads, ())),
            seeding_evaluations=optional("seeding_evaluations", int, 0),
        )


def _text(attribute: object) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else str(attribute)
