"""How the effort is shared out. A run is a list of parts, and can be saved between any two."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

# Many short rounds do better than a few long ones, once each has this many moves for a slot.
_MOVES_A_SLOT_A_ROUND = 3000
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 32
_RECOMBINING_SHARE, _POLISHING_SHARE = 0.25, 0.15
# Only plans of few units are polished, so a large network needs no more of it than a small one.
_MOST_POLISHING = 3_000_000
# A part stays at a few seconds, but long enough to pay for setting up its plans.
_MOST_MOVES_A_STAGE, _MOST_MOVES_A_SLOT_A_STAGE = 1_500_000, 100


class StepPart(NamedTuple):
    """Part of a step of a round: that from the share `start` of it to `end`."""

    step: Literal["anneal", "recombine", "bridge", "polish"]
    moves: float
    start: float
    end: float


def default_moves(genes: int) -> int:
    """Enough to all but exhaust a small network, and linear in the size of a large one."""
    return min(100_000 * genes, 12_000_000 + 1_000 * genes)


def divide_effort(moves: int, genes: int) -> list[StepPart]:
    """The parts that spend `moves` on a network of this many slots."""
    rounds = min(max(moves // (_MOVES_A_SLOT_A_ROUND * genes), _FEWEST_ROUNDS), _MOST_ROUNDS)
    polishing = min(_POLISHING_SHARE * moves, _MOST_POLISHING) / rounds
    recombining = _RECOMBINING_SHARE * moves / rounds
    longest = max(_MOST_MOVES_A_STAGE, _MOST_MOVES_A_SLOT_A_STAGE * genes)
    one_round = (
        [
            *_split(StepPart("anneal", moves / rounds - recombining - polishing, 0, 1), longest),
            *_split(StepPart("recombine", recombining, 0, 1), longest),
            StepPart("bridge", 0, 0, 1),
            # In two passes, as the second can build on what the first has found.
            *_split(StepPart("polish", polishing, 0, 1), polishing / 1.5),
        ]
        if moves
        else []
    )
    return one_round * rounds


def _split(whole: StepPart, longest: float) -> Iterator[StepPart]:
    parts = math.ceil(whole.moves / longest)
    return (
        StepPart(whole.step, whole.moves / parts, part / parts, (part + 1) / parts) for part in range(parts)
    )
