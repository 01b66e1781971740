"""The two tables that a planner orders from: demands.csv and transceivers.csv."""

from collections import Counter

import numpy as np
import pandas as pd

from jesm.network.band import Band
from jesm.network.inputs import Inputs
from jesm.plans.plan import PlanTables, inputs_of
from jesm.plans.rules import latency_ms, paths_of
from jesm.plans.service import Service
from jesm.plans.table import completed, devices
from jesm.settings import stored_settings


def service_of(plan: PlanTables) -> tuple[pd.DataFrame, Service]:
    """The plan's table with all its columns, and what that gives each demand."""
    inputs, settings = inputs_of(plan), stored_settings(plan.summary["settings"])
    table = completed(plan.lightpaths, inputs, Band.of(settings))
    return table, Service(table, plan.summary, inputs, settings)


def demands(service: Service, inputs: Inputs) -> pd.DataFrame:
    """Under the throughput objective a demand asks for its share of the throughput. Its latency is its worst path's."""
    longest_ms = np.full(len(service.keys), np.nan)
    for bearer in service.bearers:
        own_ms = max((latency_ms(inputs.network, links) for links in paths_of(service, bearer)), default=np.nan)
        longest_ms[list(bearer.demands)] = np.fmax(longest_ms[list(bearer.demands)], own_ms)
    source, target, name = zip(*service.keys, strict=True)
    return pd.DataFrame(
        {
            "source": source,
            "target": target,
            "asked_gbps": service.asked_gbps.round(6),
            "carried_gbps": service.carried_gbps.round(6),
            "unserved_gbps": (service.asked_gbps - service.carried_gbps).round(6) + 0.0,
            "capacity_gbps": service.capacity_gbps,
            "lit_gbps": service.lit_gbps,
            "protected": service.protected,
            "reason": [
                reason or ("dropped as unreachable" if out else "")
                for reason, out in zip(service.reasons, service.dropped, strict=True)
            ],
            "name": name,
            "latency_ms": longest_ms.round(6),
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
