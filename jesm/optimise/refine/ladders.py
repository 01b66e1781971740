"""The modes open to each lightpath, from slow to fast, and the choice among them."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from jesm.base.arrays import Array
from jesm.optimise.case import Case


@dataclass(frozen=True)
class Ladders:
    """All are [lightpath, rung]. A higher rung is faster and bears no more noise. Short ladders repeat their top."""

    mode: Array
    rate_gbps: Array
    tolerated_nsr: Array

    @classmethod
    def of(cls, case: Case, route: Array, carrier: Array) -> "Ladders":
        of_mode, rate = case.carriers.of_mode, case.modes.bitrate_gbps
        rising = [np.flatnonzero(of_mode == kind) for kind in range(len(case.carriers.slots))]
        rising = [modes[np.argsort(rate[modes], kind="stable")] for modes in rising]
        rungs = max(map(len, rising))
        mode = np.array([np.pad(modes, (0, rungs - len(modes)), "edge") for modes in rising])[carrier]
        tolerated = np.maximum(np.take_along_axis(case.reach.tolerated_nsr(route), mode, axis=1), 1e-12)
        for rung in range(rungs - 2, -1, -1):
            beaten = tolerated[:, rung] <= tolerated[:, rung + 1]
            mode[beaten, rung], tolerated[beaten, rung] = mode[beaten, rung + 1], tolerated[beaten, rung + 1]
        return cls(mode, rate[mode], tolerated)

    def highest(self, nsr: Array) -> Array:
        """Each lightpath's top rung that bears `nsr`, or -1."""
        return (self.tolerated_nsr >= nsr[:, None]).sum(axis=1) - 1


def at(table: Array, rung: Array) -> Array:
    return table[np.arange(len(rung)), rung]


@njit(cache=True)
def choose_rungs(pair_start: Array, members: Array, rate: Array, cost: Array, need: Array, rung: Array) -> None:
    """Change `rung` so that each pair's rates cover its need at a low total `cost[lightpath, rung]`.

    Climb where a Gb/s is cheapest, step down where the surplus allows, then trade a step down for a step up.
    """
    rungs = rate.shape[1]
    for d in range(len(need)):
        group = members[pair_start[d] : pair_start[d + 1]]
        surplus = 1e-6 - need[d]
        for p in group:
            surplus += rate[p, rung[p]]
        for _ in range(len(group) * rungs + 1):
            down, saving = -1, 0.0
            if surplus >= 0:
                for fitting in (True, False):
                    for p in group:
                        j = rung[p]
                        if j > 0 and (rate[p, j] - rate[p, j - 1] <= surplus or not fitting):
                            value = cost[p, j] - cost[p, j - 1]
                            if value > saving or (down < 0 and rate[p, j] == rate[p, j - 1]):
                                down, saving = p, value
                    if down >= 0:
                        break
                if down < 0:
                    break
                surplus -= rate[down, rung[down]] - rate[down, rung[down] - 1]
                rung[down] -= 1
                if surplus >= 0:
                    continue
            up, to, price = -1, 0, np.inf
            for p in group:
                for j in range(rung[p] + 1, rungs):
                    gain = min(rate[p, j] - rate[p, rung[p]], -surplus)
                    if p != down and gain > 0 and (down < 0 or gain >= -surplus):
                        value = (cost[p, j] - cost[p, rung[p]]) / gain
                        if value < price:
                            up, to, price = p, j, value
                        break
            if down >= 0 and not price * -surplus < 0.999 * saving:
                rung[down] += 1
                break
            if up < 0:
                break
            surplus += rate[up, to] - rate[up, rung[up]]
            rung[up] = to
