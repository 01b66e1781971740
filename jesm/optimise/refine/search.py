"""This is the iterated local search that both objectives use to give each lightpath a margin of its own.

A mode can only be chosen once the interference is known, and that depends on the plan. So each round estimates every
route's cross-channel interference (XCI) from the latest plan, provisions anew with the modes that this allows, spaces
the carriers, fits them on the exact model (fit.py), and repairs the node pairs that fall short. Pairs that held the
last round back get a higher estimate in the next.

The search starts from a step of the margin loop. Only a valid improvement replaces the best plan, and the rounds are
limited by counted work and not by time.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case
from jesm.optimise.case.guard import slot_limits
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.refine.estimate import Estimate
from jesm.optimise.refine.fit import Fit
from jesm.optimise.spacing import NoRoomError
from jesm.optimise.spacing.choice import spaced
from jesm.optimise.spacing.order import stretched


class Guess(NamedTuple):
    """A guess gives the least and most XCI that a lightpath will finally meet, as factors on the estimate."""

    least: float
    most: float


# Optimistic and cautious guesses take turns, since which pays depends on how much room the band and the powers leave.
_GUESSES = {
    "uniform": (
        *(Guess(0.6, 1.1), Guess(0.9, 1.1), Guess(0.45, 1.05), Guess(0.9, 0.9), Guess(0.7, 1.0), Guess(0.8, 0.8)),
        *(Guess(0.3, 1.1), Guess(1.0, 1.15), Guess(0.5, 0.9), Guess(0.75, 1.15), Guess(0.6, 1.0), Guess(0.4, 1.0)),
    ),
    "per_lightpath": (
        *(Guess(0.2, 1.1), Guess(0.5, 1.2), Guess(0.0, 1.0), Guess(0.8, 1.0)),
        *(Guess(0.1, 1.2), Guess(0.3, 0.9), Guess(0.2, 1.0), Guess(0.0, 0.8)),
    ),
}
_WORK = {"uniform": 1.5e9, "per_lightpath": 8e9}  # for all rounds' fits and provisioning. More gains a little.
_PATIENCE = 3  # the search ends when so many fits in a row have gained nothing, unless it `usually_gains`
_WORK_PER_PAIRING = 700  # at least this for each two lightpaths on a link, so that a very large plan gets a round too
_PROVISIONING_WORK = 3e3  # what provisioning takes for each link of each candidate, in a fit's units
_MOST_PROVISIONING_WORK = 4e8  # a larger problem gets fewer sweeps, and takes little longer
_EASY_SHARE = 0.3  # of that work, if the packing reaches its bound, as it then does at the first attempt
_MANY_PAIRS = 200  # past this a count search needs its full effort
_SEVERAL = 4  # a pair with this many connections beyond its first can count on their mean rate
_FEEDBACK = 0.03  # how fast a critical pair's XCI is marked up. More reacts sooner, and overshoots.


class Rounds(ABC):
    """This base class runs the rounds. Subclasses supply the objective, and the result is left in `best`."""

    def __init__(self, case: Case, start: Lightpaths, random: np.random.Generator) -> None:
        self.case, self.start, self.random = case, start, random
        self.best = start if start.outcome.passed else None
        self.notes: list[str] = []
        self.timed_out = start.outcome.timed_out
        self.work, self.most_work = 0.0, _WORK[case.settings.power] * case.settings.effort
        self.usually_gains = False  # it does with strong XCI or with powers, and then gets more work
        self.most_slots = slot_limits(case)

    @cached_property
    def repair_candidates(self) -> Candidates:
        """Return the candidate connections that a repair may add, at the load of the starting plan."""
        ones = np.ones(self.case.pairs.count)
        return Estimate.of(self.case, self.start).candidates(ones, ones)

    @abstractmethod
    def provision(self, problem: Problem) -> Packing | None:
        """Return a packing that would beat the best plan if the estimate holds, or None if none is found."""

    @abstractmethod
    def improve(self, fit: Fit) -> Fit:
        """Work on a fit, keep any better valid plan as `best`, and return the fit as it ends."""

    def begin(self, fit: Fit) -> Fit:
        """Work on the fit of the starting plan, and return the fit that the first round is to estimate from."""
        return self.improve(fit)

    @abstractmethod
    def status(self) -> str:
        """Describe the best plan in a few words, for a progress message."""

    @property
    def allowed_work(self) -> float:
        return self.most_work

    @property
    def patience(self) -> float:
        """Give the number of fits in vain that end the search. It grows with the work that the rounds have earned."""
        return _PATIENCE * max(1.0, self.allowed_work / self.most_work)

    def is_finished(self) -> bool:
        return self.work > self.allowed_work

    def run(self, progress: Callable[[str], None]) -> None:
        """Improve the starting plan, and then run a round for each guess while they gain and work is left."""
        case, pairs, settings = self.case, self.case.pairs.count, self.case.settings
        fit = Fit(case, self.start, self.random)
        self.most_work = max(self.most_work, _WORK_PER_PAIRING * fit.spectrum.pairings * settings.effort)
        self.usually_gains = fit.has_much_to_win
        fit = self.begin(fit)
        markup, in_vain = np.ones(pairs), 0
        exact = settings.provisioner == "ilp"  # slow, and far slower with mean rates
        rounds = 2 if exact else max(1, round(len(_GUESSES[settings.power]) * settings.effort))
        for number, guess in enumerate(islice(cycle(_GUESSES[settings.power]), rounds), 1):
            has_stalled = self.best and not self.usually_gains and in_vain >= self.patience * settings.effort
            if self.is_finished() or has_stalled:
                break
            progress(f"Margins per lightpath, round {number} of at most {rounds}: {self.status()} so far")
            # A pair with one connection cannot average over modes, so it gets a single, cautious figure.
            several = np.zeros(pairs) if exact else np.clip((fit.of_pair.lengths - 1) / _SEVERAL, 0, 1)
            single = 0.25 * guess.least + 0.75 * guess.most
            most, least = ((single + several * (end - single)) * markup for end in (guess.most, guess.least))
            if (lightpaths := self._spaced(Estimate.of(case, fit.state()).candidates(most, least))) is not None:
                before = self.best
                fit = self.improve(Fit(case, lightpaths, self.random))
                in_vain = in_vain + 1 if self.best is before else 0
                markup *= np.exp(_FEEDBACK * np.clip(np.log(self._relative_criticality(fit) + 1e-9), -0.5, 1.5))

    def _relative_criticality(self, fit: Fit) -> Array:
        """Return each pair's criticality over its share of the spectrum. Above 1, it holds the plan back."""
        spectrum = self.case.segments.routes.lengths[fit.lightpaths.route] * fit.spectrum.width[fit.new]
        taken = np.bincount(fit.lightpaths.pair, spectrum, self.case.pairs.count) / spectrum.sum()
        return fit.pair_criticality() / np.maximum(taken, 1e-12)

    def _spaced(self, candidates: Candidates) -> Lightpaths | None:
        """Provision with these candidates and space the carriers. Return None if either step gives nothing."""
        case = self.case
        effort = case.settings.effort * (0.9 if case.pairs.count > _MANY_PAIRS else 0.3)
        problem = replace(Problem.of(case, candidates, self.most_slots), effort=effort, thorough=False)
        packing = self.provision(problem) if len(problem.pair) else None
        work = min(_PROVISIONING_WORK * len(problem.parts.links.values), _MOST_PROVISIONING_WORK) * effort
        was_easy = packing is not None and problem.throughput_gbps(packing) >= packing.bound_gbps * (1 - 1e-9)
        self.work += _EASY_SHARE * work if was_easy else work
        if packing is None or not len(packing.slot):
            return None
        lightpaths = Lightpaths.chosen(candidates, packing.candidate, packing.slot, case.psd)
        if case.settings.spacing == "cso":  # the fit does the rest
            return stretched(case, lightpaths)
        try:
            return spaced(case, lightpaths)
        except NoRoomError:
            return None

    def noted(self, packing: Packing) -> Packing:
        """Record the packing's notes and time-out, and return it."""
        self.notes += packing.notes
        self.timed_out |= packing.timed_out
        return packing

    def reach(self, fit: Fit, need_gbps: Array) -> bool:
        """Run `Fit.reach`, and count its work."""
        before = fit.spectrum.work
        reached = fit.reach(need_gbps)
        self.work += fit.spectrum.work - before
        return reached
