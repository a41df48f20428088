"""Stock pymoo on our problem, for the benchmarks to compare with."""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize


class Placement(Problem):
    def __init__(self, scenario):
        super().__init__(n_var=scenario.genes, n_obj=2, xl=0, xu=scenario.types + 1)
        self.evaluate_plans, self.seen = scenario.evaluate, []

    def _evaluate(self, genomes, out, *args, **kwargs):
        self.seen.append(self.evaluate_plans(genomes))
        out["F"] = self.seen[-1] * [1, -1]


def pymoo_nsga2(scenario, generations, seed, start=None):
    """Cost and QoS of every plan that pymoo's NSGA-II tries, with 72 plans and its default operators."""
    algorithm = NSGA2(pop_size=72) if start is None else NSGA2(pop_size=72, sampling=start)
    problem = Placement(scenario)
    # pymoo counts the first population as a generation.
    minimize(problem, algorithm, ("n_gen", generations + 1), seed=seed)
    return np.vstack(problem.seen)
