"""The stage after the loop."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jesm.optimise import loop
from jesm.optimise.candidates import connections, with_room
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.finish import fewest, polished
from jesm.optimise.refine.least_cost import LeastCost
from jesm.optimise.refine.most_throughput import MostThroughput
from jesm.optimise.spacing.admission import topped_up
from jesm.optimise.spacing.cso import spread


def refine(case: Case, start: Lightpaths, progress: Callable[[str], None]) -> Lightpaths:
    """Improve on a checked step of the loop. If that step failed, a failed step may come back."""
    settings, random = case.settings, np.random.default_rng(case.settings.seed)
    plans, outcome = [start], start.outcome
    if settings.margin != "per_lightpath":
        plans.append(polished(case, start, random, freely=False))
    else:
        best: Lightpaths | None = start
        if len(start.route):
            rounds = (LeastCost if settings.objective == "cost" else MostThroughput)(case, start, random)
            rounds.run(progress)
            best = rounds.best
            outcome = replace(outcome, timed_out=rounds.timed_out, notes=(*outcome.notes, *rounds.notes))
        if best is not None:
            plans += [best, _finished(case, best, random)]

    def merit(plan: Lightpaths) -> tuple[float, ...]:
        fewer = () if settings.objective == "cost" else (-len(plan.route), plan.outcome.min_q_db or 0.0)
        return (plan.outcome.passed, *loop.merit(plan.outcome, settings), *fewer)

    chosen = max((case.judged(replace(plan, outcome=outcome)) for plan in reversed(plans)), key=merit)
    firsts = chosen.parts.firsts
    return chosen.keep(np.lexsort((chosen.first_slot[firsts], chosen.route[firsts], chosen.pair[firsts])))


def _finished(case: Case, plan: Lightpaths, random: np.random.Generator) -> Lightpaths:
    if case.settings.objective == "cost":  # what is unserved may fit with no margin at all
        hopeful = case.reach.usable(case.reach.linear_nsr)
        need_gbps = case.pairs.demand.need_gbps(case.pairs.total_gbps) * (1 - 1e-12)
        for usable in (hopeful, case.reach.usable(case.reach.assumed_nsr(0))):
            plan = topped_up(case, plan, with_room(case, connections(case, usable)), need_gbps)
    plan = polished(case, fewest(case, plan, random), random, freely=True)
    return spread(case, plan) if case.settings.spacing == "cso" and len(plan.route) else plan
