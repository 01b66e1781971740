"""Fits a forecast's connections into the fibres, and then builds each fibre and band as late as they still fit.

While some connection finds no room, the cable with the most evictions for its price gets one more fibre or band. Then
each build in turn is put off by a year, or given up, and the lightpaths that needed it sooner are placed elsewhere. If
they find no room, another build may come sooner in its place.
"""

from copy import copy
from itertools import count

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case import Case
from jesm.optimise.records import Candidates
from jesm.planning.expansion.fibre_pairs import FibrePairs
from jesm.planning.expansion.kernels import DARK, FREE, Layout, Shapes, lift, pack

_PATIENCE = 3.0  # turns without progress, for each connection at an effort of 1
_LEAST_PATIENCE = 200
_SAFE_FILL = 0.7  # at first, a cable gets its next fibre in the year in which those before it would be this full
_PASSES = 2  # over all builds
_EXCHANGES = 2  # tried for a build that cannot be put off by itself


def shapes_of(case: Case, candidates: Candidates, pairs: FibrePairs, footprint: Array) -> Shapes:
    """Behind a switch both paths have the same slots, so they are one part."""
    hops = case.segments.routes.take(candidates.route.values)
    starts = np.flatnonzero((candidates.backup.values == 0) | (not case.settings.switches))
    least = np.full(case.pairs.count, np.inf)
    np.minimum.at(least, candidates.pair, footprint)
    return Shapes(
        pair_start=np.searchsorted(candidates.pair, np.arange(case.pairs.count + 1)),
        pair=candidates.pair,
        rate_gbps=candidates.rate_gbps.astype(float),
        price=case.price_of(candidates).round(9),
        footprint=footprint / least[candidates.pair],
        part_start=np.searchsorted(starts, candidates.route.start),
        cable_start=np.append(hops.start[starts], len(hops.values)),
        carrier=case.modes.carrier[candidates.mode.values[starts]],
        cable=pairs.cable_of_link[hops.values],
        width=np.ascontiguousarray(case.carriers.slots),
        low=case.carriers.low_slot,
        high=case.carriers.high_slot,
        band=case.carriers.band,
        step=int(case.band.channel_slots),
        fibre_start=pairs.fibres_of_cable.start,
    )


