"""The traffic as grooming sees it: streams of like demands, hops between two stops, and the ways that join them."""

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
    """A stream is the demands of one pair that are alike in protection, and in having rules or none.

    With `bidirectional` a stream and a hop stand for both directions, and a stream is as large as its larger one.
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

        stops = stops_of(nodes, traffic, settings)
        start, end = np.repeat(stops, len(stops)), np.tile(stops, len(stops))
        is_hop = start < end if settings.bidirectional else start != end
        self.hop_source, self.hop_target = start[is_hop], end[is_hop]
        self.hop = np.full((len(nodes.name), len(nodes.name)), -1, dtype=np.int32)
        self.hop[self.hop_source, self.hop_target] = np.arange(len(self.hop_source))
        if settings.bidirectional:
            self.hop = np.maximum(self.hop, self.hop.T)
        self.own_hop = self.hop[self.source, self.target]

    def by_direction(self, row_gbps: Array) -> Array:
        """[stream, direction]."""
        return np.bincount(2 * self.of_row + self.direction, row_gbps, 2 * self.count).reshape(-1, 2)

    def gbps(self, row_gbps: Array) -> Array:
        return self.by_direction(row_gbps).max(axis=1)

    def direct(self) -> FlowPaths:
        ends = Ragged.counted(np.full(self.count, 2), np.column_stack([self.source, self.target]).ravel())
        return FlowPaths(np.arange(self.count), np.ones(self.count), ends)

    def rescaled(self, flow_paths: FlowPaths, commodity_gbps: Array) -> FlowPaths:
        """The same ways in the same proportions, in whole clients. A stream that has none is unserved."""
        lacking = np.setdiff1d(np.flatnonzero(commodity_gbps), flow_paths.commodity)
        flow_paths = flow_paths.then(FlowPaths(lacking, np.ones(len(lacking)), Ragged.counted(np.zeros_like(lacking))))
        flow_paths = flow_paths.take(np.argsort(flow_paths.commodity, kind="stable"))
        gbps = (
            flow_paths.gbps
            / np.bincount(flow_paths.commodity, flow_paths.gbps)[flow_paths.commodity]
            * commodity_gbps[flow_paths.commodity]
        )
        if self.settings.client_gbps:
            for commodity in np.flatnonzero(np.bincount(flow_paths.commodity) > 1).tolist():
                own = slice(*np.searchsorted(flow_paths.commodity, [commodity, commodity + 1]))
                gbps[own] = np.diff(held_gbps(gbps[own].cumsum(), self.settings.client_gbps), prepend=0.0)
        return FlowPaths(flow_paths.commodity, gbps, flow_paths.nodes).take(np.flatnonzero(gbps > 0))

    def hops_of(self, flow_paths: FlowPaths) -> Ragged:
        stops, owners = flow_paths.nodes.values, flow_paths.nodes.owners
        onward = owners[1:] == owners[:-1]
        return Ragged.counted(
            np.maximum(flow_paths.nodes.lengths - 1, 0), self.hop[stops[:-1][onward], stops[1:][onward]]
        )

    def loads_gbps(self, flow_paths: FlowPaths) -> Array:
        """[hop, protected]."""
        hops = self.hops_of(flow_paths)
        function = 2 * hops.values + self.protected[flow_paths.commodity][hops.owners]
        return (
            np.bincount(function, flow_paths.gbps[hops.owners], 2 * len(self.hop_source)).reshape(-1, 2).astype(float)
        )

    def transit_gbps(self, flow_paths: FlowPaths, row_gbps: Array) -> float:
        """The smaller direction of a stream fills its first ways."""
        before_gbps = flow_paths.gbps.cumsum() - flow_paths.gbps
        before_gbps -= before_gbps[np.searchsorted(flow_paths.commodity, flow_paths.commodity)]
        gbps = np.clip(
            self.by_direction(row_gbps)[flow_paths.commodity] - before_gbps[:, None], 0.0, flow_paths.gbps[:, None]
        )
        return float(gbps.sum(axis=1) @ np.maximum(flow_paths.nodes.lengths - 2, 0))

    def through_sites(self, hop_price: Array, transit_price: float = 0.0) -> Array:
        """[stream]: the least price of a way with at least one transit, and no more than it may have."""
        price = np.append(hop_price, np.inf)[self.hop]
        sources, place = np.unique(self.source, return_inverse=True)
        reached, least = price[sources], np.full(self.count, np.inf)
        for turn in range(1, self.transits.max() + 1):
            onward = np.full(reached.shape, np.inf)
            for site in self.sites.tolist():
                np.minimum(onward, reached[:, site, None] + transit_price + price[site], out=onward)
            least = np.where(self.transits >= turn, np.minimum(least, onward[place, self.target]), least)
            reached = onward
        return least

    def have_a_path(self, is_open: Array) -> Array:
        """[stream], where `is_open[hop, protected]` says which hops can take each kind."""
        found = np.zeros(self.count, dtype=bool)
        for protected in np.unique(self.protected).tolist():
            own = is_open[:, protected]
            found |= (own[self.own_hop] | (self.through_sites(np.where(own, 0.0, np.inf)) == 0)) & (
                self.protected == protected
            )
        return found
