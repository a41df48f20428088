"""The cache of compiled kernels, in real processes."""

import os
import subprocess
import sys

import pytest

PROGRAM = "import deap_rsu; deap_rsu.__path__.append('.'); from deap_rsu.caller import call; "
PROGRAM += "print(call(1), sum(call.stats.cache_hits.values()))"
CALLEE = "from deap_rsu.model.compiled import inner\n@inner\ndef add(x):\n    return x + {}\n"
CALLER = """from deap_rsu.callee import add
from deap_rsu.model.compiled import kernel
@kernel
def call(x):
    return add(x)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    (tmp_path / "caller.py").write_text(CALLER)

    def result_and_hits(cache=tmp_path / "cache"):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).split()

    return result_and_hits


def test_the_cache_is_used_but_never_when_damaged_or_stale(tmp_path, run):
    assert run() == ["2", "0"]
    for index in (tmp_path / "cache").rglob("*.nbi"):
        index.write_bytes(b"")
    assert run() == ["2", "0"]
    assert run() == ["2", "1"]
    (tmp_path / "callee.py").write_text(CALLEE.format(5))
    assert run() == ["6", "0"]


def test_kernels_work_with_nowhere_to_cache(tmp_path, run):
    assert run(cache=tmp_path / "caller.py" / "cache") == ["2", "0"]
