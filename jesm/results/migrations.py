"""Bring a plan that was saved in an earlier format up to the current one. Nothing that it holds is changed.

`format_version` stays, since it says what the summary's figures mean and which model they come from. A column that an
older table of inputs lacks takes the `absent` value of its field.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from jesm.model.band import Band
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.table import completed
from jesm.settings import stored_settings


def of_summary(summary: dict[str, Any]) -> dict[str, Any]:
    """Add the keys that an older summary lacks.

    Before format 3 no status is proven, and a plan has one year. Format 1 states no cost, and an edit of it need not
    keep one up to date.
    """
    added: dict[str, object] = {"builds": []}
    if summary["format_version"] <= 2:
        added |= {"proven": None if summary.get("status") == "ok" else False, "by_year": [], "fail_when_full": None}
        added |= {"discounted_cost": None, "discounted_floor": None}
        added |= {"transit_gbps": 0.0, "direct_cost": None, "direct_throughput_gbps": None}
    if isinstance(summary.get("settings"), dict) and "restoration" not in summary["settings"]:
        added |= {"unrestored_gbps": 0.0, "spare_cost": 0.0, "by_failure": [], "unrestored": [], "spares": []}
    if summary["format_version"] == 1:
        added |= dict.fromkeys(("cost", "excessive_cost", "just_enough_cost", "cost_floor"))
        added |= {"unserved_gbps": 0.0, "lit_lightpaths": 0, "regenerators": 0, "shortfalls": [], "warnings": []}
    return summary | {key: value for key, value in added.items() if key not in summary}


def of_tables(plan: PlanTables) -> PlanTables:
    """Complete the tables of a plan from before format 3, and keep the physical model that it was made with.

    Then, the noise of a path on a plain line system was the sum of its links' noise, and equipment had PMD or PDL only
    where the input files gave it.
    """
    if plan.summary["format_version"] > 2:
        return plan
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
