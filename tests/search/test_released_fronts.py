"""A seed gives the front that it gave at commit 3ed4212, which recorded `released_fronts.json`.

`memetic` may improve. Record its entries again when it does, and never those of the other four.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import deap_rsu
from deap_rsu.model.scenario import fingerprint

EXAMPLES = Path(__file__).parents[2] / "examples"
SCENARIOS = {
    "plain": {},
    "saturated": {"app": "video", "traffic": "high"},
    "candidates": {"sites": EXAMPLES / "sites.csv"},
    "zones": {"sites": EXAMPLES / "sites.geojson", "hardware": EXAMPLES / "hardware.yaml"},
}
SETTINGS = {
    "memetic": {"moves": 40_000},
    "greedy": {},
    "nsga2": {"generations": 40},
    "knapsack": {"steps": 200},
    "pagerank": {},
}


def summarise(case, algorithm):
    scenario = deap_rsu.load_scenario("demo", **SCENARIOS[case])
    front = deap_rsu.solve(scenario, algorithm, seed=7, settings=SETTINGS[algorithm])
    table = np.column_stack([front.cost, front.qos, [front.genome(row) for row in range(len(front))]])
    return {
        "inputs_hash": fingerprint(scenario),
        "plans": len(front),
        "mean_qos": round(float(front.qos.mean()), 6),
        "plans_hash": hashlib.sha256(table.round(6).astype("<f8").tobytes()).hexdigest()[:16],
    }


@pytest.mark.parametrize("algorithm", SETTINGS)
@pytest.mark.parametrize("case", SCENARIOS)
def test_a_seed_gives_the_released_front(case, algorithm):
    released = json.loads(Path(__file__).with_name("released_fronts.json").read_text())
    assert summarise(case, algorithm) == released[case][algorithm]
