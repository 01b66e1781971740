"""The exact SNR of a set of lightpaths, from every neighbour, and the SNR that each mode needs."""

import json
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from jesm.base.arrays import Array, Ragged, db, undb
from jesm.network.band import Band
from jesm.network.inputs import Carriers, Inputs
from jesm.physics import droop
from jesm.physics.equipment import Allowed
from jesm.physics.line import Hops, Line, Response
from jesm.physics.medium import Medium
from jesm.physics.nodes import DesignedNodes, PlainNodes
from jesm.physics.plain import PlainLine
from jesm.settings import SLOT_GHZ, Settings

if TYPE_CHECKING:
    from jesm.physics.designed import DesignedLine

_SETTLED = 1e-4  # of a lightpath's power behind a ROADM
# Rounding error that a Q of zero may show.
Q_TOLERANCE_DB = 1e-9
NOISE_CAUSES = ("ase", "sci", "xci", "transceiver")
PENALTY_KINDS = ("cd_ps_per_nm", "pmd_ps", "pdl_db")


@dataclass(frozen=True)
class Noise:
    """Each lightpath's noise-to-signal ratio, by cause."""

    ase: Array
    sci: Array
    xci: Array
    transceiver: Array
    droop: Array  # the factor by which compounding has raised the first three

    @property
    def snr_db(self) -> Array:
        return -db(self.ase + self.sci + self.xci + self.transceiver)

    @property
    def summed_snr_db(self) -> Array:
        """If the links' noise were only added up."""
        return -db((self.ase + self.sci + self.xci) / self.droop + self.transceiver)


