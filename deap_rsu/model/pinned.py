"""A plan scored where its units really stand, which need not be the search's places."""

from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from deap_rsu.arrays import Floats
from deap_rsu.model.allowed import Intervals
from deap_rsu.model.scenario import Scenario, place_spacing, repair


@dataclass(frozen=True, eq=False, repr=False)
class _Pinned(Scenario):
    genome: Floats = field(kw_only=True)
    offsets: Floats = field(kw_only=True)

    def _allowed(self) -> list[Intervals]:
        return [[(gene % 1, gene % 1)] if gene >= 1 else [] for gene in self.genome.tolist()]

    def _place_points(self) -> Floats:
        points = super()._place_points()
        points[: len(self.offsets)] += self.offsets
        return points


def outside_zones(scenario: Scenario, genome: ArrayLike) -> Floats:
    """Like `repair`, but a unit that keeps to the site rules stays where it is, even between two places."""
    return repair(
        replace(scenario, buildings=None, trace=None) if place_spacing(scenario) else scenario, genome
    )


def pin(scenario: Scenario, genome: Floats, offsets: Floats | None = None) -> Scenario:
    """A scenario that is fit to score `genome`, or any part of it, exactly. Site rules are not checked.

    Where units keep to places, its only ones are those of the genome's units, so it takes no time to prepare.
    `offsets` are the metres east and north by which each of those units misses its place.
    """
    if place_spacing(scenario) is None:
        return scenario
    inputs = {entry.name: getattr(scenario, entry.name) for entry in fields(Scenario)}
    return _Pinned(**inputs, genome=genome, offsets=np.empty((0, 2)) if offsets is None else offsets)
