"""Works out what each single failure takes down in one year, and what the plan's restoration brings back."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jesm.model.risks import Risks, failures_of
from jesm.verify.rules import latency_ms, paths_of
from jesm.verify.service import Service
from jesm.verify.service.connections import Bearer, connections_down
from jesm.verify.service.losses import AllLosses

_LISTED = 100  # demands for each failure, the worst hit first
Restorations = Mapping[str, Sequence[tuple[Bearer, float]]]  # by failure: each connection, with its latency in ms


def path_latencies_ms(service: Service, bearer: Bearer) -> list[float]:
    """Give the latency of a connection's working path, and that of its backup if it has one."""
    return [latency_ms(service.inputs.network, links) for links in paths_of(service, bearer)]


class _Latencies:
    """This finds a demand's longest latency in a failure, over the connections that may then carry it."""

    def __init__(self, service: Service) -> None:
        self.service, self.flow_paths = service, defaultdict[int, list[list[list[Bearer]]]](list)
        for row, hops in service.flow_paths():
            self.flow_paths[row].append(hops)
        self.paths_with_ms = {
            id(each): list(zip(filter(None, each.paths), path_latencies_ms(service, each), strict=True))
            for each in service.bearers
        }

    def longest_ms(self, row: int, cut: set[int], added: Sequence[tuple[Bearer, float]]) -> float | None:
        """`cut` holds the rows of the lightpaths that cross the failure."""

        def of_hop(bearers: list[Bearer]) -> list[float]:
            paths = (pair for each in bearers for pair in self.paths_with_ms[id(each)])
            ends = {each.ends for each in bearers}
            restored = [ms for each, ms in added if each.ends in ends and self.service.may_be_restored_on(row, each)]
            return [ms for path, ms in paths if cut.isdisjoint(path)] + restored

        by_path = ([of_hop(bearers) for bearers in hops] for hops in self.flow_paths[row])
        return max((round(sum(map(max, hops)), 2) for hops in by_path if all(hops)), default=None)


def failures(service: Service, restorations: Restorations) -> list[dict[str, Any]]:
    """Describe the failure of each cable, risk group and node. The first two also list the demands that they hit."""
    network, losses, latencies, found = service.inputs.network, AllLosses(service), _Latencies(service), []
    risks, cuts = Risks.of(network, with_nodes=True), iter(failures_of(network))
    for risk, down in connections_down(network, risks, service.routes, service.bearers).items():
        lost, node = [service.bearers[number] for number in down], risks.node[risk]
        interrupted_gbps = losses.lost_gbps(lost, node=network.nodes.name[node] if node >= 0 else None)
        own = {
            "kind": risks.kind[risk],
            "name": risks.name[risk],
            "interrupted_gbps": round(sum(interrupted_gbps.values()), 3),
            "demand_count": len(interrupted_gbps),
            "capacity_gbps": round(sum(each.rate_gbps for each in lost), 3),
            "connections": len(down),
        }
        if node < 0:
            failure, routes = next(cuts), service.routes
            added = [pair for pair in restorations.get(failure.name, ()) if pair[0].year <= service.year]
            lost_gbps = losses.lost_gbps(lost, [each for each, _ in added]) if added else interrupted_gbps
            cut = set(routes.owners[np.isin(routes.values, failure.links)].tolist())
            worst = sorted(interrupted_gbps, key=lambda row: (-lost_gbps.get(row, 0.0), -interrupted_gbps[row]))
            own |= {"cut": failure.name, "lost_gbps": round(sum(lost_gbps.values()), 3)}
            own["demands"] = [
                [
                    row,
                    round(interrupted_gbps[row], 3),
                    round(left_gbps := lost_gbps.get(row, 0.0), 3),
                    latencies.longest_ms(row, cut, added) if left_gbps < interrupted_gbps[row] else None,
                ]
                for row in worst[:_LISTED]
            ]
        found.append(own)
    return sorted(found, key=lambda each: (-each["interrupted_gbps"], -each["capacity_gbps"]))
