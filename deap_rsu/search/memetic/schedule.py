"""How the effort is shared out. A round is a list of parts, and a run can be saved between any two."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

# A fresh round builds new plans, and so needs moves for every unit. The others mend the front's.
_FRESH_MOVES_A_UNIT, _MOVES_A_UNIT = 100, 55
_FEWEST_MOVES = 240_000
# Units beyond this many get a share of those moves: in a large plan, good and bad luck even out.
_MANY_UNITS, _SHARE_BEYOND = 7000, 0.4
_RECOMBINING_SHARE = 0.1
# Only plans of few units are polished, so a large network needs no more of it than a small one.
_POLISHING_SHARE, _MOST_POLISHING = 0.35, 100_000
# Districts are drawn anew for each stage of an annealing, which mends the seams of the last.
_FEWEST_STAGES = 2
# A part stays at a few seconds, but long enough to pay for setting up its plans.
_MOST_MOVES_A_STAGE, _MOST_MOVES_A_SLOT_A_STAGE = 1_500_000, 100


class StepPart(NamedTuple):
    """Part of a step of a round: that from the share `start` of it to `end`."""

    step: Literal["anneal", "recombine", "bridge", "polish"]
    moves: float
    start: float
    end: float


def most_moves(genes: int) -> int:
    """Where a search ends that is still improving, unless it is given a number of moves."""
    return min(100_000 * genes, 12_000_000 + 300 * genes)


def usual_round(units: int, genes: int, is_fresh: bool) -> int:
    """The moves of a round, for a ladder with so many units in all."""
    counted = min(units, _MANY_UNITS) + _SHARE_BEYOND * max(units - _MANY_UNITS, 0)
    fewest = min(_FEWEST_MOVES, 2000 * genes) * (1 + is_fresh)
    return max(round(counted * (_FRESH_MOVES_A_UNIT if is_fresh else _MOVES_A_UNIT)), fewest)


def divide_round(moves: float, genes: int, is_fresh: bool) -> list[StepPart]:
    polishing, recombining = min(_POLISHING_SHARE * moves, _MOST_POLISHING), _RECOMBINING_SHARE * moves
    annealing = moves - recombining - polishing
    longest = max(_MOST_MOVES_A_STAGE, _MOST_MOVES_A_SLOT_A_STAGE * genes)
    stages = max(math.ceil(annealing / longest), _FEWEST_STAGES + is_fresh)
    return [
        *_split(StepPart("anneal", annealing, 0, 1), stages),
        StepPart("recombine", recombining, 0, 1),
        StepPart("bridge", 0, 0, 1),
        # In two passes, as the second can build on what the first has found.
        *_split(StepPart("polish", polishing, 0, 1), 2),
    ]


def _split(whole: StepPart, parts: int) -> Iterator[StepPart]:
    return (
        StepPart(whole.step, whole.moves / parts, part / parts, (part + 1) / parts) for part in range(parts)
    )
