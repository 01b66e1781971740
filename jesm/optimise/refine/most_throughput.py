"""This refinement raises the throughput, with a margin for each lightpath.

It is the iterated local search of search.py under the throughput objective. Each round provisions with estimated noise,
and then raises a target throughput for as long as a fit on the exact model reaches it. The step between targets grows
after a success, and returns to the smallest after a failure. A wide band is then also provisioned zone by zone
(by_zone.py), and so are the edges of a band in which cross-channel interference (XCI) is strong. The search starts from
a step of the margin loop, and leaves the best valid plan in `best`.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from jesm.base.arrays import Array, db
from jesm.optimise.case import measures
from jesm.optimise.provisioning.choice import provisioner
from jesm.optimise.provisioning.counts.covers import Covers
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.by_zone import by_zone, provisioned
from jesm.optimise.refine.fit import Fit
from jesm.optimise.refine.repair import repaired
from jesm.optimise.refine.rerouting import rerouted
from jesm.optimise.refine.search import Rounds
from jesm.optimise.refine.zones import Zones

_GAIN_PER_DB = 0.05  # a little under what a lightpath gains in rate from 1 dB
_LEAST_GAIN, _MOST_GAIN = 0.002, 0.05  # of one target over the last. Small ones waste less, and take more fits.
_NARROW_MISS_DB = 0.15  # a step of the loop that fails by less is worth mending
_EDGE_NOISE_MARGIN = -2.0  # of a zone's spread. It is optimistic, since the fit then wins a little.
_EDGE_SHARES, _EDGE_EFFORT = (0.08, 0.11, 0.14), 1.0  # the zones at a band's edges take each share of it in turn
_REPAIRS, _LARGE_STEP_REPAIRS, _REROUTING_REPAIRS, _FEW_PAIRS = 3, 2, 5, 0.1
# The rounds start with half of the usual work, and earn 0.9 of it for each 1% by which they raise the throughput.
_FIRST_WORK_SHARE, _WORK_SHARE_PER_GAIN, _MOST_WORK_SHARE = 0.5, 90.0, 2.5
# These are shares of the work for all rounds. The loop's plan gets little, since a round's usually beats it. A round
# that is under way may overrun. The plan by zones has a share of its own.
_START_SHARE, _OVERRUN, _ZONED_SHARE = 0.25, 2.0, 0.5


class MostThroughput(Rounds):
    """These rounds prefer the plan with the most throughput."""

    failed_step: Lightpaths | None = None  # the loop's last, if it failed the QoT check
    link_price: Array | None = None  # of the last round's bound, for the next to start from

    @property
    def gbps(self) -> float:
        return self.best.outcome.throughput_gbps if self.best else 0.0

    @property
    def allowed_work(self) -> float:
        """Allow more work the more the rounds have gained. Where they usually gain, they get all of it."""
        if self.usually_gains or not self.start.outcome.passed or not self.gbps:
            return self.most_work
        gain = self.gbps / max(self.start.outcome.throughput_gbps, 1e-9) - 1
        return self.most_work * min(_MOST_WORK_SHARE, _FIRST_WORK_SHARE + _WORK_SHARE_PER_GAIN * gain)

    def status(self) -> str:
        return f"{self.gbps / 1000:,.2f} Tb/s"

    def run(self, progress: Callable[[str], None]) -> None:
        super().run(progress)
        if self.best and (zoned := by_zone(self.case, self.best, self.repair_candidates, self.random, progress)):
            if zoned.outcome.throughput_gbps > self.gbps:
                self.best = zoned
            self._improve_zoned(zoned)
        elif self.usually_gains:
            self._use_band_edges(progress)

    def _use_band_edges(self, progress: Callable[[str], None]) -> None:
        """Provision with a zone at either edge of the band, so that its quiet places go where they gain a mode."""
        case, noise_margin = self.case, np.full(self.case.pairs.count, _EDGE_NOISE_MARGIN)
        for share in islice(cycle(_EDGE_SHARES), max(1, round(len(_EDGE_SHARES) * case.settings.effort))):
            if self.best and (zones := Zones.at_edges(case, self.best, share)):
                progress(f"Using the edges of the band: {self.status()} so far")
                found = provisioned(zones, self.best, noise_margin, self.random, _EDGE_EFFORT)
                if found and found[1] > self.gbps:
                    self._improve_zoned(found[0])

    def _improve_zoned(self, zoned: Lightpaths) -> None:
        self.work = (_OVERRUN - _ZONED_SHARE) * self.allowed_work
        self.improve(Fit(self.case, zoned, self.random))

    def begin(self, fit: Fit) -> Fit:
        """A step that failed narrowly has few lightpaths at fault, and so is a better start than the one before it."""
        failed = self.failed_step
        if failed and self.best and (failed.outcome.min_q_db or -np.inf) > -_NARROW_MISS_DB:
            gain = failed.outcome.throughput_gbps / self.gbps - 1 - _LEAST_GAIN
            if gain > _LEAST_GAIN:
                rescued = self.improve(Fit(self.case, failed, self.random), gain)
                if self.best is not self.start:
                    return rescued
        return self.improve(fit)

    def target(self, gain: float) -> float:
        """Return the least throughput that whole modes can give and that is more than `gain` above the best."""
        units = Covers(self.case.pairs.demand, np.zeros(1, dtype=np.int64), np.array([self.case.line_system.unit_gbps]))
        return units.next_above(self.gbps * (1 + gain))

    def provision(self, problem: Problem) -> Packing | None:
        if len(problem.unserved()):
            return None
        problem = replace(problem, beat_gbps=self.gbps * (1 + _LEAST_GAIN), link_price=self.link_price)
        packing = self.noted(provisioner(self.case.settings).max_throughput(problem, self.case.settings))
        self.link_price = packing.link_price
        return packing if problem.throughput_gbps(packing) > problem.beat_gbps else None

    def improve(self, fit: Fit, gain: float = _LEAST_GAIN) -> Fit:
        """Raise the throughput for as long as the fit, or a repair of it, succeeds. `gain` is the first step."""
        case, demand = self.case, self.case.pairs.demand
        share = _START_SHARE if fit.lightpaths is self.start else _OVERRUN
        repairs = 0  # since the target last changed
        while True:
            target = self.target(gain)
            need_gbps = demand.need_gbps(target) * (1 - 1e-9)
            self.reach(fit, need_gbps)
            promising = demand.allows_gbps(fit.capacity_gbps()).min() > self.gbps * (1 + 1e-9) and fit.lit_pass()
            if promising and (plan := measures.judged(case, fit.plan())).outcome.passed:
                self.best = plan
            if self.work > share * self.allowed_work:
                return fit
            large_step = self.target(_LEAST_GAIN) < target
            if self.gbps >= target * (1 - 1e-8):
                gain, repairs = max(-_GAIN_PER_DB * float(db(fit.level())), min(2 * gain, _MOST_GAIN)), 0
            elif more := self._repaired(fit, need_gbps, large_step, repairs):
                fit, repairs = Fit(case, more, self.random), repairs + 1
            elif large_step:
                gain, repairs = _LEAST_GAIN, 0
            else:
                return fit

    def _repaired(self, fit: Fit, need_gbps: Array, large_step: bool, repairs: int) -> Lightpaths | None:
        """Add connections for the pairs that miss the target, if that is worth trying.

        A target that is a `large_step` above the best plan is worth a repair only if few pairs miss it. Where XCI is
        strong and the new connections find no room, others are rerouted for them.
        """
        case, settings = self.case, self.case.settings
        may_reroute = self.usually_gains and settings.provisioner == "fast"
        may_reroute &= not (large_step or fit.powered or settings.counts_cost)
        most_repairs = _LARGE_STEP_REPAIRS if large_step else _REROUTING_REPAIRS if may_reroute else _REPAIRS
        if settings.spacing != "cso" or repairs >= most_repairs:
            return None
        if large_step and (fit.capacity_gbps() < need_gbps).mean() >= _FEW_PAIRS:
            return None
        more = repaired(fit, need_gbps, self.repair_candidates, by_criticality=fit.powered)
        if more or not may_reroute or not len((plan := fit.plan()).route):
            return more
        return rerouted(
            case, plan, need_gbps, self.repair_candidates, self.most_slots, int(self.random.integers(2**31))
        )
