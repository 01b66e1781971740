"""Routes groomed flows again on the connections that a design lights, so that they move least and are shortest.

The search fits each year by itself, and sees only the cost. Here all years are taken together, with every connection
and its year fixed, so the cost stays. Each commodity gets a few short flow paths beside its own, `program.py` shares
its Gb/s among them, and those are then shared among its demands. A large problem is solved in batches of commodities.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.clients import held_gbps
from jesm.model.design import Flows
from jesm.model.moves import count_moves, flows_in_service
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.steady.program import Choices, least_moves

_SHORTEST = 2, 12  # each commodity gets between so many flow paths on the connections of each of a few years
_YEARS_SEARCHED = 3
_COLUMNS = 12_000  # flow paths times years in one batch. At an effort of 1, fewer paths are sought past twice this.

Nodes = tuple[int, ...]
PathKey = tuple[int, Nodes]  # a commodity, and nodes from its source to its target


def steadied(commodities: Commodities, flows: Flows, room_gbps: Array, hop_km: Array) -> Flows:
    """Give flows that serve the same, or these if no better ones are found.

    `room_gbps` is by [year, hop, protected], and leaves out what the demands with rules take.
    """
    has_rules, earlier = commodities.has_rules[commodities.of_row], flows_in_service(commodities.inputs)
    fixed, free = (flows.take(np.flatnonzero(own[flows.demand])) for own in (has_rules, ~has_rules))
    if not len(free.demand):
        return flows
    keys, choices = _choices(commodities, earlier.then(free), room_gbps, hop_km)
    gbps, batch = choices.gbps.copy(), np.arange(len(keys)) * len(room_gbps) // _COLUMNS
    batch = batch[np.searchsorted(choices.commodity, choices.commodity)]
    for number in np.unique(batch).tolist():
        own = np.flatnonzero(batch == number)
        others_gbps = choices.loads_gbps(gbps * (batch != number)[:, None], len(hop_km))
        if (better := least_moves(choices.take(own), room_gbps - others_gbps, commodities)) is not None:
            gbps[own] = better
    found = fixed.then(Flows.of(list(_of_demands(commodities, keys, gbps, earlier, free))))
    bought_gbps = (np.maximum.accumulate(own.transit_gbps(len(room_gbps))) for own in (found, flows))
    is_dearer = commodities.prices.transit_per_gbps and (np.subtract(*bought_gbps) > 1e-7).any()
    return flows if is_dearer or count_moves(earlier.then(found)) > count_moves(earlier.then(flows)) else found


def _paths_of(commodities: Commodities, flows: Flows) -> Iterator[tuple[int, int, float, PathKey]]:
    """Yield each flow's demand, year, Gb/s and flow path."""
    for flow, (row, year) in enumerate(zip(flows.demand.tolist(), flows.year.tolist(), strict=True)):
        nodes = flows.nodes.row(flow).tolist()[:: -1 if commodities.direction[row] else 1]
        yield row, year, flows.gbps[flow], (int(commodities.of_row[row]), tuple(nodes))


def _choices(commodities: Commodities, flows: Flows, room_gbps: Array, hop_km: Array) -> tuple[list[PathKey], Choices]:
    """List the flow paths by commodity, and then by transits and length. `flows` includes the lit plan's."""
    years, sites = len(room_gbps), set(commodities.sites.tolist())
    gbps = defaultdict[PathKey, Array](lambda: np.zeros((2, years + 1)))  # the last year stands for the lit plan
    for row, year, own_gbps, key in _paths_of(commodities, flows):
        gbps[key][commodities.direction[row], year] += own_gbps
    served = {commodity for (commodity, _), own in gbps.items() if own[:, :-1].any()}
    shortest = _shortest(commodities, room_gbps, hop_km)
    more = {(own, nodes) for own in served for nodes in shortest[commodities.source[own], commodities.target[own]]}
    is_open, hops = np.append(room_gbps.any(axis=(0, 2)), False), dict[PathKey, list[int]]()
    for own, nodes in gbps.keys() | more:
        along = [commodities.hop[hop] for hop in pairwise(nodes)]
        is_allowed = len(nodes) - 2 <= commodities.transits[own] and sites.issuperset(nodes[1:-1])
        if own in served and is_allowed and is_open[along].all():
            hops[own, nodes] = along
    keys = sorted(hops, key=lambda key: (key[0], len(key[1]), hop_km[hops[key]].sum(), key[1]))
    commodity, by_direction = np.array([key[0] for key in keys]), np.array([gbps[key] for key in keys])
    totals = np.zeros((commodities.count, 2, years))
    np.add.at(totals, commodity, by_direction[..., :-1])
    own_hops = Ragged.of([hops[key] for key in keys])
    return keys, Choices(
        commodity=commodity,
        protected=commodities.protected[commodity],
        hops=own_hops,
        length=own_hops.total(hop_km + 1.0) / (hop_km.max() + 1.0),
        gbps=by_direction[..., :-1].max(axis=1),
        earlier_gbps=by_direction[..., -1].max(axis=1),
        need_gbps=totals.max(axis=1)[commodity],
        directions=(totals.sum(axis=1) / np.maximum(totals.max(axis=1), 1e-300))[commodity],
    )


