"""The two tables that a planner orders from: demands.csv and transceivers.csv."""

from collections import Counter

import numpy as np
import pandas as pd

from jesm.network.band import Band
from jesm.network.inputs import Inputs
from jesm.plans.plan import PlanTables, inputs_of
from jesm.plans.service import Service
from jesm.plans.table import completed, devices
from jesm.settings import stored_settings


def service_of(plan: PlanTables) -> tuple[pd.DataFrame, Service]:
    """The plan's table with all its columns, and what that gives each demand."""
    inputs, settings = inputs_of(plan), stored_settings(plan.summary["settings"])
    table = completed(plan.lightpaths, inputs, Band.of(settings))
    return table, Service.of(table, plan.summary["dropped_pairs"], inputs, settings)


def demands(plan: PlanTables, service: Service) -> pd.DataFrame:
    """Under the throughput objective a pair asks for its share of the throughput."""
    summary, asked_gbps = plan.summary, service.demand_gbps
    if summary["settings"].get("objective") != "cost":
        asked_gbps = service.share * summary["throughput_gbps"]
    carried_gbps = np.minimum(asked_gbps, service.capacity_gbps)
    reasons = {(each["source"], each["target"]): each["reason"] for each in summary.get("shortfalls") or ()}
    return pd.DataFrame(
        {
            "source": [pair[0] for pair in service.pairs],
            "target": [pair[1] for pair in service.pairs],
            "asked_gbps": asked_gbps.round(6),
            "carried_gbps": carried_gbps.round(6),
            "unserved_gbps": (asked_gbps - carried_gbps).round(6),
            "capacity_gbps": service.capacity_gbps,
            "lit_gbps": service.lit_gbps,
            "protected": service.protected,
            "reason": [
                reasons.get(pair, "dropped as unreachable" if out else "")
                for pair, out in zip(service.pairs, service.dropped, strict=True)
            ],
        }
    )


def transceivers(table: pd.DataFrame, service: Service, inputs: Inputs) -> pd.DataFrame:
    """A transceiver sends one lightpath and receives one, so a node needs as many as the larger of the two counts."""
    ends: Counter[tuple[str, str, str, bool]] = Counter()  # node, mode, use, and whether it sends
    source, target, mode = (table[name].tolist() for name in ("source", "target", "mode"))
    for connection in service.connections:
        for path in connection.paths:
            for row in path:
                for node, outermost, sends in ((source[row], path[0], True), (target[row], path[-1], False)):
                    use = "transceivers" if row == outermost else "regenerator_transceivers"
                    ends[node, mode[row], "lit_transceivers" if connection.lit else use, sends] += 1
    uses = ("transceivers", "regenerator_transceivers", "lit_transceivers")
    rows = [
        [*place, *(max(ends[(*place, use, True)], ends[(*place, use, False)]) for use in uses)]
        for place in sorted({key[:2] for key in ends}, key=str)
    ]
    orders = pd.DataFrame(rows, columns=["node", "mode", *uses])
    return orders.assign(transceiver=devices(orders, inputs))
