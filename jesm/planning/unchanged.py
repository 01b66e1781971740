"""The plan that adds nothing, in which each lit channel carries what it carried before.

The searches share the lit channels out afresh, and may do that worse than the plan that lit them. So that plan's
names, flows and restorations are tried as they are. If the verifier passes them, they compete with what was found.
"""

import json
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from jesm.model.findings import Limits, Shortfall, Year
from jesm.optimise import result
from jesm.optimise.case import measures
from jesm.optimise.result import Run
from jesm.optimise.tabulate import lightpath_table
from jesm.planning.restoration.given import with_restorations
from jesm.results.lit_plan import LitPlan
from jesm.results.plan import PlanTables
from jesm.results.summary import Summary
from jesm.settings import READING_SETTINGS, Settings
from jesm.verify import rules
from jesm.verify.plan import verify_plan
from jesm.verify.service import Service
from jesm.verify.service import flows as flow_table
from jesm.verify.service.groomed import GroomedService, service_for

_LIMITS = ("bound_gbps", "bound_scope", "ceiling_gbps", "bottleneck_links")
_KEPT = (
    "The network, the traffic and the settings are those of the plan that is lit, so it was kept as it is. To search "
    "for more beside it, change effort or seed."
)


def asks_the_same(lit_plan: LitPlan, settings: Settings) -> bool:
    """Tell whether this run only repeats the one that is lit. A budget is one to spend again."""
    earlier = lit_plan.summary.get("settings", {})
    same_settings = all(earlier.get(key) == own for key, own in settings.plain().items() if key not in READING_SETTINGS)
    return lit_plan.has_same_inputs and same_settings and settings.budget is None


def unchanged(run: Run, found: PlanTables) -> PlanTables | None:
    """Give the verified plan that adds nothing, or None if it is not valid or leaves some new demand short.

    `found` is the best that the searches have made. Its limits hold for any plan, so they are taken over.
    """
    inputs, settings, lit_plan = run.case.inputs, run.case.settings, LitPlan.read(run.case.inputs)
    lacks_a_table = (settings.has_flows and lit_plan.flows is None) or (
        settings.restores and lit_plan.restorations is None
    )
    if not len(inputs.lit.mode) or lacks_a_table or not (inputs.lit_plan or inputs.traffic.is_named):
        return None
    plan = _described(run, found, lit_plan)
    if plan is None or verify_plan(_without_restoration(plan)).failures:
        return None
    if not settings.restores:
        return plan
    restorations = pd.DataFrame(lit_plan.restorations, columns=["failure", *plan.lightpaths])
    # Every channel is lit from the first year now, so every restoration may be needed then.
    restorations = restorations.assign(year=inputs.years[0]) if len(restorations) else _no_restorations(plan)
    return with_restorations(plan, restorations, lit_plan.summary["unrestored"])


def _no_restorations(plan: PlanTables) -> pd.DataFrame:
    table = plan.lightpaths.iloc[:0].copy()
    table.insert(0, "failure", pd.Series(dtype=str))
    return table


def _without_restoration(plan: PlanTables) -> PlanTables:
    return replace(plan, summary=plan.summary | {"settings": plan.summary["settings"] | {"restoration": "none"}})


def _described(run: Run, found: PlanTables, lit_plan: LitPlan) -> PlanTables | None:
    case, nothing = run.case, run.steps[0].keep(np.zeros(0, dtype=np.int64))
    inputs, settings, keys = case.inputs, case.settings, set(case.inputs.demand_keys)
    table, flows = _named_as_before(lightpath_table(case, nothing), run), _flows(run, lit_plan)
    summary = replace(
        result.with_lightpaths(result.loop_summary(run), case, nothing, table),
        status="ok",
        uniform_psd_uw_per_ghz=lit_plan.summary.get("uniform_psd_uw_per_ghz", float(case.psd)),
        dropped_pairs=[key for key in lit_plan.summary.get("dropped_pairs", ()) if (*key, "")[:3] in keys],
        notes=[],
    )
    if settings.objective == "throughput":
        most_gbps = service_for(table, summary.as_json(), inputs, settings, flows).most_throughput()[0]
        summary = replace(summary, throughput_gbps=round(most_gbps, 6))
    # Where demands compete, each gets what it had.
    stated = summary.as_json() | {"shortfalls": lit_plan.summary.get("shortfalls", [])}
    service = service_for(table, stated, inputs, settings, flows)
    years = [service.in_year(year) for year in inputs.years]
    short = _shortfalls(years, [*found.summary["shortfalls"], *stated["shortfalls"]])
    if short is None or not (summary.throughput_gbps or settings.objective == "cost"):
        return None
    transit_gbps = np.zeros(len(years))
    if isinstance(service, GroomedService):
        transit_gbps += flow_table.added_transit_gbps(service.read[0], inputs.years)
    min_q_db = measures.judged(case, nothing).outcome.min_q_db
    by_year = [_year(own, gbps, short, min_q_db) for own, gbps in zip(years, transit_gbps.tolist(), strict=True)]
    summary = replace(
        result.with_service(summary, case, short, by_year),
        cost=float(f"{sum(year.cost for year in by_year):.12g}"),
        transit_gbps=round(float(transit_gbps.sum()), 6),
    )
    if settings.objective == "cost":
        summary = replace(summary, throughput_gbps=round(float(years[-1].carried_gbps.sum()), 6))
    summary = replace(summary, warnings=[*summary.warnings, *rules.findings(table, service, inputs)[1]])
    return PlanTables(table, found.iterations, _with_limits(summary, found, run, lit_plan), inputs, flows)


