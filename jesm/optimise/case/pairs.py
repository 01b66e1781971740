"""The pairs to serve, and what they ask for."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array
from jesm.network.risks import protected_rows
from jesm.optimise.case.plant import Plant


@dataclass(frozen=True)
class Demand:
    """Both tables are [pair, direction]. A two-way pair has two directions, and new capacity serves both."""

    share: Array  # of the whole traffic
    lit_gbps: Array

    def need_gbps(self, throughput_gbps: float) -> Array:
        """[pair]: the new capacity that this throughput takes."""
        return np.maximum(throughput_gbps * self.share - self.lit_gbps, 0.0).max(axis=1)

    def allows_gbps(self, capacity_gbps: Array) -> Array:
        """[pair]: the throughput that each pair would allow with this new capacity."""
        total = capacity_gbps[:, None] + self.lit_gbps
        return np.divide(total, self.share, out=np.full(total.shape, np.inf), where=self.share > 0).min(axis=1)

    def throughput_gbps(self, capacity_gbps: Array, asked_gbps: float | None) -> float:
        """How much of this total traffic is served. With none asked, the least capacity over share."""
        if asked_gbps is None:
            return round(float(self.allows_gbps(capacity_gbps).min()), 6)
        return round(float(np.minimum(capacity_gbps[:, None] + self.lit_gbps, asked_gbps * self.share).sum()), 6)

    def kept_gbps(self, capacity_gbps: Array, asked_gbps: float | None) -> Array:
        """[pair]: the capacity that each must keep for that throughput to stay."""
        scale = self.allows_gbps(capacity_gbps).min() if asked_gbps is None else asked_gbps
        return np.minimum(self.need_gbps(scale), capacity_gbps) * (1 - 1e-12) - 1e-9


class Pairs:
    def __init__(self, plant: Plant, dropped: Array | None = None) -> None:
        """`dropped` marks the rows of the traffic table to leave out."""
        self.network, traffic, settings = plant.inputs.network, plant.inputs.traffic, plant.settings
        self.dropped = np.zeros(len(traffic.demand), dtype=bool) if dropped is None else dropped
        self._size, kept = len(self.network.nodes.name), ~self.dropped
        back = (traffic.source > traffic.target) & settings.bidirectional
        key = np.where(back, traffic.target * self._size + traffic.source, traffic.source * self._size + traffic.target)
        self._keys, pair = np.unique(key[kept], return_inverse=True)
        self.of_row = self._number(key)
        self.source, self.target = np.divmod(self._keys, self._size)
        self.count = len(self._keys)
        share, lit_gbps = np.zeros((2, self.count, 1 + settings.bidirectional))
        share[pair, back[kept].astype(int)] = traffic.demand[kept] / traffic.demand[kept].sum()
        lit_gbps[pair, back[kept].astype(int)] = plant.lit.carried_gbps[kept]
        self.demand = Demand(share, lit_gbps)
        self.total_gbps = float(traffic.demand[kept].sum() * (settings.gbps_per_unit or 1.0))
        self.protected = np.bincount(pair, protected_rows(traffic, settings)[kept], self.count) > 0

    def _number(self, key: Array) -> Array:
        place = np.minimum(np.searchsorted(self._keys, key), len(self._keys) - 1)
        return np.where(self._keys[place] == key, place, -1)

    def between(self, source: Array, target: Array) -> Array:
        """The numbers of these pairs, or -1 for one that was dropped."""
        return self._number(source * self._size + target)

    def name(self, pair: int) -> str:
        return self.network.pair_name(self.source[pair], self.target[pair])
