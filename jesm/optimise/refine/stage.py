"""The refinement stage turns the steps of the margin loop into the final design.

Each *step* is a checked plan made with one margin for all lightpaths. This stage takes the best step, runs the searches
of this folder on it if the settings ask for a margin or a power for each lightpath, and keeps the best-ranked of the
original and the refined plans.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from jesm.costs.ranking import rank_outcome
from jesm.model.design import Design
from jesm.optimise import loop
from jesm.optimise.case import Case, measures
from jesm.optimise.designs import to_design
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.finish import fewest, polished
from jesm.optimise.refine.least_cost import filled, most_served
from jesm.optimise.refine.lighter_load import may_pay, with_lighter_load
from jesm.optimise.refine.most_throughput import MostThroughput
from jesm.optimise.refine.search import Rounds
from jesm.optimise.spacing.bands import in_first_band
from jesm.optimise.spacing.cso import spread


def refine(case: Case, steps: Sequence[Lightpaths], progress: Callable[[str], None]) -> Design:
    """Return the design of the loop's best step, refined if the settings ask. Its outcome may be no plan."""
    outcomes = [step.outcome for step in steps]
    if (start := loop.step_to_refine(outcomes, case.settings)) is not None:
        return to_design(case, _refined(case, steps[start], steps[-1], progress).with_outcome(is_refined=True))
    best = loop.best_step(outcomes, case.settings)
    return to_design(case, steps[-1 if best is None else best])


def _refined(case: Case, start: Lightpaths, last: Lightpaths, progress: Callable[[str], None]) -> Lightpaths:
    """Improve on a checked step of the loop. If that step failed, a failed step may come back."""
    settings, random = case.settings, np.random.default_rng(case.settings.seed)
    if case.inputs.no_basis:
        return start
    plans, outcome = [start], start.outcome
    if settings.margin != "per_lightpath":
        plans.append(polished(case, start, random, freely=False))
    else:
        rounds = _searched(case, start, last, random, progress)
        outcome = replace(outcome, timed_out=rounds.timed_out, notes=(*outcome.notes, *rounds.notes))
        if rounds.best is not None and len(rounds.best.route):
            plans += [rounds.best, _finished(case, rounds.best, random)]
            outcome = replace(outcome, reason="")

    judged = [measures.judged(case, replace(plan, outcome=outcome)) for plan in reversed(plans)]
    chosen = max(judged, key=lambda plan: rank_outcome(plan.outcome, settings, len(plan.route)))
    if settings.objective == "throughput" and chosen.outcome.passed:  # under the cost objective, the years see to it
        chosen = in_first_band(case, chosen)
    firsts = chosen.parts.firsts
    return chosen.keep(np.lexsort((chosen.first_slot[firsts], chosen.route[firsts], chosen.pair[firsts])))


def _searched(
    case: Case, start: Lightpaths, last: Lightpaths, random: np.random.Generator, progress: Callable[[str], None]
) -> Rounds:
    """Search with a margin for each lightpath, and then try a lighter load where that may serve more."""
    may_lighten = loop.may_lighten(case.settings)
    if case.settings.objective == "cost":
        served = most_served(case, start, random, progress)
        is_short = (
            may_lighten and not (served.best and measures.is_met(case, served.best)) and may_pay(case, served.best)
        )
        if is_short and (lighter := with_lighter_load(case, served.best, random, progress)):
            served.best = max(
                filled(case, lighter),
                served.best or lighter,
                key=lambda plan: rank_outcome(plan.outcome, case.settings),
            )
        return served
    rounds = MostThroughput(case, start, random)
    rounds.failed_step = None if last.outcome.passed else last
    if len(start.route):
        rounds.run(progress)
    if (
        may_lighten
        and may_pay(case, rounds.best)
        and (lighter := with_lighter_load(case, rounds.best, random, progress))
    ):
        rounds = MostThroughput(case, lighter.with_outcome(timed_out=rounds.timed_out), random)
        rounds.run(progress)
    return rounds


def _finished(case: Case, plan: Lightpaths, random: np.random.Generator) -> Lightpaths:
    """Drop redundant connections, raise the least residual margin, and spread the carriers that have slack."""
    plan = polished(case, fewest(case, plan, random), random, freely=True)
    return spread(case, plan) if case.settings.spacing == "cso" and len(plan.route) else plan
