"""Explains why a plan leaves a demand short, by testing the possible obstacles in turn.

For each such node pair it asks whether any mode reaches, whether its narrowest candidate connections find contiguous
free slots, and whether the power limits allow one more. If all three hold, the obstacle is the SNR margin of the
neighbouring channels. The answer names the links concerned. It describes this plan, and proves nothing about others.
"""

from collections.abc import Callable
from functools import cache, cached_property, reduce

import numpy as np

from jesm.base import plugins
from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.model.band import room
from jesm.model.design import Design
from jesm.model.findings import Shortfall
from jesm.optimise.candidates import connections
from jesm.optimise.case import Case, measures
from jesm.optimise.case.guard import slot_limits
from jesm.optimise.explain.unreachable import Obstacle, Obstacles
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing.placing import Placer, SlotRule

Cause = tuple[str, str]  # a word or two to count by, and the reason in full
LIT_MARGINS = "lit margins"
_HALF_SLOT = (
    ". A hole between lit channels is wide enough, but it starts in the middle of a slot, and new lightpaths start at "
    "a slot's edge. Move band_center_thz, or the lowest band's low_thz, by 0.00625 to use it."
)
_TRIED_CANDIDATES = 60
_DESCRIBED_DROPS = 500  # past this a dropped pair is only listed


def shortfalls(case: Case, design: Design, cause_of: Callable[[int], Cause]) -> list[Shortfall]:
    """List what each demand lacks in each year, and the demands that were dropped."""
    keys, years, unserved_gbps = (
        case.inputs.demand_keys,
        case.inputs.years,
        design.unserved_gbps(case.inputs, case.settings),
    )
    places = [*np.argwhere(unserved_gbps).tolist(), *((0, row) for row in design.dropped[:_DESCRIBED_DROPS])]
    return [
        Shortfall(*keys[row][:2], float(unserved_gbps[year, row]), *cause_of(row), keys[row][2], years[year])
        for year, row in places
    ]


def cause_finder(case: Case, plan: Lightpaths) -> Callable[[int], Cause]:
    """Give a function that says why a demand is short or dropped. What blocks a pair in some year does in the last."""
    causes, obstacles = cache(lambda: _Causes(case, plan)), Obstacles(case, case.reach.assumed_nsr(0))
    of_pair = cache(lambda pair: causes().of(pair))

    def cause_of(row: int) -> Cause:
        if not case.pairs.dropped[row]:
            return of_pair(case.pairs.of_row[row])
        cause, reason = _reach(obstacles, obstacle := obstacles.of(row))
        if cause == "reach" and not obstacle.proven:
            reason += " Pairs are dropped under the worst-case margin; unreachable=error tries it with less."
        return cause, f"dropped, {reason}"

    return cause_of


def _reach(obstacles: Obstacles, obstacle: Obstacle) -> Cause:
    if obstacle.cause == "disconnected":
        return "reach", f"out of reach: {obstacle.detail}"
    if obstacle.cause == "rules":
        return "rules", obstacle.detail
    if obstacle.cause == "protection":
        return "protection", f"{'cannot be protected' if obstacle.proven else 'found no backup'}: {obstacle.detail}"
    verdict = "out of reach" if obstacle.proven else "found no mode that reaches"
    remedy = obstacles.remedy({obstacle.cause}, obstacle.proven, obstacles.case.settings.margin != "per_lightpath")
    return "reach", f"{verdict}: {obstacle.detail} ({obstacle.length_km:,.0f} km). {remedy}"


