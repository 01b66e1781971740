"""Read and check the table of flows.

A flow is the part of a demand that takes one sequence of nodes in one year. Its `stops` are its two ends and the
grooming nodes between them, at which it changes lightpaths. Traffic that changes lightpaths is *transit*.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from jesm.base.errors import listing
from jesm.model.clients import client_sizes, held_gbps
from jesm.model.grooming import direct_rows
from jesm.model.inputs import Inputs
from jesm.model.risks import chosen_sites
from jesm.results.table import FLOW_COLUMNS, items, numbers
from jesm.settings import Settings
from jesm.verify.service.connections import Pair


class Flow(NamedTuple):
    demand: int  # its row of the traffic
    year: int
    gbps: float
    stops: tuple[str, ...]

    @property
    def hops(self) -> list[Pair]:
        return list(pairwise(self.stops))


def from_table(table: pd.DataFrame, inputs: Inputs, settings: Settings) -> tuple[list[Flow], list[str]]:
    """Return the valid flows, and what is wrong with the others."""
    if missing := [name for name in FLOW_COLUMNS if name not in table]:
        return [], [f"The flows lack the columns {', '.join(missing)}."]
    nodes, years, is_direct = inputs.network.nodes, set(inputs.years), direct_rows(inputs.traffic, settings)
    sites, flows, faults = set(nodes.name[chosen_sites(nodes, settings.grooming)]), [], []
    client_gbps = client_sizes(inputs.traffic, settings)
    row_of = {key: row for row, key in enumerate(inputs.demand_keys)}
    keys = zip(*(table[name].fillna("").astype(str).tolist() for name in FLOW_COLUMNS[:3]), strict=True)
    cells = zip(keys, numbers(table, "year").tolist(), numbers(table, "gbps").tolist(), table["stops"], strict=True)
    for number, (key, year, gbps, cell) in enumerate(cells):
        stops, demand = tuple(map(str, items(cell))), row_of.get(key)
        if demand is None:
            cause = f"the traffic has no such demand{f' named {key[2]!r}' if key[2] else ''}"
        elif year not in years:
            cause = f"its year is none of the plan's, which are {listing(inputs.years)}"
        elif not 0 <= gbps < 1e30:
            cause = "its gbps is negative, far too large, or no number"
        elif not (cause := _fault_of_stops(stops, key[:2], sites, bool(is_direct[demand]), settings)):
            if np.isclose(held_gbps(gbps * (1 + 1e-9), client_gbps[demand]), gbps, rtol=1e-8, atol=0):
                flows.append(Flow(demand, int(year), gbps, stops[::-1] if inputs.traffic.is_turned[demand] else stops))
                continue
            cause = f"its {gbps:,.10g} Gb/s are no whole number of clients of {client_gbps[demand]:g}"
        faults.append(f"Flow {number} ({key[0]} → {key[1]}, CSV row {number + 2}): {cause}.")
    return flows, faults


def _fault_of_stops(stops: tuple[str, ...], ends: Pair, sites: set[str], is_direct: bool, settings: Settings) -> str:
    """Say what is wrong with a flow's sequence of nodes, or return an empty text."""
    transits = stops[1:-1]
    if len(stops) < 2 or (stops[0], stops[-1]) != ends:
        return "its stops do not lead from its source to its target"
    if len(set(stops)) < len(stops):
        return "it stops at a node twice"
    if barred := [stop for stop in transits if stop not in sites]:
        return f"it changes lightpaths at {barred[0]}, where grooming allows that to none"
    if len(transits) > settings.max_transits:
        return f"it changes lightpaths {len(transits)} times, and max_transits is {settings.max_transits}"
    if transits and is_direct:
        return "its demand has rules or is protected against a node's failure, so it must go direct"
    return ""


def transit_gbps(flows: Iterable[Flow]) -> dict[str, float]:
    """Return the transit Gb/s at each node that has any."""
    found: dict[str, float] = defaultdict(float)
    for flow in flows:
        for stop in flow.stops[1:-1]:
            found[stop] += flow.gbps
    return found


def added_transit_gbps(flows: list[Flow], years: list[int]) -> list[float]:
    """Return the transit capacity that each year buys.

    It is bought once. If years 1 to 3 need 100, 80 and 150 Gb/s, they pay for 100, 0 and 50.
    """
    total_gbps = [sum(flow.gbps * (len(flow.stops) - 2) for flow in flows if flow.year == year) for year in years]
    return [float(gbps) for gbps in np.diff(np.maximum.accumulate(total_gbps), prepend=0.0)]
