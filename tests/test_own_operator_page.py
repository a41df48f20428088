"""docs/own-operator.md, followed as a reader would."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from analysis_support import read_csv

PAGE = Path(__file__).parents[1] / "docs" / "own-operator.md"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex")
def test_the_page_leads_from_an_operator_to_a_table_with_significance(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S):
        if language != "sh":
            Path(block.split()[1]).write_text(block, encoding="utf-8")
            continue
        for program, *words in (shlex.split(line, comments=True) for line in block.splitlines()):
            if program == "deap-rsu":
                outcome = cli(*words)
                assert (outcome.code, "unknown" in outcome.err) == (0, False), outcome.err
            else:
                subprocess.run([program, *words], check=True, capture_output=True)
    del sys.modules["hopping"]
    assert Path("paper.pdf").exists()
    for name in re.findall(r"^\| `(\S+)` \|", PAGE.read_text(encoding="utf-8"), re.M):
        assert Path("for-paper", name).exists()
    assert {row["generations"] for row in read_csv(Path("for-paper/indicators.csv"))} == {"40"}
    pairs = read_csv(Path("for-paper/tables/pairwise.csv"))
    assert [(row["first"], row["second"]) for row in pairs][1] == ("Paper", "Guided hop")
    assert all(0 < float(row["holm_p"]) <= 1 for row in pairs)
    assert "Mann-Whitney" in Path("for-paper/tables/pairwise.tex").read_text(encoding="utf-8")
