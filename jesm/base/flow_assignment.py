"""This module assigns demands to the connections that may carry them, which is a maximum-flow problem.

A connection is an end-to-end circuit with a rate in Gb/s and a set of demands that may use it. Demands are rows of the
traffic table, and may split freely. `FlowAssignment` adds one demand at a time along shortest augmenting paths
(Edmonds–Karp). `most_concurrent_gbps` scales all demands together as far as they fit.
"""

from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from jesm.base.arrays import Array

Rows = tuple[int, ...]
_NOTHING_GBPS = 1e-12


class FlowAssignment:
    """This holds the flow of each demand in each pool. A pool is all connections that have the same demands."""

    def __init__(self, connections: Iterable[tuple[Rows, float]]) -> None:
        """Start with no flow. Each connection is given as its demands and its rate."""
        self.pool_gbps: dict[Rows, float] = defaultdict(float)
        for rows, rate_gbps in connections:
            self.pool_gbps[rows] += rate_gbps
        self.spare_gbps = list(self.pool_gbps.values())
        self.pools_of: dict[int, list[int]] = defaultdict(list)
        for pool, rows in enumerate(self.pool_gbps):
            for row in rows:
                self.pools_of[row].append(pool)
        self.flow_gbps = [defaultdict[int, float](float) for _ in self.spare_gbps]  # [pool][row]

    def carried_gbps(self, row: int) -> float:
        return sum(self.flow_gbps[pool][row] for pool in self.pools_of[row])

    def raise_to(self, row: int, gbps: float) -> set[int]:
        """Raise a demand's flow towards `gbps`. Other demands may change pools to make room, but lose nothing.

        If it does not all fit, return the demands that it competes with, whose pools are all full.
        """
        while (short_gbps := gbps - self.carried_gbps(row)) > _NOTHING_GBPS * max(gbps, 1.0):
            moves, competing = self._augmenting_path(row)
            if not moves:
                return competing
            freed = [self.flow_gbps[left][demand] for demand, left, _ in moves if left >= 0]
            moved_gbps = min(short_gbps, self.spare_gbps[moves[-1][2]], *freed)
            self.spare_gbps[moves[-1][2]] -= moved_gbps
            for demand, left, entered in moves:
                self.flow_gbps[entered][demand] += moved_gbps
                if left >= 0:
                    self.flow_gbps[left][demand] -= moved_gbps
        return set()

    def _augmenting_path(self, row: int) -> tuple[list[tuple[int, int, int]], set[int]]:
        """Find by breadth-first search the fewest moves that end in a pool with room, and the demands that were met.

        A move is a demand, the pool that it leaves (or -1) and the pool that it enters.
        """
        waiting, competing, seen = deque([(row, -1, list[tuple[int, int, int]]())]), {row}, set()
        while waiting:
            demand, left, earlier = waiting.popleft()
            for pool in (pool for pool in self.pools_of[demand] if pool not in seen):
                seen.add(pool)
                moves = [*earlier, (demand, left, pool)]
                if self.spare_gbps[pool] > _NOTHING_GBPS:
                    return moves, competing
                clients = [other for other, gbps in self.flow_gbps[pool].items() if gbps > 0 and other not in competing]
                competing.update(clients)
                waiting.extend((other, pool, moves) for other in clients)
        return [], competing


def most_concurrent_gbps(connections: list[tuple[Rows, float]], share: Array) -> tuple[float, int]:
    """Find the largest total that the connections carry in these shares, and a demand that limits it.

    This maximum concurrent flow is found by Newton's method on cuts: wherever some demands do not fit, the total is
    lowered to what their connections hold.
    """
    rows = np.flatnonzero(share).tolist()
    whole = FlowAssignment(connections)
    alone = ((sum(whole.spare_gbps[pool] for pool in whole.pools_of[row]) / share[row], row) for row in rows)
    most_gbps, limiting = min(alone, default=(0.0, 0))
    sharing = sorted({row for own in whole.pool_gbps if len(own) > 1 for row in own})
    while True:
        assignment, before_gbps = FlowAssignment(connections), most_gbps
        for row in sharing:
            if competing := assignment.raise_to(row, before_gbps * share[row]):
                held_gbps = sum(gbps for own, gbps in whole.pool_gbps.items() if not competing.isdisjoint(own))
                most_gbps, limiting = min((most_gbps, limiting), (held_gbps / share[list(competing)].sum(), row))
        if most_gbps >= before_gbps * (1 - 1e-12):
            return float(most_gbps), limiting
