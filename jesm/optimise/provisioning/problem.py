"""States routing, modulation and spectrum assignment (RMSA) as a provisioner sees it, with no physics left in it.

A `Problem` lists candidate connections. Each serves one node pair at a known bit rate and cost, and has a part for each
of its lightpaths, which needs contiguous slots on the links of its route. A candidate may be chosen any number of
times. The answer is a `Packing`: the chosen candidates and the first slot of each part, with no two overlapping. It
either maximises the throughput, of which every pair must get its share, or meets given demands at the least cost.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged, fingerprints
from jesm.costs.ranking import Rank, rank
from jesm.optimise.case import Case
from jesm.optimise.case.pairs import Demand
from jesm.optimise.records import Candidates, Lightpaths


@dataclass(frozen=True)
class Packing:
    candidate: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # [connection]
    slot: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # for each part of each, in turn
    bound_gbps: float = np.inf  # what this provisioner has proven
    notes: tuple[str, ...] = ()
    timed_out: bool = False
    link_price: Array | None = None  # behind its bound


@dataclass(frozen=True)
class Parts(Columns):
    """This table has a row for each lightpath of each candidate."""

    links: Ragged
    slots: Array
    baud_gbd: Array
    band: Array
    low_slot: Array  # the window that it must lie in
    high_slot: Array


@dataclass(frozen=True)
class Problem:
    demand: Demand
    usable: Array  # [link, slot]
    band_edges: Array  # [band, 2]
    most_slots: Array  # [link, band]: a limit on how many of the usable slots are lit
    # One row a candidate, sorted by pair:
    pair: Array
    rate_gbps: Array
    cost: Array
    parts_of: Ragged
    parts: Parts
    total_gbps: float | None = None  # the traffic to meet at least cost; None to maximise throughput
    budget: float | None = None
    channel_slots: int = 1  # on a fixed grid, every part is this wide and starts at a multiple of it
    effort: float = 1.0  # scales the work that searches may do
    thorough: bool = True  # whether they may use their exact, slow finishers
    straddling: bool = False  # for a bound only: a lightpath may lie in two adjoining bands whose candidates it is
    beat_gbps: float = 0.0  # a packing that carries no more is of no use
    link_price: Array | None = None  # those of a similar problem, to start from

    @classmethod
    def of(cls, case: Case, candidates: Candidates, most_slots: Array | None = None) -> "Problem":
        """Without `most_slots`, every usable slot may be lit."""
        carriers, settings = case.carriers, case.settings
        links, parts = case.segments.routes.take(candidates.route.values), np.arange(len(candidates.route.values))
        if settings.switches:  # both paths take the same slots, so they are packed as one lightpath
            parts = np.flatnonzero(candidates.backup.values == 0)
            links = Ragged(np.append(links.start[parts], links.start[-1]), links.values)
        carrier = case.modes.carrier[candidates.mode.values[parts]]
        unlimited = np.full((case.link_count, len(case.band.edges)), case.band.slots)
        return cls(
            demand=case.pairs.demand,
            usable=case.grid.packable,
            band_edges=case.band.edges,
            most_slots=unlimited if most_slots is None else most_slots,
            pair=candidates.pair,
            rate_gbps=candidates.rate_gbps,
            cost=case.price_of(candidates),
            parts_of=Ragged.counted(np.bincount(candidates.route.owners[parts], minlength=len(candidates.pair))),
            parts=Parts(
                links=links,
                slots=carriers.slots[carrier],
                baud_gbd=carriers.baud_gbd[carrier],
                band=carriers.band[carrier],
                low_slot=carriers.low_slot[carrier],
                high_slot=carriers.high_slot[carrier],
            ),
            total_gbps=case.asked_gbps,
            budget=settings.budget,
            channel_slots=case.band.channel_slots,
            effort=settings.effort,
        )

    def only(self, rows: Array) -> "Problem":
        """Return the same problem with some of the candidates."""
        parts_of = self.parts_of.take(rows)
        return replace(
            self,
            pair=self.pair[rows],
            rate_gbps=self.rate_gbps[rows],
            cost=self.cost[rows],
            parts_of=Ragged.counted(parts_of.lengths),
            parts=self.parts.take(parts_of.values),
        )

    def right_sized(self, throughput_gbps: float) -> Array:
        """List the candidates, without those for which a narrower one on the same route meets the pair's whole need."""
        parts, first = self.parts, self.parts_of.start[:-1]
        place = parts.links.fingerprints() + fingerprints(parts.low_slot * self.usable.shape[1] + parts.high_slot)
        group = np.unique(place[first] + self.pair.astype(np.uint64), return_inverse=True)[1]
        single, slots = self.parts_of.lengths == 1, parts.slots[first]
        enough = single & (self.rate_gbps >= self.demand.need_gbps(throughput_gbps)[self.pair])
        narrowest = np.full(len(group), np.iinfo(np.int64).max)
        np.minimum.at(narrowest, group[enough], slots[enough])
        return np.flatnonzero(~single | (slots <= narrowest[group]))

    @property
    def pair_count(self) -> int:
        return len(self.demand.share)

    @property
    def pair_start(self) -> Array:
        """Pair d's candidates are the rows from `pair_start[d]` up to `pair_start[d + 1]`."""
        return np.searchsorted(self.pair, np.arange(self.pair_count + 1))

    @property
    def spectrum(self) -> Array:
        """Return each candidate's slots, summed over its links."""
        return self.parts_of.total(self.parts.slots * self.parts.links.lengths)

    @property
    def binaries(self) -> int:
        """Estimate how many variables the paper's integer program would have."""
        return len(self.parts.slots) * int(self.usable.any(axis=0).sum())

    def unserved(self) -> Array:
        """List the pairs with no candidate and no lit channel."""
        return np.flatnonzero(
            (np.diff(self.pair_start) == 0) & (self.demand.allows_gbps(np.zeros(self.pair_count)) == 0)
        )

    def capacity_gbps(self, candidate: Array) -> Array:
        return np.bincount(self.pair[candidate], self.rate_gbps[candidate], self.pair_count)

    def throughput_gbps(self, packing: Packing) -> float:
        return self.demand.throughput_gbps(self.capacity_gbps(packing.candidate), self.total_gbps)

    def need_gbps(self, packing: Packing) -> Array:
        return self.demand.kept_gbps(self.capacity_gbps(packing.candidate), self.total_gbps)

    def rank(self, packing: Packing) -> Rank:
        """Rank a packing; the larger rank is the better. Where cost does not count, each lightpath costs 1."""
        counts_cost = self.total_gbps is not None or self.budget is not None
        return rank(
            unserved_gbps=self.demand.unserved_by_year(self.capacity_gbps(packing.candidate)),
            throughput_gbps=self.throughput_gbps(packing),
            cost=self.cost[packing.candidate].sum() if counts_cost else len(packing.slot),
            slots=float(self.spectrum[packing.candidate].sum()),
        )

    def keep(self, packing: Packing, connections: Array) -> Packing:
        slots = Ragged.counted(self.parts_of.lengths[packing.candidate], packing.slot)
        return replace(packing, candidate=packing.candidate[connections], slot=slots.take(connections).values)

    def without_spare(self, packing: Packing) -> Packing:
        """Drop the connections that the throughput does not need."""
        chosen = packing.candidate
        return self.keep(packing, needed(self.pair[chosen], self.rate_gbps[chosen], self.need_gbps(packing)))


