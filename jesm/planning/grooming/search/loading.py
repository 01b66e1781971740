"""These kernels keep the state of the grooming search: they add and remove flows, and find a cheapest flow path.

A flow is a part of a commodity (the like demands of a node pair) on one series of hops. It may change lightpaths only
at sites, and each change is a transit. A hop's cost is a step function of its load, and is updated as flows come and
go. The cheapest flow path at the marginal costs is found by the Bellman-Ford algorithm, with a limit on transits.
"""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import LEAN, kernel
from jesm.planning.grooming.step_costs import SLACK_GBPS, StepCosts, cover

# The places in `Loading.totals`. `PENALTY` is no real cost: it stands for the room that flows take on extra hops.
UNSERVED, COST, PENALTY, WORK = range(4)


class Terms(NamedTuple):
    """These are the data of the problem, which stay fixed during a search."""

    hop: Array  # [node, node]
    sites: Array
    source: Array  # these five are [commodity]
    target: Array
    protected: Array  # 0 or 1
    transits: Array  # the most that it may have
    transit_cost: Array  # for a Gb/s
    client_gbps: float  # the size of a client signal, or 0 if flows can be split freely
    penalty: float  # for a Gb/s on each hop after the first


class Loading(NamedTuple):
    """This is the state of a search: the flows, and the loads and costs that they give the hops."""

    load_gbps: Array  # these four are [hop, protected]
    clients: Array  # the number of flows
    room_gbps: Array  # what could be added at no cost
    next_cost: Array  # the least that it costs to add more than that
    cost: Array  # [hop]
    favour: Array  # [node]: the search counts this part of what it buys there
    commodity: Array  # [flow]
    gbps: Array
    nodes: Array  # [flow, place], filled up with -1. An unserved flow has no nodes.
    flows: Array  # [1]: how many there are
    totals: Array


@kernel(**LEAN)
def marginal(step_costs: StepCosts, state: Loading, hop: int, protected: int, gbps: float) -> float:
    """Return what these further Gb/s would add to a hop's cost, or inf if it cannot take them."""
    plain_gbps, protected_gbps = state.load_gbps[hop, 0], state.load_gbps[hop, 1]
    cost: float = cover(step_costs, hop, plain_gbps + gbps * (1 - protected), protected_gbps + gbps * protected)[0]
    return cost - float(state.cost[hop])


@kernel(**LEAN)
def reprice(step_costs: StepCosts, state: Loading, hop: int) -> None:
    """Update a hop's cost and free room after its load has changed."""
    plain_gbps, protected_gbps = state.load_gbps[hop, 0], state.load_gbps[hop, 1]
    cost, other_gbps, safe_gbps = cover(step_costs, hop, plain_gbps, protected_gbps)
    state.totals[COST] += cost - state.cost[hop]
    state.cost[hop], room_gbps = cost, other_gbps + safe_gbps - plain_gbps - protected_gbps
    state.room_gbps[hop, 0], state.room_gbps[hop, 1] = room_gbps, min(room_gbps, safe_gbps - protected_gbps)
    for protected in range(2):
        beyond_gbps = max(state.room_gbps[hop, protected], 0.0) + 2 * SLACK_GBPS
        state.next_cost[hop, protected] = marginal(step_costs, state, hop, protected, beyond_gbps)


@kernel(**LEAN)
def change(step_costs: StepCosts, terms: Terms, state: Loading, flow: int, gbps: float, clients: int) -> None:
    """Add these Gb/s, and this number of flows, to every hop of a flow's path. Both may be negative."""
    commodity, nodes = state.commodity[flow], state.nodes[flow]
    protected = terms.protected[commodity]
    if nodes[0] < 0:
        state.totals[UNSERVED] += gbps
    for place in range(len(nodes) - 1):
        if nodes[place + 1] < 0:
            break
        hop = terms.hop[nodes[place], nodes[place + 1]]
        state.clients[hop, protected] += clients
        load_gbps = max(state.load_gbps[hop, protected] + gbps, 1.5 * SLACK_GBPS)  # the least flow needs a connection
        state.load_gbps[hop, protected] = load_gbps if state.clients[hop, protected] else 0.0
        reprice(step_costs, state, hop)
        if place:
            state.totals[COST] += gbps * terms.transit_cost[commodity]
            state.totals[PENALTY] += gbps * terms.penalty
        state.totals[WORK] += 30


