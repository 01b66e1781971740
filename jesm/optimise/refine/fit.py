"""A fit chooses the modes, frequencies and powers of given lightpaths so that each node pair gets its capacity.

Routes stay fixed, and noise comes from the exact GN model. A lightpath's *usage* is its NSR (noise-to-signal ratio)
over the most that its mode tolerates, and the aim is to bring every usage below 1.

The method is block coordinate descent on Σ usage^k, a smooth stand-in for the largest usage, with the *sharpness* k
rising turn by turn. The gradient gives each lightpath a weight, the weights price the interference that a lightpath
causes (its *harm*), and those prices steer all three choices. G is a lightpath's power spectral density (PSD).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case import Case, measures
from jesm.optimise.case.feasible_modes import FeasibleModes, at
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.mode_choice import choose_modes
from jesm.optimise.spacing.spectrum import Spectrum

TURNS = 16
# The sharpness k. A low one lets every lightpath count, and a high one only the worst.
_FIRST_SHARPNESS = {"uniform": 30.0, "per_lightpath": 12.0}
_LAST_SHARPNESS = 250.0
_MODE_SHARPNESS, _MOST_USAGE = 30, 1e4  # in choosing modes at uniform power; a larger usage could overflow
_POWERED_MOVE_SHARPNESS = 15.0  # low, since power can make up for a move's harm
# With powers, modes and positions change only in this share of the turns, so that the powers can settle in the rest.
_MODE_TURNS, _MOVE_TURNS = 0.6, 0.7
_FEWEST_TRIES = 500  # at moving a carrier, in one turn
_POWER_STEP = 1.8  # above about 2.3, two neighbours raise their powers against each other without end
_POWER_PASSES, _LEAST_WEIGHT = 6, 1e-4
_MOST_USAGE_RATIO = 2  # a pass counts a usage as within this factor of the level
# The NSR's slope against ln G vanishes at the best power, so it is floored. A step of 0.7 in ln G is 3 dB.
_NEWTON_STEPS, _LEAST_SLOPE, _LONGEST_STEP = 6, 0.02, 0.7
_MOST_GROWTH = 3  # of a weight, when its lightpath changes mode
# The prices hold for small changes only. So in each turn only some pairs choose their modes freely, and the others'
# present modes get a discount. More freedom is quicker, until the modes swing to and fro.
_FREE_PAIRS, _DISCOUNT = 0.25, 0.6
_LEAST_PSD = 0.001
_SAFETY = 1 + 1e-9  # the verifier adds the same terms in another order


class _Pace(NamedTuple):
    """A fit is given up if, after a few turns, its level is above 1 by more than the remaining turns could win."""

    fewest_turns: int
    won_in_all_turns: float
    won_at_the_end: float
    move_work: float  # for one turn. It gives each lightpath between the two numbers of `_TRIES_PER_LIGHTPATH`.


# Where XCI is weak and the power uniform, the level rises with the sharpness, and the moves win little of that back.
_QUICK, _PATIENT = _Pace(1, 0.02, 0.003, 6e5), _Pace(3, 0.15, 0.01, 4e7)
_TRIES_PER_LIGHTPATH = (1.5, 4)


class Fit:
    """A fit holds the lightpaths' present modes, frequencies and powers, and the weights of the descent.

    Arrays run over the rows of its `Spectrum`, the new lightpaths and then the lit channels, unless they say otherwise.
    A `choice` is an index into a connection's feasible modes, which rise in rate.
    """

    def __init__(self, case: Case, lightpaths: Lightpaths, random: np.random.Generator) -> None:
        self.case, self.lightpaths, self.random = case, lightpaths, random
        self.spectrum, self.feasible = Spectrum(case, lightpaths, random), FeasibleModes.of(case, lightpaths)
        self.new = slice(0, len(lightpaths.route))
        self.pair = lightpaths.connection_pair  # [connection]
        self.of_pair = Ragged.grouped(self.pair, case.pairs.count)
        self.choice = self.feasible.choice_of(measures.rate_gbps(case, lightpaths))  # [connection]
        self.lit_tolerated = np.maximum(1 / self.spectrum.lit_threshold - self.spectrum.lit_transmitter, 1e-12)
        self.powered = case.settings.power == "per_lightpath"
        self.has_much_to_win = self.powered or self.spectrum.has_strong_xci
        self._pace = _PATIENT if self.has_much_to_win else _QUICK
        self.least_psd, self.most_psd = case.reach.psd_range(lightpaths.route, lightpaths.mode)
        self.weight = 1 / self.spectrum.nsr
        self.spectrum.update(self.weight, exact=False)

    @property
    def usage(self) -> Array:
        """Return each row's NSR over the most that its chosen mode tolerates."""
        tolerated = at(self.feasible.tolerated_nsr, self.choice[self.lightpaths.connection])
        return self.spectrum.nsr / np.append(tolerated, self.lit_tolerated)

    @property
    def criticality(self) -> Array:
        """Return each row's share of the weighted noise, which tells how much it holds the plan back."""
        part = self.weight * self.spectrum.nsr
        return part / part.sum()

    def pair_criticality(self) -> Array:
        return np.bincount(self.lightpaths.pair, self.criticality[self.new], self.case.pairs.count)

    def level(self) -> float:
        """Return the mean usage, weighted by criticality."""
        return float((self.criticality * self.usage).sum())

    def _working_choice(self) -> Array:
        """Return each connection's fastest choice that works at the present noise, or -1."""
        return self.feasible.highest(self.spectrum.nsr[self.new] * _SAFETY)

    def rate_gbps(self) -> Array:
        """Return the fastest rate that each connection's SNRs allow now, or 0."""
        choice = self._working_choice()
        return np.where(choice >= 0, at(self.feasible.rate_gbps, choice), 0.0)

    def capacity_gbps(self) -> Array:
        """Return each pair's capacity at the rates of `rate_gbps`."""
        return np.bincount(self.pair, self.rate_gbps(), self.case.pairs.count)

    def lit_pass(self) -> bool:
        """Tell whether every lit channel keeps the SNR that it needs."""
        return bool((self.usage[self.new.stop :] <= 1).all())

    def _with_modes(self, choice: Array) -> Lightpaths:
        mode, spectrum = at(self.feasible.mode, choice[self.lightpaths.connection]), self.spectrum
        return replace(self.lightpaths, mode=mode, first_slot=spectrum.first.copy(), psd=spectrum.psd[self.new].copy())

    def state(self) -> Lightpaths:
        """Return the lightpaths in the modes that the fit aims at, which need not work yet."""
        return self._with_modes(self.choice)

    def plan(self) -> Lightpaths:
        """Return the connections that work, each in its fastest working mode."""
        choice = self._working_choice()
        return self._with_modes(choice).keep(np.flatnonzero(choice >= 0))

    def reach(self, need_gbps: Array) -> bool:
        """Take turns until every pair has its need or that is out of reach, and tell whether all have."""
        pace = self._pace
        for turn in range(TURNS):
            self.turn(turn, need_gbps)
            if (self.capacity_gbps() >= need_gbps).all() and self.lit_pass():
                return True
            could_win = pace.won_at_the_end + pace.won_in_all_turns * (1 - turn / TURNS)
            if turn >= pace.fewest_turns and self.level() > 1 + could_win:
                break
        return False

    def turn(self, turn: int, need_gbps: Array | None) -> None:
        """Take one of the `TURNS` turns of the descent. If `need_gbps` is None, only the powers change."""
        progress, spectrum, settings = turn / TURNS, self.spectrum, self.case.settings
        first = _FIRST_SHARPNESS[settings.power]
        sharpness = first * (_LAST_SHARPNESS / first) ** (turn / (TURNS - 1))
        if self.powered:
            if need_gbps is not None and progress < _MODE_TURNS:
                self._choose_modes_and_powers(need_gbps, sharpness)
            self._tune_powers(sharpness)
        else:
            if need_gbps is not None and turn % 2 == 0:
                usage = np.minimum(spectrum.nsr[self.new, None] / self.feasible.tolerated_nsr, _MOST_USAGE)
                self._choose_modes(usage**_MODE_SHARPNESS, need_gbps)
            self.weight = ((self.usage / self.usage.max()) ** sharpness + 1e-200) / spectrum.nsr
            spectrum.update(self.weight, exact=False)
        if need_gbps is not None and settings.spacing == "cso" and (progress < _MOVE_TURNS or not self.powered):
            each = np.clip(self._pace.move_work / spectrum.pairings, *_TRIES_PER_LIGHTPATH)
            tries = max(_FEWEST_TRIES, spectrum.size * each) * settings.effort**0.5
            spectrum.move(self.weight, _POWERED_MOVE_SHARPNESS if self.powered else sharpness, int(tries))
            spectrum.update(self.weight)

    def _choose_modes(self, cost: Array, need_gbps: Array) -> None:
        """Choose modes that cover each pair's need at a low total `cost[lightpath, choice]`."""
        choose_modes(*self.of_pair, self.feasible.rate_gbps, self.feasible.parts.total(cost), need_gbps, self.choice)

    def _choose_modes_and_powers(self, need_gbps: Array, sharpness: float) -> None:
        """Choose modes, each at the power that suits it.

        A mode costs the least of usage^k/k + harm · G² over the lightpath's PSD G, found by Newton steps in ln G.
        """
        spectrum, new, connection = self.spectrum, self.new, self.lightpaths.connection
        before = self.choice[connection]
        columns = spectrum.ase, spectrum.sci, spectrum.xci + spectrum.add_drop, spectrum.harm + 1e-200, spectrum.psd
        ase, sci, rest, harm, now = (column[new, None] for column in columns)
        # The weights have an arbitrary scale. This puts the usages on the same one.
        scale = np.exp((self.criticality * (np.log(self.usage) - np.log(self.weight * spectrum.nsr) / sharpness)).sum())
        tolerated = self.feasible.tolerated_nsr * scale
        most, psd = self._useful_psd()[:, None], now * np.ones(tolerated.shape)
        for _ in range(_NEWTON_STEPS):
            nsr = ase / psd + sci * psd**2 + rest
            slope = np.maximum(ase / psd - 2 * sci * psd**2, _LEAST_SLOPE * ase / psd) / nsr
            excess = sharpness * np.log(nsr / tolerated) + np.log(slope / (2 * harm * psd**2))
            step = np.clip(excess / (sharpness * slope + 3), -_LONGEST_STEP, _LONGEST_STEP)
            psd = np.clip(psd * np.exp(step), _LEAST_PSD, most)
        nsr = ase / psd + sci * psd**2 + rest
        penalty = np.exp(np.clip(sharpness * np.log(nsr / tolerated), -200, 200))
        cost = penalty / sharpness + harm * (psd**2 + (now * np.log(psd / now)) ** 2)  # a change of power costs extra
        held = self.random.random(self.case.pairs.count)[self.lightpaths.pair] > _FREE_PAIRS
        cost[np.flatnonzero(held), before[held]] *= _DISCOUNT
        self._choose_modes(cost, need_gbps)
        after = self.choice[connection]
        growth = np.clip(at(penalty / nsr, after) / self.weight[new], 1 / _MOST_GROWTH, _MOST_GROWTH)
        self.weight[new] *= np.where(after != before, growth, 1.0)
        self._set_powers(np.where(after != before, at(psd, after), spectrum.psd[new]))
        spectrum.update(self.weight, exact=False)

    def _tune_powers(self, sharpness: float) -> None:
        """Give each lightpath the G that minimises weight · own NSR + harm · G², and ease the weights to usage^k."""
        spectrum = self.spectrum
        for passes_left in reversed(range(_POWER_PASSES)):
            ratio = np.clip(self.usage / self.level(), 1 / _MOST_USAGE_RATIO, _MOST_USAGE_RATIO)
            eased = self.criticality ** (1 - _POWER_STEP / sharpness) * ratio**_POWER_STEP
            self.weight = np.maximum(eased / eased.max(), _LEAST_WEIGHT) / spectrum.nsr
            spectrum.update(self.weight, exact=False)
            psd = np.cbrt(self.weight * spectrum.ase / (2 * (spectrum.harm + self.weight * spectrum.sci) + 1e-200))
            self._set_powers(psd[self.new])
            spectrum.update(self.weight, exact=not passes_left)

    def _useful_psd(self) -> Array:
        """Return each lightpath's highest useful PSD, at which SCI is a third of the ASE, within its limits.

        More power could gain a lightpath only 0.08 dB, and would rest its SNR on SCI, where GN models differ most.
        """
        best = np.cbrt(self.spectrum.ase / (3 * self.spectrum.sci + 1e-200))[self.new]
        return np.minimum(np.clip(best, self.least_psd, self.most_psd), self.case.settings.psd_max_uw_per_ghz)

    def _set_powers(self, psd: Array) -> None:
        """Set the new lightpaths' PSDs, held within each one's range and the links' power limits."""
        psd = np.minimum(np.maximum(psd, np.maximum(self.least_psd, _LEAST_PSD)), self._useful_psd())
        if self.case.line_system.power.limits:
            overload = measures.overload(self.case, replace(self.lightpaths, first_slot=self.spectrum.first, psd=psd))
            psd /= overload * (1 + 1e-9)
        self.spectrum.psd[self.new] = psd
