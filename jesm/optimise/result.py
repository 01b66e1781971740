"""From the loop's steps to a plan's tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jesm.model.findings import Outcome, Shortfall, Year
from jesm.optimise import loop
from jesm.optimise.case import Case, measures
from jesm.optimise.explain import yearly
from jesm.optimise.explain.assumptions import assumptions, dropped_pairs, filter_notes, grooming_notes
from jesm.optimise.explain.shortfalls import growth_notes, shortfalls
from jesm.optimise.explain.verdict import is_impossible
from jesm.optimise.limits import bounds
from jesm.optimise.precalc import margin_db
from jesm.optimise.records import Lightpaths
from jesm.optimise.tabulate import lightpath_table
from jesm.physics.snr import MARGIN_TOLERANCE_DB
from jesm.results.plan import PlanTables
from jesm.results.summary import Summary
from jesm.results.table import with_circuits_named_back
from jesm.verify import rules
from jesm.verify.in_service import warnings_of
from jesm.verify.service import Service
from jesm.verify.service.groomed import service_for

_STEP_COLUMNS = "step margin_db throughput_gbps lightpaths min_q_db passed bound_gbps reason cost"


@dataclass(frozen=True)
class Run:
    """What the stages made of one case."""

    case: Case
    steps: Sequence[Lightpaths]
    refined: Lightpaths | None
    built: Lightpaths | None  # the plan with its years, which the cost objective has

    @property
    def chosen(self) -> Lightpaths | None:
        for plan in (self.built, self.refined):
            if plan and loop.is_plan(plan.outcome, self.case.settings):
                return plan
        best = loop.best_step([step.outcome for step in self.steps], self.case.settings)
        return None if best is None else self.steps[best]

    @property
    def loops_best(self) -> Lightpaths:
        """Under the cost objective, in a run that has a plan: the one that the years were planned from."""
        return (
            self.refined or self.steps[loop.best_step([step.outcome for step in self.steps], self.case.settings) or 0]
        )

    @property
    def worked(self) -> list[Outcome]:
        return [each.outcome for each in (*self.steps, self.refined) if each]

    @property
    def timed_out(self) -> bool:
        later = [self.built.outcome] if self.built else []
        return self.case.options.outcome.timed_out or any(outcome.timed_out for outcome in (*self.worked, *later))


def described(run: Run, chosen: Lightpaths) -> PlanTables:
    case = run.case
    table, short, limits = lightpath_table(case, chosen), shortfalls(case, chosen), bounds.describe(case, chosen)
    summary = replace(
        with_lightpaths(loop_summary(run), case, chosen, table),
        throughput_gbps=measures.throughput_gbps(case.years[-1], chosen),
        cost=chosen.outcome.cost,
        shortfalls=short,
        limits=limits,
    )
    if case.inputs.traffic.is_named:
        summary = _as_carried(summary, case, table)
        short, chosen = summary.shortfalls, chosen.with_outcome(throughput_gbps=summary.throughput_gbps)
    summary = with_service(summary, case, short, yearly.figures(case, chosen, short))
    remarks = [*growth_notes(case, chosen, short), *filter_notes(case, chosen), *grooming_notes(case, chosen)]
    summary = replace(summary, notes=[*summary.notes, *remarks])
    if summary.status == "partial":
        summary = replace(summary, proven=is_impossible(case, is_partial=True))
    return as_tables(run, table, summary)


def _as_carried(summary: Summary, case: Case, table: pd.DataFrame) -> Summary:
    """State the service that the table gives. The searches fix how demands share connections, and may count less."""
    service = Service(table, summary.as_json(), case.inputs, case.settings)
    if case.settings.objective == "throughput":
        return replace(summary, throughput_gbps=max(summary.throughput_gbps, round(service.most_throughput()[0], 6)))
    if not (summary.shortfalls or service.has_own_sizes):
        return summary
    row_of, short = {key: row for row, key in enumerate(service.keys)}, []
    unserved_gbps = {year: service.in_year(year).unserved_gbps for year in case.inputs.years}
    for each in summary.shortfalls:
        if gbps := float(unserved_gbps[each.year][row_of[each.source, each.target, each.name]]):
            short.append(replace(each, unserved_gbps=gbps))
    summary = replace(summary, shortfalls=short, throughput_gbps=round(float(service.carried_gbps.sum()), 6))
    return with_steps_capped(summary) if service.has_own_sizes else summary


def with_steps_capped(summary: Summary) -> Summary:
    """Keep the loop's figures within the plan's. The loop counts a client that is partly filled as a whole one."""
    return replace(
        summary,
        excessive_throughput_gbps=min(summary.excessive_throughput_gbps, summary.throughput_gbps),
        just_enough_throughput_gbps=min(summary.just_enough_throughput_gbps, summary.throughput_gbps),
    )


def loop_summary(run: Run) -> Summary:
    """What is known before a plan is chosen."""
    case, settings, outcomes = run.case, run.case.settings, [step.outcome for step in run.steps]
    best, first_is_plan = loop.best_step(outcomes, settings), loop.is_plan(outcomes[0], settings)
    return Summary(
        status="infeasible",
        excessive_throughput_gbps=outcomes[0].throughput_gbps if first_is_plan else 0.0,
        just_enough_throughput_gbps=0.0 if best is None else outcomes[best].throughput_gbps,
        excessive_cost=outcomes[0].cost if first_is_plan else None,
        just_enough_cost=None if best is None else outcomes[best].cost,
        lightpaths=len(case.lit.mode),
        lit_lightpaths=len(case.lit.mode),
        uniform_psd_uw_per_ghz=float(case.psd),
        time_limit_reached=run.timed_out,
        dropped_pairs=dropped_pairs(case),
        warnings=warnings_of(case.physics),
        assumptions=assumptions(case),
        notes=list(dict.fromkeys(note for outcome in run.worked for note in outcome.notes)),
        settings=settings.plain(),
    )


def with_lightpaths(summary: Summary, case: Case, plan: Lightpaths, table: pd.DataFrame) -> Summary:
    return replace(
        summary,
        lightpaths=len(table),
        uniform_psd_uw_per_ghz=float(case.psd),
        fail_when_full=int((table["q_full_db"] < -MARGIN_TOLERANCE_DB).sum()),
        regenerators=int(((table["segment"] > 0) & ~table["lit"]).sum()),
        step=plan.outcome.step,
        margin_db=plan.outcome.margin_db,
    )


def with_service(summary: Summary, case: Case, short: list[Shortfall], years: list[Year]) -> Summary:
    settings = case.settings
    discounted = case.inputs.discounts(settings.discount_rate) @ [year.cost for year in years]
    return replace(
        summary,
        status="partial" if short and (settings.objective == "cost" or settings.unreachable == "error") else "ok",
        discounted_cost=float(f"{discounted:.12g}"),
        unserved_gbps=max(year.unserved_gbps for year in years),
        by_year=years,
        shortfalls=short,
        min_q_db=min((year.min_q_db for year in years if year.min_q_db is not None), default=None),
        notes=[*summary.notes, *yearly.filling_notes(case, short, summary.limits)],
    )


def refused(run: Run, summary: Summary, proven: bool) -> PlanTables:
    """With the run's own reason, unless the summary has one."""
    table = lightpath_table(run.case, run.steps[0].keep(np.zeros(0, dtype=np.int64)))
    summary = replace(summary, reason=summary.reason or why_no_plan(run, proven), proven=proven)
    return PlanTables(table, _iterations(run.case, run.steps), summary.as_json(), run.case.inputs)


