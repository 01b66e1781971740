"""The `heuristic` provisioner maximises throughput by sequential loading with first fit (the paper's Algorithm 1).

It raises the throughput in small steps, until some node pair cannot keep up. A pair that falls short gets (i) a faster
mode for a lightpath, (ii) another route, baud rate or channel for one, or (iii) a new lightpath. It takes a `Problem`,
whose candidates are the routes and modes to choose from, and returns the chosen ones with their slots.

The paper leaves open how options ii and iii choose among routes. Here they take the largest gain, as the algorithm's
max(Δnew, Δtrans) suggests; among equal gains, the route whose links are least full; and then the first fit.
"""

import math
from dataclasses import dataclass

import numpy as np

from jesm.optimise.provisioning.occupancy import Occupancy
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.settings import Settings

STEP_GBPS = 25.0


@dataclass
class _Lightpath:
    candidate: int
    slot: int


class _Loader:
    """The loader holds the lightpaths placed so far, and adds to them.

    Each candidate must be a single lightpath, so that a candidate and its one part have the same number.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.policy, self.random = settings.baud_policy, np.random.default_rng(settings.seed)
        self.occupancy, self.rate = Occupancy(problem), problem.rate_gbps.tolist()
        self.baud, self.start = problem.parts.baud_gbd.tolist(), problem.pair_start.tolist()
        self.bauds = sorted(set(self.baud), reverse=self.policy == "high_first")
        self.lightpaths: list[list[_Lightpath]] = [[] for _ in range(problem.pair_count)]
        self.capacity = np.zeros(problem.pair_count)

    def crowding(self, candidate: int) -> float:
        """Score how full the candidate's links are. Links with few free slots count most."""
        return sum(1 / (1 + self.occupancy.free[link].bit_count()) for link in self.occupancy.links[candidate])

    def best(self, pair: int, baud: float, above_gbps: float) -> _Lightpath | None:
        """Find the fastest lightpath of this baud rate that fits and is faster than `above_gbps`."""
        rows = [
            c
            for c in range(self.start[pair], self.start[pair + 1])
            if self.baud[c] == baud and self.rate[c] > above_gbps
        ]
        rows.sort(key=lambda c: (-self.rate[c], self.crowding(c)))
        return next((_Lightpath(c, slot) for c in rows if (slot := self.occupancy.first_fit(c)) >= 0), None)

    def adjust(self, pair: int, baud: float, short_gbps: float) -> bool:
        """Try option ii: give one lightpath another route, baud rate or channel, if that gains `short_gbps`."""
        fastest = max(self.rate[self.start[pair] : self.start[pair + 1]], default=0.0)
        for old in sorted(self.lightpaths[pair], key=lambda lightpath: self.rate[lightpath.candidate]):
            if self.rate[old.candidate] + short_gbps > fastest:
                break
            self.occupancy.release(old.candidate, old.slot)
            new = self.best(pair, baud, self.rate[old.candidate] + short_gbps - 1e-9)
            if new:
                self.capacity[pair] += self.rate[new.candidate] - self.rate[old.candidate]
                old.candidate, old.slot = new.candidate, new.slot
            self.occupancy.take(old.candidate, old.slot)
            if new:
                return True
        return False

    def add(self, pair: int, baud: float) -> bool:
        """Try option iii: establish a new lightpath."""
        new = self.best(pair, baud, 0.0)
        if new:
            self.occupancy.take(new.candidate, new.slot)
            self.lightpaths[pair].append(new)
            self.capacity[pair] += self.rate[new.candidate]
        return new is not None

    def top_up(self, pair: int, demand_gbps: float) -> bool:
        """Raise the pair's capacity to `demand_gbps`, and tell whether that succeeded."""
        while (short_gbps := demand_gbps - self.capacity[pair]) > 1e-9:
            bauds = self.random.permutation(self.bauds).tolist() if self.policy == "random" else self.bauds
            # Option ii goes first, since it adds no interferer. A gain too small to suffice is the last resort.
            enough = any(self.adjust(pair, baud, short_gbps) or self.add(pair, baud) for baud in bauds)
            if not enough and not any(self.adjust(pair, baud, 1e-6) for baud in bauds):
                return False
        return True

    def packing(self) -> Packing:
        rows = [(lightpath.candidate, lightpath.slot) for group in self.lightpaths for lightpath in group]
        candidate, slot = np.array(rows, dtype=np.int64).reshape(-1, 2).T
        return Packing(candidate, slot)


def max_throughput(problem: Problem, settings: Settings) -> Packing:
    """Load the network until a pair is blocked. The packing is empty if some pair gets no capacity at all."""
    loader = _Loader(problem, settings)
    while True:
        # Option i, upgrading a mode, needs no spectrum. So a lightpath counts at its fastest mode from the start,
        # the steps that upgrades alone would cover are skipped, and remove_redundant lowers the modes not needed.
        covered = problem.demand.allows_gbps(loader.capacity).min()
        throughput_gbps = STEP_GBPS * (math.floor(covered / STEP_GBPS + 1e-9) + 1)
        need_gbps = problem.demand.need_gbps(throughput_gbps)
        for pair in np.flatnonzero(loader.capacity < need_gbps * (1 - 1e-12) - 1e-9).tolist():
            if not loader.top_up(pair, need_gbps[pair]):
                return loader.packing() if problem.throughput_gbps(loader.packing()) else Packing()


def remove_redundant(problem: Problem, packing: Packing, settings: Settings) -> Packing:
    return problem.without_spare(packing)
