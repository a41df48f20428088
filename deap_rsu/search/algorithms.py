"""The algorithms by name, a user's own included."""

import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from deap_rsu.errors import InputError, unknown
from deap_rsu.model.scenario import Scenario
from deap_rsu.results.front import Front
from deap_rsu.search import settings as models
from deap_rsu.search.context import Context
from deap_rsu.validation import Settings, validate

DEFAULT_ALGORITHM = "memetic"
# Each has a module of its name here, with `search(scenario, settings, context) -> Front`.
BUILT_IN: dict[str, type[Settings]] = {
    "memetic": models.MemeticSettings,
    "greedy": models.GreedySettings,
    "nsga2": models.Nsga2Settings,
    "knapsack": models.KnapsackSettings,
    "pagerank": models.PageRankSettings,
}
DETERMINISTIC = frozenset({"greedy", "pagerank"})


@dataclass(frozen=True)
class Algorithm:
    """A built-in name or a `module:function` path, with all of its settings, checked and fit for JSON."""

    name: str
    settings: Mapping[str, Any]

    @property
    def deterministic(self) -> bool:
        """Whether the seed has no effect, so that one run is enough."""
        return self.name in DETERMINISTIC

    def search(self, scenario: Scenario, context: Context) -> Front:
        """Run, or resume, on one scenario."""
        if self.name in BUILT_IN:
            search = pkgutil.resolve_name(f"deap_rsu.search.{self.name}:search")
            return search(scenario, BUILT_IN[self.name](**self.settings), context)
        from deap_rsu.search import custom

        return custom.search(scenario, _import_function(self.name), self.settings, context)


def configure(name: str, settings: Mapping[str, Any], source: str = "") -> Algorithm:
    """Check an algorithm's name and settings, and fill in the defaults. `source` prefixes any error."""
    prefix = f"{source}: " if source else ""
    if name in BUILT_IN:
        return Algorithm(name, validate(BUILT_IN[name], settings, prefix + name).model_dump())
    if ":" not in name and "." not in name:
        raise InputError(f"{prefix}{unknown('algorithm', name, BUILT_IN)} Name your own as module:function.")
    try:
        inspect.signature(_import_function(name)).bind("scenario", "seed", **settings)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    except TypeError as error:
        raise InputError(
            f"{prefix}{name} cannot be called as (scenario, seed, **settings): {error}."
        ) from None
    return Algorithm(name, dict(settings))


def _import_function(path: str) -> Callable[..., Any]:
    try:
        return pkgutil.resolve_name(path)
    except (Exception, SystemExit) as error:  # Importing runs the user's code, which may do anything.
        raise InputError(
            f"cannot import the algorithm {path!r}: {type(error).__name__}: {error}. "
            "Check the name, and that it is on PYTHONPATH."
        ) from None
