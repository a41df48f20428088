"""The paper's constructive PageRank heuristic."""

import numpy as np
import shapely
from scipy import sparse

from deap_rsu.arrays import Floats, Ints, Records
from deap_rsu.model import coverage
from deap_rsu.model import deployment as live
from deap_rsu.model.compiled import kernel, with_enough_room
from deap_rsu.model.coverage import Network
from deap_rsu.model.scenario import Scenario, network_of
from deap_rsu.results.front import Front
from deap_rsu.search.archive import Archive
from deap_rsu.search.context import Context
from deap_rsu.search.greedy import best_position
from deap_rsu.search.logbook import Logbook
from deap_rsu.search.settings import PageRankSettings
from deap_rsu.search.trail import STEP, harvest, note

# End points that agree to this many decimals of a degree, about a centimetre, are one junction.
_JUNCTION_DECIMALS = 7


def search(scenario: Scenario, settings: PageRankSettings, context: Context) -> Front:
    """Visit the roads by rank, and keep the best unit of each if it adds enough. Prefixes are the front."""
    logbook, archive, empty = Logbook(scenario, context), Archive(), np.zeros(scenario.genes)
    order = _slots_by_rank(scenario, settings.damping)
    trail, logbook.evaluations = with_enough_room(
        _construct, network_of(scenario), empty, order, settings.positions, settings.min_gain
    )
    harvest(archive, empty, trail)
    return logbook.finish(archive)


def rank_roads(scenario: Scenario, damping: float) -> Floats:
    """The sum of the weighted PageRank of each road's two ends (Equation 3 of the paper)."""
    ends = shapely.get_coordinates(shapely.get_point(scenario.roads.lines[:, None], [0, -1]))
    junctions, index = np.unique(ends.round(_JUNCTION_DECIMALS), axis=0, return_inverse=True)
    start, end = index.reshape(-1, 2).T
    one_way = sparse.csr_array((scenario.demand, (start, end)), shape=(len(junctions),) * 2)
    weights = one_way + one_way.T
    outgoing = weights.sum(axis=0)
    outgoing[outgoing == 0] = 1
    rank, change = np.full(len(junctions), damping), np.inf
    while change > 1e-12 / (1 - damping):
        rank, before = 1 - damping + damping * (weights @ (rank / outgoing)), rank
        change = np.abs(rank / (before + 1e-300) - 1).max()
    return rank[start] + rank[end]


def _slots_by_rank(scenario: Scenario, damping: float) -> Ints:
    rank = rank_roads(scenario, damping)
    if scenario.sites.candidates:
        degrees = np.array([(site.lon, site.lat) for site in scenario.sites.candidates])
        points = shapely.points(scenario.roads.projection.to_metres(degrees))
        rank = rank[shapely.STRtree(scenario.roads.lines_in_metres).nearest(points)]
    return np.argsort(-rank.round(9), kind="stable")


@kernel
def _construct(
    network: Network, empty: Floats, order: Ints, positions: int, min_gain: float, room: int
) -> tuple[Records, int]:
    deployment = live.deploy(network, empty, live.EXACT, room)
    trail = np.empty(len(order) + 1, STEP)
    steps, tries = note(trail, 0, deployment, 0), 0
    for slot in order:
        needed = min_gain * deployment.totals[0].served
        best, best_gene, best_price = 0, 0.0, 0
        for kind in range(1, len(network.types)):
            if network.types[kind].capacity >= needed:
                gained, gene, tried = best_position(network, deployment, slot, kind, 0.0, positions)
                price, tries = coverage.price(network, slot, kind), tries + tried
                if gained > best or (gained == best and price < best_price):
                    best, best_gene, best_price = gained, gene, price
        if best > 0 and best >= needed:
            live.add(network, deployment, slot, best_gene)
            steps = note(trail, steps, deployment, slot)
    return trail[:steps].copy(), tries
