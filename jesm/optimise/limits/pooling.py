"""Pool a plan's named demands by pair of nodes, for a cost floor that holds however they might share connections."""

from collections import defaultdict

import numpy as np

from jesm.base.arrays import Array
from jesm.model.rules import rules_of
from jesm.optimise.case import Case, measures
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.records import Lightpaths


def pooled_needs(case: Case, pooled: Pairs, plan: Lightpaths) -> tuple[Array, list[Array]]:
    """Return the new capacity in Gb/s that each pooled pair needs for all that the plan serves.

    Also return portions of it that can share no connection, as their demands must be disjoint. Each is by pooled pair.
    """
    traffic, rows = case.inputs.traffic, np.flatnonzero(~pooled.dropped)
    if case.settings.objective == "cost":
        served_gbps = case.pairs.asked_gbps - case.pairs.short_gbps(measures.capacity_gbps(case, plan))
    else:
        served_gbps = traffic.demand * measures.throughput_gbps(case, plan) / traffic.demand[rows].sum()
    served_gbps = served_gbps * (1 - 1e-9) - 1e-6
    need_gbps = -pooled.demand.lit_gbps
    np.add.at(need_gbps, (pooled.of_row[rows], pooled.direction[rows]), served_gbps[rows])
    # For each pair with no lit capacity, greedily collect demands that must all be disjoint from each other.
    apart: dict[int, list[int]] = defaultdict(list)
    for row in rows[np.argsort(-served_gbps[rows], kind="stable")].tolist():
        others, pair = rules_of(traffic.rules[row]).disjoint_from, pooled.of_row[row]
        if others and not pooled.demand.lit_gbps[pair].any() and set(traffic.name[apart[pair]]) <= set(others):
            apart[pair].append(row)
    parts = np.zeros((max(map(len, apart.values()), default=0), pooled.count))
    for pair, own in apart.items():
        parts[: len(own), pair] = served_gbps[own]
    return need_gbps.max(axis=1), list(parts)
