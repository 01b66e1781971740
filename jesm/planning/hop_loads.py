"""Adds up the traffic that a design's flows put on each hop, and finds what some connections cannot carry of it.

A hop is the two end nodes of a connection. A client here is one demand, or `POOLED`: all groomed flows without rules,
which may use any connection of the hop. Clients are assigned to connections by maximum flow. Protected demands go
first, then demands with rules, and then the others in the order of the traffic table.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.model.design import Flows
from jesm.optimise.client_layer import POOLED, ClientLayer, Connection, Ends


class Flow(NamedTuple):
    """A flow is a part of one demand in one year, on one series of hops."""

    demand: int
    client: int
    gbps: float
    nodes: tuple[int, ...]
    is_two_way: bool  # it takes its room in both directions, and shares that with its pair's flows back


class HopLoads:
    """This holds by year and hop the flows of the demands that `is_counted` marks, and their Gb/s by client."""

    def __init__(self, layer: ClientLayer, flows: Flows, is_counted: Array) -> None:
        self.layer = layer
        self._is_bound = layer.has_rules | (not layer.settings.has_flows)  # it may use only connections that name it
        flows = flows.take(np.flatnonzero(is_counted[flows.demand]))
        self.flows = [self._flows_by_hop(flows, year) for year in range(len(layer.inputs.years))]
        self.gbps = list(map(self._loads, self.flows))

    def _flows_by_hop(self, flows: Flows, year: int) -> dict[Ends, list[Flow]]:
        found = defaultdict(list)
        for row in np.flatnonzero(flows.year == year).tolist():
            demand, nodes = int(flows.demand[row]), tuple(flows.nodes.row(row).tolist())
            is_two_way = self.layer.settings.bidirectional and len(nodes) > 2
            flow = Flow(demand, demand if self._is_bound[demand] else POOLED, flows.gbps[row], nodes, is_two_way)
            for hop in pairwise(nodes):
                found[hop].append(flow)
        return found

    def _loads(self, flows_by_hop: dict[Ends, list[Flow]]) -> dict[Ends, dict[int, float]]:
        """Add up the Gb/s by hop and client. A pair's two-way flows take the larger direction's room in both."""
        loads_gbps = defaultdict[Ends, dict[int, float]](lambda: defaultdict(float))
        two_way_gbps = defaultdict[tuple[frozenset[int], Ends, bool], list[float]](lambda: [0.0, 0.0])
        for hop, flows in flows_by_hop.items():
            for flow in flows:
                if not flow.is_two_way:
                    loads_gbps[hop][flow.client] += flow.gbps
                    continue
                ends, is_back = frozenset((flow.nodes[0], flow.nodes[-1])), flow.nodes[0] > flow.nodes[-1]
                onward_hop = hop[::-1] if is_back else hop
                two_way_gbps[ends, onward_hop, self.layer.protected[flow.demand]][is_back] += flow.gbps
        for (_, hop, _), both_gbps in two_way_gbps.items():
            for direction in (hop, hop[::-1]):
                loads_gbps[direction][POOLED] += max(both_gbps)
        return loads_gbps

    def flows_with_room_on(self, year: int, hop: Ends) -> list[Flow]:
        """List the flows that run over a hop, and the two-way flows that run over it in the opposite direction."""
        opposite = self.flows[year].get(hop[::-1], ())
        return [*self.flows[year].get(hop, ()), *(flow for flow in opposite if flow.is_two_way)]

    def short_gbps(self, year: int, hop: Ends, connections: Iterable[Connection]) -> dict[int, float]:
        """Find what each client lacks on a hop that has these connections, or those of them that are lit by then."""
        assignment = self.layer.assignment(
            ((POOLED, *(row for row in each.demands if self._is_bound[row])), each.rate_gbps)
            for each in connections
            if each.year <= year
        )
        loads_gbps, found = self.gbps[year][hop], {}
        for client in sorted(loads_gbps, key=self._priority):
            assignment.raise_to(client, loads_gbps[client])
            if (gbps := loads_gbps[client] - assignment.carried_gbps(client)) > 1e-9 * loads_gbps[client] + 1e-6:
                found[client] = gbps
        return found

    def _priority(self, client: int) -> tuple[bool, bool, bool, int]:
        return client == POOLED, not self.layer.protected[client], not self.layer.has_rules[client], client