def as_tables(run: Run, table: pd.DataFrame, summary: Summary, flows: pd.DataFrame | None = None) -> PlanTables:
    inputs = run.case.inputs
    if inputs.traffic.is_named:
        table = with_circuits_named_back(table, inputs)
        service = service_for(table, summary.as_json(), inputs, run.case.settings, flows)
        summary = replace(summary, warnings=[*summary.warnings, *rules.findings(table, service, inputs)[1]])
    return PlanTables(table, _iterations(run.case, run.steps), summary.as_json(), inputs, flows)


def why_no_plan(run: Run, proven: bool) -> str:
    outcomes = [step.outcome for step in run.steps]
    last = outcomes[-1]
    if last.reason:
        return last.reason
    before = outcomes[max(0, len(outcomes) - 2)]
    if proven and before.reason:  # a lower margin changes nothing
        return before.reason
    failure = f"At the margin of {last.margin_db:.2f} dB the plan fails the QoT check"
    return f"{before.reason} {failure}: a lower load or a more robust mode may help.".strip()


def _iterations(case: Case, steps: Sequence[Lightpaths]) -> pd.DataFrame:
    """A step that allowed no more modes than the one before was not worked, and repeats its row."""
    rows = []
    for step, following in zip(steps, [*steps[1:], None], strict=True):
        outcome = step.outcome
        row = vars(outcome) | {"lightpaths": len(step.route) * len(case.segments.directions) + len(case.lit.mode)}
        rows.append(row)
        repeats = following is not None or (
            loop.is_plan(outcome, case.settings) and case.settings.margin != "excessive"
        )
        number = outcome.step + 1
        while repeats and rows[-1]["margin_db"] > 0 and (following is None or number < following.outcome.step):
            rows.append(row | {"step": number, "margin_db": margin_db(case, number)})
            number += 1
    return pd.DataFrame(rows, columns=_STEP_COLUMNS.split()).astype({"min_q_db": float, "bound_gbps": float})