def lightpaths_of(case: Case, candidates: Candidates, packing: Packing) -> Lightpaths:
    """Turn a packing of the `Problem` of these candidates into lightpaths."""
    slot = packing.slot
    if case.settings.switches:  # a backup has the slots of the working path before it
        slot = slot[np.cumsum(candidates.backup.take(packing.candidate).values == 0) - 1]
    return Lightpaths.chosen(candidates, packing.candidate, slot, case.psd)


def packing_of(case: Case, lightpaths: Lightpaths) -> Packing:
    """Give the packing that these lightpaths were made from."""
    has_own_slots = (lightpaths.backup == 0) | (not case.settings.switches)
    return Packing(lightpaths.candidate[lightpaths.parts.firsts], lightpaths.packed_slot[has_own_slots])


def needed(pair: Array, rate_gbps: Array, need_gbps: Array) -> Array:
    """List the connections that remain when each pair sheds those that its need can spare, slowest first."""
    spare = np.bincount(pair, rate_gbps, len(need_gbps)) - need_gbps
    keep = np.ones(len(pair), dtype=bool)
    order = np.argsort(rate_gbps, kind="stable")
    for row in order[rate_gbps[order] <= spare[pair[order]]].tolist():
        if rate_gbps[row] <= spare[pair[row]]:
            spare[pair[row]] -= rate_gbps[row]
            keep[row] = False
    return np.flatnonzero(keep)
