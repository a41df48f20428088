"""The paper's Randomized Knapsack, as dynamic programming over roads and budgets.

After each road, the table holds the best partial plan at every cost at which one is better than all
cheaper ones. An item is a (road, type) at a random position, and its value is its exact gain.
"""

import numpy as np

from deap_rsu.arrays import Floats, Ints, Records
from deap_rsu.model import coverage, qos
from deap_rsu.model import deployment as live
from deap_rsu.model.compiled import inner, kernel, record, with_enough_room
from deap_rsu.model.coverage import LAST_POSITION, Network
from deap_rsu.model.deployment import Deployment
from deap_rsu.model.scenario import Scenario, network_of
from deap_rsu.results.front import Front, Plan
from deap_rsu.search.archive import Archive
from deap_rsu.search.context import Context
from deap_rsu.search.logbook import Logbook
from deap_rsu.search.settings import KnapsackSettings

# Each budget level holds a whole plan, so their number falls as the network grows, down to a floor.
_LEVELS_TIMES_SLOTS = 128_000
_FEWEST_LEVELS, _MOST_LEVELS = 32, 1000
_CHECKPOINTS = 8
_FEWEST_SLOTS_PER_CHECKPOINT = 500
# A partial plan: that of the deployment `holder`, with `gene` added on the present road unless it is 0.
_ENTRY = record(cents="i8", served="i8", holder="i8", gene="f8")


def search(scenario: Scenario, settings: KnapsackSettings, context: Context) -> Front:
    """One pass over the roads gives a whole front."""
    network, logbook = network_of(scenario), Logbook(scenario, context)
    levels = settings.steps or min(max(_LEVELS_TIMES_SLOTS // scenario.genes, _FEWEST_LEVELS), _MOST_LEVELS)
    positions = np.random.default_rng(context.seed).uniform(
        0, LAST_POSITION, (scenario.genes, scenario.types)
    )
    items = positions + np.arange(1, scenario.types + 1)
    stride = max(scenario.genes // _CHECKPOINTS + 1, _FEWEST_SLOTS_PER_CHECKPOINT)
    state = context.resume or {"genomes": np.zeros((1, scenario.genes)), "next_slot": np.array(0)}
    genomes = state["genomes"]
    for first in range(int(state["next_slot"]), scenario.genes, stride):
        genomes, tries = with_enough_room(
            _advance, network, genomes, first, items[first : first + stride], levels
        )
        logbook.evaluations += tries
        state = {"genomes": genomes, "next_slot": np.array(first + stride), **logbook.state()}
        if logbook.share_of_time_spent >= 1:
            break
        context.progress(min((first + stride) / scenario.genes, 1))
        context.checkpoint(state.copy)
    archive = Archive()
    archive.add_all(qos.evaluate(network, genomes), lambda row: Plan.of(genomes[row]))
    return logbook.finish(archive)


@inner
def _merge(old: Records, olds: int, new: Records, news: int, merged: Records) -> int:
    """Merge two lists by rising cost, keeping what is better than all before it. Returns the length."""
    count = old_index = new_index = 0
    while old_index < olds or new_index < news:
        if new_index == news or (old_index < olds and old[old_index].cents <= new[new_index].cents):
            entry, old_index = old[old_index], old_index + 1
        else:
            entry, new_index = new[new_index], new_index + 1
        if count == 0 or entry.served > merged[count - 1].served:
            if count and entry.cents == merged[count - 1].cents:
                count -= 1
            merged[count], count = entry, count + 1
    for index in range(count):
        old[index] = merged[index]
    return count


@inner
def _coarsen(table: Records, count: int, levels: int) -> int:
    """Drop the entries that add the least hypervolume, but not the ends, until `levels` are left."""
    while count > levels:
        least, weakest = np.inf, 1
        for index in range(1, count - 1):
            width = float(table[index + 1].cents - table[index].cents)
            area = width * (table[index].served - table[index - 1].served)
            if area < least:
                least, weakest = area, index
        count -= 1
        for index in range(weakest, count):
            table[index] = table[index + 1]
    return count


@inner
def _with_item(
    network: Network, plan: Deployment, holder: int, slot: int, gene: float, rival: Records, entry: Records
) -> None:
    """Fill in `entry` for a plan with one more unit. Its gain is exact if it beats `rival`."""
    totals = plan.totals[0]
    entry.holder, entry.gene = holder, gene
    entry.served = totals.served + live.gain(network, plan, slot, gene, rival.served - totals.served + 1)


@kernel
def _advance(
    network: Network, genomes: Floats, first: int, items: Floats, levels: int, room: int
) -> tuple[Floats, int]:
    """Take the partial plans, by rising cost, past the slots from `first` on, whose genes are `items`."""
    plans = [live.deploy(network, genomes[row], live.EXACT, room) for row in range(len(genomes))]
    size = levels * len(network.types)
    before, table = np.zeros(levels, _ENTRY), np.zeros(size, _ENTRY)
    extended, merged = np.zeros(levels, _ENTRY), np.zeros(size, _ENTRY)
    heirs: Ints = np.zeros(levels, np.int64)
    count, tries, empty = len(plans), 0, np.zeros(genomes.shape[1])
    for row in range(count):
        totals = plans[row].totals[0]
        table[row].cents, table[row].served, table[row].holder = totals.cents, totals.served, row
    for slot in range(first, first + len(items)):
        parents = count
        for row in range(parents):
            before[row] = table[row]
        for gene in items[slot - first]:
            kind = int(gene)
            news = rival = 0
            for row in range(parents):
                extended[news].cents = before[row].cents + coverage.price(network, slot, kind)
                while rival + 1 < count and table[rival + 1].cents <= extended[news].cents:
                    rival += 1
                if before[row].served + network.types[kind].capacity > table[rival].served:
                    holder = before[row].holder
                    _with_item(network, plans[holder], holder, slot, gene, table[rival], extended[news])
                    news, tries = news + 1, tries + 1
            count = _merge(table, count, extended, news, merged)
        count = _coarsen(table, count, levels)

        # A deployment goes to its last heir, which is the unchanged plan if that survived. Others get copies.
        heirs[:] = 0
        for row in range(count):
            heirs[table[row].holder] += 1
        unused = 0
        for row in range(count - 1, -1, -1):
            entry = table[row]
            if heirs[entry.holder] > 1:
                while heirs[unused]:
                    unused += 1
                if unused == len(plans):
                    plans.append(live.deploy(network, empty, live.EXACT, room))
                live.copy(plans[entry.holder], plans[unused])
                heirs[entry.holder], heirs[unused] = heirs[entry.holder] - 1, 1
                entry.holder = unused
            if entry.gene:
                live.add(network, plans[entry.holder], slot, entry.gene)
                entry.gene = 0.0
    advanced = np.empty((count, len(empty)))
    for row in range(count):
        genes = plans[table[row].holder].genes
        for slot in range(len(empty)):
            advanced[row, slot] = genes[slot]
    return advanced, tries
