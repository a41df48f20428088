import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import deap_rsu

ROOT = Path(__file__).parents[2]


def test_the_public_names():
    assert dir(deap_rsu) == sorted([*deap_rsu.__all__, "__version__"])
    assert list(inspect.signature(deap_rsu.solve).parameters)[:3] == ["scenario", "algorithm", "seed"]
    assert list(inspect.signature(deap_rsu.load_scenario).parameters)[:3] == ["roads", "app", "traffic"]
    with pytest.raises(AttributeError):
        _ = deap_rsu.optimise


@pytest.mark.parametrize("name", ["load_scenario", "make_toolbox", "solve"])
def test_the_examples_in_docstrings_run(name):
    failed, tried = doctest.testmod(import_module(getattr(deap_rsu, name).__module__))
    assert (failed, tried > 0) == (0, True)


def test_the_examples_in_the_manual_run():
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.S
    )
    names = {}
    exec("\n".join(blocks), names)
    assert names["front"].qos[-1] > 2500


def test_every_link_in_the_docs_leads_somewhere():
    for page in [ROOT / "README.md", ROOT / "results" / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(
            r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
                anchors = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"
