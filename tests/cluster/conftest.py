import os

import pytest


@pytest.fixture(autouse=True)
def private_cluster():
    """These tests submit and cancel jobs, which they must never do on somebody's real cluster."""
    if not os.environ.get("DEAP_RSU_TEST_CLUSTER"):
        pytest.fail("run these with `make test-cluster`, which starts a private SLURM and sshd")
