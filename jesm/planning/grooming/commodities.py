"""Describes the traffic as a multi-commodity flow problem, which all of grooming works on.

A commodity is the demands of one pair of nodes that are alike in protection, and in having routing rules or none. A
site is a node at which traffic may change lightpaths, and each such change is a transit. A hop is a pair of nodes that
a connection could join, where each is a site or the end of a demand. A flow path is a series of hops that takes a
commodity from its source to its target. A row is a row of the user's traffic table.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.costs.prices import Prices
from jesm.model.clients import client_sizes, held_gbps
from jesm.model.grooming import direct_rows, stops_of
from jesm.model.inputs import Inputs
from jesm.model.risks import chosen_sites, protected_rows
from jesm.planning.runs import FlowPaths
from jesm.settings import Settings


class Commodities:
    """This holds the commodities and the hops, and works out the loads and prices of flow paths.

    With `bidirectional` a commodity and a hop stand for both directions, and a commodity is as large as its larger one.
    """

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.inputs, self.settings, traffic, nodes = inputs, settings, inputs.traffic, inputs.network.nodes
        self.prices = Prices(inputs, settings)
        self.keys, self.client_gbps = inputs.demand_keys, client_sizes(traffic, settings)  # [row]
        self.sites = np.flatnonzero(chosen_sites(nodes, settings.grooming))
        self.direction = ((traffic.source > traffic.target) & settings.bidirectional).astype(np.int64)  # [row]
        ends = np.where(self.direction, [traffic.target, traffic.source], [traffic.source, traffic.target])
        keys = np.column_stack([*ends, protected_rows(traffic, settings), traffic.rules != ""])
        found, first, of_row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.source, self.target, self.protected = found.T[:3].copy()
        self.has_rules, self.of_row, self.count = found[:, 3] > 0, of_row.ravel(), len(found)
        self.transits = np.where(direct_rows(traffic, settings)[first], 0, min(settings.max_transits, len(self.sites)))

        hop_ends = stops_of(nodes, traffic, settings)
        start, end = np.repeat(hop_ends, len(hop_ends)), np.tile(hop_ends, len(hop_ends))
        is_hop = start < end if settings.bidirectional else start != end
        self.hop_source, self.hop_target = start[is_hop], end[is_hop]
        self.hop = np.full((len(nodes.name), len(nodes.name)), -1, dtype=np.int32)
        self.hop[self.hop_source, self.hop_target] = np.arange(len(self.hop_source))
        if settings.bidirectional:
            self.hop = np.maximum(self.hop, self.hop.T)
        self.own_hop = self.hop[self.source, self.target]

    def by_direction(self, row_gbps: Array) -> Array:
        """Add up the Gb/s of the traffic's rows, by [commodity, direction]."""
        return np.bincount(2 * self.of_row + self.direction, row_gbps, 2 * self.count).reshape(-1, 2)

    def gbps(self, row_gbps: Array) -> Array:
        """Return the size of each commodity, which is that of its larger direction."""
        return self.by_direction(row_gbps).max(axis=1)

    def direct(self) -> FlowPaths:
        """Return a flow path of one hop and 1 Gb/s for each commodity."""
        ends = Ragged.counted(np.full(self.count, 2), np.column_stack([self.source, self.target]).ravel())
        return FlowPaths(np.arange(self.count), np.ones(self.count), ends)

    def rescaled(self, flow_paths: FlowPaths, commodity_gbps: Array) -> FlowPaths:
        """Share these Gb/s among the same flow paths, in the same proportions and in whole client signals.

        A commodity that has no flow path gets an unserved row.
        """
        lacking = np.setdiff1d(np.flatnonzero(commodity_gbps), flow_paths.commodity)
        flow_paths = flow_paths.then(FlowPaths(lacking, np.ones(len(lacking)), Ragged.counted(np.zeros_like(lacking))))
        flow_paths = flow_paths.take(np.argsort(flow_paths.commodity, kind="stable"))
        share = flow_paths.gbps / np.bincount(flow_paths.commodity, flow_paths.gbps)[flow_paths.commodity]
        gbps = share * commodity_gbps[flow_paths.commodity]
        if self.settings.client_gbps:
            for commodity in np.flatnonzero(np.bincount(flow_paths.commodity) > 1).tolist():
                own = slice(*np.searchsorted(flow_paths.commodity, [commodity, commodity + 1]))
                gbps[own] = np.diff(held_gbps(gbps[own].cumsum(), self.settings.client_gbps), prepend=0.0)
        return FlowPaths(flow_paths.commodity, gbps, flow_paths.nodes).take(np.flatnonzero(gbps > 0))

    def hops_of(self, flow_paths: FlowPaths) -> Ragged:
        nodes, owners = flow_paths.nodes.values, flow_paths.nodes.owners
        onward = owners[1:] == owners[:-1]
        hops = self.hop[nodes[:-1][onward], nodes[1:][onward]]
        return Ragged.counted(np.maximum(flow_paths.nodes.lengths - 1, 0), hops)

    def loads_gbps(self, flow_paths: FlowPaths) -> Array:
        """Add up the Gb/s of these flow paths, by [hop, protected]."""
        hops = self.hops_of(flow_paths)
        function = 2 * hops.values + self.protected[flow_paths.commodity][hops.owners]
        loads_gbps = np.bincount(function, flow_paths.gbps[hops.owners], 2 * len(self.hop_source))
        return loads_gbps.reshape(-1, 2).astype(float)

    def direct_loads_gbps(self, row_gbps: Array) -> Array:
        """Return the Gb/s by [hop, protected] if every commodity took its own hop."""
        return self.loads_gbps(replace(self.direct(), gbps=self.gbps(row_gbps)))

    def transit_cost(self, flow_paths: FlowPaths, row_gbps: Array) -> float:
        """Price the traffic that changes lightpaths. A commodity's smaller direction fills its first flow paths."""
        before_gbps = flow_paths.gbps.cumsum() - flow_paths.gbps
        before_gbps -= before_gbps[np.searchsorted(flow_paths.commodity, flow_paths.commodity)]
        left_gbps = self.by_direction(row_gbps)[flow_paths.commodity] - before_gbps[:, None]
        gbps = np.clip(left_gbps, 0.0, flow_paths.gbps[:, None])
        return self.prices.transit_per_gbps * float(gbps.sum(axis=1) @ np.maximum(flow_paths.nodes.lengths - 2, 0))

    def through_sites(self, hop_price: Array, transit_price: float = 0.0) -> Array:
        """Return each commodity's least price over flow paths with at least one transit, and no more than it may have.

        This is the Bellman-Ford algorithm, with a round for each transit.
        """
        price = np.append(hop_price, np.inf)[self.hop]
        sources, place = np.unique(self.source, return_inverse=True)
        reached, least = price[sources], np.full(self.count, np.inf)
        last_hop = price[self.sites][:, self.target].T + transit_price  # [commodity, site]
        for turn in range(1, self.transits.max() + 1):
            if turn > 1:
                onward = np.full(reached.shape, np.inf)
                for site in self.sites.tolist():
                    np.minimum(onward, reached[:, site, None] + (transit_price + price[site]), out=onward)
                reached = onward
            whole = (reached[:, self.sites][place] + last_hop).min(axis=1, initial=np.inf)
            least = np.where(self.transits >= turn, np.minimum(least, whole), least)
        return least

    def have_a_path(self, is_open: Array) -> Array:
        """Tell for each commodity whether it has a flow path over the hops that `is_open[hop, protected]` marks."""
        found = np.zeros(self.count, dtype=bool)
        for protected in np.unique(self.protected).tolist():
            own = is_open[:, protected]
            is_joined = own[self.own_hop] | (self.through_sites(np.where(own, 0.0, np.inf)) == 0)
            found |= is_joined & (self.protected == protected)
        return found
