import json

import pytest
from planning_support import road, solve, write_csv


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo city, solved. Tests must not write into it."""
    return solve("demo", tmp_path_factory.mktemp("demo"), bound=True)


@pytest.fixture
def street(tmp_path):
    """One straight road of 1,000 m with 50 vehicles."""
    return write_csv(tmp_path / "street.csv", [road("main", 50)])


@pytest.fixture
def score(cli):
    def evaluate(*words):
        outcome = cli("evaluate", *words, "--json")
        assert outcome.code == 0, outcome.err
        return json.loads(outcome.out)

    return evaluate


@pytest.fixture
def refusal(cli):
    """Run a command that must fail as bad input, and return its message."""

    def call(*words):
        outcome = cli(*words)
        assert (outcome.code, outcome.out) == (2, "")
        return outcome.err

    return call
