"""This module assigns indivisible client signals of different sizes to the connections that may carry them.

That is a bin-packing problem. First fit settles most cases, and a small integer program the rest. Each connection comes
with its rate and the demands (rows of the traffic table) that may use it. The result is each demand's Gb/s on each
connection.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from jesm.base.flow_assignment import Rows
from jesm.model.clients import held_gbps

_NOTHING_GBPS = 1e-9
_NODES = 2000  # of branch and bound. Past that, the packing found so far stands.


class ClientPacking:
    """This class has the interface of `FlowAssignment`, with each connection a pool of its own."""

    def __init__(self, connections: Iterable[tuple[Rows, float]], client_gbps: Callable[[int], float]) -> None:
        """Start with no flow. `client_gbps` gives each demand's size of client, or 0 if it splits freely."""
        listed, self.client_gbps = list(connections), client_gbps
        self.rate_gbps = [rate_gbps for _, rate_gbps in listed]
        self.spare_gbps = self.rate_gbps.copy()
        self.pools_of: dict[int, list[int]] = defaultdict(list)
        for pool, (rows, _) in enumerate(listed):
            for row in rows:
                self.pools_of[row].append(pool)
        self.flow_gbps = [defaultdict[int, float](float) for _ in listed]  # [pool][row]

    def carried_gbps(self, row: int) -> float:
        return sum(self.flow_gbps[pool].get(row, 0.0) for pool in self.pools_of[row])

    def raise_to(self, row: int, gbps: float) -> None:
        """Raise a demand towards `gbps` in whole clients. Other demands may change connections, but lose nothing."""
        size = self.client_gbps(row)
        short_gbps = float(held_gbps(gbps, size)) - self.carried_gbps(row)
        for pool in self.pools_of[row]:
            if (moved_gbps := float(held_gbps(min(short_gbps, self.spare_gbps[pool]), size))) > _NOTHING_GBPS:
                self._put(pool, row, self.flow_gbps[pool][row] + moved_gbps)
                short_gbps -= moved_gbps
        if short_gbps > _NOTHING_GBPS * max(gbps, 1.0):
            rows, pools = self._competing(row)
            if len(rows) > 1 and sum(self.spare_gbps[pool] for pool in pools) >= max(size * (1 - 1e-9), 1e-6):
                self._repack(row, self.carried_gbps(row) + short_gbps, rows, pools)

    def _put(self, pool: int, row: int, gbps: float) -> None:
        self.spare_gbps[pool] -= gbps - self.flow_gbps[pool][row]
        self.flow_gbps[pool][row] = gbps

    def _competing(self, row: int) -> tuple[list[int], list[int]]:
        """Find the demands that could make room for this one, and the connections that any of them may use."""
        rows, pools = [row], list[int]()
        for own in rows:  # which grows
            for pool in self.pools_of[own]:
                if pool not in pools:
                    pools.append(pool)
                    rows += [other for other, gbps in self.flow_gbps[pool].items() if gbps > 0 and other not in rows]
        return rows, pools

    def _repack(self, row: int, most_gbps: float, rows: list[int], pools: list[int]) -> None:
        """Maximise what `row` gets while each of the others keeps what it has."""
        from scipy.optimize import LinearConstraint, milp

        places = [(own, pool) for own in rows for pool in self.pools_of[own]]
        size = np.array([self.client_gbps(own) for own, _ in places])
        unit_gbps = np.where(size > 0, size, 1.0)
        of_row = np.equal.outer(rows, [own for own, _ in places]) * unit_gbps
        of_pool = np.equal.outer(pools, [pool for _, pool in places]) * unit_gbps
        had_gbps = [self.carried_gbps(own) for own in rows]
        constraints = [
            LinearConstraint(of_row, had_gbps, [most_gbps, *had_gbps[1:]]),
            LinearConstraint(of_pool, 0, [self.rate_gbps[pool] for pool in pools]),
        ]
        limits = {"node_limit": _NODES, "time_limit": 60, "mip_rel_gap": 0}
        found = milp(-of_row[0], integrality=size > 0, constraints=constraints, options=limits).x
        if found is not None and of_row[0] @ found > had_gbps[0] + 1e-6:
            amounts_gbps = np.where(size > 0, found.round(), found) * unit_gbps
            for (own, pool), gbps in zip(places, amounts_gbps.tolist(), strict=True):
                self._put(pool, own, gbps)