class Physics:
    """A network under given settings."""

    line: Line
    nodes: PlainNodes | DesignedNodes
    _designed: "tuple[DesignedLine, DesignedNodes] | None" = None

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.inputs, self.settings, network = inputs, settings, inputs.network
        self.band = Band.of(settings)
        self.carriers = Carriers.of(inputs.modes)
        if network.design is None or settings.physics == "paper":
            self.line = plain = PlainLine(network, self.band, settings)
            self.nodes = PlainNodes(network, plain.spans, settings)
        else:
            from jesm.physics.designed import DesignedLine  # it loads compiled code

            self.line = designed = DesignedLine(network.design, len(network.links.source), self.band, settings)
            self.nodes = DesignedNodes(network, network.design.turns, designed.arrival_db)
            self._designed = designed, self.nodes
        self.compounds = bool(self._designed) or not (settings.physics == "paper" or network.summed_noise)
        self.medium = Medium.of(self.line, self.carriers, self.band, settings)
        self.allowed = Allowed.of(inputs, self.band, self.line, settings)

    @cached_property
    def _signed_xci(self) -> Array:
        """The medium's table by signed distance, with 0 in the middle, where a lightpath meets itself."""
        xci = self.medium.xci
        return np.concatenate([xci[..., :0:-1], np.zeros((*xci.shape[:3], 1)), xci[..., 1:]], axis=3)

    @cached_property
    def penalty_tables(self) -> list[dict[str, Array]]:
        """For each mode and kind of impairment, the values and their penalties in dB, as two rows."""
        tables = (json.loads(text) for text in self.inputs.modes.penalties)
        return [{kind: np.transpose(points) for kind, points in table.items()} for table in tables]

    def transmitter_nsr(self) -> Array:
        """[mode]."""
        modes = self.inputs.modes
        if self.settings.physics == "paper":
            return np.zeros(len(modes.name))
        osnr_db = np.where(np.isnan(modes.tx_osnr_db), self.settings.tx_osnr_db, modes.tx_osnr_db)
        return undb(-osnr_db) / SLOT_GHZ * modes.baud_gbd

    def impairments(self, routes: Ragged) -> dict[str, Array]:
        """[route, end of the spectrum], for each of `PENALTY_KINDS`."""
        pmd, pdl = np.sqrt(routes.total(self.line.impairments) + self.nodes.impairments(routes)).T
        dispersion = np.round(routes.total(self.line.dispersion), 6)
        return dict(zip(PENALTY_KINDS, (dispersion, pmd[:, None], pdl[:, None]), strict=True))

    def penalty_db(self, mode: int, kind: str, met: Array) -> Array:
        """[route]. Past either end of the table it is infinite. A table of one point is a limit on the size."""
        if (table := self.penalty_tables[mode].get(kind)) is None:
            return np.zeros(len(met))
        if table.shape[1] == 1:
            return np.interp(np.abs(met), table[0], table[1], right=np.inf).max(axis=1)
        return np.interp(met, table[0], table[1], left=np.inf, right=np.inf).max(axis=1)

    def _receivers_db(self, routes: Ragged) -> Array:
        """[route, mode]: the SNR needed, with the design margin and the mode's penalties."""
        needed = np.tile(self.inputs.modes.threshold_db + self.settings.design_margin_db, (len(routes.lengths), 1))
        if any(self.penalty_tables):
            met = self.impairments(routes)
            for mode, tables in enumerate(self.penalty_tables):
                for kind in tables:
                    needed[:, mode] += self.penalty_db(mode, kind, met[kind])
        return needed

    def thresholds_db(self, routes: Ragged) -> Array:
        """[route, mode]: the SNR needed by a search that adds up the links' noise. It allows for any droop."""
        needed_db = self._receivers_db(routes)
        if not self.compounds:
            return needed_db
        transceiver = self.transmitter_nsr() + np.outer(self.nodes.nsr_per_gbd(routes), self.inputs.modes.baud_gbd)
        tolerated = undb(-np.minimum(needed_db, 300.0))
        line = np.maximum(tolerated - transceiver, 0.0)
        return needed_db - db(1 - (line - droop.safe_sum(line, routes.lengths[:, None])) / tolerated)

    def needed_db(self, routes: Ragged, mode: Array) -> Array:
        """[lightpath]: the SNR from `noise` that its own mode needs; `routes` has a row for each."""
        return self._receivers_db(routes)[np.arange(len(mode)), mode]

    def center(self, mode: Array, first_slot: Array) -> Array:
        """In half slots. A lit channel may start in the middle of a slot."""
        return np.round(2 * first_slot).astype(np.int64) + self.inputs.modes.slots[mode]

    def _settled(self, routes: Ragged, order: Array, hops: Hops) -> tuple[Array, Response]:
        """Each hop's PSD as it enters its link, and the response. `order` is each hop's place in `routes`."""
        if not self._designed:
            return hops.psd, self.line.respond(hops)
        (line, nodes), part, leaving = self._designed, np.ones(len(order)), np.zeros(len(order))
        for _ in range(routes.lengths.max(initial=0) + 2):
            psd = hops.psd * part
            response, gain = line.follow(hops._replace(psd=psd))
            leaving[order] = part * gain
            before, part = part, nodes.entering(routes, leaving)[order]
            if np.allclose(part, before, rtol=_SETTLED, atol=0):
                break
        return psd, response

    def noise(self, routes: Ragged, mode: Array, first_slot: Array, psd: Array) -> Noise:
        """The noise of lightpaths that lie within the band and do not overlap; `routes` has a row for each."""
        medium, modes, size = self.medium, self.inputs.modes, len(mode)
        sharing = Ragged.grouped(routes.values, len(medium.ase))
        link, on = sharing.owners, routes.owners[sharing.values]
        carrier, center = self.carriers.of_mode[mode][on], self.center(mode, first_slot)[on]
        hops = Hops(link, center, psd[on], modes.baud_gbd[mode][on], modes.slots[mode][on])
        entering, response = self._settled(routes, sharing.values, hops)
        power = response.emitted * entering**2
        # An entry of the signed table is a term for the victim plus a term for its neighbour.
        _, kinds, _, offsets = self._signed_xci.shape
        victim = (carrier * kinds * offsets + offsets // 2 + center)[:, None]
        neighbour, received = carrier * offsets - center, np.zeros(len(on))
        for profile, (start, end) in zip(medium.profile.tolist(), pairwise(sharing.start.tolist()), strict=True):
            coupling = self._signed_xci[profile].take(victim[start:end] + neighbour[start:end])
            received[start:end] = np.einsum("pq,q->p", coupling, power[start:end])
        ase = medium.ase[link] * response.ase / entering
        sci = medium.sci[link, carrier] * response.received * power
        xci = medium.strength[link] * response.received * received
        growth = droop.growth(on, ase + sci + xci, size) if self.compounds else np.ones(size)
        return Noise(
            ase=np.bincount(on, ase, size) * growth,
            sci=np.bincount(on, sci, size) * growth,
            xci=np.bincount(on, xci, size) * growth,
            transceiver=self.transmitter_nsr()[mode] + self.nodes.nsr_per_gbd(routes) * modes.baud_gbd[mode],
            droop=growth,
        )
