"""This module finds layouts of the carriers that keep the order in which they were packed on each link.

A *layout* is a first slot for each lightpath, and the *packed* one is the provisioner's. Lightpaths that are next to
each other on some link are *neighbours*, and their *gap* is the difference between their first slots. The least gaps
form an acyclic graph of precedence constraints, so one pass in rising order gives the lowest layout, and one in falling
order the highest, as in the critical path method.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.model.band import room
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths


class Order:
    """The order lists every two neighbours once, as the lightpaths `lower` and `upper`.

    A layout keeps it if `first[upper] - first[lower] >= gap` for all of them. At `touching_gap` no slot lies between
    the two.
    """

    def __init__(self, case: Case, lightpaths: Lightpaths) -> None:
        self.packed, self.width = lightpaths.packed_slot, case.modes.slots[lightpaths.mode]
        carrier, self.routes = case.modes.carrier[lightpaths.mode], case.segments.routes.take(lightpaths.route)
        self.low, self.high = case.carriers.low_slot[carrier], case.carriers.high_slot[carrier]
        self._band, self._edges, self._usable = case.carriers.band[carrier], case.band.edges, case.grid.free.max(axis=0)
        self._row, open_slots = case.grid.along(case.grid.free, self.routes, carrier)
        self._room, self._step = room(open_slots), case.band.channel_slots
        self.on_link = self.routes.transposed(case.link_count, self.packed)
        lower, upper, _ = self.apart(1)
        self.lower, self.upper = np.divmod(np.unique(lower * len(self.packed) + upper), len(self.packed))
        self.touching_gap = self.width[self.lower]
        self._rising = np.argsort(self.packed, kind="stable").tolist()
        self._below: list[list[tuple[int, int]]] = [[] for _ in self._rising]  # each neighbour, and their gap's number
        self._above: list[list[tuple[int, int]]] = [[] for _ in self._rising]
        for edge, (low, high) in enumerate(zip(self.lower.tolist(), self.upper.tolist(), strict=True)):
            self._below[high].append((low, edge))
            self._above[low].append((high, edge))

    def apart(self, places: int) -> tuple[Array, Array, Array]:
        """Return the lower lightpath, the upper one and the link, wherever two lie `places` apart in its order."""
        link, member = self.on_link.owners, self.on_link.values
        same = link[places:] == link[:-places]
        return member[:-places][same], member[places:][same], link[places:][same]

    def gap_for(self, distance_slots: Array | float, most: bool = False) -> Array:
        """Return the gaps that put neighbours' centres at least (or at `most`) this far apart, with no overlap."""
        gap = distance_slots + (self.width[self.lower] - self.width[self.upper]) / 2
        return np.maximum(self.touching_gap, (np.floor if most else np.ceil)(gap)).astype(np.int64)

    def _fits(self, first: int, p: int) -> bool:
        """Tell whether lightpath `p` may start at this slot.

        Slots past its tuning range count as free, so that a layout that overflows shows by how much.
        """
        return first % self._step == 0 and bool(
            first >= self.high[p] or self._room[self._row[p], first] >= min(self.width[p], self.high[p] - first)
        )

    def holds(self, first: Array) -> bool:
        """Tell whether every carrier lies on open slots. The layout must be within the band."""
        return bool((self._room[self._row, first] >= self.width).all() and not (first % self._step).any())

    def lowest(self, gap: Array, pitch: int = 1) -> Array:
        """Return the layout with every carrier as low as it can go, and its centre on a grid of `pitch` slots.

        The layout may overflow the band.
        """
        first, gaps, origin = self.low.tolist(), gap.tolist(), self.width.min() // 2
        for p in self._rising:
            slot = max([first[p], *(first[q] + gaps[edge] for q, edge in self._below[p])])
            slot += int(origin - slot - self.width[p] // 2) % pitch
            while not self._fits(slot, p):
                slot += pitch
            first[p] = slot
        return np.array(first, dtype=np.int64)

    def nearest(self, wanted: Array, gap: Array) -> Array:
        """Round the first slots `wanted`, which may be fractional, to a nearby layout that keeps these gaps.

        `lowest(gap)` must fit the band.
        """
        highest, gaps = (self.high - self.width).tolist(), gap.tolist()
        for p in reversed(self._rising):
            slot = min([highest[p], *(highest[q] - gaps[edge] for q, edge in self._above[p])])
            while not self._fits(slot, p):
                slot -= 1
            highest[p] = slot
        first = np.maximum(np.floor(wanted / self._step + 0.5).astype(np.int64) * self._step, self.low).tolist()
        for p in self._rising:
            slot = min(max([first[p], *(first[q] + gaps[edge] for q, edge in self._below[p])]), highest[p])
            while not self._fits(slot, p):
                slot += 1
            first[p] = slot
        return np.array(first, dtype=np.int64)

    def stretched(self, most: float = np.inf) -> Array:
        """Return fractional first slots that spread the packed layout over each band, by a factor up to `most`."""
        wanted = np.zeros(len(self.packed))
        for band in np.unique(self._band).tolist():
            own, (low, high) = self._band == band, self._edges[band]
            usable = low + np.flatnonzero(self._usable[low:high])
            rank = np.searchsorted(usable, self.packed[own])
            rank = rank - rank.min()
            factor = min(most, ((len(usable) - self.width[own])[rank > 0] / rank[rank > 0]).min(initial=high - low))
            wanted[own] = np.interp(rank * factor, np.arange(len(usable)), usable)
        return wanted


def stretched(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Spread the packed layout evenly over each band."""
    taken_slots = lightpaths.packed_slot + case.modes.slots[lightpaths.mode]
    if len(case.band.edges) == 1 and not lightpaths.packed_slot.min() and taken_slots.max() == case.band.slots:
        return replace(lightpaths, first_slot=lightpaths.packed_slot)  # it spans the band already
    order = Order(case, lightpaths)
    return replace(lightpaths, first_slot=order.nearest(order.stretched(), order.touching_gap))
