"""Collects what the report shows of a plan's flows in one year.

A flow is the part of a demand that takes one sequence of grooming nodes. A connection is identified by its first row in
the table of lightpaths.
"""

from collections import defaultdict
from typing import Any

import pandas as pd

from jesm.base.flow_assignment import FlowAssignment
from jesm.report.twins import twins
from jesm.verify.service.connections import Bearer
from jesm.verify.service.flows import transit_gbps
from jesm.verify.service.groomed import GroomedService


def hop_loads(service: GroomedService) -> pd.DataFrame:
    """Set the load between each two nodes against the capacity of their connections."""
    loads_gbps = service.loads_gbps(service.flows)
    rows = [
        (*hop, sum(loads_gbps[hop].values()), sum(each.rate_gbps for each in bearers), 0.0)
        for hop, bearers in service.bearers_of.items()
    ]
    return pd.DataFrame(rows, columns=["source", "target", "asked_gbps", "capacity_gbps", "unserved_gbps"])


def _load_of_each(service: GroomedService) -> dict[int, float]:
    """Give each connection's load, by its `id`. Between two nodes, the flows fill one connection after the other."""
    loads_gbps, found = service.loads_gbps(service.flows), {}
    for hop, bearers in service.bearers_of.items():
        # A dummy client demand for each connection keeps the assignment from pooling it with the others.
        dummies = range(len(service.keys), len(service.keys) + len(bearers))
        assignment = FlowAssignment(
            ((*service.clients(each), dummy), each.rate_gbps) for dummy, each in zip(dummies, bearers, strict=True)
        )
        for client, gbps in loads_gbps[hop].items():
            assignment.raise_to(client, gbps)
        for each, spare_gbps in zip(bearers, assignment.spare_gbps, strict=True):
            found[id(each)] = round(each.rate_gbps - spare_gbps, 3)
    return found


def _fill(service: GroomedService, center_thz: list[float]) -> list[dict[str, Any]]:
    """List the connections with their loads and their demands. Both directions of a two-way one make one entry."""
    load_gbps, demands = _load_of_each(service), defaultdict[int, set[int]](set)
    for row, hops in service.flow_paths():
        for each in (each for bearers in hops for each in bearers):
            demands[id(each)].add(row)
    twin_of, found = twins(service, center_thz), []
    for each in (each for each in service.bearers if each.paths[0]):
        both = [each, twin] if (twin := twin_of.get(id(each))) else [each]
        if each.paths[0] <= both[-1].paths[0]:
            found.append(
                {
                    "lightpath": each.paths[0][0],
                    "rate_gbps": min(own.rate_gbps for own in both),
                    "two_way": bool(twin),
                    "load_gbps": max(load_gbps[id(own)] for own in both),
                    "demands": sorted(set().union(*(demands[id(own)] for own in both))),
                }
            )
    return found


def grooming(service: GroomedService, center_thz: list[float]) -> dict[str, Any]:
    """`center_thz` has each lightpath's frequency."""
    number = {name: node for node, name in enumerate(service.inputs.network.nodes.name)}
    transit = sorted(transit_gbps(service.flows).items(), key=lambda each: -each[1])
    step = [-1 if is_turned else 1 for is_turned in service.inputs.traffic.is_turned]
    return {
        "fill": _fill(service, center_thz),
        "transit": [[node, round(gbps, 3)] for node, gbps in transit],
        "flows": {
            "demand": [flow.demand for flow in service.flows],
            "gbps": [round(flow.gbps, 3) for flow in service.flows],
            "stops": [[number[stop] for stop in flow.stops][:: step[flow.demand]] for flow in service.flows],
            "lightpaths": [first_rows(hops) for _, hops in service.flow_paths()],
        },
    }


def first_rows(hops: list[list[Bearer]]) -> list[int]:
    """Return the first row of each connection on these hops."""
    return [row for bearers in hops for bearer in bearers for row in bearer.paths[0][:1]]
