"""The pairs to serve."""

import numpy as np

from jesm.base.arrays import Array
from jesm.network.inputs import Inputs
from jesm.network.routes import Routes
from jesm.settings import Settings


class Pairs:
    """With `bidirectional`, a pair stands for both directions. Routes of dropped pairs have pair -1."""

    def __init__(self, inputs: Inputs, routes: Routes, settings: Settings, in_reach: Array) -> None:
        self.network, traffic, size = inputs.network, inputs.traffic, len(inputs.network.nodes.name)
        key = traffic.source * size + traffic.target
        if settings.bidirectional:
            key = np.minimum(key, traffic.target * size + traffic.source)
        route_key = routes.source * size + routes.target
        self.dropped = np.zeros(len(key), dtype=bool)  # by row of the traffic table
        if settings.unreachable == "drop" and (reached := np.isin(key, route_key[in_reach])).any():
            self.dropped = ~reached
        kept, pair = np.unique(key[~self.dropped], return_inverse=True)
        demand = traffic.demand[~self.dropped]
        self.share = np.zeros(len(kept))
        np.maximum.at(self.share, pair, demand / demand.sum())
        self.source, self.target = np.divmod(kept, size)
        self.of_route = np.where(np.isin(route_key, kept), np.searchsorted(kept, route_key), -1)

    def name(self, pair: int) -> str:
        return self.network.pair_name(self.source[pair], self.target[pair])

    def capacity_gbps(self, route: Array, rate_gbps: Array) -> Array:
        """[pair]."""
        return np.bincount(self.of_route[route], rate_gbps, len(self.share))
