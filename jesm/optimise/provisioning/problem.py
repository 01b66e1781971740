"""What every provisioner is given and what it returns. No physics is left in either."""

from dataclasses import dataclass, field, replace

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case import Case
from jesm.optimise.records import Candidates


@dataclass(frozen=True)
class Packing:
    candidate: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    slot: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    bound_gbps: float = np.inf  # what this provisioner has proven
    notes: tuple[str, ...] = ()
    timed_out: bool = False


@dataclass(frozen=True)
class Problem:
    share: Array  # [pair]
    usable: Array  # [slot], over the first W_cur slots
    link_count: int
    # One row a candidate, sorted by pair and then by route:
    pair: Array
    links: Ragged
    slots: Array
    baud_gbd: Array
    rate_gbps: Array
    effort: float = 1.0  # scales the work that searches may do; below 1 they also skip their exact, slow finishers

    @classmethod
    def of(cls, case: Case, candidates: Candidates, effort: float = 1.0) -> "Problem":
        return cls(
            share=case.pairs.share,
            usable=case.band.usable[: case.band.packed_slots],
            link_count=case.link_count,
            pair=case.pairs.of_route[candidates.route],
            links=case.ways.routes.take(candidates.route),
            slots=case.modes.slots[candidates.mode],
            baud_gbd=case.modes.baud_gbd[candidates.mode],
            rate_gbps=candidates.rate_gbps,
            effort=effort,
        )

    def only(self, rows: Array) -> "Problem":
        """The same problem with some of the candidates."""
        return replace(
            self,
            pair=self.pair[rows],
            links=self.links.take(rows),
            slots=self.slots[rows],
            baud_gbd=self.baud_gbd[rows],
            rate_gbps=self.rate_gbps[rows],
        )

    @property
    def pair_start(self) -> Array:
        """Pair d's candidates are the rows from `pair_start[d]` up to `pair_start[d + 1]`."""
        return np.searchsorted(self.pair, np.arange(len(self.share) + 1))

    def unserved(self) -> Array:
        """The pairs with no candidate."""
        return np.flatnonzero(np.diff(self.pair_start) == 0)

    def capacity_gbps(self, candidate: Array) -> Array:
        return np.bincount(self.pair[candidate], self.rate_gbps[candidate], len(self.share))

    def throughput_gbps(self, packing: Packing) -> float:
        return round(float((self.capacity_gbps(packing.candidate) / self.share).min()), 6)

    def keeps(self, packing: Packing, other: Packing) -> bool:
        """Whether `packing` carries at least what `other` does."""
        return self.throughput_gbps(packing) >= self.throughput_gbps(other)

    def without_spare(self, packing: Packing, throughput_gbps: float) -> Packing:
        """Drop the lightpaths that this throughput does not need."""
        chosen = packing.candidate
        keep = needed(self.pair[chosen], self.rate_gbps[chosen], (throughput_gbps - 1e-6) * self.share)
        return Packing(chosen[keep], packing.slot[keep])


def needed(pair: Array, rate_gbps: Array, need_gbps: Array) -> Array:
    """Which lightpaths remain when each pair sheds those that its need can spare, slowest first."""
    spare = np.bincount(pair, rate_gbps, len(need_gbps)) - need_gbps
    keep = np.ones(len(pair), dtype=bool)
    for row in np.argsort(rate_gbps, kind="stable").tolist():
        if rate_gbps[row] <= spare[pair[row]]:
            spare[pair[row]] -= rate_gbps[row]
            keep[row] = False
    return keep
