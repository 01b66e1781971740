"""These kernels improve the routing of groomed flows by simulated annealing, with ruin-and-recreate moves.

A flow is a part of a commodity (the like demands of a node pair) on one series of hops between grooming nodes. A move
takes out the flows of a few neighbouring hops, and puts each back greedily on its cheapest flow path, or splits it over
several. A move that serves more is always kept, and one that serves less never is. Otherwise the Metropolis rule
decides on the cost, at a temperature that falls geometrically. The search ends after a set amount of counted work.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import kernel
from jesm.planning.grooming.search.loading import (
    COST,
    PENALTY,
    UNSERVED,
    WORK,
    Loading,
    Terms,
    change,
    cheapest_flow_path,
    marginal,
    push,
    remove,
    reprice,
)
from jesm.planning.grooming.step_costs import SLACK_GBPS, StepCosts

SPLITS = 8  # the most parts that are split off a flow, each time that it is put back
MOST_TAKEN = 400  # the most flows that one move takes out
_USUAL_TAKEN = 25  # about so many flows are usually taken from a hop that has more
_NEIGHBOURS, _DRAWS = 3, 30
_FAVOUR, _FAVOURED_FLOWS = 0.3, 4  # the transit sites of this many flows seem up to this much cheaper, for one move
_LEAST_GBPS = 1e-6  # no smaller part is split off


@kernel
def _in_clients(terms: Terms, gbps: float) -> float:
    """Round Gb/s down to whole client signals, if those have a size."""
    return float(np.floor(gbps / terms.client_gbps + 1e-9) * terms.client_gbps if terms.client_gbps else gbps)


@kernel
def _fill_flow_path(step_costs: StepCosts, terms: Terms, state: Loading, most_gbps: float) -> float:
    """Enlarge the last flow by up to `most_gbps`, as far as its hops have free room. Return the Gb/s added."""
    flow, room_gbps = state.flows[0] - 1, most_gbps
    nodes, protected = state.nodes[flow], terms.protected[state.commodity[flow]]
    for place in range(np.count_nonzero(nodes >= 0) - 1):
        room_gbps = min(room_gbps, state.room_gbps[terms.hop[nodes[place], nodes[place + 1]], protected])
    added_gbps: float = (
        most_gbps if room_gbps >= most_gbps - SLACK_GBPS / 2 else _in_clients(terms, max(room_gbps, 0.0))
    )
    state.gbps[flow] += added_gbps
    change(step_costs, terms, state, flow, added_gbps, 0)
    return added_gbps


@kernel
def _settle(
    step_costs: StepCosts, terms: Terms, state: Loading, commodity: int, gbps: float, random: np.random.Generator
) -> None:
    """Put traffic on its cheapest flow path, or split it over the room that several have left, if that is cheaper."""
    whole, flow_path = np.empty(state.nodes.shape[1], np.int64), np.empty(state.nodes.shape[1], np.int64)
    whole_cost = cheapest_flow_path(step_costs, terms, state, commodity, gbps, whole)
    is_free = whole_cost <= gbps * terms.penalty * terms.transits[commodity]
    is_one = gbps < max(1.5 * terms.client_gbps, _LEAST_GBPS)
    if is_free or is_one or (whole_cost < np.inf and random.random() < 0.5) or not has_places(state, SPLITS):
        push(step_costs, terms, state, commodity, gbps, whole)
        return
    mark, spent, left_gbps = state.flows[0], state.totals[COST] + state.totals[PENALTY], gbps
    for _ in range(SPLITS):
        part_gbps = _in_clients(terms, gbps * random.random() ** 3 / 2) if whole_cost < np.inf else 0.0
        part_gbps = min(max(part_gbps, terms.client_gbps, _LEAST_GBPS), left_gbps)
        if cheapest_flow_path(step_costs, terms, state, commodity, part_gbps, flow_path) == np.inf:
            break
        push(step_costs, terms, state, commodity, part_gbps, flow_path)
        left_gbps -= part_gbps
        left_gbps -= _fill_flow_path(step_costs, terms, state, left_gbps)
        if left_gbps <= 1e-12 * gbps or state.totals[COST] + state.totals[PENALTY] - spent >= whole_cost:
            break
    is_served = True
    if left_gbps > 1e-12 * gbps:
        is_served = cheapest_flow_path(step_costs, terms, state, commodity, left_gbps, flow_path) < np.inf
        push(step_costs, terms, state, commodity, left_gbps, flow_path)
    if whole_cost < np.inf and not (is_served and state.totals[COST] + state.totals[PENALTY] - spent < whole_cost):
        while state.flows[0] > mark:
            remove(step_costs, terms, state, state.flows[0] - 1)
        push(step_costs, terms, state, commodity, gbps, whole)


@kernel
def has_places(state: Loading, count: int) -> bool:
    """Tell whether the arrays can hold `count` more flows, beyond one for each commodity that may be waiting."""
    return bool(state.flows[0] + count + 2 * MOST_TAKEN < len(state.commodity) // 2)


@kernel
def _random_hop(state: Loading, flow: int, random: np.random.Generator) -> tuple[int, int]:
    """Return the two end nodes of one of a flow's hops, drawn at random."""
    place = int(random.random() * (np.count_nonzero(state.nodes[flow] >= 0) - 1))
    return state.nodes[flow, place], state.nodes[flow, place + 1]


