"""The cheapest groomed plan of a tiny network whose band and reach set no limit, as an integer program."""

from itertools import pairwise, permutations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def least_cost(nodes, demands, modes, sites, max_transits, transit_cost=0.0, client_gbps=None, bidirectional=False):
    """`demands` has Gb/s by pair, and `modes` a rate and a cost each. Two-way demands are given one way only."""
    unit = client_gbps or 1.0
    hop_of = (lambda hop: tuple(sorted(hop))) if bidirectional else tuple
    ways = [
        (source, *between, target)
        for source, target in demands
        for count in range(max_transits + 1)
        for between in permutations(sorted(set(sites) - {source, target}), count)
    ]
    hops = sorted({hop_of(hop) for hop in permutations(nodes, 2)})
    bought = [(hop, rate // unit if client_gbps else rate, cost) for hop in hops for rate, cost in modes]
    serves = [[(way[0], way[-1]) == pair for way in ways] + [0] * len(bought) for pair in demands]
    spare = [
        [-list(map(hop_of, pairwise(way))).count(hop) for way in ways]
        + [held * (own == hop) for own, held, _ in bought]
        for hop in hops
    ]
    asked = np.array(list(demands.values())) / unit
    found = milp(
        [transit_cost * unit * (len(way) - 2) for way in ways] + [cost for *_, cost in bought],
        constraints=[LinearConstraint(serves, np.ceil(asked) if client_gbps else asked), LinearConstraint(spare, 0)],
        integrality=[bool(client_gbps)] * len(ways) + [1] * len(bought),
        bounds=Bounds(0),
        options={"mip_rel_gap": 0},
    )
    return found.fun * (1 + bidirectional)
