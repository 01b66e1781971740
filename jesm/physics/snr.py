"""The exact SNR of a set of lightpaths, from every neighbour, and the SNR that each mode needs."""

import json
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from jesm.base.arrays import Array, Ragged, db, undb
from jesm.network.band import Band
from jesm.network.inputs import Carriers, Inputs
from jesm.physics.medium import Medium
from jesm.settings import SLOT_GHZ, Settings

# Rounding error that a Q of zero may show.
Q_TOLERANCE_DB = 1e-9
PENALTY_KINDS = ("cd_ps_per_nm", "pmd_ps", "pdl_db")


@dataclass(frozen=True)
class Noise:
    """Each lightpath's noise-to-signal ratio, by cause."""

    ase: Array
    sci: Array
    xci: Array
    transceiver: Array

    @property
    def snr_db(self) -> Array:
        return -db(self.ase + self.sci + self.xci + self.transceiver)


def launch_mw(psd_uw_per_ghz: Any, baud_gbd: Any) -> Any:
    """Power in both polarisations."""
    return 2e-3 * psd_uw_per_ghz * baud_gbd


class Physics:
    """A network under given settings."""

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.inputs, self.settings = inputs, settings
        self.band = Band.of(settings)
        self.carriers = Carriers.of(inputs.modes)
        self.medium = Medium.of(inputs.network, self.carriers, self.band, settings)

    @cached_property
    def _signed_xci(self) -> Array:
        """The medium's table by signed distance, with 0 in the middle, where a lightpath meets itself."""
        xci = self.medium.xci
        return np.concatenate([xci[..., :0:-1], np.zeros((*xci.shape[:3], 1)), xci[..., 1:]], axis=3)

    def _from_osnr(self, osnr_db: Array, default_db: float) -> Array:
        """NSR per GBd."""
        nsr = undb(-np.where(np.isnan(osnr_db), default_db, osnr_db)) / SLOT_GHZ
        return nsr * (self.settings.physics == "realistic")

    def transmitter_nsr(self) -> Array:
        """[mode]."""
        return self._from_osnr(self.inputs.modes.tx_osnr_db, self.settings.tx_osnr_db) * self.inputs.modes.baud_gbd

    def add_drop_nsr_per_gbd(self, routes: Ragged) -> Array:
        """[route]: half of each end node's add/drop noise."""
        network = self.inputs.network
        node = self._from_osnr(network.nodes.add_drop_osnr_db, self.settings.add_drop_osnr_db) / 2
        first, last = routes.values[routes.start[:-1]], routes.values[routes.start[1:] - 1]
        return node[network.links.source[first]] + node[network.links.target[last]]

    def thresholds_db(self, routes: Ragged) -> Array:
        """[route, mode]: the SNR needed, with the design margin and the mode's penalties. Past a table's end: inf."""
        modes = self.inputs.modes
        needed = np.tile(modes.threshold_db + self.settings.design_margin_db, (len(routes.start) - 1, 1))
        summed = (
            routes.total(self.medium.impairments) + self.medium.drop_impairments[routes.values[routes.start[1:] - 1]]
        )
        met = dict(zip(PENALTY_KINDS, (summed[:, 0], np.sqrt(summed[:, 1]), np.sqrt(summed[:, 2])), strict=True))
        for mode, text in enumerate(modes.penalties):
            for kind, points in json.loads(text).items():
                up_to, penalty_db = np.transpose(points)
                needed[:, mode] += np.interp(met[kind], up_to, penalty_db, right=np.inf)
        return needed

    def needed_db(self, routes: Ragged, mode: Array) -> Array:
        """[lightpath]: the threshold of its own mode; `routes` has a row for each."""
        return self.thresholds_db(routes)[np.arange(len(mode)), mode]

    def noise(self, routes: Ragged, mode: Array, first_slot: Array, psd: Array) -> Noise:
        """The noise of lightpaths that lie within the band and do not overlap; `routes` has a row for each."""
        medium, carrier = self.medium, self.carriers.of_mode[mode]
        center = 2 * first_slot + self.carriers.slots[carrier]
        sharing = routes.transposed(len(medium.ase))
        # An entry of the signed table is a term for the victim plus a term for its neighbour.
        _, kinds, _, offsets = self._signed_xci.shape
        on, power = sharing.values, psd[sharing.values] ** 2
        victim = (carrier * kinds * offsets + offsets // 2 + center)[on, None]
        neighbour, received = (carrier * offsets - center)[on], np.zeros(len(on))
        for profile, (start, end) in zip(medium.profile.tolist(), pairwise(sharing.start.tolist()), strict=True):
            coupling = self._signed_xci[profile].take(victim[start:end] + neighbour[start:end])
            received[start:end] = np.einsum("pq,q->p", coupling, power[start:end])
        xci = np.bincount(on, received * medium.strength[sharing.owners], len(mode))
        sci = routes.total(medium.sci)[np.arange(len(mode)), carrier]
        return Noise(
            ase=routes.total(medium.ase) * medium.ase_tilt[center] / psd,
            sci=sci * medium.nli_tilt[center] * psd**2,
            xci=xci * medium.nli_tilt[center],
            transceiver=self.transmitter_nsr()[mode]
            + self.add_drop_nsr_per_gbd(routes) * self.inputs.modes.baud_gbd[mode],
        )
