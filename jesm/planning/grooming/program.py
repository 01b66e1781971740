"""The ways of a tiny problem as one integer program, for the splits that the search does not hit on."""

import math
from itertools import permutations

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.linear import Program
from jesm.planning.grooming.stairs import Offers, Stairs, cover
from jesm.planning.grooming.streams import Streams, Ways

_MOST_WAYS = 250
_LIMITS = {"mip_max_nodes": 500, "mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-9}


def _every_way(streams: Streams, served: Array) -> Ways | None:
    sites, rows, stops = set(streams.sites.tolist()), list[int](), list[list[int]]()
    for stream in served.tolist():
        source, target = streams.source[stream], streams.target[stream]
        for transits in range(streams.transits[stream] + 1):
            if len(rows) + math.perm(len(others := sorted(sites - {source, target})), transits) > _MOST_WAYS:
                return None
            stops += [[source, *between, target] for between in permutations(others, transits)]
            rows += [stream] * (len(stops) - len(rows))
    return Ways(np.array(rows), np.ones(len(rows)), Ragged.of(stops)) if rows else None


def _cost(streams: Streams, ways: Ways, row_gbps: Array, stairs: Stairs) -> float:
    connections = sum(cover(stairs, hop, *gbps)[0] for hop, gbps in enumerate(streams.loads_gbps(ways).tolist()))
    return float(connections + streams.settings.transit_cost_per_gbps * streams.transit_gbps(ways, row_gbps))


def cheapest(streams: Streams, known: Ways, row_gbps: Array, offers: Offers, stairs: Stairs) -> Ways:
    """The `known` ways, unless the problem is tiny and there are cheaper ones for the same streams."""
    served, settings = np.unique(known.served.stream), streams.settings
    if (ways := _every_way(streams, served)) is None:
        return known
    by_direction, unit_gbps = streams.by_direction(row_gbps), settings.client_gbps or 1.0
    stream_gbps, program, known_cost = by_direction.max(axis=1), Program(), _cost(streams, known, row_gbps, stairs)
    price = settings.transit_cost_per_gbps * (by_direction.sum(axis=1) / stream_gbps)[ways.stream]
    price = (price + 1e-5 * known_cost / stream_gbps.sum()) * (ways.stops.lengths - 2)  # of equals, the least transit
    flow = program.columns(0, np.inf, price * unit_gbps, continuous=not settings.client_gbps)
    bought = program.columns(0, np.inf, offers.cost)
    asked = program.rows(stream_gbps[served], stream_gbps[served])
    program.put(asked[np.searchsorted(served, ways.stream)], flow, unit_gbps)
    # Each hop has a row for all its traffic, and one for the protected part.
    free_gbps, hops = stairs.gbps[stairs.start[:-1]].reshape(-1, 2), streams.hops_of(ways)
    for kind in (0, 1):
        room = program.rows(-np.inf, free_gbps[:, kind:].sum(axis=1))
        rides, holds = streams.protected[ways.stream][hops.owners] >= kind, offers.staircase % 2 >= kind
        program.put(room[hops.values[rides]], flow[hops.owners[rides]], unit_gbps)
        program.put(room[offers.staircase[holds] // 2], bought[holds], -offers.rate_gbps[holds])
    if (found := program.solve(True, objective_bound=known_cost, **_LIMITS)[0]) is None:
        return known
    ways = Ways(ways.stream, found[flow], ways.stops).take(np.flatnonzero(found[flow] > 1e-7))
    ways = streams.rescaled(ways, stream_gbps)
    is_better = (
        len(np.unique(ways.served.stream)) == len(served) and _cost(streams, ways, row_gbps, stairs) < known_cost
    )
    return ways if is_better else known
