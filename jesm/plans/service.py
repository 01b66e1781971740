"""What a table of lightpaths gives each demand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.network.inputs import Inputs
from jesm.network.risks import protected_rows
from jesm.physics.snr import Physics
from jesm.plans import in_service
from jesm.plans.connections import Connection, connections_of
from jesm.settings import Settings


@dataclass(frozen=True)
class Service:
    """Its arrays run over the rows of the traffic."""

    connections: list[Connection]
    pairs: list[tuple[str, str]]
    demand_gbps: Array
    protected: Array
    dropped: Array
    lit_gbps: Array
    new_gbps: Array

    @classmethod
    def of(cls, table: pd.DataFrame, dropped_pairs: list[list[str]], inputs: Inputs, settings: Settings) -> "Service":
        names, traffic = inputs.network.nodes.name, inputs.traffic
        pairs = list(zip(names[traffic.source].tolist(), names[traffic.target].tolist(), strict=True))
        connections = connections_of(table, settings)
        new_gbps = dict.fromkeys(pairs, 0.0)
        for connection in connections:
            if not connection.lit and connection.ends in new_gbps:
                new_gbps[connection.ends] += connection.rate_gbps
        lit_gbps = in_service.served_gbps(Physics(inputs, settings)) if len(inputs.lit.mode) else np.zeros(len(pairs))
        dropped = set(map(tuple, dropped_pairs))
        return cls(
            connections=connections,
            pairs=pairs,
            demand_gbps=traffic.demand * (settings.gbps_per_unit or 1.0),
            protected=protected_rows(traffic, settings),
            dropped=np.array([pair in dropped for pair in pairs]),
            lit_gbps=lit_gbps,
            new_gbps=np.array(list(new_gbps.values())),
        )

    @property
    def capacity_gbps(self) -> Array:
        return self.lit_gbps + self.new_gbps

    @property
    def share(self) -> Array:
        kept = np.where(self.dropped, 0.0, self.demand_gbps)
        return kept / max(kept.sum(), 1e-300)

    @property
    def unserved_gbps(self) -> Array:
        short = self.demand_gbps - self.capacity_gbps
        return np.where(short > 1e-9 * self.demand_gbps + 1e-8, short, 0.0)

    def allows_gbps(self) -> Array:
        """The throughput that each row would allow."""
        return np.divide(self.capacity_gbps, self.share, out=np.full(len(self.pairs), np.inf), where=self.share > 0)
