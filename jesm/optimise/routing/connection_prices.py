"""Bound from below what a connection between two nodes pays at given dual prices of the links, on any route.

The pricing subproblem gives the cheapest single lightpath between any two nodes. The Floyd-Warshall algorithm, with the
regenerator sites as the intermediate nodes, chains these into connections. A protected connection pays at least twice
that, and at least the price of the two cheapest disjoint paths (Suurballe's method).
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.routing.impairments import Impairments
from jesm.optimise.routing.pricing import Cheapest, PricingSubproblem, link_prices


class ConnectionPrices:
    """This prices the connections of a fixed list of pairs of nodes, at every bit rate from the fastest down."""

    def __init__(self, impairments: Impairments, source: Array, target: Array, protected: Array) -> None:
        self.line_system, self.graph = impairments.line_system, impairments.graph
        self.pricing = PricingSubproblem(impairments)
        self.source, self.target, self.protected = source, target, protected
        self.sites = np.flatnonzero(self.line_system.regenerator_sites)
        self.sources = np.union1d(source, self.sites)
        self.rates = np.unique(self.line_system.modes.bitrate_gbps)[::-1]
        # This is by [pair, rate]: what a connection pays for its router ports and switches, beside its lightpaths.
        modes, line_system = self.line_system.modes, self.line_system
        ports = np.array([modes.ends_price[modes.bitrate_gbps >= rate_gbps].min() for rate_gbps in self.rates])
        backup = np.full(len(ports), line_system.switch_price) if line_system.settings.switches else ports
        self.ends_price = ports + np.outer(protected, backup)

    def charges(self, price: Array, cost_weight: float) -> tuple[Array, Cheapest]:
        """Return the least that any connection of at least each rate pays, by [pair, rate], and the cheapest paths.

        A connection pays `price` for its slots, and its transceivers' cost times `cost_weight`.
        """
        cheapest = self.pricing.cheapest(link_prices(self.line_system, price), self.sources)
        return self.charges_of(cheapest, price, cost_weight), cheapest

    def charges_of(self, cheapest: Cheapest, price: Array, cost_weight: float) -> Array:
        """Return the charges, given the cheapest lightpaths. None of those may pay less than `price` for its slots."""
        modes, by_link = self.line_system.modes, link_prices(self.line_system, price)
        lightpath = cheapest.price * modes.slots + cost_weight * modes.least_price
        place, site_place = np.searchsorted(self.sources, self.source), np.searchsorted(self.sources, self.sites)
        own = np.flatnonzero(self.protected)
        both_paths = np.zeros(len(own))
        if len(own) and price.any():
            # The search needs positive weights, so what is added to them is taken off again.
            lift = 1e-9 * price.max()
            weight = self.graph.weights(by_link.min(axis=1) + lift)
            for paths in self.graph.disjoint(weight, self.source[own], self.target[own]):
                both_paths += np.bincount(paths.owners, weight[paths.values], len(own)) - lift * self.graph.size
        charges = np.zeros((len(self.source), len(self.rates)))
        for column, rate_gbps in enumerate(self.rates):
            fast_enough = modes.bitrate_gbps >= rate_gbps
            between = lightpath[..., fast_enough].min(axis=2)
            for site, row in zip(self.sites.tolist(), site_place.tolist(), strict=True):  # Floyd-Warshall
                np.minimum(between, between[:, site, None] + between[row], out=between)
            charges[:, column] = between[place, self.target]
            slots, money = (
                both_paths * modes.slots[fast_enough].min(),
                cost_weight * modes.least_price[fast_enough].min(),
            )
            if self.line_system.settings.switches:
                charges[own, column] = np.maximum(charges[own, column], slots + money)
            else:
                charges[own, column] = np.maximum(2 * charges[own, column], slots + 2 * money)
        return charges + cost_weight * self.ends_price
