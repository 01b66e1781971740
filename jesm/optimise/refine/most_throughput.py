"""The rounds that raise the throughput."""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, db
from jesm.optimise.provisioning.choice import provisioner
from jesm.optimise.provisioning.covers import Covers
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.refine.fit import Fit
from jesm.optimise.refine.repair import repaired
from jesm.optimise.refine.search import Rounds

_GAIN_PER_DB = 0.05  # a little under what a lightpath gains in rate from 1 dB
_LEAST_GAIN, _MOST_GAIN = 0.002, 0.05  # of one target over the last. Small ones waste less, and take more fits.
_REPAIRS = 3


class MostThroughput(Rounds):
    link_price: Array | None = None  # of the last round's bound, for the next to start from

    @property
    def gbps(self) -> float:
        return self.best.outcome.throughput_gbps if self.best else 0.0

    def status(self) -> str:
        return f"{self.gbps / 1000:,.2f} Tb/s"

    def target(self, gain: float) -> float:
        """The least throughput that whole modes can give and that is more than `gain` above the best."""
        units = Covers(self.case.pairs.demand, np.zeros(1, dtype=np.int64), np.array([self.case.plant.unit_gbps]))
        return units.next_above(self.gbps * (1 + gain))

    def provision(self, problem: Problem) -> Packing | None:
        if len(problem.unserved()):
            return None
        problem = replace(problem, beat_gbps=self.gbps * (1 + _LEAST_GAIN), link_price=self.link_price)
        packing = self.noted(provisioner(self.case.settings).max_throughput(problem, self.case.settings))
        self.link_price = packing.link_price
        return packing if problem.throughput_gbps(packing) > problem.beat_gbps else None

    def improve(self, fit: Fit) -> Fit:
        """Raise the throughput for as long as the fit, or a repair of it, succeeds."""
        case, demand = self.case, self.case.pairs.demand
        gain, repairs = _LEAST_GAIN, _REPAIRS if case.settings.spacing == "cso" else 0
        while True:
            target = self.target(gain)
            need_gbps = demand.need_gbps(target) * (1 - 1e-9)
            self.reach(fit, need_gbps)
            promising = demand.allows_gbps(fit.capacity_gbps()).min() > self.gbps * (1 + 1e-9) and fit.lit_pass()
            if promising and (plan := case.judged(fit.plan())).outcome.passed:
                self.best = plan
            if self.work > 2 * self.most_work:  # a round that is under way may overrun
                return fit
            if self.gbps >= target * (1 - 1e-8):
                gain = max(-_GAIN_PER_DB * float(db(fit.level())), min(2 * gain, _MOST_GAIN))
            elif self.target(_LEAST_GAIN) < target:
                gain = _LEAST_GAIN
            elif repairs and (more := repaired(fit, need_gbps, self.spares, by_criticality=fit.powered)):
                fit, repairs = Fit(case, more, self.random), repairs - 1
            else:
                return fit
