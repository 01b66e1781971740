"""This search finds a plan with less load, for networks that are limited by noise and not by spectrum.

The other searches fill the band, and then look for modes that tolerate the interference. This one bisects on the total
traffic. Each trial plans that traffic from scratch under the cost objective, since that lights no more than it must,
and succeeds if every node pair gets its share. The result is the valid plan that serves the most.
"""

from collections.abc import Callable, Iterator

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise import loop
from jesm.optimise.candidates import connections_with_room
from jesm.optimise.case import Case, measures
from jesm.optimise.precalc import precalc
from jesm.optimise.provisioning.counts import CountModel
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.provisioning.stage import max_throughput, remove_redundant
from jesm.optimise.qot import qot_check
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.estimate import Estimate
from jesm.optimise.refine.least_cost import most_served
from jesm.optimise.spacing.admission import trimmed
from jesm.optimise.spacing.stage import spacing

_LEAST_GAIN = 1.03  # of a trial over what is known to be served. A smaller one takes more trials.
_TRIALS = 12  # at most, in the bisection
_LEAST_PART = 0.7  # of what a partial plan serves. A lighter plan would not catch up by being topped up.
_SMALL = 200  # lightpaths. Up to here a trial takes too little time to be worth a guess at its chance.
_FULL = 0.8  # a plan that takes this much of some link's slots is limited by spectrum, unless lighter loads pay
_LIGHTER_LOADS = (0.75, 0.5, 0.25)


def may_pay(case: Case, plan: Lightpaths | None) -> bool:
    """Tell whether a lighter load is worth trying.

    It is if there is no plan, the plan is small, no link is full, or a full one might carry more in fewer, faster
    lightpaths.
    """
    if plan is None or len((plan := trimmed(case, plan)).route) <= _SMALL:
        return True
    routes, slots = case.segments.routes.take(plan.route), case.modes.slots[plan.mode]
    taken = measures.link_slots(case, plan)
    full = (taken > 0) & (taken >= _FULL * case.grid.packable.sum(axis=1))
    if not full.any():
        return True
    estimate = Estimate.of(case, plan)

    def carried_gbps(load: float) -> Array:
        usable = case.reach.usable(estimate.own_nsr + load * estimate.xci_nsr)[plan.route]
        return load * routes.by_value(
            (usable * case.modes.bitrate_gbps / case.modes.slots).max(axis=1) * slots, len(full)
        )

    now_gbps = np.maximum(carried_gbps(1.0), routes.by_value(case.modes.bitrate_gbps[plan.mode], len(full)))
    return any((carried_gbps(load) > _LEAST_GAIN * now_gbps)[full].any() for load in _LIGHTER_LOADS)


def with_lighter_load(
    case: Case, known: Lightpaths | None, random: np.random.Generator, progress: Callable[[str], None]
) -> Lightpaths | None:
    """Return a valid plan that gives every pair more of its share than `known` does, if one is found.

    Under the cost objective, only the pairs that some mode reaches are counted.
    """
    optimistic = connections_with_room(case, case.reach.usable(case.reach.optimistic_nsr))
    problem, demand = Problem.of(case, optimistic), case.pairs.demand
    counted = np.full(case.pairs.count, case.settings.objective == "throughput")
    counted[optimistic.pair] = True
    if not len(optimistic.pair) or (case.settings.objective == "throughput" and len(problem.unserved())):
        return None

    def served_gbps(plan: Lightpaths) -> float:
        return float(demand.allows_gbps(measures.capacity_gbps(case, plan))[counted].min())

    model, best = CountModel(problem), None
    low = served_gbps(known) if known else 0.0
    high = model.bound().gbps if case.settings.objective == "throughput" else case.pairs.total_gbps
    if known and case.settings.objective == "cost":
        low = max(low, _LEAST_PART * known.outcome.throughput_gbps)
    for trial in range(_TRIALS):
        capacity_gbps = model.units(demand.need_gbps(low * _LEAST_GAIN) + 1e-6 * model.unit_gbps) * model.unit_gbps
        if not low:  # the model counts in the fastest modes that might work, and perhaps only a slower one does
            capacity_gbps = np.minimum(capacity_gbps, case.modes.bitrate_gbps.min())
        least = float(demand.allows_gbps(capacity_gbps)[counted].min())
        if least > high * (1 + 1e-9):
            break
        asked_gbps = max(least, np.sqrt(low * high)) if trial else least
        progress(f"Trying a lighter load of {asked_gbps / 1000:,.2f} Tb/s")
        for plan in _attempts(case, asked_gbps, random):
            if plan and (plan := measures.judged(case, plan)).outcome.passed and served_gbps(plan) > low:
                low, best = served_gbps(plan), plan
            if low >= asked_gbps * (1 - 1e-6):
                break
        else:
            high = asked_gbps * (1 - 1e-6)
    return best


def _attempts(case: Case, asked_gbps: float, random: np.random.Generator) -> Iterator[Lightpaths | None]:
    """Yield plans for this total traffic, or None for an attempt that gives none.

    Provisioning fills one band before the next, so several bands are also tried evenly loaded, and each alone.
    """
    last, plan = _served(case.asking(asked_gbps), case.settings.budget, random)
    yield plan
    slots, widest = np.diff(case.band.edges)[:, 0], case.carriers.slots.max()
    if len(slots) > 1:
        load = measures.link_slots(case, last).max() / slots.sum()
        for band_slots in (widest * np.ceil(load * slots / widest).astype(np.int64), *np.diag(slots)):
            yield _served(case.asking(asked_gbps, band_slots), case.settings.budget, random)[1]


def _served(case: Case, budget: float | None, random: np.random.Generator) -> tuple[Lightpaths, Lightpaths | None]:
    """Run the margin loop and the refinement under the cost objective. Return the last step and the best plan.

    The loop stops once the demands are met within the budget. With no budget, so does the refinement.
    """
    steps, number = list[Lightpaths](), 0
    while True:
        candidates = precalc(case, number)
        packed = remove_redundant(case, candidates, max_throughput(case, candidates))
        steps.append(last := qot_check(case, spacing(case, packed)))
        if (
            loop.is_plan(last.outcome, case.settings)
            and measures.is_met(case, last)
            and last.outcome.cost <= (budget or np.inf)
        ):
            return last, last
        if (following := loop.next_step(last.outcome, case.settings)) is None:
            break
        number = following
    start = steps[loop.step_to_refine([step.outcome for step in steps], case.settings) or 0]
    return last, most_served(case, start, random, lambda _: None, until_met=budget is None).best
