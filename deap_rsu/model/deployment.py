"""A plan that changes one unit at a time, with its maximum flow kept up to date near each change.

Trying a unit changes no structure. It is offered the part of each pool that its disc covers, over
links that only it knows, and the journal takes back whatever it then serves.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from deap_rsu.arrays import Floats, Ints, Records
from deap_rsu.model import coverage, flow, pooling
from deap_rsu.model.compiled import OutOfRoom, inlined, inner, record
from deap_rsu.model.coverage import Network

# A search that may look at this many units is never cut short, so every gain and loss is exact.
EXACT = 2**31
_TOTALS = record(cents="i8", served="i8", most_units="i8")


class Deployment(NamedTuple):
    """The unit of slot s is unit s + 1 of the graph. The graph's last unit is the one on trial."""

    genes: Floats  # By slot, repaired; those of the existing units too.
    graph: flow.Graph
    cover: pooling.Cover
    sources: Ints
    totals: Records


@register_jitable
def deploy(network: Network, genome: Floats, most_units: int, room: int) -> Deployment:
    """Build the deployment of a genome. Each search for a path will look at `most_units` at most."""
    size = room * (2000 + 4 * len(network.slots) + 2 * len(network.roads))
    deployment = Deployment(
        np.zeros(len(network.slots)),
        flow.make_graph(len(network.slots) + 1, size, 4 * size, size),
        pooling.make_cover(network, size),
        np.empty(size, np.uint32),
        np.zeros(1, _TOTALS),
    )
    deployment.totals[0].most_units = most_units
    _install(network, deployment, genome)
    return deployment


@inner
def _install(network: Network, deployment: Deployment, genome: Floats) -> None:
    pooling.uncover_all(network, deployment.graph, deployment.cover)
    for slot in range(len(network.slots)):
        add(network, deployment, slot, coverage.gene_at(network, genome, slot))


@inner
def copy(source: Deployment, target: Deployment) -> None:
    """Make `target`, which has the same room, equal to `source`."""
    for slot in range(len(source.genes)):
        target.genes[slot] = source.genes[slot]
    target.totals[0] = source.totals[0]
    pooling.copy(source.graph, source.cover, target.graph, target.cover)


@inner
def _offer(network: Network, deployment: Deployment, slot: int, gene: float) -> tuple[int, int]:
    """Put a unit on trial. Returns the least and the most that it can add, without moving any flow."""
    kind, position = coverage.decode(network, slot, gene)
    capacity = network.types[kind].capacity
    deployment.graph.units[-1].spare = capacity
    free, covered = pooling.survey(network, deployment.graph, deployment.cover, slot, kind, position)
    return min(free, capacity), min(covered, capacity)


@inlined
def _fill_trial_unit(deployment: Deployment) -> int:
    graph = deployment.graph
    capacity = graph.units[-1].spare
    if capacity > 0:
        flow.fill(graph, len(graph.units) - 1, deployment.totals[0].most_units, True)
    return capacity - graph.units[-1].spare


@inlined
def gain(network: Network, deployment: Deployment, slot: int, gene: float, needed: int) -> int:
    """The ticks that one more unit would add. A result below `needed` only says that it adds too few."""
    least, most = _offer(network, deployment, slot, gene)
    if least == most or most < needed:
        return most
    changes = deployment.graph.counts[0].changes
    gained = _fill_trial_unit(deployment)
    flow.undo(deployment.graph, changes)
    return gained


@inner
def add(network: Network, deployment: Deployment, slot: int, gene: float) -> None:
    """Build a unit in an empty slot."""
    kind, position = coverage.decode(network, slot, gene)
    if kind:
        _offer(network, deployment, slot, gene)
        deployment.totals[0].served += _fill_trial_unit(deployment)
        deployment.totals[0].cents += coverage.price(network, slot, kind)
        deployment.genes[slot] = kind + position
        deployment.graph.counts[0].changes = 0
        pooling.attach(deployment.graph, deployment.cover, slot + 1)


@inner
def withdraw(deployment: Deployment, slot: int) -> int:
    """Switch a unit off, let others take what they can, and return the ticks lost.

    Gains are then those of the plan without it. `reinstate` or `remove` must follow.
    """
    graph = deployment.graph
    released = sources = 0
    index = np.int64(graph.units[slot + 1].first_link)
    while index:
        link = graph.links[index]
        if link.flow > 0:
            # If a pool had free vehicles already, no path leads from it to spare capacity.
            if graph.pools[link.pool].free == 0:
                if sources == len(deployment.sources):
                    raise OutOfRoom
                deployment.sources[sources] = link.pool
                sources += 1
            released += link.flow
            flow.shift_and_note(graph, index, -link.flow)
        index = link.next_of_unit
    graph.units[slot + 1].spare = 0
    return released - flow.drain(graph, deployment.sources, sources, deployment.totals[0].most_units)


@inlined
def reinstate(network: Network, deployment: Deployment, slot: int) -> None:
    """Take back `withdraw`."""
    flow.undo(deployment.graph, 0)
    deployment.graph.units[slot + 1].spare += network.types[int(deployment.genes[slot])].capacity


@inner
def remove(network: Network, deployment: Deployment, slot: int, lost: int) -> None:
    """Take down the unit whose withdrawal lost `lost` ticks."""
    kind, position = coverage.decode(network, slot, deployment.genes[slot])
    deployment.graph.counts[0].changes = 0
    pooling.detach(network, deployment.graph, deployment.cover, slot, kind, position)
    deployment.totals[0].served -= lost
    deployment.totals[0].cents -= coverage.price(network, slot, kind)
    deployment.genes[slot] = 0
