"""Plans saved in an earlier format, brought up to today's tables. Nothing that they hold is changed."""

from dataclasses import replace

import numpy as np

from jesm.network.band import Band
from jesm.plans.plan import PlanTables, inputs_of
from jesm.plans.table import completed
from jesm.settings import stored_settings


def migrated(plan: PlanTables) -> PlanTables:
    """`format_version` stays, since it says what the summary's figures mean, and which model they come from."""
    version = plan.summary["format_version"]
    if version < 2:
        plan = _from_format_1(plan)
    if version < 3:
        plan = _from_format_2(plan)
    return plan


def _from_format_2(plan: PlanTables) -> PlanTables:
    """A plain line's noise was the sum of its links', and equipment had no PMD or PDL but what its file gave it."""
    inputs = inputs_of(plan)
    spans = inputs.network.spans
    spans = replace(
        spans,
        pmd_ps=np.where(spans.node, np.nan_to_num(spans.pmd_ps), spans.pmd_ps),
        pdl_db=np.nan_to_num(spans.pdl_db),
    )
    inputs = replace(inputs, network=replace(inputs.network, spans=spans, summed_noise=True))
    table = completed(plan.lightpaths, inputs, Band.of(stored_settings(plan.summary["settings"])))
    return replace(plan, lightpaths=table, _inputs=inputs)


def _from_format_1(plan: PlanTables) -> PlanTables:
    """It states no cost, and its ceiling holds for its routes only."""
    summary = plan.summary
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
    return replace(plan, summary=summary | {key: value for key, value in added.items() if key not in summary})
