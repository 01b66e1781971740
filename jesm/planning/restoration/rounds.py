"""The stage that proposes the next plan to restore.

It starts with the plans as they were made, and goes on with other layouts of the best. Last, the failures that lack
transceivers or room try again, with each other's spares.
"""

from collections.abc import Callable
from dataclasses import replace

from jesm.model.risks import failures_of
from jesm.planning.restoration.layouts import Layout, Layouts, fingerprint
from jesm.planning.restoration.outcome import Outcome, merit_of, outcomes_of
from jesm.planning.restoration.records import Proposal, Round, Task
from jesm.planning.starts import Start
from jesm.results.plan import PlanTables, inputs_of

_SHARING_ROUNDS = 3


def leave_room(starts: Callable[[], list[Start]], history: list[Round]) -> Proposal | None:
    """None ends the rounds. The starts take time to make, so they are asked for only if they are needed."""
    if not history:
        return _as_it_is(0, starts(), 0) if starts() else None
    outcomes = outcomes_of(history)
    best, last = outcomes[0], history[-1].proposal.task
    may_improve = last.layout == last.round and best.merit < merit_of(best.plan)
    if may_improve and (proposal := _another_layout(len(history), starts(), outcomes)):
        return proposal
    due = [found.number for found in best.findings if found.lacking or (found.is_crowded and found.unrestored)]
    helped = len(best.rounds) == 1 or best.merit > Outcome(best.rounds[:-1]).merit
    if (len(due) > 1 or (due and best.could_restore_more)) and helped and len(best.rounds) <= _SHARING_ROUNDS:
        lacking = [found.lacking for found in best.findings]
        return Proposal(replace(best.task, round=len(history), due=due, lacking=lacking), best.plan)
    return None


def _another_layout(number: int, starts: list[Start], outcomes: list[Outcome]) -> Proposal | None:
    best = outcomes[0]
    for place, start in enumerate(starts):
        is_new = all(each.task.start != place for each in outcomes)
        if is_new and _may_win(start, best) and merit_of(start.as_it_is) > best.merit:
            return _as_it_is(number, starts, place)
    start = starts[best.task.start]
    for layout in Layouts(start, outcomes):
        if (plan := start.with_lightpaths(layout.plan)) and merit_of(plan) > best.merit:
            return _proposed(number, starts, best.task.start, layout, plan)
    return None


def _may_win(start: Start, best: Outcome) -> bool:
    """This spares the work of describing a start that is plainly dearer."""
    cost = float(start.run.case.modes.price[start.plan.mode] @ best.shelf.discounts[start.plan.year])
    return cost < -best.merit[-1] or best.could_restore_more


def _as_it_is(number: int, starts: list[Start], place: int) -> Proposal:
    return _proposed(number, starts, place, Layout(-1, [], starts[place].plan), starts[place].as_it_is)


def _proposed(number: int, starts: list[Start], place: int, layout: Layout, plan: PlanTables) -> Proposal:
    task = Task(
        round=number,
        layout=number,
        start=place,
        attempt=layout.attempt,
        remedies=layout.remedies,
        fingerprint=fingerprint(layout.plan),
        step=starts[place].run.loops_best.outcome.step,
        due=list(range(len(failures_of(inputs_of(plan).network)))),
    )
    return Proposal(task, plan)