@kernel
def _chosen(terms: Terms, state: Loading, chance: Array, random: np.random.Generator) -> Array:
    """Choose the flows that a move takes out, and list them from the last to the first.

    They are those of a few hops around a random flow, which is preferably an unserved one. `chance` is working space,
    with a zero for each hop.
    """
    count, nodes, commodity = state.flows[0], state.nodes, state.commodity
    seed = int(random.random() * count)
    for _ in range(_DRAWS):
        if nodes[seed, 0] >= 0 and state.totals[UNSERVED] > SLACK_GBPS:
            seed = int(random.random() * count)
    is_near, hops, marked = np.zeros(len(terms.hop), np.bool_), np.empty(1 + _NEIGHBOURS, np.int64), 0
    if nodes[seed, 0] < 0:
        is_near[terms.source[commodity[seed]]] = is_near[terms.target[commodity[seed]]] = True
    flow, wanted = seed, 1 + int(random.random() * (_NEIGHBOURS + 1))
    for draw in range(_DRAWS * _NEIGHBOURS):
        if nodes[flow, 0] >= 0:
            start, end = _random_hop(state, flow, random)
            if draw == 0:
                is_near[start] = is_near[end] = True
            if is_near[start] or is_near[end]:
                hops[marked] = terms.hop[start, end]
                most = MOST_TAKEN if random.random() < 0.2 else _USUAL_TAKEN
                chance[hops[marked]] = most / state.clients[hops[marked]].sum()
                marked += 1
        if marked == wanted:
            break
        flow = int(random.random() * count)
    taken, found = np.empty(MOST_TAKEN, np.int64), 0
    for flow in range(count - 1, -1, -1):
        own = 1.0 if flow == seed else 0.0
        if nodes[flow, 0] < 0 and (is_near[terms.source[commodity[flow]]] or is_near[terms.target[commodity[flow]]]):
            own += 0.3
        for place in range(1, nodes.shape[1]):
            if nodes[flow, place] < 0:
                break
            own += chance[terms.hop[nodes[flow, place - 1], nodes[flow, place]]]
        if own and found < MOST_TAKEN and random.random() < own:
            taken[found] = flow
            found += 1
    chance[hops[:marked]] = 0.0
    state.totals[WORK] += 3 * count + 500
    return taken[:found]


@kernel
def _favour_hubs(state: Loading, random: np.random.Generator) -> None:
    """Discount, for one move, the connections at the transit sites of a few random flows.

    A new connection is worth more where much traffic passes, though the one flow that opens it cannot tell.
    """
    state.favour[:] = 1.0
    most = _FAVOUR * random.random() ** 2
    for _ in range(_FAVOURED_FLOWS if state.flows[0] else 0):
        nodes = state.nodes[int(random.random() * state.flows[0])]
        for place in range(1, np.count_nonzero(nodes >= 0) - 1):
            state.favour[nodes[place]] = 1 - most * random.random()


