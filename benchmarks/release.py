"""This checkout's speed beside an earlier one's, in alternating turns, on any road tables.

git worktree add ../release 3ed4212
python benchmarks/release.py ../release data/malaga.csv
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import measure, print_row

# Twenty plans from all along greedy's front, through the public API, which both checkouts have.
EVALUATION = """
import sys, time, timeit, numpy as np, deap_rsu
scenario = deap_rsu.load_scenario(sys.argv[1])
front = deap_rsu.solve(scenario, "greedy")
genomes = np.array([front.genome(int(index)) for index in np.linspace(0, len(front) - 1, 20)])
genomes = np.tile(genomes, (2000 // scenario.genes + 1, 1))
seconds = timeit.repeat(lambda: scenario.evaluate(genomes), number=1, repeat=20, timer=time.process_time)
print(min(seconds) / len(genomes) * 1e6)
"""


def evaluation(roads, folder):
    return float(subprocess.check_output([sys.executable, "-c", EVALUATION, roads], cwd=folder))


def solve(roads, folder, *options):
    return measure("solve", roads, "--out", "out", "--force", *options, folder=folder).seconds


def in_turns(work, folders, turns):
    """The median of `work` for each checkout, which runs in a folder of its own."""
    figures = {checkout: [] for checkout in folders}
    for _ in range(turns):
        for checkout, folder in folders.items():
            os.environ["PYTHONPATH"] = str(checkout)
            figures[checkout].append(work(folder))
    return [statistics.median(values) for values in figures.values()]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("earlier", type=Path, help="a checkout of the earlier release")
    parser.add_argument("roads", type=Path, nargs="+")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--no-solve", action="store_true", help="time evaluation alone")
    options = parser.parse_args()
    print("| Roads | Work | Earlier | This | Ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
        folders = {options.earlier.absolute(): Path(theirs), Path(__file__).absolute().parents[1]: Path(ours)}
        for roads in (path.absolute() for path in options.roads):
            before, now = in_turns(partial(evaluation, roads), folders, options.turns)
            print_row(
                roads.stem, "Scoring a plan", f"{before:,.1f} µs", f"{now:,.1f} µs", f"{now / before:.2f}"
            )
            if options.no_solve:
                continue
            in_turns(lambda folder: solve("demo", folder, "--set=moves=1000"), folders, 1)  # To compile.
            before, now = in_turns(partial(solve, roads), folders, options.turns)
            is_same = len({(folder / "out" / "front.csv").read_bytes() for folder in folders.values()}) == 1
            work = f"The default solve ({'the same' if is_same else 'another'} front.csv)"
            print_row(roads.stem, work, f"{before:.1f} s", f"{now:.1f} s", f"{now / before:.2f}")


if __name__ == "__main__":
    main()
