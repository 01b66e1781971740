"""Plans saved in an earlier format, brought up to today's tables. Nothing that they hold is changed."""

from dataclasses import replace

from jesm.network.band import Band
from jesm.plans.plan import PlanTables, inputs_of
from jesm.plans.table import completed
from jesm.settings import stored_settings


def from_format_1(plan: PlanTables) -> PlanTables:
    """Each lightpath is a new connection of its own, and each mode costs 1.

    `format_version` stays 1, since that says what the summary's figures mean: its ceiling holds for its routes only.
    """
    summary = plan.summary
    table = completed(plan.lightpaths, inputs_of(plan), Band.of(stored_settings(summary["settings"])))
    added: dict[str, object] = {
        "cost": None,  # it never stated one, and an edit of its lightpaths need not keep one up to date
        "excessive_cost": None,
        "just_enough_cost": None,
        "cost_floor": None,
        "unserved_gbps": 0.0,
        "lit_lightpaths": 0,
        "regenerators": 0,
        "shortfalls": [],
        "warnings": [],
    }
    return replace(
        plan, lightpaths=table, summary=summary | {key: value for key, value in added.items() if key not in summary}
    )