@kernel
def _put_back(
    step_costs: StepCosts, terms: Terms, state: Loading, commodity: Array, gbps: Array, random: np.random.Generator
) -> None:
    """Route these flows again, merged by commodity and roughly the largest first.

    The part of a commodity that would fill whole connections may be routed by itself.
    """
    commodities, amounts = [0][:0], [0.0][:0]
    for flow in np.argsort(commodity, kind="mergesort"):
        if len(commodities) and commodities[-1] == commodity[flow]:
            amounts[-1] += gbps[flow]
        else:
            commodities.append(commodity[flow])
            amounts.append(gbps[flow])
    for place in range(len(commodities)):
        own = commodities[place]
        bulk_gbps = step_costs.bulk_gbps[2 * terms.hop[terms.source[own], terms.target[own]] + terms.protected[own]]
        if 0 < bulk_gbps < amounts[place] and random.random() < 0.7 and has_places(state, len(commodities)):
            rest_gbps = amounts[place] % bulk_gbps
            if rest_gbps > _LEAST_GBPS:
                amounts[place] -= rest_gbps
                commodities.append(own)
                amounts.append(rest_gbps)
    spread = 1 + 4 * random.random() ** 2
    order = np.argsort(np.array([-amount * spread ** random.random() for amount in amounts]), kind="mergesort")
    for place in order:
        _settle(step_costs, terms, state, commodities[place], amounts[place], random)


@kernel
def _fits(step_costs: StepCosts, terms: Terms, state: Loading, commodity: int, gbps: float, nodes: Array) -> bool:
    """Tell whether a flow has a path, and every hop of that can take these Gb/s at some cost."""
    for place in range(np.count_nonzero(nodes >= 0) - 1):
        hop = terms.hop[nodes[place], nodes[place + 1]]
        if marginal(step_costs, state, hop, terms.protected[commodity], max(gbps, 1.5 * SLACK_GBPS)) == np.inf:
            return False
    return bool(nodes[0] >= 0)


@kernel
def load(
    step_costs: StepCosts, terms: Terms, state: Loading, flows: tuple[Array, Array, Array], random: np.random.Generator
) -> None:
    """Fill an empty state. Each flow keeps its own path if it has one and fits, and the others are then routed."""
    commodity, gbps, nodes = flows
    for hop in range(len(state.cost)):
        reprice(step_costs, state, hop)
    waiting = np.zeros(len(commodity), np.bool_)
    for flow in range(len(commodity)):
        if _fits(step_costs, terms, state, commodity[flow], gbps[flow], nodes[flow]):
            push(step_costs, terms, state, commodity[flow], gbps[flow], nodes[flow])
        else:
            waiting[flow] = True
    _put_back(step_costs, terms, state, commodity[waiting], gbps[waiting], random)


@kernel
def _is_better(totals: Array, other: Array, cost: float, other_cost: float) -> bool:
    """Compare two states by their unserved traffic, and then by these costs."""
    if abs(totals[UNSERVED] - other[UNSERVED]) > SLACK_GBPS + 1e-12 * other[UNSERVED]:
        return bool(totals[UNSERVED] < other[UNSERVED])
    return cost < other_cost


@kernel
def anneal(
    step_costs: StepCosts,
    terms: Terms,
    state: Loading,
    work: float,
    temperature: tuple[float, float],
    enough_cost: float,
    random: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Return the commodity, Gb/s and nodes of the best flows that were met: the most served, and then the cheapest.

    The search ends early once everything is served for no more than `enough_cost`.
    """
    totals, chance = state.totals, np.zeros(len(state.cost))
    count = state.flows[0]
    best, flows = totals.copy(), (state.commodity[:count].copy(), state.gbps[:count].copy(), state.nodes[:count].copy())
    totals[WORK] = 0.0
    while count and totals[WORK] < work and not (best[UNSERVED] <= SLACK_GBPS and best[COST] <= enough_cost):
        before, taken = totals.copy(), _chosen(terms, state, chance, random)
        commodity, gbps, nodes = state.commodity[taken], state.gbps[taken], state.nodes[taken]
        for flow in taken:
            remove(step_costs, terms, state, flow)
        mark = state.flows[0]
        _favour_hubs(state, random)
        _put_back(step_costs, terms, state, commodity, gbps, random)
        cooling = (temperature[1] / temperature[0]) ** (totals[WORK] / work)
        allowed = -np.log(1 - random.random()) * temperature[0] * cooling
        if not _is_better(totals, before, totals[COST] + totals[PENALTY], before[COST] + before[PENALTY] + allowed):
            while state.flows[0] > mark:
                remove(step_costs, terms, state, state.flows[0] - 1)
            for flow in range(len(commodity)):
                push(step_costs, terms, state, commodity[flow], gbps[flow], nodes[flow])
        elif _is_better(totals, best, totals[COST] + 1e-4 * totals[PENALTY], best[COST] + 1e-4 * best[PENALTY]):
            best, count = totals.copy(), state.flows[0]
            flows = state.commodity[:count].copy(), state.gbps[:count].copy(), state.nodes[:count].copy()
            totals[WORK] += count
    return flows
