"""An example of your own algorithm. custom.yaml compares it with the built-in ones."""

import numpy as np


def search(scenario, seed, plans=20, steps=200):
    """Improve random plans of many sizes, by moving one unit of each at a time."""
    random = np.random.default_rng(seed)
    shape = (plans, scenario.genes)
    filled = random.random(shape) < np.linspace(0.02, 0.7, plans)[:, None]
    genomes = random.uniform(1, scenario.types + 1, shape) * filled
    qos = scenario.evaluate(genomes)[:, 1]
    rows = np.arange(plans)
    for _ in range(steps):
        # Swapping two genes moves a unit to another road, and keeps the cost.
        a, b = random.integers(scenario.genes, size=(2, plans))
        trials = genomes.copy()
        trials[rows, a], trials[rows, b] = genomes[rows, b], genomes[rows, a]
        trial_qos = scenario.evaluate(trials)[:, 1]
        better = trial_qos > qos
        genomes[better], qos[better] = trials[better], trial_qos[better]
    return genomes