class Packing:
    """A packing is a schedule of builds, and a layout of the connections on what that builds."""

    def __init__(self, case: Case, shapes: Shapes, pairs: FibrePairs, bought: Array, need_gbps: Array) -> None:
        """`bought` has a candidate and a year in each row, and `need_gbps` is by [year, pair of nodes]."""
        self.shapes, self.pairs, self.schedule = shapes, pairs, pairs.schedule_of(np.zeros(1, dtype=bool))
        hops = np.diff(shapes.cable_start[shapes.part_start])
        candidate, year = bought[np.lexsort((-hops[bought[:, 0]], bought[:, 1]))].T.copy()
        added_gbps = np.zeros(need_gbps.T.shape)
        np.add.at(added_gbps, (shapes.pair[candidate], year), shapes.rate_gbps[candidate])
        self.layout = Layout(
            slot_map=np.where(pairs.open_slots, FREE, DARK).astype(np.int32),
            candidate=candidate,
            year=year,
            slot=np.full((len(year), np.diff(shapes.part_start).max()), -1),
            fibre=np.zeros((len(year), hops.max()), dtype=np.int64),
            spare_gbps=added_gbps.cumsum(axis=1) - need_gbps.T,
        )
        self.evictions, self.unplaced = np.zeros((case.link_count, len(pairs.edges))), len(year)
        self._patience = round(max(_PATIENCE * len(year), _LEAST_PATIENCE) * case.settings.effort**0.5)
        self._seeds = count(case.settings.seed % 2**30)

    def _years_on_fibres(self) -> Array:
        """Give the year of the connection in each slot of each fibre, or never."""
        return np.append(self.layout.year, [self.pairs.never] * 2)[self.layout.slot_map]

    def on(self, schedule: Array) -> "Packing":
        """Give the packing under another schedule. The connections that it leaves without a fibre are placed again."""
        found, there_from = copy(self), schedule[self.pairs.pair_of_fibre]
        found.schedule, found.evictions = schedule, np.zeros_like(self.evictions)
        found.layout = layout = Layout(*map(np.copy, self.layout))
        year = self._years_on_fibres()
        for band, (low, high) in enumerate(self.pairs.edges):
            is_early = year[:, low:high] < there_from[:, band, None]
            for connection in np.unique(layout.slot_map[:, low:high][is_early]).tolist():
                lift(self.shapes, layout, connection)
        found.unplaced = pack(self.shapes, layout, there_from, self._patience, next(self._seeds), found.evictions)
        return found

    def as_used(self) -> Array:
        """Give the schedule that has each band of each pair from the year of its first lightpath."""
        year, schedule = self._years_on_fibres(), np.full(self.schedule.shape, self.pairs.never)
        for band, (low, high) in enumerate(self.pairs.edges):
            np.minimum.at(schedule[:, band], self.pairs.pair_of_fibre, year[:, low:high].min(axis=1))
        return schedule

    def _with_one_more(self, schedule: Array, year: int | None) -> list[Array]:
        """List the schedules that add room where there were evictions, by this year or at once. The best come first."""
        found, pairs, cost = [], self.pairs, self.pairs.cost(schedule)
        for cable, band in np.argwhere(self.evictions).tolist():
            soonest = pairs.first_year[pairs.pair_of_fibre[pairs.fibres_of_cable.start[cable]]]
            if (more := pairs.next_to_build(schedule, cable, band, soonest if year is None else year)) is not None:
                found.append((self.evictions[cable, band] ** 2 / max(pairs.cost(more) - cost, 1e-9), more))
        return [more for _, more in sorted(found, key=lambda each: -each[0])]

    def completed(self, schedule: Array) -> "Packing":
        """Add to this schedule until all connections fit. If nothing more can be added, give up those that do not."""
        found = self.on(schedule)
        while found.unplaced and (more := found._with_one_more(found.schedule, None)):
            found = found.on(more[0])
        if found.unplaced:
            return found._without_unplaced()
        afresh = self.on(found._by_load())  # which keeps the early lightpaths off the late fibres from the start
        return found if afresh.unplaced else afresh

    def _without_unplaced(self) -> "Packing":
        found, layout = copy(self), self.layout
        is_placed = layout.slot[:, 0] >= 0
        number = np.append(np.cumsum(is_placed) - 1, [DARK, FREE]).astype(np.int32)
        spare_gbps = layout.spare_gbps.copy()
        spare_gbps[self.shapes.pair[layout.candidate[~is_placed]]] = 0.0
        candidate, year, slot, fibre = (
            own[is_placed] for own in (layout.candidate, layout.year, layout.slot, layout.fibre)
        )
        found.layout, found.unplaced = Layout(number[layout.slot_map], candidate, year, slot, fibre, spare_gbps), 0
        return found

    def _by_load(self) -> Array:
        """Date the builds by this layout's load on each cable, with some room to spare."""
        pairs, year, never = self.pairs, self._years_on_fibres(), self.pairs.never
        load = np.array([pairs.by_band(year <= own) for own in range(never)])  # [year, fibre, band]
        slots, there_from = pairs.by_band(pairs.open_slots), self.schedule[pairs.pair_of_fibre]
        needed_from = np.full(self.schedule.shape, never - 1)
        for fibre, band in np.argwhere(there_from < never).tolist():
            beside = pairs.fibres_of_cable.row(pairs.cable_of_fibre[fibre])
            before = beside[(beside < fibre) & (there_from[beside, band] < never)]
            fitting_years = np.count_nonzero(
                load[:, beside, band].sum(axis=1) <= _SAFE_FILL * slots[before, band].sum()
            )
            place = pairs.pair_of_fibre[fibre], band
            needed_from[place] = min(needed_from[place], fitting_years)
        return np.where(pairs.is_paid_for, np.maximum(self.schedule, needed_from), self.schedule)

    def postponed(self) -> "Packing":
        """Put the builds off year by year, the dearest first, so that all have moved on before any goes further."""
        found, pairs = self, self.pairs
        for turn in range(_PASSES):
            before = pairs.cost(found.schedule)
            for year in range(pairs.never):
                builds = np.argwhere((found.schedule == year) & pairs.is_paid_for).tolist()
                for pair, band in sorted(builds, key=lambda own: -pairs.first_price[0, own[0], own[1]]):
                    found = found._put_off(pair, band, year, turn > 0)
            if turn and pairs.cost(found.schedule) >= before:
                break
        return found

    def _put_off(self, pair: int, band: int, year: int, may_exchange: bool) -> "Packing":
        schedule = self.schedule.copy()
        schedule[pair, band] = year + 1
        if not (trial := self.on(schedule)).unplaced:
            return trial
        cost = self.pairs.cost(self.schedule) * (1 - 1e-9)
        others = trial._with_one_more(schedule, year) if may_exchange else []
        for other in [own for own in others if self.pairs.cost(own) < cost][:_EXCHANGES]:
            if not (exchanged := self.on(other)).unplaced:
                return exchanged
        return self

    def fibres(self) -> Ragged:
        """Give the fibre of each hop of each connection."""
        hops = np.diff(self.shapes.cable_start[self.shapes.part_start])[self.layout.candidate]
        return Ragged.counted(hops, self.layout.fibre[np.arange(self.layout.fibre.shape[1]) < hops[:, None]])
