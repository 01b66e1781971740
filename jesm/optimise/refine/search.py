"""Rounds of estimate, provision, fit and repair. Only a valid improvement replaces the plan in hand."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jesm.base.arrays import db
from jesm.optimise.case import Case
from jesm.optimise.provisioning import provisioner
from jesm.optimise.provisioning.problem import Problem, needed
from jesm.optimise.provisioning.robust import robust_modes
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.refine.estimate import Estimate
from jesm.optimise.refine.fit import TURNS, Fit
from jesm.optimise.refine.repair import add_lightpaths
from jesm.optimise.spacing import NoRoomError, strategy
from jesm.optimise.spacing.order import Order
from jesm.physics.snr import Q_TOLERANCE_DB

_GAIN_PER_DB = 0.05  # a little under what a lightpath gains in rate from 1 dB
_LEAST_GAIN = 0.002
_REPAIRS = 3
_FIT_WORK = 1.2e10
_MANY_PAIRS = 200  # past this a round is slow, so there are fewer, each with a longer search
# Each round's bet: the least and the most of the expected XCI that a lightpath will meet. Bold and cautious bets
# take turns, since which pays depends on how much room the band and the powers leave.
_BETS = {
    "uniform": (
        *((0.6, 1.1), (0.9, 1.1), (0.45, 1.05), (0.9, 0.9), (0.7, 1.0), (0.8, 0.8)),
        *((0.3, 1.1), (1.0, 1.15), (0.5, 0.9), (0.75, 1.15), (0.6, 1.0), (0.4, 1.0)),
    ),
    "per_lightpath": ((0.2, 1.1), (0.5, 1.2), (0.0, 1.0), (0.8, 1.0), (0.1, 1.2), (0.3, 0.9), (0.2, 1.0), (0.0, 0.8)),
}


def refine(case: Case, start: Lightpaths, progress: Callable[[str], None]) -> Lightpaths:
    """Improve on a checked step of the loop. If that step failed, a failed step may come back."""
    random = np.random.default_rng(case.settings.seed)
    plans = [start] * start.outcome.passed
    if case.settings.margin == "per_lightpath":
        search = _Search(case, start, random)
        search.run(start, progress)
        start = start.with_outcome(timed_out=search.timed_out).with_note(*search.notes)
        plans += [_polish(case, _trimmed(case, search.best, random), random, True)] if search.best else []
    elif plans:
        plans.append(_polish(case, start, random, False))
    if not plans:
        return start
    best = max(plans, key=lambda plan: (case.throughput_gbps(plan), -len(plan.route), case.least_q_db(plan)))
    best = replace(best.take(np.lexsort((best.first_slot, best.route))), outcome=start.outcome)
    return best.with_outcome(throughput_gbps=case.throughput_gbps(best), min_q_db=case.least_q_db(best), passed=True)


def _trimmed(case: Case, plan: Lightpaths, random: np.random.Generator) -> Lightpaths:
    """As few of a valid plan's lightpaths as keep its throughput, each in the most robust mode that does."""
    gbps = case.throughput_gbps(plan)
    fit = Fit(case, plan, random)
    if fit.served_gbps().min() >= gbps - 1e-6:
        plan = fit.plan()
    rate_gbps = case.modes.bitrate_gbps[plan.mode]
    plan = plan.take(
        np.flatnonzero(needed(case.pairs.of_route[plan.route], rate_gbps, (gbps - 1e-6) * case.pairs.share))
    )
    return robust_modes(case, plan, Fit(case, plan, random).spectrum.nsr, gbps)


def _polish(case: Case, plan: Lightpaths, random: np.random.Generator, freely: bool) -> Lightpaths:
    """Raise a valid plan's least Q: by its powers alone, or `freely` by modes and positions too."""
    gbps, least_db, fit = case.throughput_gbps(plan), case.least_q_db(plan), Fit(case, plan, random)
    for turn in range(TURNS):
        fit.turn(turn, gbps if freely else None)
        state = fit.state() if freely else replace(plan, psd=fit.spectrum.psd.copy())
        if (
            fit.strain.max() <= 1
            and case.throughput_gbps(state) >= gbps
            and (q_db := case.least_q_db(state)) > least_db
        ):
            plan, least_db = state, q_db
    return plan


