"""The ``analysis:`` block of an experiment. It changes no run, so it may be edited at any time."""

from typing import Annotated, Any

import pydantic

from deap_rsu.validation import Settings

_Positive = Annotated[float, pydantic.Field(gt=0, le=1e15)]


class AnalysisSettings(Settings):
    """The defaults are the paper's."""

    # The improvement table compares QoS at each budget, and cost at each QoS target.
    budgets: tuple[_Positive, ...] = (10_000.0, 15_000.0)
    qos_targets: tuple[_Positive, ...] = (2_500.0,)
    # By default, for each scenario, 1.1 times the cost of the dearest plan on its pooled front.
    reference_cost: float | None = pydantic.Field(default=None, gt=0, le=1e15)
    alpha: float = pydantic.Field(default=0.05, gt=0, lt=1)
    # The algorithm whose improvement over the others is shown. By default memetic, else nsga2.
    ours: str | None = None
    # What tables and figures call an algorithm or a scenario, by its label.
    names: dict[str, Annotated[str, pydantic.Field(min_length=1)]] = pydantic.Field(default_factory=dict)

    @pydantic.field_validator("budgets", "qos_targets", mode="before")
    @classmethod
    def _accept_one_number(cls, value: Any) -> Any:
        values = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(entry, bool) for entry in values):
            raise ValueError(f"expected numbers, not {value}.")
        return values

    @pydantic.field_validator("budgets", "qos_targets")
    @classmethod
    def _sort(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(values)))
