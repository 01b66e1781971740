"""From the direct run and the groomed one to plans with flows."""

from dataclasses import replace
from functools import partial
from itertools import chain, compress

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.findings import Limits, Year
from jesm.model.grooming import direct_rows
from jesm.optimise import result
from jesm.optimise.explain.assumptions import filter_notes, grooming_notes
from jesm.optimise.explain.shortfalls import growth_notes
from jesm.optimise.explain.verdict import has_proven_obstacle, is_impossible
from jesm.optimise.limits import bounds
from jesm.optimise.linear import watching_the_clock
from jesm.optimise.records import Lightpaths
from jesm.optimise.result import Run
from jesm.optimise.tabulate import lightpath_table
from jesm.planning.grooming.commodities import Commodities, FlowPaths
from jesm.planning.grooming.limits import GroomedLimits
from jesm.planning.grooming.offers import Groomed, Optical, direct_flows
from jesm.planning.grooming.shortfalls import Shortfalls, without_verdict
from jesm.planning.starts import Start
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.summary import Summary
from jesm.verify.service import flows
from jesm.verify.service.groomed import GroomedService
from jesm.verify.service.orders import service_of

# The keys of a summary that hold for every plan of a run.
_OF_THE_WHOLE_RUN = (
    *("settings", "assumptions", "direct_cost", "direct_throughput_gbps", "time_limit_reached"),
    *("bound_gbps", "bound_scope", "ceiling_gbps", "cost_floor", "discounted_floor"),
)


def starts(direct: Run, groomed_run: Run | None, flow_paths: FlowPaths | None) -> list[Start]:
    """The best first."""
    case = direct.case
    commodities, offers = Commodities(case.inputs, case.settings), list[Groomed]()
    as_it_is = None
    with watching_the_clock() as clock:
        if plan := direct.chosen:
            offers.append(as_it_is := Optical(commodities, direct, plan).as_it_is())
        if groomed_run and flow_paths and (plan := groomed_run.chosen):
            offers.append(Optical(commodities, groomed_run, plan).fitted(flow_paths))
        if as_it_is and _is_worth_refitting(as_it_is, offers[-1]):
            offers.append(as_it_is.optical.fitted(commodities.direct()))
    offers = [each for each in offers if _may_stand_for(each, as_it_is)]
    summary = result.loop_summary(direct)
    if clock.timed_out or (flow_paths and flow_paths.outcome.timed_out):
        summary = replace(summary, time_limit_reached=True)
    if as_it_is and as_it_is.throughput_gbps and case.settings.grooms:
        summary = replace(
            summary, direct_cost=_figure(as_it_is.cost.sum()), direct_throughput_gbps=as_it_is.throughput_gbps
        )

    def tables(offer: Groomed, plan: Lightpaths) -> PlanTables | None:
        if plan is not offer.plan and not (offer := replace(offer, plan=plan)).passes:
            return None
        return _Description(offer, direct, flow_paths).tables(summary)

    offers.sort(key=lambda each: each.merit, reverse=True)
    return [Start(each.optical.run, each.plan, True, partial(tables, each)) for each in offers]


def with_direct_flows(direct: PlanTables, groomed: PlanTables) -> PlanTables:
    """Restate a plan that was made without grooming as one of the run that has it. `groomed` is that run's own."""
    inputs, own = inputs_of(direct), groomed.summary
    table = flows.as_table(direct_flows(service_of(direct)[1]), inputs) if direct.flows is None else direct.flows
    summary = direct.summary | {key: own[key] for key in _OF_THE_WHOLE_RUN}
    summary["notes"] = [note for note in summary["notes"] if "grooming=any" not in note]
    if summary["status"] == "partial":  # what is proven of direct lightpaths need not hold with grooming
        summary["proven"] = bool(own["proven"])
    return replace(direct, summary=summary, flows=table)


def _figure(value: float | Array) -> float:
    return float(f"{value:.12g}")


