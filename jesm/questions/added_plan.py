"""Builds and verifies the whole plan that results from one way of adding a service."""

from dataclasses import replace
from typing import Any

import numpy as np

from jesm.api import Plan, unedited
from jesm.base.errors import JesmError
from jesm.base.money import money
from jesm.model.findings import Findings, Limits, Shortfall, Unrestored
from jesm.model.retuning import with_retuned_modes
from jesm.optimise.explain.growth import NEARLY_FULL
from jesm.planning.adding import ways
from jesm.planning.adding.capacity import layer_of
from jesm.planning.adding.request import Request
from jesm.planning.retuning.upgrades import Upgrades, freed_gbps
from jesm.results.builder import build
from jesm.results.plan import PlanTables
from jesm.verify.plan import verify_plan

_ADDED = "This service was added to the finished plan:"
_EARLIER = "This was so before any service was added:"


class RefusedError(JesmError):
    """The verifier refused the plan."""

    def __init__(self, failure: str) -> None:
        super().__init__(f"JESM made a plan that fails its own check, which is a bug. Please report it: {failure}")
        self.failure = failure


def plan_with(plan: PlanTables, request: Request, way: ways.Way) -> Plan:
    """The earlier plan's floors still hold, since this one serves more. Its limits on throughput do not."""
    summary, design = plan.summary, way.design

    def renamed(key: str) -> list[dict[str, Any]]:
        return [
            own | {"name": request.renamed.get((own["source"], own["target"], own["name"]), own["name"])}
            for own in summary[key]
        ]

    if request.settings.has_flows:
        design = layer_of(request, design.retuned_by(np.inf, request.inputs.modes)).named_by_flows(design)
    if design.restorations is not None:
        from jesm.planning.restoration.restore import with_restorations

        known = [*(Unrestored(**own) for own in renamed("unrestored")), *way.unrestored]
        failures = with_restorations(design, design.restorations, request.inputs, request.settings, known).failures
        design = replace(design, failures=failures)
    new = design.lightpaths.where(~design.lightpaths.is_lit)
    findings = Findings(
        proven=bool(summary["proven"] and summary["shortfalls"] and not summary["unrestored"]),
        timed_out=summary["time_limit_reached"],
        shortfalls=[Shortfall(**own) for own in renamed("shortfalls")],
        limits=Limits(cost_floor=summary["cost_floor"], discounted_floor=summary["discounted_floor"]),
        retunable_gbps=freed_gbps(Upgrades(with_retuned_modes(request.inputs), request.settings).fastest(new)),
        assumptions=summary["assumptions"],
        notes=[
            *(own for own in summary["notes"] if own.startswith((_ADDED, _EARLIER))),
            *(f"{_EARLIER} {own}" for own in summary["notes"] if own.startswith(NEARLY_FULL)),
            f"{_ADDED} {request.name!r}, at a cost of {money(way.cost)}.",
        ],
        warnings=summary["warnings"],
    )
    tables = build(request.physics, design, findings)
    if (verdict := verify_plan(tables)).failures:
        raise RefusedError(verdict.failures[0])
    tables.summary["warnings"] = list(dict.fromkeys([*summary["warnings"], *verdict.remarks]))
    return unedited(tables)
