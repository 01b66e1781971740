"""Gathers what a plan's summary says about a design, or about why no design was found.

The findings are the figures of each step of the margin loop (which plans again and again with less margin), the proven
bounds on cost and throughput, the reason why each demand falls short, and the assumptions and notes for the reader.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from jesm.base.errors import listing
from jesm.model.design import Design
from jesm.model.findings import Findings, Outcome, demand_title
from jesm.model.inputs import Inputs
from jesm.model.moves import flows_in_service, moves_of
from jesm.optimise import loop
from jesm.optimise.designs import to_lightpaths
from jesm.optimise.explain.assumptions import assumptions, filter_notes, grooming_notes
from jesm.optimise.explain.filling import filling_notes
from jesm.optimise.explain.growth import nearly_full_notes
from jesm.optimise.explain.shortfalls import cause_finder, growth_notes, shortfalls
from jesm.optimise.explain.verdict import is_impossible, margin_remedy, why_no_plan
from jesm.optimise.limits import bounds
from jesm.optimise.precalc import margin_db
from jesm.planning.restoration import causes
from jesm.planning.runs import Run, Runs

_CORRECTED = "It holds for the corrected model, with a margin for its error on every route"


def of_design(runs: Runs, design: Design) -> Findings:
    """Return all findings about the design that was chosen."""
    run, user_case, settings = runs.of(design), runs.direct.case, runs.direct.case.settings
    plan = to_lightpaths(run.case, design)
    if settings.has_flows:
        from jesm.planning.grooming.explain import Explainer  # it loads compiled code

        explainer = Explainer(runs, design)
        limits, short = explainer.limits(), shortfalls(user_case, design, explainer.cause)
        is_proven = bool(short) and explainer.is_impossible(is_partial=True)
    else:
        limits, short = bounds.describe(run.case, plan), shortfalls(user_case, design, cause_finder(run.case, plan))
        is_proven = bool(short) and is_impossible(run.case, is_partial=True)
    if user_case.inputs.calibration:
        limits = replace(limits, ceiling_scope=f"{limits.ceiling_scope}. {_CORRECTED}")
    notes = [*_notes(run), *growth_notes(run.case, plan, short), *filter_notes(run.case, plan)]
    notes += [*grooming_notes(run.case, plan), *filling_notes(run.case, design.lightpaths, short, limits)]
    notes += _move_notes(user_case.inputs, design)
    if settings.objective == "cost" and not short:
        notes += nearly_full_notes(run.case, plan)
    found = replace(of_loop(runs), proven=is_proven, shortfalls=short, limits=limits, notes=notes)
    return with_restoration(found, runs, design)


def _move_notes(inputs: Inputs, design: Design) -> list[str]:
    """Say which demands move to other grooming nodes, since each move is an outage."""
    if not (moves := moves_of(flows_in_service(inputs).then(design.flows))):
        return []
    keys, first_year = inputs.demand_keys, inputs.years[min(move.year for move in moves)]
    demands = [demand_title(keys[row]) for row in sorted({move.demand for move in moves})]
    when = f", first in year {first_year}" * (len(inputs.years) > 1)
    return [f"Traffic in service moves to other grooming nodes{when}, which interrupts it: {listing(demands)}."]


def with_restoration(found: Findings, runs: Runs, design: Design) -> Findings:
    """Add restoration's assumption and warnings to the findings, if the design has restorations."""
    if design.restorations is None:
        return found
    inputs, assumptions = runs.direct.case.inputs, [*found.assumptions, causes.ASSUMPTION]
    notes = [*found.notes, *causes.exposure_notes(inputs, runs.direct.case.settings)]
    return replace(found, assumptions=assumptions, notes=notes, warnings=causes.warnings(inputs))


def of_refusal(runs: Runs) -> Findings:
    """Say why no plan was found, and whether it is proven that none exists."""
    case = runs.direct.case
    if case.settings.has_flows:
        from jesm.planning.grooming.explain import Explainer

        explainer = Explainer(runs, runs.direct.design)
        is_proven = explainer.is_impossible(is_partial=False)
        reason = explainer.why_no_plan(is_proven)
    else:
        is_proven = is_impossible(case)
        reason = why_no_plan([step.outcome for step in runs.direct.steps], is_proven)
    if not is_proven:
        reason += margin_remedy(case, runs.direct.steps[-1].outcome.step)
        if case.widest:
            reason = f"None of the builds that were tried gave one. This is why there is none without them: {reason}"
    return replace(of_loop(runs), reason=reason, proven=is_proven, notes=_notes(runs.direct))


def of_loop(runs: Runs) -> Findings:
    """Give the findings that hold whichever design is chosen."""
    run, settings = runs.direct, runs.direct.case.settings
    outcomes, direct = [step.outcome for step in run.steps], run.design.outcome
    best = loop.best_step(outcomes, settings)
    return Findings(
        steps=list(_step_rows(run)),
        excessive=outcomes[0] if loop.is_plan(outcomes[0], settings) else None,
        just_enough=None if best is None else outcomes[best],
        direct=direct if settings.grooms and loop.is_plan(direct, settings) and direct.throughput_gbps else None,
        assumptions=assumptions(run.case),
    )


def with_loop_of(found: Findings, runs: Runs) -> Findings:
    """Take the margin loop's figures from these runs. Those of a search without the price table have other costs."""
    own = of_loop(runs)
    return replace(found, steps=own.steps, excessive=own.excessive, just_enough=own.just_enough, direct=own.direct)


def _notes(run: Run) -> list[str]:
    """List the distinct notes that the margin loop and the refinement left."""
    outcomes: list[Outcome] = [*(step.outcome for step in run.steps), run.refined.outcome]
    return list(dict.fromkeys(note for outcome in outcomes for note in outcome.notes))


def _step_rows(run: Run) -> Iterator[dict[str, Any]]:
    """Yield a row of figures for each step of the margin loop.

    A step that allowed no more modes than the one before it was skipped, and repeats that one's row.
    """
    case = run.case
    for step, following in zip(run.steps, [*run.steps[1:], None], strict=True):
        row = vars(step.outcome) | {"lightpaths": len(step.route) * len(case.segments.directions) + len(case.lit.mode)}
        yield row
        goes_on = following or (loop.is_plan(step.outcome, case.settings) and case.settings.margin != "excessive")
        while goes_on and row["margin_db"] > 0 and (following is None or row["step"] + 1 < following.outcome.step):
            row = row | {"step": row["step"] + 1, "margin_db": margin_db(case, row["step"] + 1)}
            yield row
