"""The stage that proposes the next plan to restore, from what the failures of the earlier ones lacked.

It starts with the plan as it was made. While slots or margins thwart some failure, the same service is laid out again,
away from the links that were full. Last, the failures that lack transceivers try again with each other's spares.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.network.risks import failures_of
from jesm.optimise.case import measures
from jesm.planning.restoration.causes import CUT_OFF
from jesm.planning.restoration.outcome import Outcome, merit_of, outcomes_of
from jesm.planning.restoration.records import Proposal, Round, Task
from jesm.planning.restoration.room import repacked, with_most_margin
from jesm.planning.schedule import Calendar
from jesm.planning.starts import Start
from jesm.planning.years import Builder, in_order
from jesm.plans.plan import PlanTables, inputs_of

# A round restores each lightpath once for each of its links. Layouts are tried up to so many of those in all.
_WORK, _FEWEST_LAYOUTS, _MOST_LAYOUTS = 6000, 2, 7
_SHARING_ROUNDS = 3
_DEARER = 1.4  # the factor on the price of a link that was full in some failure of a round
_SAFE_ATTEMPT = 1  # the one that keeps the worst-case margin, and so do all after it if it does best


def leave_room(starts: Callable[[], list[Start]], history: list[Round]) -> Proposal | None:
    """None ends the rounds. The starts take time to make, so they are asked for only if they are needed."""
    if not history:
        return _proposed(0, starts(), 0, -1, starts()[0].as_it_is) if starts() else None
    outcomes = outcomes_of(history)
    best, last = outcomes[0], history[-1].proposal.task
    if last.layout == last.round and (proposal := _another_layout(starts, history, outcomes)):
        return proposal
    due = [found.number for found in best.findings if found.lacking]
    helped = len(best.rounds) == 1 or best.merit > Outcome(best.rounds[:-1]).merit
    if len(due) > 1 and helped and len(best.rounds) <= _SHARING_ROUNDS:
        lacking = [found.lacking for found in best.findings]
        return Proposal(replace(best.task, round=len(history), due=due, lacking=lacking), best.plan)
    return None


def _another_layout(
    starts: Callable[[], list[Start]], history: list[Round], outcomes: list[Outcome]
) -> Proposal | None:
    best = outcomes[0]
    if best.merit >= merit_of(best.plan):
        return None
    for number, start in enumerate(starts()):
        is_new = all(each.task.start != number for each in outcomes)
        if is_new and _may_win(start, best) and merit_of(start.as_it_is) > best.merit:
            return _proposed(len(history), starts(), number, -1, start.as_it_is)
    if any(found.is_crowded or found.weakens for found in best.findings):
        for attempt, plan in _layouts(starts()[best.task.start], outcomes):
            if merit_of(plan) > best.merit:
                return _proposed(len(history), starts(), best.task.start, attempt, plan)
    return None


def _may_win(start: Start, best: Outcome) -> bool:
    """By its cost, or by restoring what crowding or a groomed flow's stops keep the best from."""
    plan = start.plan
    cost = float(start.run.case.modes.cost[plan.mode] @ best.shelf.discounts[plan.year])
    return cost < -best.merit[-1] or any(each.cause != CUT_OFF for own in best.findings for each in own.unrestored)


def _proposed(number: int, starts: list[Start], start: int, attempt: int, plan: PlanTables) -> Proposal:
    due = list(range(len(failures_of(inputs_of(plan).network))))
    return Proposal(Task(number, number, start, attempt, starts[start].run.loops_best.outcome.step, due), plan)


def _layouts(start: Start, outcomes: list[Outcome]) -> Iterator[tuple[int, PlanTables]]:
    """The attempts that are left, but for those that find no room."""
    run, case = start.run, start.run.case
    builder, calendar = Builder(case, run.loops_best), Calendar(case)
    if start.has_flows:  # they may fill every connection
        by_year = (measures.capacity_gbps(case, start.plan.lit_by(year)) for year in range(len(calendar.discounts)))
        calendar.need_gbps = np.array(list(by_year)) * (1 - 1e-12)
    work = len(case.ways.one_way(start.plan.route).values) + len(case.lit.routes.values)
    most = round(case.settings.effort * np.clip(_WORK / max(work, 1), _FEWEST_LAYOUTS, _MOST_LAYOUTS))
    best, tried = outcomes[0].task, max(each.task.attempt for each in outcomes)
    if not any(found.unrestored for found in outcomes[0].findings):
        most = min(most, best.attempt + 1 + most // 2)  # only spares are at stake, so patience runs out sooner
    was_safe = best.attempt == _SAFE_ATTEMPT or (best.attempt > _SAFE_ATTEMPT and _keeps_safe(outcomes))
    for attempt in range(tried + 1, most if builder.may_move and len(start.plan.route) else 0):
        offer = with_most_margin(builder.offered) if attempt == _SAFE_ATTEMPT or was_safe else builder.offered
        random = np.random.default_rng([case.settings.seed, attempt])
        plan = repacked(calendar, start.plan, offer, _link_prices(case.grid.cable, outcomes), random)
        if plan and (draft := start.with_lightpaths(in_order(case, plan, run.steps[0], run.loops_best))):
            yield attempt, draft


def _keeps_safe(outcomes: list[Outcome]) -> bool:
    """Whether the attempt with the worst-case margin did better than those before it."""
    return next(each.task.attempt for each in outcomes if each.task.attempt <= _SAFE_ATTEMPT) == _SAFE_ATTEMPT


def _link_prices(cable: Array, outcomes: list[Outcome]) -> Array:
    price = np.ones(len(cable))
    for outcome in outcomes:
        full = [link for found in outcome.findings for link in found.full_links]
        price[np.unique(cable[full])] *= _DEARER
    return price
