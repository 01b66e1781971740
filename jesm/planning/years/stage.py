"""Plans the years of a forecast: which connections to light, and when, at the least discounted cost.

The earlier stages plan for the last year's traffic. That plan is the cheapest in total, which is not yet the cheapest
once discounted. So this is a local search from two starts: that plan, and one whose lightpaths lie side by side at the
bottom of the band, with enough margin for a full band (the worst case). Connections are added greedily for any year
that lacks capacity, and each node pair exchanges its connections for cheaper ones. A connection is one lightpath, or
several with regenerators or protection. Plans are ranked by the traffic that they serve, and then by their cost.

A small forecast is also built year by year, and a tiny one solved as a MILP. Last, lightpaths move to the C band where
it has room. A plan for a single year goes through this stage too, and may then get a power for each lightpath. Under a
spacing strategy that keeps its own layout, nothing is added or moved, and the connections only get their years.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from jesm.base.arrays import Array
from jesm.model.design import Design
from jesm.model.findings import Outcome
from jesm.optimise import loop
from jesm.optimise.candidates import by_level, connections_with_room
from jesm.optimise.case import Case, measures
from jesm.optimise.designs import routes_of, to_design, to_lightpaths
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.refine.finish import polished
from jesm.optimise.spacing.admission import topped_up, without_failures
from jesm.optimise.spacing.bands import in_first_band
from jesm.optimise.spacing.placing import SlotRule
from jesm.physics.full_band import snr_when_full
from jesm.planning.variants import Placed
from jesm.planning.years import program
from jesm.planning.years.exchange import exchanged
from jesm.planning.years.schedule import Schedule

_FEW_LIGHTPATHS = 60  # at an effort of 1, a plan with no more is also built one year at a time
_LEVELS = 4  # modes are offered at this many levels of noise, from the worst case down to the least that is allowed


def plan_years(
    case: Case, refined: Design, first_step: Lightpaths, progress: Callable[[str], None], placed: Placed | None = None
) -> Design:
    """`refined` is the best design for the horizon, and `first_step` the checked step 0 of the margin loop.

    `placed` is the layout for which the network's additions were chosen, which is a third start.
    """
    if not loop.is_plan(refined.outcome, case.settings):
        return refined
    best, first = to_lightpaths(case, refined), first_step
    planner, has_years = YearPlanner(case, refined.outcome.step), len(case.inputs.years) > 1
    plans = [planner.schedule.scheduled(best)]
    if has_years:
        progress("Planning the years")
        plans.append(planner.improved(best))
    if loop.is_plan(first.outcome, case.settings) and len(first.route):
        if case.settings.may_move_lightpaths:
            first = without_failures(case, replace(first, first_slot=first.packed_slot), own_too=True)
        packed = planner.schedule.scheduled(first)
        is_enough = not has_years and planner.schedule.rank(packed) >= planner.schedule.rank(plans[0])
        plans = [packed, *plans] if is_enough else [packed, planner.improved(first), *plans]
    if placed is not None and case.settings.may_move_lightpaths:
        plans += planner.from_placed(placed, refined.outcome)
    chosen = max(plans, key=planner.schedule.rank)
    if has_years and case.settings.may_move_lightpaths:
        chosen = planner.exact(planner.regrown(chosen))
        if len(chosen.route) <= _FEW_LIGHTPATHS * case.settings.effort:
            chosen = max(chosen, planner.year_by_year(chosen), key=planner.schedule.rank)
    if len(case.band.names) > 1 and case.settings.may_move_lightpaths:
        chosen = planner.in_first_band(chosen)
    if case.settings.power == "per_lightpath" and not (has_years or case.settings.switches):
        chosen = _with_own_powers(case, chosen)
    return to_design(case, in_order(case, chosen, first.outcome, refined.outcome))


def _with_own_powers(case: Case, plan: Lightpaths) -> Lightpaths:
    """Maximise the least residual margin by the powers, unless more lightpaths would then fail in a full band."""

    def failing_when_full(lightpaths: Lightpaths) -> int:
        full_db = snr_when_full(case.physics, *measures.one_way(case, lightpaths), case.psd)[0]
        return int(np.count_nonzero(full_db < measures.quality_db(case, lightpaths)[1]))

    stronger = polished(case, plan, np.random.default_rng(case.settings.seed), freely=False)
    return stronger if failing_when_full(stronger) <= failing_when_full(plan) else plan


def in_order(case: Case, plan: Lightpaths, first: Outcome, best: Outcome) -> Lightpaths:
    """Sort the connections. The plan counts as the worst-case step's if it keeps that margin and serves no more."""
    is_safe = case.reach.usable_when_full[plan.route, plan.mode].all()
    origin = first if is_safe and plan.outcome.throughput_gbps <= first.throughput_gbps else best
    firsts = plan.parts.firsts
    plan = plan.keep(np.lexsort((plan.first_slot[firsts], plan.route[firsts], plan.pair[firsts], plan.year[firsts])))
    return plan.with_outcome(step=origin.step, margin_db=origin.margin_db)


