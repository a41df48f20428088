import doctest
from importlib import import_module
from pathlib import Path

import pytest

import deap_rsu

PACKAGE = Path(deap_rsu.__file__).parent
MODULES_WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_the_examples_in_docstrings_run(name, tmp_path, monkeypatch):
    examples = [test for test in doctest.DocTestFinder().find(import_module(name)) if test.examples]
    assert examples
    for example in examples:
        (folder := tmp_path / example.name).mkdir()
        monkeypatch.chdir(folder)
        assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