class _Search:
    def __init__(self, case: Case, start: Lightpaths, random: np.random.Generator) -> None:
        self.case, self.random, self.work = case, random, 0.0
        self.best = start if start.outcome.passed else None
        self.gbps = case.throughput_gbps(start) if self.best else 0.0
        self.notes: list[str] = []
        self.timed_out: bool = start.outcome.timed_out
        self.large = len(case.pairs.share) > _MANY_PAIRS
        self.spares = Estimate.of(case, start).candidates(
            np.ones(len(case.pairs.share)), np.ones(len(case.pairs.share))
        )

    def run(self, start: Lightpaths, progress: Callable[[str], None]) -> None:
        case, pairs = self.case, len(self.case.pairs.share)
        fit = self.climb(Fit(case, start, self.random))
        caution = np.ones(pairs)
        exact = case.settings.provisioner == "ilp"  # slow, and far slower with fractional rates
        rounds = 2 if exact else 6 if self.large else None
        bets = _BETS[case.settings.power][:rounds]
        for number, (least, most) in enumerate(bets, 1):
            progress(f"Margins per lightpath, round {number} of {len(bets)}: {self.gbps / 1000:,.2f} Tb/s so far")
            if self.work > _FIT_WORK:
                break
            # A pair with one lightpath cannot average over modes, so it gets a single, cautious figure.
            several = np.clip((np.bincount(fit.pair, minlength=pairs) - 1) / 4, 0, 1) * (not exact)
            single = 0.25 * least + 0.75 * most
            sure, hoped = ((single + several * (end - single)) * caution for end in (most, least))
            lightpaths = self.provision(Estimate.of(case, fit.state()).candidates(sure, hoped))
            if lightpaths is None:
                continue
            fit = self.climb(Fit(case, lightpaths, self.random))
            # A pair that holds the throughput down, for the spectrum that it takes, gets more next time.
            spectrum = case.ways.routes.lengths[fit.lightpaths.route] * fit.spectrum.sharing.width
            taken = np.bincount(fit.pair, spectrum, pairs) / spectrum.sum()
            pressure = np.bincount(fit.pair, fit.stake, pairs) / np.maximum(taken, 1e-12)
            caution *= np.exp(0.03 * np.clip(np.log(pressure + 1e-9), -0.5, 1.5))

    def target(self, gain: float) -> float:
        """The least throughput that whole modes can give and that is more than `gain` above the best."""
        share, unit = self.case.pairs.share, self.case.unit_gbps
        return float(((np.floor(self.gbps * (1 + gain) * share / unit + 1e-6) + 1) * unit / share).min())

    def provision(self, candidates: Candidates) -> Lightpaths | None:
        """Spaced lightpaths that promise more than the best plan has, if there are any."""
        case = self.case
        problem = Problem.of(case, candidates, effort=0.9 if self.large else 0.3)
        if len(problem.unserved()):
            return None
        packing = provisioner(case.settings).max_throughput(problem, case.settings)
        self.notes += packing.notes
        self.timed_out |= packing.timed_out
        if problem.throughput_gbps(packing) <= self.gbps * (1 + _LEAST_GAIN):
            return None
        lightpaths = case.lightpaths(
            candidates.route[packing.candidate], candidates.mode[packing.candidate], packing.slot
        )
        if case.settings.spacing == "cso":  # the fit does the rest
            order = Order(case, lightpaths)
            return replace(lightpaths, first_slot=order.nearest(order.stretched(), order.touching_gap))
        try:
            return strategy(case.settings.spacing)(case, lightpaths)
        except NoRoomError:
            return None

    def climb(self, fit: Fit) -> Fit:
        """Raise the throughput for as long as the fit, or a repair of it, succeeds."""
        gain, repairs = _LEAST_GAIN, _REPAIRS * (self.case.settings.spacing == "cso")
        while self.work <= _FIT_WORK:
            target, before = self.target(gain), fit.spectrum.work
            reached = fit.reach(target)
            self.work += fit.spectrum.work - before
            if reached > self.gbps * (1 + 1e-9) and self.case.least_q_db(plan := fit.plan()) >= -Q_TOLERANCE_DB:
                self.best, self.gbps = plan, reached
            if self.gbps >= target * (1 - 1e-9):
                gain = max(-_GAIN_PER_DB * float(db(fit.level())), min(2 * gain, 0.05))
            elif self.target(_LEAST_GAIN) < target:
                gain = _LEAST_GAIN
            elif repairs and (repaired := self.repair(fit, target)):
                fit, repairs = Fit(self.case, repaired, self.random), repairs - 1
            else:
                break
        return fit

    def repair(self, fit: Fit, target: float) -> Lightpaths | None:
        """Free the lightpaths that the target can spare, and give one more to each pair that holds it back."""
        if fit.powered:  # powers spread a shortfall over all pairs, so only the stakes show who causes it
            stake = np.bincount(fit.pair, fit.stake)
            order = np.argsort(-stake, kind="stable")
            short = order[: 1 + np.searchsorted(np.cumsum(stake[order]), 0.3)]
            return add_lightpaths(self.case, fit.state(), self.spares, short)
        served = fit.served_gbps()
        short = np.argsort(served, kind="stable")[: np.count_nonzero(served < target * (1 - 1e-9))]
        kept = np.flatnonzero(needed(fit.pair, fit.rate_gbps(), target * self.case.pairs.share))
        return add_lightpaths(self.case, fit.state().take(kept), self.spares, short)
