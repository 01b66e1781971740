"""From the loop's steps to a verified plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jesm.base.errors import JesmError
from jesm.optimise import loop
from jesm.optimise.case import Case, measures
from jesm.optimise.explain import yearly
from jesm.optimise.explain.assumptions import assumptions, dropped_pairs, filter_notes
from jesm.optimise.explain.shortfalls import growth_notes, shortfalls
from jesm.optimise.explain.verdict import is_impossible
from jesm.optimise.limits import bounds
from jesm.optimise.precalc import margin_db
from jesm.optimise.records import Lightpaths, Outcome
from jesm.optimise.tabulate import lightpath_table
from jesm.physics.snr import Q_TOLERANCE_DB
from jesm.plans import rules
from jesm.plans.in_service import warnings_of
from jesm.plans.plan import PlanTables
from jesm.plans.service import Service
from jesm.plans.summary import Summary
from jesm.plans.verify import verify

_STEP_COLUMNS = "step margin_db throughput_gbps lightpaths min_q_db passed bound_gbps reason cost"


def conclude(
    case: Case, steps: Sequence[Lightpaths], refined: Lightpaths | None, built: Lightpaths | None
) -> PlanTables:
    """`built` is the plan with its years, which the cost objective has."""
    outcomes, settings = [step.outcome for step in steps], case.settings
    best = loop.best_step(outcomes, settings)
    chosen = built if built and loop.is_plan(built.outcome, settings) else _chosen(case, steps, refined)
    table = lightpath_table(case, chosen or steps[0].keep(np.zeros(0, dtype=np.int64)))
    worked = [*outcomes, refined.outcome] if refined else outcomes
    first_is_plan = loop.is_plan(outcomes[0], settings)
    summary = Summary(
        status="infeasible",
        excessive_throughput_gbps=outcomes[0].throughput_gbps if first_is_plan else 0.0,
        just_enough_throughput_gbps=0.0 if best is None else outcomes[best].throughput_gbps,
        excessive_cost=outcomes[0].cost if first_is_plan else None,
        just_enough_cost=None if best is None else outcomes[best].cost,
        lightpaths=len(table),
        lit_lightpaths=len(case.lit.mode),
        uniform_psd_uw_per_ghz=float(case.psd),
        time_limit_reached=any(outcome.timed_out for outcome in worked),
        dropped_pairs=dropped_pairs(case),
        warnings=warnings_of(case.physics),
        assumptions=assumptions(case),
        notes=list(dict.fromkeys(note for outcome in worked for note in outcome.notes)),
        settings=settings.plain(),
    )
    if chosen is None:
        proven = is_impossible(case)
        summary = replace(summary, reason=_reason(outcomes, proven), proven=proven)
    else:
        short, limits = shortfalls(case, chosen), bounds.describe(case, chosen)
        years = yearly.figures(case, chosen, short)
        discounted = case.inputs.discounts(settings.discount_rate) @ [year.cost for year in years]
        remarks = [*yearly.filling_notes(case, short, limits), *growth_notes(case, chosen, short)]
        summary = replace(
            summary,
            status="partial" if short and (settings.objective == "cost" or settings.unreachable == "error") else "ok",
            throughput_gbps=measures.throughput_gbps(case.years[-1], chosen),
            cost=chosen.outcome.cost,
            discounted_cost=float(f"{discounted:.12g}"),
            unserved_gbps=max(year.unserved_gbps for year in years),
            by_year=years,
            fail_when_full=int((table["q_full_db"] < -Q_TOLERANCE_DB).sum()),
            shortfalls=short,
            regenerators=int(((table["segment"] > 0) & ~table["lit"]).sum()),
            step=chosen.outcome.step,
            margin_db=chosen.outcome.margin_db,
            min_q_db=min((year.min_q_db for year in years if year.min_q_db is not None), default=None),
            limits=limits,
            notes=[*summary.notes, *remarks, *filter_notes(case, chosen)],
        )
    if summary.status == "partial":
        summary = replace(summary, proven=is_impossible(case, is_partial=True))
    if chosen and case.inputs.traffic.is_named:
        service = Service(table, summary.as_json(), case.inputs, settings)
        summary = replace(summary, warnings=[*summary.warnings, *rules.findings(table, service, case.inputs)[1]])
    plan = PlanTables(table, _iterations(case, steps), summary.as_json(), case.inputs)
    if chosen and (failures := verify(plan.lightpaths, plan.summary, case.inputs).failures):
        raise JesmError(f"JESM made a plan that fails its own check, which is a bug. Please report it: {failures[0]}")
    return plan


def _chosen(case: Case, steps: Sequence[Lightpaths], refined: Lightpaths | None) -> Lightpaths | None:
    if refined and loop.is_plan(refined.outcome, case.settings):
        return refined
    best = loop.best_step([step.outcome for step in steps], case.settings)
    return None if best is None else steps[best]


def _reason(outcomes: Sequence[Outcome], proven: bool) -> str:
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
        row = vars(outcome) | {"lightpaths": len(step.route) * len(case.ways.directions) + len(case.lit.mode)}
        rows.append(row)
        repeats = following is not None or (
            loop.is_plan(outcome, case.settings) and case.settings.margin != "excessive"
        )
        number = outcome.step + 1
        while repeats and rows[-1]["margin_db"] > 0 and (following is None or number < following.outcome.step):
            rows.append(row | {"step": number, "margin_db": margin_db(case, number)})
            number += 1
    return pd.DataFrame(rows, columns=_STEP_COLUMNS.split()).astype({"min_q_db": float, "bound_gbps": float})
