"""Stock pymoo on our problem, for the benchmarks to compare with."""

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize


class Placement(Problem):
    def __init__(self, scenario):
        super().__init__(n_var=scenario.genes, n_obj=2, xl=0, xu=scenario.types + 1)
        self.evaluate_plans = scenario.evaluate

    def _evaluate(self, genomes, out, *args, **kwargs):
        out["F"] = self.evaluate_plans(genomes) * [1, -1]


def pymoo_nsga2(scenario, generations, seed, start=None):
    """Cost and QoS of the last front of pymoo's NSGA-II, with 72 plans and its default operators."""
    algorithm = NSGA2(pop_size=72) if start is None else NSGA2(pop_size=72, sampling=start)
    # pymoo counts the first population as a generation.
    return minimize(Placement(scenario), algorithm, ("n_gen", generations + 1), seed=seed).F * [1, -1]
