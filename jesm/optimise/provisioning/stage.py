"""Chooses the connections, in the second and third of the paper's five stages.

`max_throughput` gives the step's candidate connections to the provisioner, which solves routing, modulation and
spectrum assignment for the most throughput or the least cost, with the lightpaths packed at the bottom of the band.
`remove_redundant` then keeps that throughput with the fewest lightpaths, each in its most robust mode, so that they
interfere less and bear more noise.
"""

import math
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Ragged
from jesm.optimise.candidates import connections_with_room
from jesm.optimise.case import Case, measures
from jesm.optimise.case.guard import slot_limits
from jesm.optimise.explain import diagnosis
from jesm.optimise.precalc import margin_db
from jesm.optimise.provisioning.choice import provisioner
from jesm.optimise.provisioning.problem import Packing, Problem, lightpaths_of, needed, packing_of
from jesm.optimise.provisioning.robust import robust_modes
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.routing.cut_bound import refusal

_BUDGET_TURNS, _BISECTIONS = 4, 20


def _lightpaths(case: Case, candidates: Candidates, packing: Packing) -> Lightpaths:
    lightpaths = lightpaths_of(case, candidates, packing)
    timed_out = candidates.outcome.timed_out or packing.timed_out
    order = np.lexsort((lightpaths.packed_slot[lightpaths.parts.firsts], packing.candidate))
    return lightpaths.keep(order).with_outcome(timed_out=timed_out).with_note(*packing.notes)


def max_throughput(case: Case, candidates: Candidates) -> Lightpaths:
    """Choose connections, and pack them into the first W_cur slots. Under the cost objective, meet the demands."""
    if case.inputs.no_basis:
        return _lightpaths(case, candidates, Packing()).with_outcome(reason=case.inputs.no_basis, next_step=None)
    problem, settings, packing = Problem.of(case, candidates, slot_limits(case)), case.settings, Packing()
    if settings.objective == "cost":
        if len(problem.pair):
            packing = provisioner(settings).least_cost(problem, settings)
        return _lightpaths(case, candidates, packing)
    if len(problem.pair) and not len(problem.unserved()):
        packing = _affordable(case, candidates, problem, provisioner(settings).max_throughput(problem, settings))
    lightpaths = _lightpaths(case, candidates, packing)
    lightpaths = lightpaths.with_outcome(bound_gbps=packing.bound_gbps if np.isfinite(packing.bound_gbps) else None)
    if problem.throughput_gbps(packing):
        return lightpaths
    reason = diagnosis.no_throughput(case, problem, packing, candidates.outcome.step)
    return lightpaths.with_outcome(reason=reason, next_step=_next_chance(case, candidates))


def _affordable(case: Case, candidates: Candidates, problem: Problem, packing: Packing) -> Packing:
    """Provision again for less, if the whole bill passes the budget that the marginal prices keep.

    The bill counts whole devices and builds. So the allowance is scaled by the ratio of the budget to the last bill.
    """
    budget, trial, affordable = case.settings.budget, packing, list[Packing]()
    for _ in range(_BUDGET_TURNS if budget is not None else 0):
        spent, counted = (
            measures.cost(case, lightpaths_of(case, candidates, trial)),
            problem.cost[trial.candidate].sum(),
        )
        if spent <= (budget or 0.0) * (1 + 1e-12):
            affordable.append(trial)
            if trial is packing or not spent:
                break
        allowance = min(counted * (budget or 0.0) / spent, budget or 0.0)
        trial = provisioner(case.settings).max_throughput(replace(problem, budget=allowance), case.settings)
    best = max(affordable, key=problem.rank, default=packing)
    return replace(best, bound_gbps=packing.bound_gbps) if problem.throughput_gbps(best) else packing


def _within_budget(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Drop connections until the bill is within the budget, by bisection on the throughput."""
    budget = case.settings.budget
    if budget is None or measures.cost(case, lightpaths) <= budget * (1 + 1e-12):
        return lightpaths
    rate_gbps, best = measures.rate_gbps(case, lightpaths), lightpaths.keep(np.zeros(0, dtype=np.int64))
    low_gbps, high_gbps = 0.0, measures.throughput_gbps(case, lightpaths)
    for _ in range(_BISECTIONS):
        trial_gbps = (low_gbps + high_gbps) / 2
        fewer = lightpaths.keep(needed(lightpaths.connection_pair, rate_gbps, case.pairs.demand.need_gbps(trial_gbps)))
        if measures.cost(case, fewer) <= budget * (1 + 1e-12):
            low_gbps, best = trial_gbps, fewer
        else:
            high_gbps = trial_gbps
    if measures.throughput_gbps(case, best):
        return best
    return best.with_outcome(
        reason="Found no lightpaths for every pair whose whole bill is within the budget. Raise it."
    )


def _next_chance(case: Case, candidates: Candidates) -> int | None:
    """Find the next step that offers new routes or prices. If some pair got no connection, faster modes cannot help."""

    def segments(found: Candidates) -> set[int]:
        mode = found.mode.values if case.settings.counts_cost else case.modes.carrier[found.mode.values]
        part = Ragged(found.route.start, found.route.values * len(case.modes.price) + mode)
        return set(part.fingerprints().tolist())

    def allowed(step: int) -> set[int]:
        return segments(connections_with_room(case, case.reach.usable(case.reach.assumed_nsr(step))))

    failed, step = segments(candidates), candidates.outcome.next_step
    last = math.ceil(margin_db(case, 0) / case.settings.margin_step_db)
    if step is None or allowed(last) <= failed or refusal(case.line_system):
        return None
    return next(later for later in range(step, last + 1) if not allowed(later) <= failed)


def remove_redundant(case: Case, candidates: Candidates, lightpaths: Lightpaths) -> Lightpaths:
    """Keep the throughput with the fewest lightpaths, each in the most robust mode that is fast enough."""
    if lightpaths.outcome.reason or not len(lightpaths.route):
        return lightpaths
    if case.settings.objective == "throughput":  # the least cost has nothing redundant
        problem = Problem.of(case, candidates, slot_limits(case))
        packing = provisioner(case.settings).remove_redundant(problem, packing_of(case, lightpaths), case.settings)
        lightpaths = _unless_dearer(
            case, lightpaths, _lightpaths(case, replace(candidates, outcome=lightpaths.outcome), packing)
        )
    if case.settings.switches:  # the two paths must keep one mode
        return _within_budget(case, lightpaths)
    assumed = case.reach.assumed_nsr(candidates.outcome.step)[lightpaths.route, case.modes.carrier[lightpaths.mode]]
    return _within_budget(case, _unless_dearer(case, lightpaths, robust_modes(case, lightpaths, assumed)))


def _unless_dearer(case: Case, before: Lightpaths, after: Lightpaths) -> Lightpaths:
    """Other modes or routes may share fewer devices, or need a build, which the marginal prices do not show."""
    is_exact = case.prices.counts_only_modes and not case.inputs.network.links.may_be_built
    if is_exact or not case.settings.counts_cost:
        return after
    return before if measures.cost(case, after) > measures.cost(case, before) else after
