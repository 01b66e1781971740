"""Lists the fibre pairs that a network has or could get, with the spectrum and the price of each.

A *schedule* gives, by [pair, band], the year from which that band of that pair is there. Years count from 0, and the
number of years means never.
"""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.expansion import Additions, first_years
from jesm.optimise.case import Case
from jesm.optimise.case.guard import slot_limits


class FibrePairs:
    """Its arrays have an entry for each pair, or for each fibre where they say so.

    A *cable* here is a link of the user's file with the fibres beside it. With `bidirectional`, one fibre stands for
    both of its pair.
    """

    def __init__(self, case: Case, room: Array) -> None:
        """`case` has every candidate and band. `room` is how many pairs may be added beside each link."""
        links, bands, grid, prices = case.inputs.network.links, case.band.names, case.grid, case.prices
        self.never, self.first_band, self.edges = len(case.inputs.years), case.band.first_choice, case.band.edges
        rows = [(link, copy) for link in np.unique(links.pair).tolist() for copy in range(room[link] + 1)]
        self.link, self.copy = np.array(rows).T
        self.is_new, self.first_year = links.is_new[self.link] | (self.copy > 0), first_years(case.inputs)[self.link]
        self.is_paid_for = links.to_build(bands)[self.link] | self.is_new[:, None]  # [pair, band]
        is_there = ~self.is_paid_for & (self.first_year == 0)[:, None]
        self.may_have = np.where(is_there, links.carries(bands)[self.link], links.pair_carries(bands)[self.link])
        self.may_have &= (self.first_year < self.never)[:, None]
        # These two are the discounted prices by [year, pair, band]: of its first band, and of any further one.
        self.band_price = prices.new_band.take(self.link).by_year(prices.discounts) * self.is_paid_for
        first_price = prices.new_pair.take(self.link).by_year(prices.discounts)
        self.first_price = np.where(self.is_new[:, None], first_price, self.band_price)

        self.cable_of_link = links.original[grid.cable]
        fibres = sorted(
            (int(self.cable_of_link[own]), copy, own, pair)
            for pair, (link, copy) in enumerate(rows)
            for own in {link, int(links.reverse[link])} - {-1}
            if grid.cable[own] == own
        )
        self.cable_of_fibre, copy, link, self.pair_of_fibre = np.array(fibres).T.copy()
        self.fibres_of_cable = Ragged.grouped(self.cable_of_fibre, case.link_count)
        empty = case.line_system.empty_slots
        self.open_slots = np.where(copy[:, None] > 0, empty[link], grid.packable[link])  # [fibre, slot]
        power_limits = case.line_system.power.slot_limits()
        self._close_slots_past(
            np.where(copy[:, None] > 0, power_limits[link], slot_limits(case)[link]), ~grid.free[link] & empty[link]
        )

    def _close_slots_past(self, limits: Array, is_lit: Array) -> None:
        """Leave no more slots open than power and the lit channels' margins allow: those furthest from what is lit."""
        for fibre, band in np.argwhere(self.by_band(self.open_slots) > limits).tolist():
            low, high = self.edges[band]
            slots, lit = low + np.flatnonzero(self.open_slots[fibre, low:high]), np.flatnonzero(is_lit[fibre])
            distance = np.abs(slots[:, None] - lit).min(axis=1, initial=len(is_lit[fibre]))
            self.open_slots[fibre, slots[np.argsort(-distance, kind="stable")[limits[fibre, band] :]]] = False

    def by_band(self, slots: Array) -> Array:
        """Add up a table by [fibre, slot] into one by [fibre, band]."""
        return np.column_stack([slots[:, low:high].sum(axis=1) for low, high in self.edges])

    def schedule_of(self, is_built: Array) -> Array:
        """Give the schedule in which these builds, and all that cost nothing, come as soon as they can."""
        return np.where(self.may_have & (is_built | ~self.is_paid_for), self.first_year[:, None], self.never)

    def cost(self, schedule: Array) -> float:
        """Give a schedule's discounted cost."""
        pair, band = np.nonzero(schedule < self.never)
        first = (2 * schedule + (np.arange(schedule.shape[1]) != self.first_band)).argmin(axis=1)
        place = schedule[pair, band], pair, band
        return float(np.where(first[pair] == band, self.first_price[place], self.band_price[place]).sum())

    def next_to_build(self, schedule: Array, cable: int, band: int, year: int) -> Array | None:
        """Give the cheapest schedule in which this cable has the band on one more fibre by this year, or None."""
        found = []
        for pair in self.pair_of_fibre[self.fibres_of_cable.row(cable)].tolist():
            if self.may_have[pair, band] and self.first_year[pair] <= year < schedule[pair, band]:
                found.append(schedule.copy())
                found[-1][pair, band] = year
        return min(found, key=self.cost, default=None)

    def numbered(self, schedule: Array) -> Array:
        """Number the pairs that a schedule adds beside each cable from 1, in the order of their years."""
        copy, year = self.copy.copy(), schedule.min(axis=1)
        for link in np.unique(self.link[copy > 0]).tolist():
            own = np.flatnonzero((self.link == link) & (copy > 0))
            copy[own[np.argsort(year[own], kind="stable")]] = np.arange(1, len(own) + 1)
        return copy

    def additions(self, schedule: Array) -> Additions:
        pair, band = np.nonzero((schedule < self.never) & (self.is_paid_for | (self.first_year > 0)[:, None]))
        return Additions.of(
            zip(self.link[pair].tolist(), self.numbered(schedule)[pair].tolist(), band.tolist(), strict=True)
        )
