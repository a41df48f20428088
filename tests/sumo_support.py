import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def run_sumo(command):
    """Run one of SUMO's programs, which pip puts beside Python."""
    program, *words = shlex.split(command)
    found = shutil.which(program, path=Path(sys.executable).parent) or shutil.which(program)
    if not found:
        pytest.skip("SUMO is not installed: pip install '.[simulators]'")
    subprocess.run([found, *words], check=True, capture_output=True, timeout=600)
