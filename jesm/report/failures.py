"""The traffic that each single failure would take down."""

from collections import defaultdict
from functools import partial

import pandas as pd

from jesm.network.risks import Risks
from jesm.network.topology import Network
from jesm.plans.allotment import Allotment
from jesm.plans.connections import Bearer, Pair, casualties
from jesm.plans.flows import Flow
from jesm.plans.groomed import GroomedService
from jesm.plans.service import Service


def _left_gbps(service: Service, lost: list[Bearer], _node: str | None) -> dict[int, float]:
    """What the remaining connections carry of each demand that had a share in those that are lost."""
    ends, down = {each.ends for each in lost}, set(map(id, lost))
    bearers = [each for pair in sorted(ends) for each in service.bearers_of[pair]]
    allotment = Allotment((each.demands, each.rate_gbps) for each in bearers if id(each) not in down)
    rows = sorted({row for each in bearers for row in each.demands})
    for row in rows:
        allotment.raise_to(row, service.carried_gbps[row])
    return {row: allotment.carried_gbps(row) for row in rows}


class _Flows:
    """The same for a plan with flows. Each keeps its stops, and the earlier ones get what room is left."""

    def __init__(self, service: GroomedService) -> None:
        self.service, self.through = service, defaultdict[object, list[Flow]](list)
        for flow in service.flows:
            for place in (*flow.hops, *flow.stops[1:-1]):
                self.through[place].append(flow)

    def left_gbps(self, lost: list[Bearer], node: str | None) -> dict[int, float]:
        service, down, room_gbps = self.service, set(map(id, lost)), dict[Pair, dict[int, float]]()
        hit = {id(flow): flow for flow in self.through[node or ""]}
        for hop in dict.fromkeys(each.ends for each in lost):
            loads_gbps = defaultdict[int, float](float)
            for flow in self.through[hop]:
                hit[id(flow)] = flow
                loads_gbps[service.rider(flow)] += flow.gbps
            room_gbps[hop] = service.held_gbps(
                loads_gbps, [own for own in service.bearers_of[hop] if id(own) not in down]
            )
        left_gbps = dict[int, float]()
        for flow in (flow for flow in hit.values() if node not in (flow.stops[0], flow.stops[-1])):
            rooms, rider = [room_gbps[hop] for hop in flow.hops if hop in room_gbps], service.rider(flow)
            kept_gbps = 0.0 if node in flow.stops else min(flow.gbps, *(own[rider] for own in rooms))
            for own in rooms:
                own[rider] -= kept_gbps
            left_gbps[flow.demand] = (
                left_gbps.get(flow.demand, service.capacity_gbps[flow.demand]) - flow.gbps + kept_gbps
            )
        return left_gbps


def failures(network: Network, service: Service) -> pd.DataFrame:
    """A row for each cable, risk group and node, the worst first."""
    risks, rows = Risks.of(network, with_nodes=True), []
    left_gbps = _Flows(service).left_gbps if isinstance(service, GroomedService) else partial(_left_gbps, service)
    for risk, down in casualties(network, risks, service.routes, service.bearers).items():
        lost, node = [service.bearers[number] for number in down], risks.node[risk]
        left = left_gbps(lost, network.nodes.name[node] if node >= 0 else None)
        short_gbps = [short for row, gbps in left.items() if (short := service.carried_gbps[row] - gbps) > 1e-5]
        lost_gbps = sum(each.rate_gbps for each in lost)
        rows.append([risks.kind[risk], risks.name[risk], sum(short_gbps), len(short_gbps), lost_gbps, len(down)])
    found = pd.DataFrame(rows, columns=["kind", "name", "unserved_gbps", "pairs", "lost_gbps", "connections"])
    return found.round(3).sort_values(["unserved_gbps", "lost_gbps"], ascending=False, kind="stable")
