"""Fit the modes, positions and powers of given lightpaths to a throughput, on the exact model.

A lightpath's strain is its noise over what its mode bears, and the aim is to bring every strain below 1. The fit
descends on Σ strain^k, with the sharpness k rising turn by turn. The gradient gives each lightpath a weight, the
weights price the interference that a lightpath causes, and those prices steer all three choices.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case import Case
from jesm.optimise.case.power import within_fibre_limit
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.ladders import Ladders, at, choose_rungs
from jesm.optimise.spacing.spectrum import Spectrum

TURNS = 16
_LEAST_PSD = 0.001
_SAFETY = 1 + 1e-9  # the verifier adds the same terms in another order
_POWER_STEP = 1.8  # above about 2.3, two neighbours outbid each other without end
_POWER_PASSES = 6
_TRIES_PER_LIGHTPATH = 4
_MOVE_WORK = 4e7  # a turn


class Fit:
    def __init__(self, case: Case, lightpaths: Lightpaths, random: np.random.Generator) -> None:
        self.case, self.lightpaths, self.random = case, lightpaths, random
        self.spectrum = Spectrum(case, lightpaths, random)
        self.ladders = Ladders.of(case, lightpaths.route, self.spectrum.sharing.carrier)
        self.pair = case.pairs.of_route[lightpaths.route]
        self.of_pair = Ragged(np.arange(len(self.pair) + 1), self.pair).transposed(len(case.pairs.share))
        own = self.ladders.rate_gbps < case.modes.bitrate_gbps[lightpaths.mode, None]
        self.rung = np.minimum(own.sum(axis=1), own.shape[1] - 1)
        self.powered = case.settings.power == "per_lightpath"
        self.weight = 1 / self.spectrum.nsr
        self.spectrum.update(self.weight)

    @property
    def strain(self) -> Array:
        return self.spectrum.nsr / at(self.ladders.tolerated_nsr, self.rung)

    @property
    def stake(self) -> Array:
        """Each lightpath's part in holding the throughput down. Sums to 1."""
        stake = self.weight * self.spectrum.nsr
        return stake / stake.sum()

    def level(self) -> float:
        """The strain of the lightpaths that matter."""
        return float((self.stake * self.strain).sum())

    def rate_gbps(self) -> Array:
        """Of the fastest mode that each lightpath's SNR allows now, or 0."""
        rung = self.ladders.highest(self.spectrum.nsr * _SAFETY)
        return at(self.ladders.rate_gbps, rung) * (rung >= 0)

    def served_gbps(self) -> Array:
        """[pair]: the throughput that the pair would allow at those rates."""
        return self.case.pairs.capacity_gbps(self.lightpaths.route, self.rate_gbps()) / self.case.pairs.share

    def state(self) -> Lightpaths:
        """With the modes aimed at, which need not work."""
        mode = at(self.ladders.mode, self.rung)
        return replace(self.lightpaths, mode=mode, first_slot=self.spectrum.first.copy(), psd=self.spectrum.psd.copy())

    def plan(self) -> Lightpaths:
        """The valid plan behind `rate_gbps`."""
        rung = self.ladders.highest(self.spectrum.nsr * _SAFETY)
        return replace(self.state(), mode=at(self.ladders.mode, rung)).take(np.flatnonzero(rung >= 0))

    def reach(self, throughput_gbps: float) -> float:
        """Work toward this throughput, and stop on reaching it. Returns the throughput of `plan()`."""
        for turn in range(TURNS):
            self.turn(turn, throughput_gbps)
            reached = float(self.served_gbps().min())
            out_of_sight = turn >= 3 and self.level() > 1.01 + 0.15 * (1 - turn / TURNS)
            if reached >= throughput_gbps * (1 - 1e-9) or out_of_sight:
                break
        return reached

    def turn(self, turn: int, throughput_gbps: float | None) -> None:
        """One of `TURNS` turns. With no throughput, only the powers change."""
        progress, s = turn / TURNS, self.spectrum
        sharpness = float(np.geomspace(12 if self.powered else 30, 250, TURNS)[turn])
        # Powers need the last turns to themselves, to settle.
        if throughput_gbps and (progress < 0.6 if self.powered else turn % 2 == 0):
            self._choose_modes((throughput_gbps - 1e-6) * self.case.pairs.share, sharpness)
        if self.powered:
            self._tune_powers(sharpness)
        else:
            self.weight = ((self.strain / self.strain.max()) ** sharpness + 1e-200) / s.nsr
            s.update(self.weight)
        if throughput_gbps and self.case.settings.spacing == "cso" and (progress < 0.7 or not self.powered):
            tries = max(500, int(len(self.pair) * min(_TRIES_PER_LIGHTPATH, _MOVE_WORK / s.pairings)))
            s.move(self.weight, 15.0 if self.powered else sharpness, tries)  # power can make up for a move's harm
            s.update(self.weight)

    def _choose_modes(self, need_gbps: Array, k: float) -> None:
        s, tolerated, before = self.spectrum, self.ladders.tolerated_nsr, self.rung.copy()
        if not self.powered:
            cost = np.minimum(s.nsr[:, None] / tolerated, 1e4) ** 30
            choose_rungs(*self.of_pair, self.ladders.rate_gbps, cost, need_gbps, self.rung)
            return
        # A mode costs the least of strain^k/k + harm · G² over the lightpath's power G, found by Newton steps in ln G.
        ase, sci, rest, harm = (column[:, None] for column in (s.ase, s.sci, s.xci + s.add_drop, s.harm + 1e-200))
        tolerated = tolerated * np.exp((self.stake * (np.log(self.strain) - np.log(self.weight * s.nsr) / k)).sum())
        most, psd = self._useful_psd()[:, None], s.psd[:, None] * np.ones(tolerated.shape)
        for _ in range(6):
            nsr = ase / psd + sci * psd**2 + rest
            slope = np.maximum(ase / psd - 2 * sci * psd**2, 0.02 * ase / psd) / nsr
            excess = k * np.log(nsr / tolerated) + np.log(slope / (2 * harm * psd**2))
            psd = np.clip(psd * np.exp(np.clip(excess / (k * slope + 3), -0.7, 0.7)), _LEAST_PSD, most)
        nsr = ase / psd + sci * psd**2 + rest
        stake = np.exp(np.clip(k * np.log(nsr / tolerated), -200, 200))
        # The prices hold for small changes only. So a change of power costs extra, and each turn most pairs
        # are nudged to keep the modes that they have.
        cost = stake / k + harm * (psd**2 + (s.psd[:, None] * np.log(psd / s.psd[:, None])) ** 2)
        held = self.random.random(len(self.case.pairs.share))[self.pair] > 0.25
        cost[np.flatnonzero(held), before[held]] *= 0.6
        choose_rungs(*self.of_pair, self.ladders.rate_gbps, cost, need_gbps, self.rung)
        changed = self.rung != before
        self.weight *= np.where(changed, np.clip(at(stake / nsr, self.rung) / self.weight, 1 / 3, 3), 1.0)
        s.psd = self._within_limits(np.where(changed, at(psd, self.rung), s.psd))
        s.update(self.weight)

    def _tune_powers(self, k: float) -> None:
        """Give each lightpath the G that minimises weight · own NSR + harm · G², and ease the weights to strain^k."""
        s = self.spectrum
        for _ in range(_POWER_PASSES):
            stake = self.stake ** (1 - _POWER_STEP / k) * np.clip(self.strain / self.level(), 0.5, 2) ** _POWER_STEP
            self.weight = np.maximum(stake / stake.max(), 1e-4) / s.nsr
            s.update(self.weight)
            s.psd = self._within_limits(np.cbrt(self.weight * s.ase / (2 * (s.harm + self.weight * s.sci) + 1e-200)))
            s.update(self.weight)

    def _useful_psd(self) -> Array:
        """Where SCI is a third of the ASE.

        More power could gain a lightpath only 0.08 dB, and would rest its SNR on SCI, where GN models differ most.
        """
        best = np.cbrt(self.spectrum.ase / (3 * self.spectrum.sci + 1e-200))
        return np.minimum(best, self.case.settings.psd_max_uw_per_ghz)

    def _within_limits(self, psd: Array) -> Array:
        case, psd = self.case, np.minimum(np.maximum(psd, _LEAST_PSD), self._useful_psd())
        routes, baud_gbd = case.ways.routes.take(self.lightpaths.route), case.modes.baud_gbd[self.lightpaths.mode]
        return within_fibre_limit(case.settings, routes, baud_gbd, psd)
