"""Describes a plan whose restorations are given, and not searched for: what they restore, and the spares they take."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from jesm.planning.restoration.outcome import Outcome
from jesm.planning.restoration.records import Proposal, Round, Task
from jesm.planning.restoration.restore import assessed
from jesm.results.plan import PlanTables
from jesm.verify.plan import verify_plan

_NO_SEARCH = Task(round=0, layout=0, start=0, attempt=-1, remedies=[], fingerprint=0, step=0, due=[])


def with_restorations(
    plan: PlanTables, restorations: pd.DataFrame, unrestored: Iterable[Mapping[str, Any]]
) -> PlanTables | None:
    """`plan` is valid while nothing fails. Give None if the restorations do not pass the check on it as they stand.

    `unrestored` has the causes that the search which made them gave.
    """
    proposal = Proposal(_NO_SEARCH, plan)
    if (restored := assessed(proposal, restorations)) is None:
        return None
    found = Outcome([Round(proposal, [restored])]).as_plan()
    known = {_demand_in_failure(each): {key: each[key] for key in ("cause", "reason")} for each in unrestored}
    explained = [each | known.get(_demand_in_failure(each), {}) for each in found.summary["unrestored"]]
    found = replace(found, summary=found.summary | {"unrestored": explained})
    verdict = verify_plan(found)
    return None if verdict.failures or any("out of date" in warning for warning in verdict.warnings) else found


def _demand_in_failure(unrestored: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(unrestored[key] for key in ("failure", "source", "target", "name"))
