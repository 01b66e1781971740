"""The cheapest plan that survives every cut of a tiny two-way problem, from a list of every path, mode and slot."""

from collections import defaultdict
from itertools import product

import networkx as nx
import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import lil_array


def every_connection(tiny):
    """Each is its pair, its cables, its mode and its slots."""
    graph = nx.MultiGraph([(cable.a, cable.b, number) for number, cable in enumerate(tiny.cables)])
    for pair, mode in product({tuple(sorted(pair)) for pair in tiny.demands}, tiny.modes):
        for path in nx.all_simple_edge_paths(graph, *pair):
            cables = {number for *_, number in path}
            if sum(tiny.cables[number].km for number in cables) <= mode.reach_km:
                for first in range(tiny.settings["slots"] - mode.slots + 1):
                    yield pair, cables, mode, range(first, first + mode.slots)


def least_cost(tiny):
    """With the spares. None if no plan serves every demand in every failure. Each mode is a transceiver of its own."""
    listed = sorted(every_connection(tiny), key=str)
    groups = sorted({cable.group for cable in tiny.cables} - {""})
    cuts = [set(), *({number} for number in range(len(tiny.cables)))]
    cuts += [{number for number, cable in enumerate(tiny.cables) if cable.group == group} for group in groups]
    rows, limits = defaultdict(dict), {}  # each row's terms by column, and its limit where that is not 0
    for state, cut in enumerate(cuts):
        for pair, gbps in tiny.demands.items():
            key = "demand", state, tuple(sorted(pair))
            limits[key] = min(limits.get(key, 0), -gbps)
            rows.setdefault(key, {})
        for number, (pair, cables, mode, slots) in enumerate(listed):
            working, restoring = (0, number), (state, number)
            for node in pair if state else ():
                spare = rows["transceivers", state, node, mode]
                spare |= {("spare", node, mode): -1} | ({working: -1} if cables & cut else {restoring: 1})
            for column in {working, restoring} if not cables & cut else ():
                rows["demand", state, pair][column] = -mode.gbps
                for place in product(cables, slots):
                    rows["slot", state, place][column], limits["slot", state, place] = 1, 1
    columns = {column: place for place, column in enumerate(dict.fromkeys(c for row in rows.values() for c in row))}
    if not columns:
        return None
    matrix = lil_array((len(rows), len(columns)))
    for place, terms in enumerate(rows.values()):
        matrix[place, [columns[column] for column in terms]] = list(terms.values())
    cost = [c[2].cost if c[0] == "spare" else 2 * listed[c[1]][2].cost * (c[0] == 0) for c in columns]
    constraint = LinearConstraint(matrix.tocsr(), ub=[limits.get(key, 0) for key in rows])
    found = milp(cost, integrality=np.ones(len(cost)), constraints=constraint, options={"mip_rel_gap": 0})
    return None if found.x is None else round(found.fun)