class YearPlanner:
    def __init__(self, case: Case, step: int) -> None:
        """`step` is that of the margin loop whose margin the new lightpaths keep, unless each may have its own."""
        self.case, self.schedule, self.step = case, Schedule(case), step

    @cached_property
    def offered(self) -> tuple[Candidates, Array]:
        """Return the candidates, and the level of noise that each first appears at. Level 0 is the worst case."""
        case = self.case
        return by_level(case, self.step, _LEVELS, lambda usable: connections_with_room(case, usable))

    def improved(self, plan: Lightpaths, schedule: Schedule | None = None) -> Lightpaths:
        """Add what each year lacks, and then make the exchanges. Candidates with the worst-case margin go first."""
        case, schedule = self.case, schedule or self.schedule
        if not case.settings.may_move_lightpaths:
            return schedule.scheduled(plan)
        candidates, level = self.offered
        choices = [np.flatnonzero(level <= most) for most in np.unique([0, level.max(initial=0)])]
        for rows in choices:
            plan = topped_up(case, plan, candidates.take(rows), schedule.need_gbps, SlotRule.FIRST_LAST_FIT)
        for rows in choices:
            cheaper = exchanged(schedule, plan, candidates.take(rows), level[rows])
            if measures.judged(case, cheaper).outcome.passed:
                plan = cheaper
        return schedule.scheduled(plan)

    def from_placed(self, placed: Placed, outcome: Outcome) -> list[Lightpaths]:
        """Give the layout with its own years and with the cheapest, and what the local search makes of it."""
        case, route = self.case, routes_of(self.case, placed.links, placed.pair)
        plan = Lightpaths(
            connection=placed.connection,
            pair=placed.pair,
            backup=placed.backup,
            candidate=np.full(len(route), -1),
            route=route,
            mode=placed.mode,
            packed_slot=placed.first_slot,
            first_slot=placed.first_slot,
            psd=np.full(len(route), float(case.psd)),
            year=placed.year,
            outcome=outcome,
        )
        plan = without_failures(case, plan.keep(np.flatnonzero(plan.parts.smallest(route) >= 0)), own_too=True)
        as_it_is = [measures.judged(case, plan)] if measures.passes_every_year(case, plan) else []
        return [self.schedule.scheduled(plan), *as_it_is, self.improved(plan)]

    def regrown(self, plan: Lightpaths) -> Lightpaths:
        """Remove what only later years need, serve the first year that is short, and add the rest again.

        This repeats while that year advances. It helps where SNR is what is short, and not spectrum.
        """
        in_reach, mended = np.unique(self.offered[0].pair), -1
        while (year := self.schedule.first_short(plan, in_reach)) is not None and mended < year < plan.year.max(
            initial=0
        ):
            plan, mended = max(plan, self.improved(plan.lit_by(year)), key=self.schedule.rank), year
        return plan

    def year_by_year(self, plan: Lightpaths) -> Lightpaths:
        """Plan again from nothing, and give each year its best before the next is looked at."""
        plan = plan.keep(np.zeros(0, dtype=np.int64))
        for year in range(len(self.schedule.discounts)):
            plan = self.improved(plan, Schedule(self.case, year))
        return self.improved(plan)

    def in_first_band(self, plan: Lightpaths) -> Lightpaths:
        """Move what can move to the band that fills first, and try to serve the rest there in other ways."""
        case, rank = self.case, self.schedule.rank
        plan = max(self.schedule.scheduled(in_first_band(case, plan, SlotRule.FIRST_LAST_FIT)), plan, key=rank)
        is_elsewhere = (case.modes.band != case.band.first_choice).astype(int)
        staying = np.flatnonzero(plan.parts.sums(is_elsewhere[plan.mode]) == 0)
        if len(staying) == len(plan.parts.lengths):
            return plan
        confined, (candidates, level) = copy(self), self.offered
        rows = np.flatnonzero(candidates.mode.total(is_elsewhere) == 0)
        confined.offered = candidates.take(rows), level[rows]
        return max(confined.improved(plan.keep(staying)), confined.improved(plan.keep(staying[:0])), plan, key=rank)

    def exact(self, plan: Lightpaths) -> Lightpaths:
        """Solve a tiny problem exactly under the worst-case margin, and return the better of that and the plan."""
        candidates, level = self.offered
        found = program.optimum(self.schedule, candidates.take(np.flatnonzero(level == 0)))
        if found is None:
            return plan
        found = without_failures(self.case, replace(found, outcome=plan.outcome), own_too=True)
        return max(plan, self.improved(found), key=self.schedule.rank)
