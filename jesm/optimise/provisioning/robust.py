"""This module spends each node pair's surplus capacity on slower, more robust modes.

The method is greedy: a priority queue always offers the connection with the least margin its next slower mode. Routes,
slots and the throughput stay as they are.
"""

import heapq
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case, measures
from jesm.optimise.case.feasible_modes import FeasibleModes, at
from jesm.optimise.records import Lightpaths


def robust_modes(case: Case, lightpaths: Lightpaths, nsr: Array) -> Lightpaths:
    """Lower rates one mode at a time while the throughput holds, always on the connection with the least margin.

    `nsr` is each lightpath's noise-to-signal ratio, without the transmitter's noise.
    """
    if not len(nsr):
        return lightpaths
    feasible, pair = FeasibleModes.of(case, lightpaths), lightpaths.connection_pair.tolist()
    surplus = (measures.capacity_gbps(case, lightpaths) - measures.need_gbps(case, lightpaths)).tolist()
    threshold = np.take_along_axis(case.reach.threshold[lightpaths.route], feasible.mode, axis=1)
    usage = lightpaths.parts.largest(threshold * (nsr[:, None] + case.reach.transmitter[feasible.mode])).tolist()
    rates, choice = feasible.rate_gbps.tolist(), feasible.choice_of(measures.rate_gbps(case, lightpaths)).tolist()
    queue = [(-usage[c][choice[c]], c) for c in range(len(choice))]
    heapq.heapify(queue)
    while queue:
        _, c = heapq.heappop(queue)
        rate = rates[c][choice[c]]
        lower = next((j for j in range(choice[c] - 1, -1, -1) if rates[c][j] < rate), None)
        if lower is not None and rate - rates[c][lower] <= surplus[pair[c]]:
            surplus[pair[c]] -= rate - rates[c][lower]
            choice[c] = lower
            heapq.heappush(queue, (-usage[c][lower], c))
    return replace(lightpaths, mode=at(feasible.mode, np.array(choice)[lightpaths.connection]))
