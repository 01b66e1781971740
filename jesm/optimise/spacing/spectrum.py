"""A layout under optimisation, with its exact noise."""

import numpy as np

from jesm.base.arrays import Array
from jesm.network.band import room
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing import moves


class Spectrum:
    """Routes and carriers are fixed; `first` and `psd` may change, after which `update` renews the noise."""

    def __init__(self, case: Case, lightpaths: Lightpaths, random: np.random.Generator) -> None:
        medium, route, self.random = case.ways.medium, lightpaths.route, random
        carrier = case.carriers.of_mode[lightpaths.mode]
        routes = case.ways.routes.take(route)
        on_link = routes.transposed(case.link_count)
        self.sharing = moves.Sharing(
            *(*routes, *on_link, carrier, case.carriers.slots[carrier], medium.strength, medium.profile),
            *(medium.xci, medium.ase_tilt, medium.nli_tilt, room(case.band.usable)),
        )
        self.first, self.psd = lightpaths.first_slot.copy(), lightpaths.psd.copy()
        self._ase, self._sci = case.reach.ase[route], case.reach.sci[route, carrier]
        self.add_drop = case.reach.add_drop[route] * case.carriers.baud_gbd[carrier]
        self.pairings = int((on_link.lengths**2).sum())  # the work of one update; a move takes 1/len of it
        self.work = 0.0
        self.update(np.ones(len(route)))

    def update(self, weight: Array) -> None:
        """`weight` is the worth of each lightpath's NSR; it gives `harm`, the cost to others of a unit of G²."""
        self.work += self.pairings + 100_000  # the second term stands for the array work around the kernel
        center = 2 * self.first + self.sharing.width
        tilt = self.sharing.nli_tilt[center]
        self._received, self.harm = moves.exchange(self.sharing, center, self.psd**2, weight * tilt)
        self.ase, self.sci, self.xci = (
            self._ase * self.sharing.ase_tilt[center],
            self._sci * tilt,
            self._received * tilt,
        )

    @property
    def nsr(self) -> Array:
        """All but the transmitter's noise."""
        return self.ase / self.psd + self.sci * self.psd**2 + self.xci + self.add_drop

    def move(self, weight: Array, sharpness: float, tries: int) -> None:
        """Lower Σ weight · NSR, resisting a rise in any one NSR as the power `sharpness` of it would."""
        stake = weight * self.xci + self.harm * self.psd**2
        chance = np.sqrt(stake / stake.max()) + 0.05 if stake.max() > 0 else np.ones(len(stake))
        movers = self.random.choice(len(stake), tries, p=chance / chance.sum())
        self.work += 8 * tries * self.pairings / len(stake)
        power = self.psd**2
        noise = self._ase / self.psd, self._sci * power + self._received
        seed = int(self.random.integers(2**31))
        moves.descend(self.sharing, self.first, power, *noise, weight, sharpness / self.nsr, movers, seed)
