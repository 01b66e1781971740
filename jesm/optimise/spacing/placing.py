"""Assigns spectrum to connections one at a time, and leaves the lightpaths that are already there as they are.

This is online, impairment-aware spectrum assignment. A candidate connection fixes the route and the mode of each of its
lightpaths. The placer finds each of them contiguous slots that are free on every link, within the power limits and the
budget, and accepts a position only if the newcomer and all of its neighbours keep their SNR. `SlotRule` says which of
the safe positions it takes. Each lightpath also gets a packed slot by first fit, to show that the load limit holds.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np

from jesm.base.arrays import Array, Ragged, undb
from jesm.model.band import without_slots
from jesm.optimise.case import Case, measures
from jesm.optimise.case.free_slots import fitting_runs
from jesm.optimise.records import Candidates, Lightpaths
from jesm.physics.equipment import within
from jesm.physics.incremental import Headroom, Newcomer
from jesm.physics.line import launch_mw

# With a power for each lightpath, these parts of the uniform one are tried, and then so many steps up to its best.
_LOWER_POWERS, _HIGHER_POWERS = np.array([1.0, 0.7, 0.5, 0.3]), 4
_KEPT = 0.5  # last fit keeps at least this part of the most headroom that the lightpath could have anywhere


class SlotRule(Enum):
    FIRST_FIT = auto()
    # First fit for a lightpath that would pass in a full band. Any other takes the last fit, away from the rest.
    FIRST_LAST_FIT = auto()
    LEAST_INTERFERENCE = auto()  # takes the smallest share of any neighbour's headroom
    # The middle of the widest gap, or the first fit where the band is to be full. This rule alone ignores the SNR.
    WIDEST_GAP = auto()


class _Placed(NamedTuple):
    route: int
    mode: int
    packed_slot: int
    first_slot: int
    psd: float


class _Allowed(NamedTuple):
    """These are the only first slots that a lightpath may take, in each of the two layouts."""

    final: Sequence[int] | Array
    packed: Sequence[int] | Array


class Placer:
    """Adds candidates to a plan. `packed` and `final` are the free slots of its two layouts, by [link, slot]."""

    def __init__(self, case: Case, lightpaths: Lightpaths, candidates: Candidates, rule: SlotRule) -> None:
        self.case, self.lightpaths, self.candidates, self.rule = case, lightpaths, candidates, rule
        routes, width = case.segments.routes.take(lightpaths.route), case.modes.slots[lightpaths.mode]
        self.packed = without_slots(case.grid.packable, routes, lightpaths.packed_slot, width)
        self.final = without_slots(case.grid.free, routes, lightpaths.first_slot, width)
        self._free_slots = self.final.sum(axis=1)
        power_mw = launch_mw(lightpaths.psd, case.modes.baud_gbd[lightpaths.mode])
        loads = case.physics.allowed.loads_mw(routes, 2 * lightpaths.first_slot + width, power_mw)
        self.spare_mw = [spare - load for spare, load in zip(case.line_system.power.spare_mw, loads, strict=True)]
        self.funds = np.inf if case.settings.budget is None else case.settings.budget - measures.cost(case, lightpaths)
        self.cost = case.price_of(candidates)
        self.spectrum = candidates.route.sums(
            case.modes.slots[candidates.mode.values] * np.sqrt(case.segments.routes.lengths[candidates.route.values])
        )
        self._headroom = None if rule is SlotRule.WIDEST_GAP else _headroom_of(case, lightpaths)
        self._newcomers: dict[tuple[int, int, float], Newcomer] = {}  # shared with its copies
        self._rows: list[int] = []
        self._placed: list[_Placed] = []
        self._removed: list[int] = []

    @property
    def free_share(self) -> Array:
        """Return the share of each link's slots that is free."""
        return self._free_slots / self.final.shape[1]

    def ranked(self, pair: int, short_gbps: float = np.inf) -> Iterator[int]:
        """Order a pair's candidates by their cost, and then by their spectrum, for each Gb/s that is of use."""
        rows = np.arange(*np.searchsorted(self.candidates.pair, [pair, pair + 1]))
        useful = np.minimum(self.candidates.rate_gbps[rows], short_gbps)
        cost = self.cost[rows] if self.case.settings.counts_cost else np.zeros(len(rows))
        return iter(rows[np.lexsort((self.spectrum[rows] / useful, cost / useful))].tolist())

    def runs(self, free: Array, route: int, mode: int) -> tuple[Array, Array]:
        """Return the first slots at which a lightpath fits, and the length of the free run that starts at each."""
        case, carrier = self.case, self.case.modes.carrier[mode]
        window, width = (case.carriers.low_slot[carrier], case.carriers.high_slot[carrier]), case.modes.slots[mode]
        found: tuple[Array, Array] = fitting_runs(
            free, case.segments.routes.row(route), *window, width, case.band.channel_slots
        )
        return found

    def first_slots(self, free: Array, route: int, mode: int) -> Array:
        return self.runs(free, route, mode)[0]

    def powered(self, route: int, mode: int, first: Array, psd: float) -> Array:
        """Keep those of these first slots that the power limits allow."""
        case = self.case
        for limit, spare_mw in zip(case.line_system.power.limits, self.spare_mw, strict=True):
            if spare_mw[case.segments.routes.row(route)].min() < launch_mw(psd, case.modes.baud_gbd[mode]):
                first = first[~within(limit, 2 * first + case.modes.slots[mode])]
        return first

    def add(self, row: int, first_slots: Sequence[int] | None = None) -> bool:
        """Place all the lightpaths of a candidate, or none. With `first_slots`, each may start only there."""
        if self.cost[row] > self.funds:
            return False
        placed, parts = list[_Placed](), self.candidates.parts(row)
        is_switched = self.case.settings.switches and self.candidates.backup.row(row).any()
        for number, (route, mode) in enumerate(parts):
            allowed = None if first_slots is None else _Allowed([first_slots[number]], [first_slots[number]])
            if is_switched:
                allowed = (
                    _Allowed([placed[0].first_slot], [placed[0].packed_slot]) if placed else self._allowed(*parts[1])
                )
            if not (part := self._position(route, mode, allowed)):
                for earlier in placed:
                    self._release(earlier, was_added=True)
                return False
            placed.append(part)
            self._mark(part, is_taken=True)
            if self._headroom:
                new = self._newcomer(self._headroom, route, mode, part.psd)
                self._headroom.add(new, 2 * part.first_slot + self.case.modes.slots[mode])
        self._rows.append(row)
        self._placed += placed
        self.funds -= self.cost[row]
        return True

    def add_outside(self, row: int, barred: Array) -> bool:
        """Place a candidate as `add` does, but in none of these slots, which are marked by [link, slot]."""
        layouts = [self.final, self.packed] if self.case.settings.spacing == "none" else [self.final]
        closed = [free & barred for free in layouts]
        for free in layouts:
            free &= ~barred
        is_placed = self.add(row)
        for free, own in zip(layouts, closed, strict=True):
            free |= own
        return is_placed

    def without(self, connections: list[int]) -> Self:
        """Return a copy from which these connections of the starting plan are removed."""
        other, plan = copy(self), self.lightpaths
        other.packed, other.final, other._free_slots = self.packed.copy(), self.final.copy(), self._free_slots.copy()
        other.spare_mw = [own.copy() for own in self.spare_mw]
        other._headroom = self._headroom and self._headroom.copy()
        other._rows, other._placed, other._removed = [*self._rows], [*self._placed], [*self._removed, *connections]
        for row in np.flatnonzero(np.isin(plan.connection, connections)).tolist():
            part = _Placed(plan.route[row], plan.mode[row], plan.packed_slot[row], plan.first_slot[row], plan.psd[row])
            other._release(part, was_added=False)
        return other

    def result(self) -> Lightpaths:
        """Return the plan as it now stands. If nothing has changed, that is the starting plan itself."""
        plan = self.lightpaths
        if self._rows:
            *_, packed_slot, first_slot, psd = map(np.array, zip(*self._placed, strict=True))
            added = Lightpaths.chosen(self.candidates, np.array(self._rows), packed_slot, 0.0)
            plan = plan.then(replace(added, first_slot=first_slot, psd=psd))
        return plan.keep(np.delete(np.arange(len(plan.parts.lengths)), self._removed)) if self._removed else plan

    def _allowed(self, route: int, mode: int) -> _Allowed:
        """Find where a backup could lie, so that a working path behind the same switch takes no other slots."""
        final, width = self.first_slots(self.final, route, mode), self.case.modes.slots[mode]
        if self._headroom:
            psd = self._powers(route, mode)[0]
            center = 2 * self.powered(route, mode, final, psd) + width
            final = (
                self._headroom.probe(self._newcomer(self._headroom, route, mode, psd), center, False)[0] - width
            ) // 2
        packed = self.first_slots(self.packed, route, mode)
        return _Allowed(final, np.intersect1d(packed, final) if self.case.settings.spacing == "none" else packed)

    def _position(self, route: int, mode: int, allowed: _Allowed | None) -> _Placed | None:
        is_packed = self.case.settings.spacing == "none"  # the two layouts are then one
        final, runs = self.runs(self.final, route, mode)
        packed = self.first_slots(self.packed, route, mode) if len(final) else final
        if allowed is not None:
            is_allowed = np.isin(final, allowed.final)
            final, runs, packed = final[is_allowed], runs[is_allowed], packed[np.isin(packed, allowed.packed)]
        if not (len(packed) and len(final)):
            return None
        if self._headroom:
            found = self._safe_position(self._headroom, route, mode, packed if is_packed else final)
        else:
            found = self._widest_gap(route, mode, final, runs)
        return found and _Placed(route, mode, found[0] if is_packed else int(packed[0]), *found)

    def _widest_gap(self, route: int, mode: int, free: Array, runs: Array) -> tuple[int, float] | None:
        case, psd, first = self.case, float(self.lightpaths.psd.min(initial=self.case.psd)), int(free[0])
        if case.settings.load < 1 or case.settings.counts_cost:
            first = int(free[runs.argmax()] + (runs.max() - case.modes.slots[mode]) // 2)
            first -= first % case.band.channel_slots
        return (first, psd) if len(self.powered(route, mode, np.array([first]), psd)) else None

    def _safe_position(self, headroom: Headroom, route: int, mode: int, free: Array) -> tuple[int, float] | None:
        """Choose one of the `free` first slots, at the first PSD for which any of them is safe."""
        is_first_fit = self.rule is SlotRule.FIRST_FIT
        is_first_fit |= self.rule is SlotRule.FIRST_LAST_FIT and bool(self.case.reach.usable_when_full[route, mode])
        width = self.case.modes.slots[mode]
        for psd in self._powers(route, mode):
            center = 2 * self.powered(route, mode, free, psd) + width
            center, taken, kept = headroom.probe(self._newcomer(headroom, route, mode, psd), center, is_first_fit)
            if not len(center):
                continue
            first = (center - width) // 2
            if len(first) == 1:
                return int(first[0]), psd
            is_roomy = (kept >= _KEPT * kept.max()) & (taken <= max(1 - _KEPT, taken.min()))
            is_last_fit = self.rule is SlotRule.FIRST_LAST_FIT and is_roomy.any()
            return int(first[is_roomy][-1] if is_last_fit else first[taken.argmin()]), psd
        return None

    def _powers(self, route: int, mode: int) -> list[float]:
        case = self.case
        if case.settings.power == "uniform":
            return [case.psd]
        (least,), (most,) = case.reach.psd_range(np.array([route]), np.array([mode]))
        best = max(case.psd, case.reach.lone_psd[route, case.modes.carrier[mode]])
        tried = np.append(case.psd * _LOWER_POWERS, np.geomspace(case.psd, best, 1 + _HIGHER_POWERS)[1:])
        return list(dict.fromkeys(np.clip(tried, least, min(most, case.settings.psd_max_uw_per_ghz)).tolist()))

    def _newcomer(self, headroom: Headroom, route: int, mode: int, psd: float) -> Newcomer:
        if (key := (route, mode, psd)) not in self._newcomers:
            case, carrier = self.case, self.case.modes.carrier[mode]
            links = [own.row(route) for own in case.segments.directions]
            directions = Ragged(len(links[0]) * np.arange(len(links) + 1), np.concatenate(links))
            tolerated, nodes = case.reach.tolerated_nsr[route, mode], case.reach.add_drop[route, carrier]
            self._newcomers[key] = headroom.newcomer(directions, case.modes.listed[mode], float(psd), tolerated, nodes)
        return self._newcomers[key]

    def _mark(self, part: _Placed, is_taken: bool) -> None:
        """Take a lightpath's slots and power, or give them back."""
        case, links, width = self.case, self.case.segments.routes.row(part.route), self.case.modes.slots[part.mode]
        self.packed[links, part.packed_slot : part.packed_slot + width] = not is_taken
        self.final[links, part.first_slot : part.first_slot + width] = not is_taken
        self._free_slots[links] += -width if is_taken else width
        for limit, spare_mw in zip(case.line_system.power.limits, self.spare_mw, strict=True):
            if within(limit, 2 * part.first_slot + width):
                spare_mw[links] -= launch_mw(part.psd, case.modes.baud_gbd[part.mode]) * (1 if is_taken else -1)

    def _release(self, part: _Placed, was_added: bool) -> None:
        self._mark(part, is_taken=False)
        if self._headroom:
            links = np.concatenate([own.row(part.route) for own in self.case.segments.directions])
            self._headroom.remove(links, 2 * part.first_slot + self.case.modes.slots[part.mode], was_added)


def _headroom_of(case: Case, lightpaths: Lightpaths) -> Headroom:
    """Start from the exact SNRs. A lit channel that is not guarded only interferes, and has endless headroom."""
    snr_db, needed_db = measures.quality_db(case, lightpaths)
    is_guarded = np.append(np.ones(len(snr_db) - len(case.lit.mode), dtype=bool), case.lit.guarded)
    spare_nsr = case.physics.headroom(undb(-snr_db), undb(-np.where(is_guarded, needed_db, 0.0)))
    return Headroom(case.physics, measures.one_way(case, lightpaths), np.where(is_guarded, spare_nsr, np.inf), case.psd)
