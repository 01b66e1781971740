"""How demands share the connections that may carry them: a maximum flow."""

from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from jesm.base.arrays import Array

Rows = tuple[int, ...]
_NOTHING_GBPS = 1e-12


class FlowAssignment:
    def __init__(self, bearers: Iterable[tuple[Rows, float]]) -> None:
        """Each connection's demands, as rows of the traffic, and its rate. Those with the same demands are a *pool*."""
        self.pool_gbps: dict[Rows, float] = defaultdict(float)
        for rows, rate_gbps in bearers:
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
        """Carry as much of this as fits without taking from others, which may change pools to make room.

        If it does not all fit, returns the rows that it competes with, whose pools are all full.
        """
        while (short_gbps := gbps - self.carried_gbps(row)) > _NOTHING_GBPS * max(gbps, 1.0):
            moves, rivals = self._way_to_spare(row)
            if not moves:
                return rivals
            freed = [self.flow_gbps[left][mover] for mover, left, _ in moves if left >= 0]
            moved_gbps = min(short_gbps, self.spare_gbps[moves[-1][2]], *freed)
            self.spare_gbps[moves[-1][2]] -= moved_gbps
            for mover, left, entered in moves:
                self.flow_gbps[entered][mover] += moved_gbps
                if left >= 0:
                    self.flow_gbps[left][mover] -= moved_gbps
        return set()

    def _way_to_spare(self, row: int) -> tuple[list[tuple[int, int, int]], set[int]]:
        """The fewest moves that end in a pool with room, each of a row, the pool that it leaves and that it enters."""
        waiting, rivals, seen = deque([(row, -1, list[tuple[int, int, int]]())]), {row}, set()
        while waiting:
            mover, left, earlier = waiting.popleft()
            for pool in (pool for pool in self.pools_of[mover] if pool not in seen):
                seen.add(pool)
                moves = [*earlier, (mover, left, pool)]
                if self.spare_gbps[pool] > _NOTHING_GBPS:
                    return moves, rivals
                clients = [other for other, gbps in self.flow_gbps[pool].items() if gbps > 0 and other not in rivals]
                rivals.update(clients)
                waiting.extend((other, pool, moves) for other in clients)
        return [], rivals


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
            if rivals := assignment.raise_to(row, before_gbps * share[row]):
                held_gbps = sum(gbps for own, gbps in whole.pool_gbps.items() if not rivals.isdisjoint(own))
                most_gbps, limiting = min((most_gbps, limiting), (held_gbps / share[list(rivals)].sum(), row))
        if most_gbps >= before_gbps * (1 - 1e-12):
            return float(most_gbps), limiting
