"""The settings of the built-in algorithms."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import pydantic

from deap_rsu.search.user_code import OPERATOR_ARGUMENTS
from deap_rsu.validation import Settings

Probability = Annotated[float, pydantic.Field(ge=0, le=1)]
# An import path under `function`, and that function's options.
Operator = dict[str, pydantic.JsonValue]


class Nsga2Settings(Settings):
    """The defaults are the paper's. The run stops at the first limit that it meets."""

    generations: int | None = pydantic.Field(default=None, ge=0)
    evaluations: int | None = pydantic.Field(default=None, ge=1)
    seconds: float | None = pydantic.Field(default=None, gt=0)
    population: int = pydantic.Field(default=72, ge=4, le=100_000)
    crossover: Probability = 0.7
    mutation: Probability = 0.1
    mutation_per: Literal["child", "gene"] = "child"
    pi_a: Probability = 0.5
    pi_b: Probability = 0.25
    sigma: float = pydantic.Field(default=0.25, gt=0, le=100)
    init: str | Operator = "knapsack"
    archive: bool = True
    individual: Operator | None = None
    clone: Operator | None = None
    select: Operator | None = None
    mate: Operator | None = None
    mutate: Operator | None = None
    survive: Operator | None = None
    evaluate: Operator | None = None

    @pydantic.field_validator(*OPERATOR_ARGUMENTS, mode="before")
    @classmethod
    def _check_operator(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        words = ("knapsack", "random") if info.field_name == "init" else (None,)
        if value in words:
            return value
        operator = {"function": value} if isinstance(value, str) else value
        path = operator.get("function") if isinstance(operator, Mapping) else None
        if not isinstance(path, str) or not (":" in path or "." in path):
            raise ValueError(
                f"expected {'knapsack, random, ' * (info.field_name == 'init')}module:function or "
                f"{{function: module:function, option: value}}, not {value!r:.80}."
                + " Register a function on a toolbox from make_toolbox."
                * callable(value)
            )
        return {"function": path} | dict(sorted(operator.items(), key=str))

    @pydantic.model_serializer(mode="wrap")
    def _leave_out_built_in_operators(self, dump: Any) -> dict[str, Any]:
        """So that the stored settings of a run with no operator of its own stay as they always were."""
        return {key: value for key, value in dump(self).items() if value or key not in OPERATOR_ARGUMENTS}

    @pydantic.model_validator(mode="before")
    @classmethod
    def _start_from_a_named_individual(cls, values: Any) -> Any:
        is_named = isinstance(values, Mapping) and values.get("individual")
        return {"init": "random", **values} if is_named else values

    @pydantic.model_validator(mode="before")
    @classmethod
    def _run_the_papers_length_unless_limited(cls, values: Any) -> Any:
        limits = ("generations", "evaluations", "seconds")
        if isinstance(values, Mapping) and all(values.get(limit) is None for limit in limits):
            return {**values, "generations": 10_000}
        return values

    @pydantic.model_validator(mode="after")
    def _check_shares(self) -> Self:
        if self.pi_a + self.pi_b > 1 + 1e-12:
            raise ValueError(
                f"pi_a + pi_b is {self.pi_a + self.pi_b:g}, but at most 1 is allowed. Lower one."
            )
        return self

    @pydantic.model_validator(mode="after")
    def _check_that_all_have_effect(self) -> Self:
        for name in ("pi_a", "pi_b", "sigma", "mutation_per"):
            if self.mutate and getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"{name} shapes the built-in mutation, which `mutate` replaces. Remove one.")
        if self.individual and isinstance(self.init, dict):
            raise ValueError("`init` makes the whole first population, so `individual` is idle. Remove one.")
        return self


class KnapsackSettings(Settings):
    """`steps` is the most budget levels that are kept; by default, fewer as the network grows."""

    steps: int | None = pydantic.Field(default=None, ge=2, le=10_000)


class PageRankSettings(Settings):
    """The defaults are the paper's."""

    damping: float = pydantic.Field(default=0.85, ge=0, le=0.999)
    positions: int = pydantic.Field(default=10, ge=1, le=1000)
    min_gain: float = pydantic.Field(default=0.01, ge=0)


class GreedySettings(Settings):
    """`spacing` is the distance in metres between the positions that are tried along a road."""

    spacing: float = pydantic.Field(default=40.0, ge=1)


class MemeticSettings(Settings):
    """`moves` is the effort; by default it goes on while the front improves. `rungs` are annealed at once.

    It stops early once the certified gap is at most `gap_percent` at every budget.
    """

    moves: int | None = pydantic.Field(default=None, ge=0, le=10**12)
    rungs: int = pydantic.Field(default=12, ge=1, le=1000)
    seconds: float | None = pydantic.Field(default=None, gt=0)
    gap_percent: float | None = pydantic.Field(default=None, ge=0, le=100)

    @pydantic.model_serializer(mode="wrap")
    def _leave_out_an_unset_gap(self, dump: Any) -> dict[str, Any]:
        """So that the stored settings of a run without one stay as they always were."""
        return {key: value for key, value in dump(self).items() if value is not None or key != "gap_percent"}
