"""Add connections to a spaced plan one at a time, and leave the rest of it as it is."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.model.band import room
from jesm.optimise.case import Case, measures
from jesm.optimise.records import Candidates, Lightpaths
from jesm.physics.equipment import within
from jesm.physics.line import launch_mw


class Placer:
    """Keeps to both layouts' slots, the power limits and the budget. It asks nothing about SNR."""

    def __init__(self, case: Case, lightpaths: Lightpaths, candidates: Candidates) -> None:
        self.case, self.lightpaths, self.candidates = case, lightpaths, candidates
        self.packed = self._free(lightpaths.packed_slot, case.grid.packable)
        self.final = self._free(lightpaths.first_slot, case.grid.free)
        center = 2 * lightpaths.first_slot + case.modes.slots[lightpaths.mode]
        power_mw = launch_mw(lightpaths.psd, case.modes.baud_gbd[lightpaths.mode])
        loads = case.physics.allowed.loads_mw(case.segments.routes.take(lightpaths.route), center, power_mw)
        self.spare_mw = [spare - load for spare, load in zip(case.line_system.power.spare_mw, loads, strict=True)]
        self.funds = np.inf if case.settings.budget is None else case.settings.budget - measures.cost(case, lightpaths)
        self.cost = candidates.mode.total(case.modes.price)
        self.spectrum = candidates.route.sums(
            case.modes.slots[candidates.mode.values] * np.sqrt(case.segments.routes.lengths[candidates.route.values])
        )
        self._rows: list[int] = []
        self._parts: list[tuple[int, int, float]] = []  # packed slot, first slot and PSD

    def _free(self, first: Array, open_slots: Array) -> Array:
        routes, width = (
            self.case.segments.routes.take(self.lightpaths.route),
            self.case.modes.slots[self.lightpaths.mode],
        )
        edges = np.zeros((len(open_slots), open_slots.shape[1] + 1), dtype=np.int8)
        np.add.at(edges, (routes.values, first[routes.owners]), 1)
        np.add.at(edges, (routes.values, (first + width)[routes.owners]), -1)
        return (np.cumsum(edges, axis=1)[:, :-1] == 0) & open_slots

    def ranked(self, pair: int, short_gbps: float = np.inf) -> Iterator[int]:
        """The pair's candidates, best first."""
        rows = np.arange(*np.searchsorted(self.candidates.pair, [pair, pair + 1]))
        useful = np.minimum(self.candidates.rate_gbps[rows], short_gbps)
        cost = self.cost[rows] if self.case.settings.counts_cost else np.zeros(len(rows))
        return iter(rows[np.lexsort((self.spectrum[rows] / useful, cost / useful))].tolist())

    def runs(self, free: Array, route: int, mode: int) -> Array:
        """[slot]: the length of the free run that starts there, or 0 where the carrier would not fit."""
        case = self.case
        runs = room(free[case.segments.routes.row(route)].all(axis=0) & case.grid.windows[case.modes.carrier[mode]])
        on_grid = np.arange(len(runs)) % case.band.channel_slots == 0
        return np.where((runs >= case.modes.slots[mode]) & on_grid, runs, 0)

    def powered(self, route: int, mode: int, first: Array, psd: float) -> Array:
        """Which of these first slots the power limits allow."""
        case, allowed = self.case, np.ones(len(first), dtype=bool)
        for limit, spare_mw in zip(case.line_system.power.limits, self.spare_mw, strict=True):
            if spare_mw[case.segments.routes.row(route)].min() < launch_mw(psd, case.modes.baud_gbd[mode]):
                allowed &= ~within(limit, 2 * first + case.modes.slots[mode])
        return allowed

    def choose(self, route: int, mode: int, runs: Array) -> tuple[int, float] | None:
        """A first slot and a PSD: the middle of the widest gap, or the first fit where the band is to be full."""
        case, psd = self.case, float(self.lightpaths.psd.min(initial=self.case.psd))
        first = int((runs > 0).argmax())
        if case.settings.load < 1 or case.settings.counts_cost:
            first = int(runs.argmax() + (runs.max() - case.modes.slots[mode]) // 2)
            first -= first % case.band.channel_slots
        return (first, psd) if self.powered(route, mode, np.array([first]), psd)[0] else None

    def occupy(self, route: int, mode: int, part: tuple[int, int, float], taken: bool) -> None:
        """Take a part's slots and power, or give back those of the part taken last."""
        case, (packed_slot, first, psd) = self.case, part
        links, width = case.segments.routes.row(route), case.modes.slots[mode]
        self.packed[links, packed_slot : packed_slot + width] = self.final[links, first : first + width] = not taken
        for limit, spare_mw in zip(case.line_system.power.limits, self.spare_mw, strict=True):
            if within(limit, 2 * first + width):
                spare_mw[links] -= launch_mw(psd, case.modes.baud_gbd[mode]) * (1 if taken else -1)

    def add(self, row: int) -> bool:
        """Place all parts of a candidate, or none."""
        if self.cost[row] > self.funds:
            return False
        placed: list[tuple[int, int, tuple[int, int, float]]] = []
        for route, mode in self.candidates.parts(row):
            packed, chosen = self.runs(self.packed, route, mode) > 0, None
            if packed.any() and (runs := self.runs(self.final, route, mode)).any():
                chosen = self.choose(route, mode, runs)
            if chosen is None:
                for earlier in reversed(placed):
                    self.occupy(*earlier, taken=False)
                return False
            packed_slot = chosen[0] if self.case.settings.spacing == "none" else int(packed.argmax())
            placed.append((route, mode, (packed_slot, *chosen)))
            self.occupy(*placed[-1], taken=True)
        self._rows.append(row)
        self._parts += [part for *_, part in placed]
        self.funds -= self.cost[row]
        return True

    def result(self) -> Lightpaths:
        if not self._rows:
            return self.lightpaths
        packed_slot, first_slot, psd = map(np.array, zip(*self._parts, strict=True))
        added = Lightpaths.chosen(self.candidates, np.array(self._rows), packed_slot, 0.0)
        return self.lightpaths.then(replace(added, first_slot=first_slot, psd=psd))
