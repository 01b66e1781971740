"""Verify a plan from its tables alone. The verifier shares nothing with the optimisers but the physics.

It checks first each lightpath's route, spectrum and power, then the SNR in each year, then the service and cost that
the summary claims, and last the restoration of each failure. docs/validity.md lists the conditions.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jesm.model.inputs import Inputs
from jesm.physics.snr import Physics
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.table import NUMBER_COLUMNS, TEXT_COLUMNS, states
from jesm.settings import stored_settings
from jesm.verify import builds, claims, in_service, restored
from jesm.verify.service.groomed import service_for
from jesm.verify.table_check import TableCheck
from jesm.verify.verdict import Verdict


def verify_plan(plan: PlanTables) -> Verdict:
    return verify(plan.lightpaths, plan.summary, inputs_of(plan), plan.flows, plan.restorations)


def verify(
    table: pd.DataFrame,
    summary: Mapping[str, Any],
    inputs: Inputs,
    flows: pd.DataFrame | None = None,
    restorations: pd.DataFrame | None = None,
) -> Verdict:
    """Run the groups of checks in order. Each relies on what the one before has shown."""
    if summary["status"] not in ("ok", "partial"):
        return Verdict([f"There is no plan. {summary.get('reason', '')}"])
    if missing := [column for column in (*TEXT_COLUMNS, *NUMBER_COLUMNS) if column not in table]:
        return Verdict([f"The lightpaths lack the columns {', '.join(missing)}."])
    if table.empty and summary["status"] == "ok" and summary["settings"].get("objective") != "cost":
        return Verdict(["The plan has no lightpaths."])
    settings = stored_settings(summary["settings"])
    if settings.confidence is not None and not inputs.calibration:
        return Verdict(["The summary sets confidence, and the plan was made with no margin for model error."])
    physics = Physics(inputs, settings)
    verdict = Verdict(warnings=in_service.warnings_of(physics))
    check = TableCheck(table, summary, physics, verdict)
    if not check.places_are_sound():
        return verdict
    builds.check_builds(check)
    if verdict.failures:
        return verdict
    builds.check_years(check)
    check.power()
    least_margin_db = _years(check)
    check.mirrors()
    service = service_for(check.table, summary, inputs, settings, flows)
    cost = np.where(check.new, inputs.modes.cost[check.mode], 0.0)
    cost[list(service.switched)] = 0.0
    claims.check(verdict, check.table, cost, service, least_margin_db)
    if settings.restores and verdict.failures:
        verdict.warnings.append("The restorations are checked only once the plan itself passes.")
    elif settings.restores:
        restored.check(check, service, flows, restorations)
    return verdict


def _years(check: TableCheck) -> dict[int, float]:
    """Check the SNR in the first year and in each that changes the lightpaths. Return their least residual margins.

    Every such year is checked because fewer channels do not always mean less noise: Raman tilt and the amplifiers' gain
    depend on the load.
    """
    least_margin_db = {}
    check.power_limits(np.ones(len(check.table), dtype=bool), "")
    check.verdict.min_q_db = np.inf
    changes = states(check.table, check.inputs)
    for year, lit_now in changes:
        quality = check.measured(year, lit_now)
        check.quality(quality, f" in year {year}" if len(check.inputs.years) > 1 else "")
        least_margin_db[year] = quality.least_margin_db
        check.verdict.min_q_db = float(np.minimum(check.verdict.min_q_db, quality.least_margin_db))
        if year == changes[-1][0] and (stale := np.count_nonzero(check.is_stale(quality))):
            check.verdict.warnings.append(
                f"{stale} lightpaths state an SNR, threshold or residual margin that is out of date."
            )
    return least_margin_db
