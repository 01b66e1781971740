"""Collect what the report shows of a plan's flows, in its last year.

A flow is the part of a demand that takes one sequence of grooming nodes. A connection is identified by its first row in
the table of lightpaths.
"""

from collections import defaultdict
from typing import Any

from jesm.base.flow_assignment import FlowAssignment
from jesm.verify.service.connections import Bearer, Pair
from jesm.verify.service.flows import transit_gbps
from jesm.verify.service.groomed import GroomedService


def _fill(service: GroomedService) -> dict[str, list[Any]]:
    """Return the load of each connection. Between two nodes, the flows fill one connection after the other."""
    loads_gbps = defaultdict[Pair, dict[int, float]](lambda: defaultdict(float))
    for flow in service.flows:
        for hop in flow.hops:
            loads_gbps[hop][service.client(flow)] += flow.gbps
    found: dict[str, list[Any]] = {"lightpath": [], "load_gbps": []}
    for hop, bearers in service.bearers_of.items():
        # A dummy client demand for each connection keeps the assignment from pooling it with the others.
        dummies = range(len(service.keys), len(service.keys) + len(bearers))
        assignment = FlowAssignment(
            ((*service.clients(each), dummy), each.rate_gbps) for dummy, each in zip(dummies, bearers, strict=True)
        )
        for client, gbps in loads_gbps[hop].items():
            assignment.raise_to(client, gbps)
        for each, spare_gbps in zip(bearers, assignment.spare_gbps, strict=True):
            if each.paths[0]:
                found["lightpath"].append(each.paths[0][0])
                found["load_gbps"].append(round(each.rate_gbps - spare_gbps, 3))
    return found


def grooming(service: GroomedService) -> dict[str, Any]:
    number = {name: node for node, name in enumerate(service.inputs.network.nodes.name)}
    transit = sorted(transit_gbps(service.flows).items(), key=lambda each: -each[1])
    step = [-1 if is_turned else 1 for is_turned in service.inputs.traffic.is_turned]
    return {
        "fill": _fill(service),
        "transit": [[node, round(gbps, 3)] for node, gbps in transit],
        "flows": {
            "demand": [flow.demand for flow in service.flows],
            "name": [service.keys[flow.demand][2] for flow in service.flows],
            "gbps": [round(flow.gbps, 3) for flow in service.flows],
            "stops": [[number[stop] for stop in flow.stops][:: step[flow.demand]] for flow in service.flows],
            # These are listed only for a flow that may not use every connection between its grooming nodes.
            "lightpaths": [
                None if not service.has_rules[row] and not service.protected[row] else first_rows(hops)
                for row, hops in service.flow_paths()
            ],
        },
    }


def first_rows(hops: list[list[Bearer]]) -> list[int]:
    """Return the first row of each connection on these hops."""
    return [row for bearers in hops for bearer in bearers for row in bearer.paths[0][:1]]
