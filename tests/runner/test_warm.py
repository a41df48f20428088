"""Compiling on two cores, from an empty cache."""

import os

import pytest
from runner_support import family, finish, started, wait_until

from deap_rsu.threads import available_cores

PROGRAM = """
import sys
from deap_rsu.model.objective.vehicles import qos
from deap_rsu.runner.warm import warm_up
warm_up(["pagerank"], cores=2)
print(len(qos._evaluate.stats.cache_hits), len(qos._evaluate.stats.cache_misses), file=sys.stderr)
"""

pytestmark = pytest.mark.skipif(available_cores() < 2, reason="there is no second core")


@pytest.fixture
def warming(tmp_path):
    with started("-c", PROGRAM, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) as process:
        yield process


def test_a_second_process_compiles_the_evaluation(warming):
    code, hits_and_misses = finish(warming)
    assert (code, hits_and_misses.split()[-2:]) == (0, ["1", "0"])


def test_the_second_process_ends_with_the_first(warming, tmp_path):
    wait_until(lambda: len(family(warming.pid)) == 2, warming)
    warming.kill()
    finish(warming)
    assert not list(tmp_path.rglob("qos.*"))
