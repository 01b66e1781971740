"""The rounds that lower the cost of given demands, or serve more of them."""

import numpy as np

from jesm.optimise import loop
from jesm.optimise.provisioning.choice import provisioner
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.refine.finish import fewest
from jesm.optimise.refine.fit import Fit
from jesm.optimise.refine.repair import repaired
from jesm.optimise.refine.search import Rounds
from jesm.optimise.spacing.admission import without_failures

_REPAIRS = 8  # each adds connections for a few pairs. The last adds one for every pair that is short.


class LeastCost(Rounds):
    def status(self) -> str:
        if self.best is None:
            return "no plan"
        return f"{self.best.outcome.throughput_gbps / 1000:,.2f} Tb/s at a cost of {self.best.outcome.cost:,.6g}"

    def _could_win(self, served_gbps: float, cost: float, spectrum: float) -> bool:
        if self.best is None:
            return True
        return (served_gbps, -cost, -spectrum) > loop.merit(self.best.outcome, self.case.settings)[:3]

    def provision(self, problem: Problem) -> Packing | None:
        packing = self.noted(provisioner(self.case.settings).least_cost(problem, self.case.settings))
        served_gbps, cost, spectrum = problem.merit(packing)
        return packing if self._could_win(served_gbps, -cost, -spectrum * len(self.case.ways.directions)) else None

    def improve(self, fit: Fit) -> Fit:
        """Fit to the demands, and repair for as long as the result could still win."""
        case, settings, demand = self.case, self.case.settings, self.case.pairs.demand
        asked_gbps = demand.need_gbps(case.pairs.total_gbps) * (1 - 1e-12) - 1e-9
        # A pair that the provisioner could not serve in full need only keep what it has.
        given_gbps = case.capacity_gbps(fit.lightpaths)
        complete = self.best is not None and (case.capacity_gbps(self.best) >= asked_gbps)[given_gbps > 0].all()
        need_gbps = np.where(complete & (given_gbps > 0), asked_gbps, np.minimum(asked_gbps, given_gbps))
        for repairs_left in reversed(range(1 + _REPAIRS if settings.spacing == "cso" else 1)):
            reached = self.reach(fit, need_gbps)
            if reached or not complete:
                plan = case.judged(fewest(case, without_failures(case, fit.plan(), own_too=True), self.random))
                better = self.best is None or loop.merit(plan.outcome, settings) > loop.merit(
                    self.best.outcome, settings
                )
                if plan.outcome.passed and better:
                    self.best = plan
            if reached or not repairs_left or self.work > 2 * self.most_work:
                break
            few_short = np.count_nonzero(fit.capacity_gbps() < need_gbps) <= 2
            more = repaired(fit, need_gbps, self.spares, by_criticality=repairs_left > 1 and not few_short)
            if more is None or (complete and self.best and case.cost(more) > self.best.outcome.cost):
                break
            fit = Fit(case, more, self.random)
        return fit