@kernel(**LEAN)
def push(step_costs: StepCosts, terms: Terms, state: Loading, commodity: int, gbps: float, nodes: Array) -> None:
    """Add a flow at the end of the state's arrays."""
    flow = state.flows[0]
    state.commodity[flow], state.gbps[flow] = commodity, gbps
    for place in range(len(nodes)):
        state.nodes[flow, place] = nodes[place]
    state.flows[0] += 1
    change(step_costs, terms, state, flow, gbps, 1)


@kernel(**LEAN)
def remove(step_costs: StepCosts, terms: Terms, state: Loading, flow: int) -> None:
    """Remove a flow, and move the last one into its place."""
    change(step_costs, terms, state, flow, -state.gbps[flow], -1)
    last = state.flows[0] = state.flows[0] - 1
    state.commodity[flow], state.gbps[flow] = state.commodity[last], state.gbps[last]
    for place in range(state.nodes.shape[1]):
        state.nodes[flow, place] = state.nodes[last, place]


@kernel
def cheapest_flow_path(
    step_costs: StepCosts, terms: Terms, state: Loading, commodity: int, gbps: float, nodes: Array
) -> float:
    """Write the cheapest flow path for these Gb/s into `nodes`, and return what it would add to the cost.

    Each round of Bellman-Ford allows one more transit. If there is no path, the cost is inf and the nodes are all -1.
    """
    source, target, protected = terms.source[commodity], terms.target[commodity], terms.protected[commodity]
    sites, transits, hop_of = terms.sites, terms.transits[commodity], terms.hop
    room_gbps, next_cost, favour = state.room_gbps, state.next_cost, state.favour
    each_transit, wanted_gbps = gbps * (terms.transit_cost[commodity] + terms.penalty), max(gbps, 1.5 * SLACK_GBPS)
    nodes[:] = -1
    best = marginal(step_costs, state, hop_of[source, target], protected, wanted_gbps) * favour[source] * favour[target]
    best_turn, last_site, work = 0, -1, 20
    if best > each_transit and transits:
        reached, before = np.full((transits + 1, len(sites)), np.inf), np.empty((transits + 1, len(sites)), np.int64)
        least = np.full(len(sites), np.inf)  # in any round so far
        for turn in range(1, transits + 1):
            for earlier in range(len(sites) if turn > 1 else 1):
                node = sites[earlier] if turn > 1 else source
                spent = each_transit + (reached[turn - 1, earlier] if turn > 1 else 0.0)
                if spent >= best:
                    continue
                work += len(sites)
                for site in range(len(sites)):
                    hop, total = hop_of[node, sites[site]], spent
                    if hop < 0 or sites[site] == source or sites[site] == target:
                        continue
                    if wanted_gbps > room_gbps[hop, protected] + SLACK_GBPS:
                        counted = favour[node] * favour[sites[site]]
                        if spent + counted * next_cost[hop, protected] >= min(best, least[site]):
                            continue
                        total += counted * marginal(step_costs, state, hop, protected, wanted_gbps)
                        work += 8
                    if total < least[site]:
                        reached[turn, site], least[site], before[turn, site] = total, total, earlier
            for site in range(len(sites)):
                total = reached[turn, site]
                if total >= best:
                    continue
                hop = hop_of[sites[site], target]
                if wanted_gbps > room_gbps[hop, protected] + SLACK_GBPS:
                    counted = favour[sites[site]] * favour[target]
                    if total + counted * next_cost[hop, protected] >= best:
                        continue
                    total += counted * marginal(step_costs, state, hop, protected, wanted_gbps)
                    work += 8
                if total < best:
                    best, best_turn, last_site = total, turn, site
        for turn in range(best_turn, 0, -1):
            nodes[turn], last_site = sites[last_site], before[turn, last_site]
    if best < np.inf:
        nodes[0], nodes[best_turn + 1] = source, target
    state.totals[WORK] += work
    return float(best)
