import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from deap_rsu.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def call(*words):
        capsys.readouterr()
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def real_data():
    """The folder of real road networks, which the project may not hold."""
    if not os.environ.get("DEAP_RSU_DATA"):
        pytest.skip("DEAP_RSU_DATA is unset, so the real road networks are not at hand")
    return Path(os.environ["DEAP_RSU_DATA"]).absolute()


@pytest.fixture(scope="session")
def malaga(real_data):
    return real_data / "malaga" / "normal.txt"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("DEAP_RSU_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"DEAP_RSU_NO_SKIPS is set: {report.longrepr}"
    return report


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time of their making, so workers would disagree on names that quote their bytes."""
    return argname if isinstance(val, bytes) else None
