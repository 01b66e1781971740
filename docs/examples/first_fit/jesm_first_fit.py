"""A first-fit provisioner and a simple spacing strategy, as plug-ins for JESM."""

import numpy as np

from jesm.extend import Layout, Occupancy, Packing, Problem, Settings


def max_throughput(problem: Problem, settings: Settings) -> Packing:
    """Give the node pair that is served worst one more connection, until that pair finds no room."""
    occupancy, capacity_gbps = Occupancy(problem), np.zeros(problem.pair_count)
    funds = np.inf if problem.budget is None else problem.budget
    preferred = np.argsort(problem.spectrum / problem.rate_gbps, kind="stable")
    chosen: list[int] = []
    first_slots: list[int] = []
    while True:
        pair = problem.demand.allows_gbps(capacity_gbps).argmin()
        for candidate in preferred[problem.pair[preferred] == pair]:
            if problem.cost[candidate] <= funds and (slots := occupancy.take_first_fit(candidate)):
                break
        else:
            return Packing(np.array(chosen), np.array(first_slots))
        chosen.append(candidate)
        first_slots += slots
        capacity_gbps[pair] += problem.rate_gbps[candidate]
        funds -= problem.cost[candidate]


def stretch(layout: Layout, settings: Settings) -> np.ndarray:
    """Multiply every first slot by the largest whole number that keeps the lightpaths in open slots."""
    for factor in range(layout.free.shape[1], 1, -1):
        first = layout.first_slot * factor
        end = first + layout.slots
        in_band = (end <= layout.high_slot).all()
        if in_band and all(layout.free[layout.links.row(n), first[n] : end[n]].all() for n in range(len(first))):
            return first
    return layout.first_slot
