"""The order of the carriers on each link, and layouts that keep it."""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.network.band import room
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths


class Order:
    """A layout keeps the packed order if `first[upper] - first[lower] >= gap` for every pair of neighbours."""

    def __init__(self, case: Case, lightpaths: Lightpaths) -> None:
        self.packed, self.width = lightpaths.packed_slot, case.modes.slots[lightpaths.mode]
        self.slots, self.room = case.band.slots, room(case.band.usable)
        self.routes = case.ways.routes.take(lightpaths.route)
        self.on_link = self.routes.transposed(case.link_count, self.packed)
        lower, upper, _ = self.apart(1)
        self.lower, self.upper = np.divmod(np.unique(lower * len(self.packed) + upper), len(self.packed))
        self.touching_gap = self.width[self.lower]
        self._rising = np.argsort(self.packed, kind="stable").tolist()
        self._edges_below = Ragged(np.arange(len(self.upper) + 1), self.upper).transposed(len(self.packed))
        self._edges_above = Ragged(np.arange(len(self.lower) + 1), self.lower).transposed(len(self.packed))

    def apart(self, places: int) -> tuple[Array, Array, Array]:
        """The lower and the upper lightpath, and the link, wherever two lie this many places apart on a link."""
        link, member = self.on_link.owners, self.on_link.values
        same = link[places:] == link[:-places]
        return member[:-places][same], member[places:][same], link[places:][same]

    def gap_for(self, distance_slots: Array | float, most: bool = False) -> Array:
        """The gaps at which neighbours' centres are at least (or at `most`) this far apart, and do not overlap."""
        gap = distance_slots + (self.width[self.lower] - self.width[self.upper]) / 2
        return np.maximum(self.touching_gap, (np.floor if most else np.ceil)(gap)).astype(np.int64)

    def _fits(self, first: int, p: int) -> bool:
        """Slots past the band count as free, so that a layout that overflows shows by how much."""
        return first >= self.slots or self.room[first] >= min(self.width[p], self.slots - first)

    def lowest(self, gap: Array, pitch: int = 1) -> Array:
        """Every carrier as low as it can go, with its centre on a grid of `pitch` slots. May overflow the band."""
        first, origin = np.zeros(len(self.packed), dtype=np.int64), self.width.min() // 2
        for p in self._rising:
            edges = self._edges_below.row(p)
            slot = int((first[self.lower[edges]] + gap[edges]).max(initial=0))
            slot += (origin - slot - self.width[p] // 2) % pitch
            while not self._fits(slot, p):
                slot += pitch
            first[p] = slot
        return first

    def nearest(self, wanted: Array, gap: Array) -> Array:
        """The layout on the grid closest to `wanted`, which may be fractional. `lowest(gap)` must fit the band."""
        highest = self.slots - self.width
        for p in reversed(self._rising):
            edges = self._edges_above.row(p)
            slot = int((highest[self.upper[edges]] - gap[edges]).min(initial=highest[p]))
            while not self._fits(slot, p):
                slot -= 1
            highest[p] = slot
        first = np.floor(wanted + 0.5).astype(np.int64)
        for p in self._rising:
            edges = self._edges_below.row(p)
            slot = min(int((first[self.lower[edges]] + gap[edges]).max(initial=max(first[p], 0))), highest[p])
            while not self._fits(slot, p):
                slot += 1
            first[p] = slot
        return first

    def stretched(self, most: float = np.inf) -> Array:
        """Fractional first slots that spread the packed layout over the usable band, by a factor of at `most`."""
        usable = np.flatnonzero(self.room)
        rank = np.searchsorted(usable, self.packed)
        rank = rank - rank.min()
        factor = min(most, ((len(usable) - self.width)[rank > 0] / rank[rank > 0]).min(initial=self.slots))
        return np.interp(rank * factor, np.arange(len(usable)), usable)
