"""Telling when the runs of one algorithm come from different code."""

from collections import Counter
from collections.abc import Iterable

# That of a file that records none: every built-in algorithm's first, and no hash of a user's code.
FIRST_REVISION = "1"


def describe_mixed_revisions(runs: Iterable[tuple[str, str]]) -> list[str]:
    """A sentence for each algorithm that has several, given each run's algorithm and revision."""
    by_algorithm: dict[str, Counter[str]] = {}
    for algorithm, revision in runs:
        by_algorithm.setdefault(algorithm, Counter())[revision] += 1
    return [
        f"The runs of {algorithm} come from different revisions of its code ("
        + ", ".join(f"{count:,} of revision {revision}" for revision, count in counts.items())
        + "), so they may not be one sample. Delete the older run files and run again, or use another --out."
        for algorithm, counts in by_algorithm.items()
        if len(counts) > 1
    ]
