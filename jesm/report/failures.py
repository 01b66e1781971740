"""Work out the traffic that each single failure would take down, if nothing were rerouted."""

import numpy as np
import pandas as pd

from jesm.model.risks import Risks
from jesm.verify.service import Service
from jesm.verify.service.connections import connections_down
from jesm.verify.service.losses import Losses


def failures(service: Service) -> pd.DataFrame:
    """Return a row for each cable, risk group and node, the worst first."""
    network = service.inputs.network
    risks, rows = Risks.of(network, with_nodes=True), []
    losses = Losses(service, np.ones(len(service.keys), dtype=bool))
    for risk, down in connections_down(network, risks, service.routes, service.bearers).items():
        lost, node = [service.bearers[number] for number in down], risks.node[risk]
        short_gbps = losses.lost_gbps(losses.short_gbps(lost), network.nodes.name[node] if node >= 0 else None).values()
        lost_gbps = sum(each.rate_gbps for each in lost)
        rows.append([risks.kind[risk], risks.name[risk], sum(short_gbps), len(short_gbps), lost_gbps, len(down)])
    found = pd.DataFrame(rows, columns=["kind", "name", "unserved_gbps", "pairs", "lost_gbps", "connections"])
    return found.round(3).sort_values(["unserved_gbps", "lost_gbps"], ascending=False, kind="stable")
