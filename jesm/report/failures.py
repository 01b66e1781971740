"""The traffic that each single failure would take down."""

import pandas as pd

from jesm.network.risks import Risks
from jesm.network.topology import Network
from jesm.plans.allotment import Allotment
from jesm.plans.connections import Bearer, casualties
from jesm.plans.service import Service


def _short_gbps(service: Service, lost: list[Bearer]) -> list[float]:
    """For each demand that the remaining connections leave with less than the plan carries for it: by how much."""
    ends, down = {each.ends for each in lost}, set(map(id, lost))
    bearers = [each for pair in sorted(ends) for each in service.bearers_of[pair]]
    allotment = Allotment((each.demands, each.rate_gbps) for each in bearers if id(each) not in down)
    rows = sorted({row for each in bearers for row in each.demands})
    for row in rows:
        allotment.raise_to(row, service.carried_gbps[row])
    return [short for row in rows if (short := service.carried_gbps[row] - allotment.carried_gbps(row)) > 1e-5]


def failures(network: Network, service: Service) -> pd.DataFrame:
    """A row for each cable, risk group and node, the worst first."""
    risks, rows = Risks.of(network, with_nodes=True), []
    for risk, down in casualties(network, risks, service.routes, service.bearers).items():
        lost = [service.bearers[number] for number in down]
        short_gbps, lost_gbps = _short_gbps(service, lost), sum(each.rate_gbps for each in lost)
        rows.append([risks.kind[risk], risks.name[risk], sum(short_gbps), len(short_gbps), lost_gbps, len(down)])
    found = pd.DataFrame(rows, columns=["kind", "name", "unserved_gbps", "pairs", "lost_gbps", "connections"])
    return found.round(3).sort_values(["unserved_gbps", "lost_gbps"], ascending=False, kind="stable")