def _shortest(commodities: Commodities, room_gbps: Array, hop_km: Array) -> dict[tuple[int, int], set[Nodes]]:
    """Find a few short flow paths between each two nodes, by Dijkstra's algorithm with several labels for a node."""
    found, sites, settings = (
        defaultdict[tuple[int, int], set[Nodes]](set),
        set(commodities.sites.tolist()),
        commodities.settings,
    )
    most = np.clip(_COLUMNS * settings.effort // (commodities.count * len(room_gbps)), *_SHORTEST)
    years = np.linspace(0, len(room_gbps) - 1, _YEARS_SEARCHED).round().astype(int)
    for is_open in np.unique(room_gbps[years].any(axis=2), axis=0):
        onward = defaultdict[int, list[tuple[int, float]]](list)
        for start, end in np.argwhere(np.append(is_open, False)[commodities.hop]).tolist():
            onward[start].append((end, hop_km[commodities.hop[start, end]]))
        for source in np.unique(commodities.source).tolist():
            waiting: list[tuple[float, Nodes]] = [(0.0, (source,))]
            settled = Counter[int]()
            while waiting:
                length_km, nodes = heapq.heappop(waiting)
                if settled[nodes[-1]] >= most and len(nodes) > 2:
                    continue
                settled[nodes[-1]] += 1
                found[source, nodes[-1]].add(nodes)
                if len(nodes) == 1 or (nodes[-1] in sites and len(nodes) <= settings.max_transits + 1):
                    for node, own_km in onward[nodes[-1]]:
                        if node not in nodes and settled[node] < most:
                            heapq.heappush(waiting, (length_km + own_km, (*nodes, node)))
    return found


def _by_demand() -> dict[int, dict[PathKey, float]]:
    return defaultdict(lambda: defaultdict(float))


def _of_demands(
    commodities: Commodities, keys: list[PathKey], gbps: Array, earlier: Flows, flows: Flows
) -> Iterator[tuple[int, int, float, list[int]]]:
    """Share the flow paths' Gb/s among the demands, which get as much as in `flows`. Each first keeps what it had."""
    paths_of, had = defaultdict[int, list[int]](list), _by_demand()
    for path in np.flatnonzero(gbps.any(axis=1)).tolist():
        paths_of[keys[path][0]].append(path)
    for row, _, own_gbps, key in _paths_of(commodities, earlier):
        had[row][key] += float(held_gbps(own_gbps, commodities.settings.client_gbps))
    for year, served_gbps in enumerate(flows.by_demand_gbps(commodities.inputs)):
        left_gbps, wanted_gbps = np.tile(gbps[:, year], (2, 1)), served_gbps.copy()
        has = _by_demand()
        for is_keeping, row in ((own, row) for own in (True, False) for row in np.flatnonzero(served_gbps).tolist()):
            left = left_gbps[commodities.direction[row]]
            for path in paths_of[commodities.of_row[row]]:
                taken_gbps = min(wanted_gbps[row], left[path], had[row].get(keys[path], 0.0) if is_keeping else np.inf)
                if taken_gbps > 1e-12 * served_gbps[row]:
                    has[row][keys[path]] += taken_gbps
                    left[path], wanted_gbps[row] = left[path] - taken_gbps, wanted_gbps[row] - taken_gbps
        for row, own in (had := has).items():
            step = -1 if commodities.direction[row] else 1
            yield from ((row, year, float(own_gbps), list(key[1][::step])) for key, own_gbps in own.items())
