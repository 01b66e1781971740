"""Spend each pair's surplus capacity on more robust modes."""

import heapq
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths


def robust_modes(case: Case, lightpaths: Lightpaths, nsr: Array, throughput_gbps: float) -> Lightpaths:
    """Lower modes one step at a time while the throughput holds, always on the lightpath with the least margin.

    `nsr` is each lightpath's noise, the transmitter's aside.
    """
    rate, carrier, mode = case.modes.bitrate_gbps, case.carriers.of_mode, lightpaths.mode.copy()
    pair = case.pairs.of_route[lightpaths.route]
    surplus = case.pairs.capacity_gbps(lightpaths.route, rate[mode]) - (throughput_gbps - 1e-6) * case.pairs.share
    strain = case.reach.threshold[lightpaths.route] * (nsr[:, None] + case.reach.transmitter)
    # For each mode, the modes of its carrier that are no faster, fastest first.
    slower = [
        [
            other
            for other in np.argsort(-rate, kind="stable").tolist()
            if carrier[other] == carrier[m] and rate[other] <= rate[m]
        ]
        for m in range(len(rate))
    ]
    queue = [(-strain[p, mode[p]], p) for p in range(len(mode))]
    heapq.heapify(queue)
    while queue:
        _, p = heapq.heappop(queue)
        lower = next((m for m in slower[mode[p]] if strain[p, m] < strain[p, mode[p]]), None)
        if lower is not None and rate[mode[p]] - rate[lower] <= surplus[pair[p]]:
            surplus[pair[p]] -= rate[mode[p]] - rate[lower]
            mode[p] = lower
            heapq.heappush(queue, (-strain[p, lower], p))
    return replace(lightpaths, mode=mode)
