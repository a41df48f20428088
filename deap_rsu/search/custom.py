"""A user's own algorithm: a function that returns genomes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from deap_rsu.errors import Failure, InputError
from deap_rsu.model.scenario import Scenario, evaluations_of, repair
from deap_rsu.results.front import Front, SparseGenome
from deap_rsu.search.archive import Archive
from deap_rsu.search.context import Context
from deap_rsu.search.global_random import own_numpy_state, own_random_state
from deap_rsu.search.logbook import Logbook


def search(
    scenario: Scenario, function: Callable[..., Any], settings: Mapping[str, Any], context: Context
) -> Front:
    """Call `function(scenario, seed, **settings)`, and keep the best of its plans by our own evaluation."""
    logbook = Logbook(scenario, context)
    before = evaluations_of(scenario)
    with own_random_state(context.seed), own_numpy_state(context.seed):
        found = function(scenario, context.seed, **settings)
    logbook.evaluations = evaluations_of(scenario) - before
    if isinstance(found, Front):
        logbook.evaluations += int(found.history.evaluations[-1])
        found = [found.genome(index) for index in range(len(found))]
    try:
        objectives = np.atleast_2d(scenario.evaluate(found))
    except InputError as error:
        raise Failure(f"the algorithm returned no usable plans: {error}") from None
    if not len(objectives):
        raise Failure("the algorithm returned no plans.")
    genomes = np.atleast_2d(found)
    archive = Archive()
    archive.add_all(objectives, lambda row: SparseGenome.of(repair(scenario, genomes[row])))
    return logbook.finish(archive)
