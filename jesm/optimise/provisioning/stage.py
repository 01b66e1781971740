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
from jesm.optimise.case import Case
from jesm.optimise.case.guard import slot_limits
from jesm.optimise.explain import diagnosis
from jesm.optimise.precalc import margin_db
from jesm.optimise.provisioning.choice import provisioner
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.provisioning.robust import robust_modes
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.routing.cut_bound import refusal


def _lightpaths(case: Case, candidates: Candidates, packing: Packing) -> Lightpaths:
    lightpaths = Lightpaths.chosen(candidates, packing.candidate, packing.slot, case.psd)
    timed_out = candidates.outcome.timed_out or packing.timed_out
    order = np.lexsort((packing.slot[lightpaths.parts.firsts], packing.candidate))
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
        packing = provisioner(settings).max_throughput(problem, settings)
    lightpaths = _lightpaths(case, candidates, packing)
    lightpaths = lightpaths.with_outcome(bound_gbps=packing.bound_gbps if np.isfinite(packing.bound_gbps) else None)
    if problem.throughput_gbps(packing):
        return lightpaths
    reason = diagnosis.no_throughput(case, problem, packing, candidates.outcome.step)
    return lightpaths.with_outcome(reason=reason, next_step=_next_chance(case, candidates))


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
        packing = Packing(lightpaths.candidate[lightpaths.parts.firsts], lightpaths.packed_slot)
        packing = provisioner(case.settings).remove_redundant(problem, packing, case.settings)
        lightpaths = _lightpaths(case, replace(candidates, outcome=lightpaths.outcome), packing)
    assumed = case.reach.assumed_nsr(candidates.outcome.step)[lightpaths.route, case.modes.carrier[lightpaths.mode]]
    return robust_modes(case, lightpaths, assumed)
