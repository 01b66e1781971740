"""The first stage of a step."""

from dataclasses import replace

from jesm.model.findings import Outcome
from jesm.optimise.candidates import connections, with_room
from jesm.optimise.case import Case
from jesm.optimise.records import Candidates


def margin_db(case: Case, step: int) -> float:
    """Margins differ by route and carrier. This is the largest."""
    return max(0.0, float(case.reach.worst_margin_db.max(initial=0.0)) - step * case.settings.margin_step_db)


def precalc(case: Case, step: int) -> Candidates:
    """The connections that this step's margin allows. Later steps that allow no more modes need no work."""
    usable = case.reach.usable(case.reach.assumed_nsr(step))
    later, next_step = step, None
    while next_step is None and margin_db(case, later) > 0:
        later += 1
        if (case.reach.usable(case.reach.assumed_nsr(later)) != usable).any():
            next_step = later
    candidates = with_room(case, connections(case, usable))
    return replace(candidates, outcome=Outcome(step, margin_db(case, step), next_step))
