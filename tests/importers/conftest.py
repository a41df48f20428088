import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from importer_support import NETWORKS

from deap_rsu.formats.road_table import read_roads
from deap_rsu.model.roads import Roads


class Import(NamedTuple):
    roads: Roads
    summary: str
    warnings: str


@pytest.fixture(autouse=True)
def town(tmp_path, monkeypatch):
    """Each test works in its own copy of the example networks."""
    monkeypatch.chdir(shutil.copytree(NETWORKS, tmp_path / "town"))


@pytest.fixture
def write():
    def call(name, content):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Path(name)

    return call


@pytest.fixture
def imported(cli):
    def call(*words):
        outcome = cli("import", *words, "--out", "out.csv", "--force")
        assert outcome.code == 0, outcome.err
        return Import(read_roads(Path("out.csv")), outcome.out, outcome.err)

    return call


@pytest.fixture
def refused(cli):
    """The message of an import that must end as bad input, with nothing written."""

    def call(*words):
        outcome = cli("import", *words, "--out", "refused.csv")
        assert (outcome.code, outcome.out) == (2, ""), outcome.err
        assert not list(Path().glob("refused*"))
        return outcome.err

    return call


@pytest.fixture
def follow(imported):
    """Run the command that a message ends with."""

    def call(message):
        words = shlex.split(message.splitlines()[-1])
        assert words[:2] == ["deap-rsu", "import"]
        return imported(*words[2:])

    return call
