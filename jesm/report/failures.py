"""The traffic that each single failure would take down."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from jesm.base.arrays import Ragged
from jesm.network.risks import Risks
from jesm.network.topology import Network
from jesm.physics.snr import Q_TOLERANCE_DB
from jesm.plans.connections import Connection, casualties
from jesm.plans.table import numbers

Pair = tuple[str, str]


def _in_service(table: pd.DataFrame, connections: list[Connection]) -> list[Connection]:
    """Without the lit paths that only interfere: those with no mode, or under their threshold."""
    passes, kept = numbers(table, "q_db") >= -Q_TOLERANCE_DB, []
    for connection in connections:
        if not connection.lit:
            kept.append(connection)
            continue
        working, backup = (path if passes[path].all() else [] for path in connection.paths)
        if working or backup:
            kept.append(replace(connection, paths=(working, backup)))
    return kept


def _capacity_gbps(connections: list[Connection]) -> dict[Pair, float]:
    capacity: dict[Pair, float] = defaultdict(float)
    for connection in connections:
        capacity[connection.ends] += connection.rate_gbps
    return capacity


def failures(
    network: Network, table: pd.DataFrame, routes: Ragged, connections: list[Connection], demands: pd.DataFrame
) -> pd.DataFrame:
    """A row for each cable, risk group and node, the worst first.

    A pair's demand goes unserved as far as its remaining connections cannot carry what the plan carries for it.
    """
    risks, connections = Risks.of(network, with_nodes=True), _in_service(table, connections)
    capacity_gbps = _capacity_gbps(connections)
    served = demands[demands["carried_gbps"] > 0]
    carried_gbps = dict(zip(zip(served["source"], served["target"], strict=True), served["carried_gbps"], strict=True))
    rows = []
    for risk, down in casualties(network, risks, routes, connections).items():
        lost_gbps = _capacity_gbps([connections[number] for number in down])
        short_gbps = [
            min(lost, carried_gbps.get(pair, 0.0) - (capacity_gbps[pair] - lost)) for pair, lost in lost_gbps.items()
        ]
        short_gbps = [short for short in short_gbps if short > 1e-5]  # `demands` rounds to six decimals
        rows.append(
            [risks.kind[risk], risks.name[risk], sum(short_gbps), len(short_gbps), sum(lost_gbps.values()), len(down)]
        )
    found = pd.DataFrame(rows, columns=["kind", "name", "unserved_gbps", "pairs", "lost_gbps", "connections"])
    return found.round(3).sort_values(["unserved_gbps", "lost_gbps"], ascending=False, kind="stable")
