"""Precalculation is the first stage of each step of the margin loop: it lists the connections that the step allows.

A step plans with one allowance for nonlinear interference, its margin. Step 0 takes the worst case, and each later step
lowers it by `margin_step_db`. The margin decides which modes reach on which routes, and so which candidate connections
the provisioner may choose from.
"""

from dataclasses import replace

from jesm.model.findings import Outcome
from jesm.optimise.candidates import connections_with_room
from jesm.optimise.case import Case
from jesm.optimise.records import Candidates


def margin_db(case: Case, step: int) -> float:
    """Return the largest margin of this step. Margins differ by route and by carrier (signal width and band)."""
    return max(0.0, float(case.reach.worst_margin_db.max(initial=0.0)) - step * case.settings.margin_step_db)


def precalc(case: Case, step: int) -> Candidates:
    """List the connections that this step's margin allows, and find the next step that changes the usable modes.

    The steps between the two need no work.
    """
    usable = case.reach.usable(case.reach.assumed_nsr(step))
    later, next_step = step, None
    while next_step is None and margin_db(case, later) > 0:
        later += 1
        if (case.reach.usable(case.reach.assumed_nsr(later)) != usable).any():
            next_step = later
    candidates = connections_with_room(case, usable)
    return replace(candidates, outcome=Outcome(step, margin_db(case, step), next_step))
