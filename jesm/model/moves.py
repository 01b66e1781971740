"""Finds the flows that move, which interrupts their traffic.

A flow moves if some of a demand's Gb/s leave one series of nodes for another: from one year to the next, or from the
plan that is lit to the first year. Gb/s that are added move nothing, and neither do those that a demand gives up.
"""

import json
from collections import Counter, defaultdict

from jesm.model.design import Flows
from jesm.model.inputs import Inputs

_ROUNDING_GBPS = 1e-4


def flows_in_service(inputs: Inputs) -> Flows:
    """Give the flows of the plan that is lit, for the demands that are still there, as those of the year -1."""
    row_of = {key: row for row, key in enumerate(inputs.demand_keys)}
    number, rows = {name: node for node, name in enumerate(inputs.network.nodes.name)}, []
    for *key, gbps, stops in json.loads(inputs.flows_in_service or "[]"):
        if (row := row_of.get(tuple(key))) is not None and set(stops) <= number.keys():
            rows.append(
                (row, -1, gbps, [number[stop] for stop in stops][:: -1 if inputs.traffic.is_turned[row] else 1])
            )
    return Flows.of(rows)


def count_moves(flows: Flows) -> int:
    """Count the times that some of a demand moves."""
    gbps = defaultdict[tuple[int, int], Counter[bytes]](Counter)
    for flow, (demand, year) in enumerate(zip(flows.demand.tolist(), flows.year.tolist(), strict=True)):
        gbps[demand, year][flows.nodes.row(flow).tobytes()] += flows.gbps[flow]
    pairs = [(own, gbps[demand, year + 1]) for (demand, year), own in gbps.items() if (demand, year + 1) in gbps]
    return sum(min((own - later).total(), (later - own).total()) > _ROUNDING_GBPS for own, later in pairs)