def _is_worth_refitting(as_it_is: Groomed, other: Groomed) -> bool:
    """The direct plan's spare room can carry other pairs, and whole clients may share it better than it foresaw."""
    settings = as_it_is.optical.commodities.settings
    if not settings.grooms:
        return settings.objective == "throughput"
    is_small = len(as_it_is.plan.route) <= 200
    return is_small or bool(other.short_gbps.any()) or other.merit <= as_it_is.merit


def _may_stand_for(offer: Groomed, as_it_is: Groomed | None) -> bool:
    if offer.optical.commodities.settings.objective == "throughput":
        return offer.throughput_gbps > 0 and offer.passes
    worst_gbps = np.inf if as_it_is is None else as_it_is.short_gbps.sum(axis=1).max()
    return offer.short_gbps.sum(axis=1).max() <= worst_gbps + 1e-6 and (offer is as_it_is or offer.passes)


def _is_impossible(commodities: Commodities, direct: Run, is_partial: bool) -> bool:
    case, settings = direct.case, commodities.settings
    if case.inputs.no_basis or not settings.grooms:
        return is_impossible(case, is_partial)
    limits = GroomedLimits(commodities, case.line_system, case.line_system.chooses_psd)
    if settings.objective == "throughput" and settings.unreachable == "drop":
        return not limits.have_a_path.any()
    if not limits.have_a_path.all() or has_proven_obstacle(
        case, is_partial, direct_rows(case.inputs.traffic, settings)
    ):
        return True
    gbps = max(case.inputs.demand_by_year, key=sum) * (settings.gbps_per_unit or 1.0)
    ceiling_gbps = limits.ceiling_gbps(gbps / gbps.sum(), np.zeros((len(commodities.hop_source), 2)))
    return bool(ceiling_gbps < gbps.sum() * (1 - 1e-6) - 1e-5) if settings.objective == "cost" else ceiling_gbps == 0


def refused(direct: Run, groomed_run: Run | None) -> PlanTables:
    commodities, summary = Commodities(direct.case.inputs, direct.case.settings), result.loop_summary(direct)
    proven, last = _is_impossible(commodities, direct, False), groomed_run or direct
    summary = replace(summary, time_limit_reached=direct.timed_out or last.timed_out)
    if last.chosen:
        reason = f"Lightpaths were found, but no flows on them that give every demand its share. {_remedy(last)}"
        summary = replace(summary, reason=reason)
    elif groomed_run and not direct.case.inputs.no_basis:
        reason = result.why_no_plan(groomed_run, proven)
        if not proven:
            reason = without_verdict(reason)
        summary = replace(summary, reason=f"For the pairs of stops that grooming chose: {reason}")
    return result.refused(direct, summary, proven)


def _remedy(run: Run) -> str:
    settings, remedies = run.case.settings, []
    if run.case.pairs.dropped.any():
        remedies.append("Some pairs of stops were dropped; set unreachable to error to see why.")
    if settings.budget is not None:
        remedies.append("Raise the budget, which pays for transit too.")
    if settings.client_gbps is not None:
        remedies.append("Lower client_gbps.")
    return " ".join(remedies) or "Raise effort."


