"""The first stage of a step."""

from dataclasses import replace

from jesm.optimise.case import Case
from jesm.optimise.records import Candidates, Outcome


def precalc(case: Case, step: int) -> Candidates:
    """The fastest mode that each route and carrier can use under this step's margin."""
    worst_db = float(case.reach.worst_margin_db[case.pairs.of_route >= 0].max(initial=0.0))
    margin_db = max(0.0, worst_db - step * case.settings.margin_step_db)
    candidates = case.candidates(case.reach.best_modes(case.reach.assumed_nsr(step)))
    return replace(candidates, outcome=Outcome(step, margin_db, next_step=step + 1 if margin_db > 0 else None))
