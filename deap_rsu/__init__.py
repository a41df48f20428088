"""Place roadside units so as to serve the most vehicles for the least money.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from deap_rsu.analysis.study import load_study
    from deap_rsu.errors import InputError
    from deap_rsu.loading import load_scenario
    from deap_rsu.model.scenario import Scenario
    from deap_rsu.results.front import Front
    from deap_rsu.search.solve import solve
    from deap_rsu.search.toolbox import make_toolbox

__version__ = "1.0.0"
__all__ = ["Front", "InputError", "Scenario", "load_scenario", "load_study", "make_toolbox", "solve"]

# Imported on first use, so that `--help` and the SCOOP launcher do not wait for numba.
_HOMES = {
    "Front": "results.front",
    "InputError": "errors",
    "Scenario": "model.scenario",
    "load_scenario": "loading",
    "load_study": "analysis.study",
    "make_toolbox": "search.toolbox",
    "solve": "search.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
