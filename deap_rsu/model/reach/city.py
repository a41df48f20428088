"""From buildings and hardware to rays: what units reach of roads or of tracks, and its outline."""

from weakref import WeakKeyDictionary

import numpy as np
import shapely

from deap_rsu.arrays import Floats, Ints, Records
from deap_rsu.model.buildings import Buildings
from deap_rsu.model.hardware import Hardware
from deap_rsu.model.projection import Projection
from deap_rsu.model.reach.discs import build_discs
from deap_rsu.model.reach.links import trace_links
from deap_rsu.model.reach.outlines import STEPS_IN_A_RANGE, trace_outlines
from deap_rsu.model.reach.rays import Losses, make_origins
from deap_rsu.model.reach.shadows import Shadows, cast_shadows
from deap_rsu.model.reach.tracks import Tracks, find_contacts
from deap_rsu.model.reach.walls import NO_BLOCK, Walls, blocks_around, build_walls
from deap_rsu.model.roads import Roads
from deap_rsu.progress import ReportProgress

# The scenarios of one map share their walls for as long as they share their buildings.
_walls: WeakKeyDictionary[Buildings, dict[Projection, Walls]] = WeakKeyDictionary()


class City:
    """Roads and their buildings, if any, for one catalogue. All points are (n, 2) metres."""

    def __init__(self, roads: Roads, buildings: Buildings | None, hardware: Hardware) -> None:
        self._roads, self._buildings, self._hardware = roads, buildings, hardware
        self._blocks = np.empty(0, object) if buildings is None else buildings.blocks(roads.projection)
        self._losses = Losses.of(hardware.radio)

    def is_inside(self, points: Floats) -> np.ndarray:
        """Whether each point lies in a block."""
        return blocks_around(self._blocks, points) != NO_BLOCK

    def cast(
        self, points: Floats, are_sites: np.ndarray, groups: Ints, threads: int, progress: ReportProgress
    ) -> Shadows:
        """What units at `points` reach. Only sites can be mounted on a block.

        `groups` rise, and the points of one lie along a road, so that they can share a list of nearby roads.
        """
        _, firsts, rows, sizes = np.unique(groups, return_index=True, return_inverse=True, return_counts=True)
        # A line needs two points, so each begins with its first one twice.
        chain = np.sort(np.concatenate([firsts, np.arange(sizes.sum())]))
        lines = shapely.linestrings(points[chain], indices=rows[chain])
        ranges = self._hardware.ranges
        discs = build_discs(self._roads, lines, ranges.max(keepdims=True))
        origins = make_origins(self._blocks, points, are_sites)
        return cast_shadows(self._walls(), self._losses, ranges, origins, discs, rows, threads, progress)

    def contacts(
        self,
        points: Floats,
        are_sites: np.ndarray,
        groups: Ints,
        tracks: Tracks,
        threads: int,
        progress: ReportProgress,
    ) -> tuple[Records, Ints]:
        """Like `cast`, but for the points of `tracks` in place of the roads. See `find_contacts`."""
        origins, ranges = make_origins(self._blocks, points, are_sites), self._hardware.ranges
        return find_contacts(self._walls(), self._losses, ranges, origins, groups, tracks, threads, progress)

    def outlines(self, points: Floats, are_sites: np.ndarray, ranges: Floats) -> Floats:
        """(n, directions): the metres that each unit reaches, at even angles anticlockwise from east."""
        steps = trace_outlines(
            self._walls(), self._losses, make_origins(self._blocks, points, are_sites), ranges
        )
        return steps * (ranges / STEPS_IN_A_RANGE)[:, None]

    def _walls(self) -> Walls:
        known = {} if self._buildings is None else _walls.setdefault(self._buildings, {})
        if self._roads.projection not in known:
            known[self._roads.projection] = build_walls(self._blocks)
        return known[self._roads.projection]

    def reaches(
        self, points: Floats, are_sites: np.ndarray, ranges: Floats, units: Ints, targets: Floats
    ) -> np.ndarray:
        """Whether the unit `units[i]` reaches `targets[i]`. The first three arguments are by unit."""
        origins = make_origins(self._blocks, points, are_sites)
        return trace_links(self._walls(), self._losses, origins, ranges, units, targets)
