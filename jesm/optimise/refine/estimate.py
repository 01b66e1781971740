"""Candidates whose margins come from the real load on their links."""

from dataclasses import dataclass, replace

import numpy as np

from jesm.base.arrays import Array, undb
from jesm.optimise.case import Case
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.refine.ladders import Ladders
from jesm.physics.snr import launch_mw

_RATE_PARTS = 240  # fractional rates come in about this many parts of the fastest mode


@dataclass(frozen=True)
class Estimate:
    """[route, carrier]: the noise that one more lightpath would meet."""

    case: Case
    own_nsr: Array  # ASE, SCI and add/drop
    xci_nsr: Array

    @classmethod
    def of(cls, case: Case, lightpaths: Lightpaths) -> "Estimate":
        """A link's XCI is taken to grow with its load, at a scale that gives these lightpaths their true mean."""
        carriers, settings, mode = case.carriers, case.settings, lightpaths.mode
        routes = case.ways.routes.take(lightpaths.route)
        lit_gbd = np.bincount(routes.values, case.modes.baud_gbd[mode][routes.owners], case.link_count)
        xci = case.ways.routes.total(case.worst_xci * lit_gbd[:, None])
        one_way = case.ways.directions[0].take(lightpaths.route)
        actual = case.physics.noise(one_way, mode, lightpaths.first_slot, np.ones(len(mode))).xci
        xci *= actual.sum() / (xci[lightpaths.route, carriers.of_mode[mode]].sum() + 1e-300)
        tilt = case.ways.medium.ase_tilt.mean(), case.ways.medium.nli_tilt.mean()
        ase, sci, psd = case.reach.ase[:, None] * tilt[0], case.reach.sci * tilt[1], case.psd
        if settings.power == "per_lightpath":
            most = settings.psd_max_uw_per_ghz
            if settings.fibre_power_max_dbm is not None:
                most = min(most, float(undb(settings.fibre_power_max_dbm) / launch_mw(1.0, lit_gbd.max())))
            psd = np.minimum(np.cbrt(ase / (2 * (sci + xci) + 1e-300)), most)
        return cls(case, ase / psd + sci * psd**2 + np.outer(case.reach.add_drop, carriers.baud_gbd), xci * psd**2)

    def candidates(self, sure: Array, hoped: Array) -> Candidates:
        """Each pair's lightpaths meet between `hoped` and `sure` times the expected XCI.

        Position and power decide how much. Where the next mode lies between the two, some lightpaths will reach
        it, and the rate is the mean.
        """
        case = self.case
        most, least = (self.own_nsr + self.xci_nsr * factor[case.pairs.of_route, None] for factor in (sure, hoped))
        found = case.candidates(case.reach.best_modes(most))
        place = found.route, case.carriers.of_mode[found.mode]
        ladders, most, least = Ladders.of(case, *place), most[place], least[place]
        chance = np.clip((ladders.tolerated_nsr - least[:, None]) / np.maximum(most - least, 1e-300)[:, None], 0, 1)
        chance[ladders.tolerated_nsr >= most[:, None]] = 1
        rate_gbps = (chance * np.diff(ladders.rate_gbps, prepend=0)).sum(axis=1)
        grain = case.unit_gbps / max(1, round(case.unit_gbps * _RATE_PARTS / case.modes.bitrate_gbps.max()))
        return replace(found, rate_gbps=np.maximum(1, np.round(rate_gbps / grain)) * grain)
