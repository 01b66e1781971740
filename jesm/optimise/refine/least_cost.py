"""This refinement lowers the cost of given demands, or serves more of them, with a margin for each lightpath.

It is the iterated local search of search.py under the cost objective. Each round provisions at least cost with
estimated noise, fits the lightpaths to the demands on the exact model, and adds connections for the node pairs that
fall short. It starts from a step of the margin loop, and leaves the best valid plan in `LeastCost.best`.
"""

from collections.abc import Callable

import numpy as np

from jesm.base.money import money
from jesm.costs.ranking import Rank, rank, rank_outcome
from jesm.optimise.candidates import connections_with_room
from jesm.optimise.case import Case, measures
from jesm.optimise.provisioning.choice import provisioner
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.finish import fewest
from jesm.optimise.refine.fit import Fit
from jesm.optimise.refine.repair import repaired
from jesm.optimise.refine.search import Rounds
from jesm.optimise.spacing.admission import topped_up, without_failures

_REPAIRS = 8  # each adds connections for a few pairs. The last adds one for every pair that is short.
_ROUNDS_WHEN_FULL = 2.5  # the work allows about this many rounds where a forecast does not fit


def most_served(
    case: Case, start: Lightpaths, random: np.random.Generator, progress: Callable[[str], None], until_met: bool = False
) -> "LeastCost":
    """Run the rounds to their end, and return them. With `until_met` they do not go on to lower the cost."""
    if not len(start.route):  # they need some lightpaths to learn from
        start = filled(case, start)
    rounds = LeastCost(case, start, random)
    rounds.until_met = until_met
    if len(start.route):
        rounds.run(progress)
    if rounds.best is not None:
        rounds.best = filled(case, rounds.best)
    return rounds


def filled(case: Case, plan: Lightpaths) -> Lightpaths:
    """Add connections for unserved demand wherever they safely fit, even with no margin at all."""
    need_gbps = measures.asked_in_turn(case)
    for nsr in (case.reach.optimistic_nsr, case.reach.assumed_nsr(0)):
        if (measures.capacity_gbps(case, plan) < need_gbps).any():
            plan = topped_up(case, plan, connections_with_room(case, case.reach.usable(nsr)), need_gbps)
    return measures.judged(case, plan)


class LeastCost(Rounds):
    """These rounds prefer the plan that serves more, and then the one that costs less."""

    until_met = False

    def is_finished(self) -> bool:
        return super().is_finished() or (
            self.until_met and self.best is not None and measures.is_met(self.case, self.best)
        )

    def status(self) -> str:
        if self.best is None:
            return "no plan"
        return f"{self.best.outcome.throughput_gbps / 1000:,.2f} Tb/s at a cost of {money(self.best.outcome.cost)}"

    def provision(self, problem: Problem) -> Packing | None:
        packing = self.noted(provisioner(self.case.settings).least_cost(problem, self.case.settings))
        if any(problem.demand.unserved_by_year(problem.capacity_gbps(packing.candidate))):
            self.work += self.most_work / _ROUNDS_WHEN_FULL  # a forecast that does not fit takes several searches
        slots = problem.spectrum[packing.candidate].sum() * len(self.case.segments.directions)
        expected = problem.rank(packing)._replace(tie_breakers=rank(slots=slots, margin_db=-np.inf).tie_breakers)
        return packing if self._beats_best(expected) else None

    def _beats_best(self, other: Rank) -> bool:
        return self.best is None or other > rank_outcome(self.best.outcome, self.case.settings)

    def improve(self, fit: Fit) -> Fit:
        """Fit to the demands, and repair for as long as the result could still win."""
        case, settings, demand = self.case, self.case.settings, self.case.pairs.demand
        asked_gbps = demand.need_gbps(case.pairs.total_gbps) * (1 - 1e-12) - 1e-9
        # A pair that the provisioner could not serve in full need only keep what it has.
        given_gbps = measures.capacity_gbps(case, fit.lightpaths)
        complete = (
            self.best is not None and (measures.capacity_gbps(case, self.best) >= asked_gbps)[given_gbps > 0].all()
        )
        need_gbps = np.where(complete & (given_gbps > 0), asked_gbps, np.minimum(asked_gbps, given_gbps))
        for repairs_left in reversed(range(1 + _REPAIRS if settings.spacing == "cso" else 1)):
            reached = self.reach(fit, need_gbps)
            if reached or not complete:
                plan = measures.judged(
                    case, fewest(case, without_failures(case, fit.plan(), own_too=True), self.random)
                )
                if plan.outcome.passed and self._beats_best(rank_outcome(plan.outcome, settings)):
                    self.best = plan
            if reached or not repairs_left or self.work > 2 * self.most_work:
                break
            few_short = np.count_nonzero(fit.capacity_gbps() < need_gbps) <= 2
            more = repaired(fit, need_gbps, self.repair_candidates, by_criticality=repairs_left > 1 and not few_short)
            if more is None or (complete and self.best and measures.cost(case, more) > self.best.outcome.cost):
                break
            fit = Fit(case, more, self.random)
        return fit