class _Causes:
    def __init__(self, case: Case, plan: Lightpaths) -> None:
        self.case, reach, nsr = case, case.reach, case.reach.assumed_nsr(plan.outcome.step)
        if case.settings.margin == "per_lightpath":  # any mode that works alone was tried
            nsr = np.minimum(nsr, reach.lone_nsr)
        self.obstacles = Obstacles(case, nsr)
        self.placer = Placer(case, plan, connections(case, reach.usable(nsr)), SlotRule.WIDEST_GAP)
        self.longest_run = np.minimum(*(room(free).max(axis=1) for free in (self.placer.packed, self.placer.final)))
        self.free_slots = self.placer.packed.sum(axis=1)
        guarded = case.lit.routes.take(np.flatnonzero(case.lit.guarded)).values
        self.guarded = np.isin(np.arange(case.link_count), case.grid.cable[guarded])

    def _links(self, links: Array | list[int]) -> str:
        return listing(map(self.case.inputs.network.link_name, dict.fromkeys(np.asarray(links).tolist())), 6)

    def of(self, pair: int) -> Cause:
        case, placer, candidates = self.case, self.placer, self.placer.candidates
        rows = list(placer.ranked(pair))
        if not rows:
            return _reach(self.obstacles, self.obstacles.of(case.pairs.first_row[pair]))
        if case.band.packed_slots < max(case.carriers.slots.min(), case.band.channel_slots):
            return "spectrum", "no carrier fits the band at this load. Raise slots or load."
        full, off_grid = list[int](), False
        narrowest_first = np.argsort(placer.spectrum[rows], kind="stable")[:_TRIED_CANDIDATES]
        for row in (rows[place] for place in narrowest_first):
            layouts, parts = (placer.packed, placer.final), candidates.parts(row)
            blocked = [part for part in parts if not all(len(placer.first_slots(free, *part)) for free in layouts)]
            if case.settings.switches and candidates.backup.row(row).any() and not blocked:
                common = (
                    reduce(np.intersect1d, [placer.first_slots(free, *part) for part in parts]) for free in layouts
                )
                blocked = [] if all(map(len, common)) else parts
            if not blocked:
                return self._with_slots_free(parts)
            for route, mode in blocked:
                links = case.segments.routes.row(route)
                tight = links[self.longest_run[links] < case.modes.slots[mode]]
                full += tight.tolist() or [int(links[self.free_slots[links].argmin()])]
                off_grid |= self._has_hole(route, mode)
        return "spectrum", f"full links: {self._links(full)}{_HALF_SLOT if off_grid else ''}"

    @cached_property
    def _free_halves(self) -> Array:
        """Return each link's free half slots. A lit channel that starts in mid-slot leaves one at either end."""
        case, grid, lit = self.case, self.case.grid, self.case.lit
        free = np.repeat(self.placer.final | (grid.passband & ~grid.free), 2, axis=1)
        low, width = np.round(2 * lit.first_slot).astype(int), 2 * case.inputs.modes.slots[lit.mode]
        for link, channel in zip(grid.cable[lit.routes.values].tolist(), lit.routes.owners.tolist(), strict=True):
            free[link, low[channel] : low[channel] + width[channel]] = False
        return free

    def _has_hole(self, route: int, mode: int) -> bool:
        """Tell whether the mode would fit only if it could start in mid-slot."""
        case = self.case
        if case.settings.grid_ghz or len(self.placer.first_slots(self.placer.final, route, mode)):
            return False
        window = np.repeat(case.grid.windows[case.modes.carrier[mode]], 2)
        free = self._free_halves[case.segments.routes.row(route)].all(axis=0) & window
        return bool(room(free).max() >= 2 * case.modes.slots[mode])

    def _with_slots_free(self, parts: list[tuple[int, int]]) -> Cause:
        case, placer = self.case, self.placer
        links = np.concatenate([case.segments.routes.row(route) for route, _ in parts])
        for route, mode in parts:
            if not len(placer.powered(route, mode, placer.first_slots(placer.final, route, mode), case.psd)):
                limited = self._links(case.segments.routes.row(route))
                return "power", f"slots are free, but the power limits allow no more on {limited}"
        if (name := case.settings.provisioner) not in plugins.BUILT_IN["provisioner"]:
            return "provisioner", f"slots are free, but the provisioner {name!r} or the margins left it out"
        if self.guarded[links].any():
            guarded = self._links(links[self.guarded[links]])
            return LIT_MARGINS, f"slots are free, but the lit channels' margins allow no more on {guarded}"
        return "margins", f"slots are free, but the other lightpaths' margins allow no more on {self._links(links)}"


def growth_notes(case: Case, plan: Lightpaths, short: list[Shortfall]) -> list[str]:
    """Say so if it is the lit channels' margins that hold the plan back."""
    advice = "To leave room for growth, plan the earlier channels with a larger design_margin_db than the later ones."
    if blocked := [each for each in short if each.cause == LIT_MARGINS and each.year == case.inputs.years[-1]]:
        unserved_gbps = sum(each.unserved_gbps for each in blocked)
        return [
            f"The lit channels' margins, not the spectrum, block {unserved_gbps:,.6g} Gb/s of {len(blocked)} "
            f"demands. {advice}"
        ]
    if case.settings.objective == "cost" or not case.lit.guarded.any():
        return []
    used = measures.link_slots(case, plan)
    allowed, open_slots = slot_limits(case).sum(axis=1), case.line_system.power.slot_limits().sum(axis=1)
    widest = case.carriers.slots.max()
    held = (allowed < open_slots) & (used + widest > allowed) & (used + widest <= open_slots)
    held &= case.grid.cable == np.arange(case.link_count)
    if not held.any():
        return []
    links = listing(map(case.inputs.network.link_name, np.flatnonzero(held).tolist()))
    return [f"The lit channels' margins, not the spectrum, limit the growth on {links}. {advice}"]