def _named_as_before(table: pd.DataFrame, run: Run) -> pd.DataFrame:
    """Name on each lit channel those of its earlier demands that the traffic still has."""
    inputs, has_flows = run.case.inputs, run.case.settings.has_flows
    nodes, traffic, names = inputs.network.nodes.name, inputs.traffic, set(inputs.traffic.name)
    riding = set(zip(nodes[traffic.source], nodes[traffic.target], traffic.name, strict=True))
    riding |= set(
        compress(zip(nodes[traffic.target], nodes[traffic.source], traffic.name, strict=True), traffic.two_way)
    )
    channels = zip(table["demand_source"], table["demand_target"], inputs.lit.demands, strict=True)
    kept = [
        [name for name in json.loads(text) if (source, target, name) in riding or (has_flows and name in names)]
        for source, target, text in channels
    ]
    return table.assign(demands=pd.Series(kept, table.index, object))


def _flows(run: Run, lit_plan: LitPlan) -> pd.DataFrame | None:
    """Keep the earlier flows that are sound for this run's traffic."""
    inputs, settings = run.case.inputs, run.case.settings
    if not settings.has_flows:
        return None
    table = pd.DataFrame(lit_plan.flows, columns=flow_table.FLOW_COLUMNS)
    return flow_table.as_table(flow_table.from_table(table, inputs, settings)[0], inputs)


def _shortfalls(years: list[Service], known: list[dict[str, Any]]) -> list[Shortfall] | None:
    """List what each year leaves short or drops. Give None if some cause is not among the `known` shortfalls."""
    causes = {(each["source"], each["target"], each.get("name", "")): each for each in known}
    found = []
    for service in years:
        for row in np.flatnonzero((service.unserved_gbps > 0) | service.dropped).tolist():
            source, target, name = service.keys[row]
            if each := causes.get(service.keys[row]):
                gbps = float(service.unserved_gbps[row])
                found.append(Shortfall(source, target, gbps, each["cause"], each["reason"], name, service.year))
            elif not service.dropped[row]:
                return None
    return found


def _year(service: Service, added_transit_gbps: float, short: list[Shortfall], min_q_db: float | None) -> Year:
    return Year(
        year=service.year,
        asked_gbps=round(float(service.asked_gbps.sum()), 6),
        unserved_gbps=round(sum((each.unserved_gbps for each in short if each.year == service.year), 0.0), 6),
        cost=float(f"{service.settings.transit_cost_per_gbps * added_transit_gbps:.12g}"),
        min_q_db=min_q_db,
    )


def _with_limits(summary: Summary, found: PlanTables, run: Run, lit_plan: LitPlan) -> dict[str, Any]:
    """No plan costs less than nothing, so 0 is the floor."""
    is_kept = asks_the_same(lit_plan, run.case.settings)
    summary = replace(
        result.with_steps_capped(summary),
        proven=None
        if summary.status == "ok"
        else bool(found.summary["proven"] and found.summary["status"] == "partial"),
        limits=Limits(cost_floor=0.0, discounted_floor=0.0, bottleneck_pairs=[]),
        notes=[*summary.notes, *[_KEPT] * (is_kept and (summary.status != "ok" or run.case.asked_gbps is None))],
    )
    taken_over = {
        key: found.summary[key] for key in (*_LIMITS, "direct_cost", "direct_throughput_gbps") if key in found.summary
    }
    return summary.as_json() | taken_over
