"""Keeps account of the spare capacity in some connections, and finds the flow paths that could use it.

A hop is the two end nodes of a connection. A client is a demand that may use only certain connections, or one of the
two pools below, whose flows may use any. Clients share a hop's connections by maximum flow.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import pairwise

from jesm.base.flow_assignment import FlowAssignment
from jesm.model.client_packing import ClientPacking

Hop = tuple[int, int]
Assignment = FlowAssignment | ClientPacking
UNPROTECTED_POOL, PROTECTED_POOL = -1, -2
NOTHING_GBPS = 1e-7


class SpareCapacity:
    def __init__(
        self, connections: Callable[[Hop], Assignment], loads_gbps: Mapping[Hop, Mapping[int, float]] | None = None
    ) -> None:
        """`connections` gives a hop's empty assignment. `loads_gbps` is what the clients take there already."""
        self._connections, self._loads_gbps = connections, loads_gbps or {}
        self._assignments, self._room_gbps = dict[Hop, Assignment](), defaultdict[Hop, dict[int, float]](dict)

    def _of(self, hop: Hop) -> Assignment:
        if hop not in self._assignments:
            self._assignments[hop] = self._connections(hop)
            for client, gbps in sorted(self._loads_gbps.get(hop, {}).items(), reverse=True):
                self._assignments[hop].raise_to(client, gbps)
        return self._assignments[hop]

    def room_gbps(self, hops: Iterable[Hop], client: int) -> float:
        """Give how much more of this client all these hops could take, with no loss to any other."""
        for hop in (hops := list(hops)):
            if client not in self._room_gbps[hop]:
                self._room_gbps[hop][client] = _room_gbps(self._of(hop), client)
        return min(self._room_gbps[hop][client] for hop in hops)

    def take(self, hops: Iterable[Hop], client: int, gbps: float) -> None:
        for hop in hops:
            self._of(hop).raise_to(client, self._of(hop).carried_gbps(client) + gbps)
            self._room_gbps[hop].clear()


def _room_gbps(assignment: Assignment, client: int) -> float:
    spare_gbps, pools = assignment.spare_gbps, assignment.pools_of[client]
    if isinstance(assignment, FlowAssignment) and len(pools) in (0, len(spare_gbps)):
        return float(sum(spare_gbps[pool] for pool in pools))
    trial, carried_gbps = deepcopy(assignment), assignment.carried_gbps(client)
    trial.raise_to(client, carried_gbps + sum(spare_gbps))
    return trial.carried_gbps(client) - carried_gbps


def hops_of(nodes: Sequence[int], is_two_way: bool) -> list[Hop]:
    """List the hops on which a flow takes room."""
    hops = list(pairwise(nodes))
    return hops + [hop[::-1] for hop in hops if is_two_way]


def lightest_flow_paths(
    ends: Hop, sites: Collection[int], transits: int, weight: Callable[[Hop], float | None], count: int = 1
) -> Iterator[tuple[int, ...]]:
    """Yield the nodes of up to `count` flow paths, the lightest first. A hop whose weight is None is not taken.

    This is Dijkstra's algorithm, in which a node is settled `count` times for each number of transits.
    """
    waiting: list[tuple[float, tuple[int, ...]]] = [(0.0, (ends[0],))]
    settled, found = Counter[tuple[int, int]](), 0
    while waiting and found < count:
        so_far, nodes = heapq.heappop(waiting)
        if nodes[-1] == ends[1]:
            found += 1
            yield nodes
            continue
        settled[nodes[-1], len(nodes)] += 1
        if settled[nodes[-1], len(nodes)] > count:
            continue
        for node in {ends[1], *(sites if len(nodes) <= transits else ())}.difference(nodes):
            if (own := weight((nodes[-1], node))) is not None:
                heapq.heappush(waiting, (so_far + own, (*nodes, node)))