class _Description:
    """The summary and the tables of the chosen plan."""

    def __init__(self, chosen: Groomed, direct: Run, flow_paths: FlowPaths | None) -> None:
        self.chosen, self.direct = chosen, direct
        self.commodities, self.case = chosen.optical.commodities, chosen.optical.case
        self.inputs, self.settings = self.commodities.inputs, self.commodities.settings
        self.flow_paths = flow_paths if flow_paths and chosen.optical.run is not direct else self.commodities.direct()
        self.limits = GroomedLimits(self.commodities, self.case.line_system)

    def tables(self, summary: Summary) -> PlanTables:
        chosen, case, optical = self.chosen, self.case, self.chosen.optical
        table, short = lightpath_table(case, chosen.plan), Shortfalls(chosen, self.flow_paths, self.limits).found()
        by_year = zip(
            self.inputs.years, chosen.asked_gbps, chosen.short_gbps, chosen.cost, chosen.min_q_db, strict=True
        )
        years = [
            Year(year, round(float(asked.sum()), 6), round(float(lacking.sum()), 6), _figure(cost), q_db)
            for year, asked, lacking, cost, q_db in by_year
        ]
        notes = [note for outcome in optical.run.worked for note in outcome.notes]
        notes += (
            growth_notes(case, optical.plan, short)
            + filter_notes(case, chosen.plan)
            + grooming_notes(case, chosen.plan)
        )
        summary = replace(
            result.with_lightpaths(summary, case, chosen.plan, table),
            throughput_gbps=chosen.throughput_gbps,
            cost=_figure(chosen.cost.sum()),
            transit_gbps=round(float(chosen.added_transit_gbps.sum()), 6),
            time_limit_reached=summary.time_limit_reached or optical.run.timed_out,
            dropped_pairs=[list(filter(None, key)) for key in compress(self.commodities.keys, chosen.dropped)],
            limits=self._limits(),
            notes=list(dict.fromkeys(notes)),
        )
        if self.settings.objective == "cost":
            summary = result.with_steps_capped(summary)
        summary = result.with_service(summary, case, short, years)
        if summary.status == "partial":
            summary = replace(summary, proven=_is_impossible(self.commodities, self.direct, True))
        flow_table = flows.as_table(chosen.flows, self.inputs)
        return result.as_tables(self.direct, self._named(table, summary, flow_table), summary, flow_table)

    def _named(self, table: pd.DataFrame, summary: Summary, flow_table: pd.DataFrame) -> pd.DataFrame:
        """Each lightpath names the demands that may ride it."""
        name, ruled = self.inputs.traffic.name, set(self.inputs.traffic.name[self.inputs.traffic.rules != ""])
        names = [dict.fromkeys(own for own in cell if own in ruled) for cell in table["demands"]]
        if self.inputs.traffic.is_named:
            service = GroomedService(table, summary.as_json(), self.inputs, self.settings, flow_table)
            for own in map(service.in_year, self.inputs.years):
                for row, hops in (flow_path for flow_path in own.flow_paths() if name[flow_path[0]]):
                    for lightpath in chain(*(path for bearers in hops for bearer in bearers for path in bearer.paths)):
                        names[lightpath][name[row]] = None
        return table.assign(demands=pd.Series(list(map(list, names)), table.index, object))

    def _limits(self) -> Limits:
        chosen, settings, optical = self.chosen, self.settings, self.chosen.optical
        if not settings.grooms and settings.objective == "cost":
            return bounds.describe(self.case, chosen.plan)
        served_gbps = chosen.flowing_gbps if settings.objective == "cost" else chosen.asked_gbps
        floors = np.maximum.accumulate([self.limits.floor(own * (1 - 1e-9)) for own in served_gbps])
        discounted = _figure(np.diff(floors, prepend=0.0) @ self.inputs.discounts(settings.discount_rate))
        if settings.objective == "cost":
            ceiling_gbps = round(float(chosen.asked_gbps[-1] @ self.limits.have_a_path), 6)
            scope = "any plan: it is the demand of the pairs that some way joins"
        else:
            loads_gbps = self.commodities.loads_gbps(
                self.commodities.rescaled(self.flow_paths, self.commodities.gbps(served_gbps[0]))
            )
            ceiling_gbps = self.limits.ceiling_gbps(served_gbps[0] / served_gbps.sum(), loads_gbps)
            scope = "any plan: with flows it is the ceiling"
        return Limits(
            bound_gbps=ceiling_gbps,
            bound_scope=scope,
            ceiling_gbps=ceiling_gbps,
            cost_floor=float(floors[-1]),
            discounted_floor=discounted,
            bottleneck_links=bounds.bottleneck_links(self.case, optical.plan),
            bottleneck_pairs=[],
        )
