"""This module computes the SNR of a set of lightpaths from all their neighbours, and the SNR that each mode needs.

It is the reference evaluation of the Gaussian-noise model. Noise is a noise-to-signal ratio (NSR), made of amplifier
noise (ASE), self- and cross-channel interference (SCI, XCI) and transceiver noise. A hop is one lightpath on one link.
PSDs are in µW/GHz per polarisation. A *plain* line restores the launch power at each amplifier, and a *designed* line
has set gains.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged, db, undb
from jesm.model.band import Band
from jesm.model.inputs import Carriers, Inputs
from jesm.physics import droop
from jesm.physics.correction import Correction
from jesm.physics.equipment import Allowed
from jesm.physics.line import Hops, Line, Response, launch_mw
from jesm.physics.line.nodes import DesignedNodes, PlainNodes
from jesm.physics.line.plain import PlainLine
from jesm.physics.medium import Medium
from jesm.physics.receivers import PENALTY_KINDS, Receivers
from jesm.settings import SLOT_GHZ, Settings

if TYPE_CHECKING:
    from jesm.physics.line.designed import DesignedLine

_SETTLED = 1e-4  # the relative change in a lightpath's power behind a ROADM at which iteration stops
_PAIRS_AT_ONCE = 50_000  # of neighbours; their table then stays in the processor's cache
# Rounding error that a residual margin of zero may show.
MARGIN_TOLERANCE_DB = 1e-9
NOISE_CAUSES = ("ase", "sci", "xci", "transceiver")


@dataclass(frozen=True)
class Noise:
    """This holds each lightpath's noise-to-signal ratio, by cause."""

    ase: Array
    sci: Array
    xci: Array
    transceiver: Array
    droop: Array  # the factor by which compounding has raised the first three
    received_dbm: Array  # NaN on a plain line

    @property
    def snr_db(self) -> Array:
        return -db(self.ase + self.sci + self.xci + self.transceiver)

    @property
    def summed_snr_db(self) -> Array:
        """Return the SNR without droop, as if the links' noise were only added up."""
        return -db((self.ase + self.sci + self.xci) / self.droop + self.transceiver)


class HopNoise(NamedTuple):
    """This holds the noise that each hop adds to its lightpath, before any droop. The rows are sorted by link."""

    lightpath: Array
    link: Array
    center: Array
    ase: Array
    sci: Array
    xci: Array


class Physics:
    """This is the physical model of one network and its modes under given settings."""

    line: Line
    nodes: PlainNodes | DesignedNodes
    correction: Correction | None = None
    _designed: "tuple[DesignedLine, DesignedNodes] | None" = None

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.inputs, self.settings, network = inputs, settings, inputs.network
        self.band = Band.of(settings)
        self.carriers = Carriers.of(inputs.modes)
        if network.design is None or settings.physics == "paper":
            self.line = plain = PlainLine(network, self.band, settings)
            self.nodes = PlainNodes(network, plain.spans, settings)
        else:
            from jesm.physics.line.designed import DesignedLine  # it loads compiled code

            self.line = designed = DesignedLine(network.design, len(network.links.source), self.band, settings)
            self.nodes = DesignedNodes(network, network.design.turns, designed.arrival_db)
            self._designed = designed, self.nodes
        self.is_designed = bool(self._designed)
        self.compounds = self.is_designed or not (settings.physics == "paper" or network.summed_noise)
        self.medium = Medium.of(self.line, self.carriers, self.band, settings)
        if inputs.calibration:
            self.correction = Correction(inputs.calibration, self.band, settings, self._least_ends_nsr())
            self.medium = self.correction.applied_to(self.medium)
        self.receivers = Receivers(inputs.modes)
        self.allowed = Allowed.of(inputs, self.band, self.line, settings)
        # These two are slow, and depend on the network alone, so the copies that `with_inputs` makes share them.
        self.can_fall_short, self.best_case = cache(self._can_fall_short), cache(self._best_case)

    def with_inputs(self, inputs: Inputs) -> "Physics":
        """Copy the model for the same network and modes, with other traffic or lit channels."""
        physics = copy(self)
        physics.inputs, physics._signed_xci = inputs, self._signed_xci
        return physics

    @cached_property
    def _signed_xci(self) -> Array:
        """Index the medium's XCI table by signed distance. It is 0 in the middle, where a lightpath meets itself."""
        xci = self.medium.xci
        return np.concatenate([xci[..., :0:-1], np.zeros((*xci.shape[:3], 1)), xci[..., 1:]], axis=3)

    def transmitter_nsr(self) -> Array:
        """Return the NSR of each mode's transmitter."""
        modes = self.inputs.modes
        if self.settings.physics == "paper":
            return np.zeros(len(modes.name))
        osnr_db = np.where(np.isnan(modes.tx_osnr_db), self.settings.tx_osnr_db, modes.tx_osnr_db)
        return undb(-osnr_db) / SLOT_GHZ * modes.baud_gbd

    def _least_ends_nsr(self) -> float:
        """Return the least noise that a lightpath of an offered mode has from its transmitter and its two end nodes."""
        modes, of_nodes = self.inputs.modes, sum(own.min() for own in self.nodes.least_nsr_per_gbd())
        return float((self.transmitter_nsr() + of_nodes * modes.baud_gbd)[modes.offered].min())

    def impairments(self, routes: Ragged) -> dict[str, Array]:
        """Return the accumulated impairment of each of `PENALTY_KINDS`, by [route, end of the spectrum]."""
        pmd, pdl = np.sqrt(routes.total(self.line.impairments) + self.nodes.impairments(routes)).T
        dispersion = np.round(routes.total(self.line.dispersion), 6)
        return dict(zip(PENALTY_KINDS, (dispersion, pmd[:, None], pdl[:, None]), strict=True))

    def penalties_db(self, routes: Ragged, modes: Array) -> Iterator[tuple[int, str, Array]]:
        """Yield each penalty of these modes: the mode, the penalty's kind, and its size on each route."""
        receivers, edge_ghz = self.receivers, self.settings.filter_edge_ghz
        met = self.impairments(routes) if any(receivers.penalty_tables) else {}
        for mode in modes.tolist():
            for kind in receivers.penalty_tables[mode]:
                yield mode, kind, receivers.penalty_db(mode, kind, met[kind])
            if edge_ghz is not None and self.settings.physics != "paper":
                yield mode, "filters", receivers.filter_penalty_db(mode, routes.lengths, edge_ghz)

    def model_margin_db(self, routes: Ragged, mode: Array, first_slot: Array) -> Array:
        """Return each lightpath's margin for model error, which is 0 unless the line is calibrated."""
        if not self.correction:
            return np.zeros(len(mode))
        return self.correction.margin_db(routes, self.band.band_at(self.center(mode, first_slot)))

    def needed_db(self, routes: Ragged, mode: Array, first_slot: Array, received_dbm: Array) -> Array:
        """Return the SNR that each lightpath's mode needs, with its margins and every penalty.

        No SNR will do where the received power is out of range. `routes` has a row for each lightpath.
        """
        needed_db = self.inputs.modes.threshold_db[mode] + self.settings.design_margin_db
        needed_db += self.model_margin_db(routes, mode, first_slot)
        for own, _, penalty_db in self.penalties_db(routes, np.unique(mode)):
            needed_db[mode == own] += penalty_db[mode == own]
        return np.where(self.receivers.out_of_range(mode, received_dbm), np.inf, needed_db)

    def thresholds_db(self, routes: Ragged, psd: float, band: int = 0) -> Array:
        """Return the SNR needed by a search that sums the noise of links, nodes and transmitter, by [route, mode].

        It allows for any droop, and for the receiver at this PSD.
        """
        if any(self.receivers.penalty_tables) or self.receivers.minds_power.any() or self.correction:
            return self._thresholds_db(routes, psd, band)
        # Routes with as many links, and as much noise in their nodes, are then alike.
        key = routes.lengths + 1j * self.nodes.nsr_per_gbd(routes)
        _, first, kind = np.unique(key, return_index=True, return_inverse=True)
        return self._thresholds_db(routes.take(first), psd, band)[kind]

    def _thresholds_db(self, routes: Ragged, psd: float, band: int) -> Array:
        modes = self.inputs.modes
        needed_db = np.tile(modes.threshold_db + self.settings.design_margin_db, (len(routes.lengths), 1))
        if self.correction:
            needed_db += self.correction.margin_db(routes, band)[:, None]
        for mode, _, penalty_db in self.penalties_db(routes, np.arange(len(modes.name))):
            needed_db[:, mode] += penalty_db
        ends_per_gbd, transmitter = self.nodes.nsr_per_gbd(routes), self.transmitter_nsr()
        for mode in np.flatnonzero(self.receivers.minds_power | self.compounds).tolist():
            tolerated, unseen = undb(-np.minimum(needed_db[:, mode], 300.0)), np.zeros(len(ends_per_gbd))
            if self.receivers.minds_power[mode]:
                received_dbm = self.received_range_dbm(routes, mode, psd)
                needed_db[self.receivers.out_of_range(mode, received_dbm).any(axis=0), mode] = np.inf
                unseen += self.receivers.nsr(mode, received_dbm[0])
            if self.compounds:
                line = np.maximum(tolerated - unseen - transmitter[mode] - ends_per_gbd * modes.baud_gbd[mode], 0.0)
                unseen += line - droop.safe_sum(line, routes.lengths)
            needed_db[:, mode] -= db(np.maximum(1 - unseen / tolerated, 1e-30))
        return needed_db

    def headroom(self, nsr: Array, most_nsr: Array) -> Array:
        """Return how much the sum of the links' NSR may rise before `nsr` passes `most_nsr`."""
        return np.log1p(most_nsr) - np.log1p(nsr) if self.compounds else most_nsr - nsr

    def _launch_dbm(self, mode: Any, psd: Any) -> Array:
        return db(launch_mw(psd, self.inputs.modes.baud_gbd[mode]))

    def _can_fall_short(self, psd: float) -> bool:
        """Tell whether a lightpath of up to this PSD could enter some link below its planned power."""
        return self.nodes.can_fall_short(self.inputs.modes.tx_power_dbm, self._launch_dbm(slice(None), psd))

    def _best_case(self, band: int, least_psd: float, most_psd: float) -> tuple[Array, Array]:
        """Return each link's least factors on its ASE and its SCI, over the frequencies that it passes in this band."""
        center = np.arange(2 * self.band.edges[band, 0], 2 * self.band.edges[band, 1] + 1)
        passed = self.allowed.passband[:, np.minimum(center // 2, self.band.slots - 1)]
        passed |= ~passed.any(axis=1, keepdims=True)
        ase, sci = (np.where(passed, own, np.inf) for own in self.line.best_case(center, least_psd, most_psd))
        if self.correction:
            ase = ase * self.correction.ase_tilt[:, center]
        return ase.min(axis=1), sci.min(axis=1)

    def respond(self, hops: Hops) -> Response:
        """Return the line's response to these hops, with any correction from the readings."""
        return self._corrected(self.line.respond(hops), hops)

    def _corrected(self, response: Response, hops: Hops) -> Response:
        if not self.correction:
            return response
        return response._replace(ase=response.ase * self.correction.ase_tilt[hops.link, hops.center])

    def shortfall(self, routes: Ragged, mode: Array | int, psd: Array | float) -> Array:
        """Return the least and the greatest fraction of its planned power with which each hop starts, by [2, hop]."""
        if not self._designed or not self.can_fall_short(np.max(psd, initial=1e-9)):
            return np.ones((2, len(routes.values)))
        nodes = self._designed[1]
        sent_db = nodes.sent_db(routes, self.inputs.modes.tx_power_dbm[mode], self._launch_dbm(mode, psd))
        return nodes.shortfall(routes, sent_db).T

    def received_range_dbm(self, routes: Ragged, mode: int, psd: float) -> Array:
        """Return the least and the most received power over the band, by [2, route]. It is NaN on a plain line."""
        if not self._designed:
            return np.full((2, len(routes.lengths)), np.nan)
        nodes = self._designed[1]
        leaving = self.shortfall(routes, mode, psd)[:, routes.start[1:] - 1] * undb(
            nodes.arrival_db[routes.lasts, 1:].T
        )
        return self._launch_dbm(mode, psd) + nodes.received_db(routes, leaving)

    def center(self, mode: Array, first_slot: Array) -> Array:
        """Return each lightpath's centre, in half slots. A lit channel may start in the middle of a slot."""
        return np.round(2 * first_slot).astype(np.int64) + self.inputs.modes.slots[mode]

    def is_in_tuning_range(self, mode: Array, first_slot: Array) -> Array:
        """Tell whether each lightpath lies within the frequencies that its mode can be tuned to."""
        low, high = self.allowed.tuning[self.band.band_at(self.center(mode, first_slot)), mode].T
        return (first_slot >= low) & (first_slot + self.inputs.modes.slots[mode] <= high)

    def _settled(
        self, routes: Ragged, mode: Array, psd: Array, order: Array, hops: Hops
    ) -> tuple[Array, Response, Array]:
        """Return each hop's PSD as it enters its link, the line's response, and each received power in dBm.

        On a designed line these depend on each other, and are found by fixed-point iteration. `order` is each hop's
        place in `routes`.
        """
        if not self._designed:
            return hops.psd, self.respond(hops), np.full(len(mode), np.nan)
        (line, nodes), part, leaving = self._designed, np.ones(len(order)), np.zeros(len(order))
        launch_dbm = self._launch_dbm(mode, psd)
        sent_db = nodes.sent_db(routes, self.inputs.modes.tx_power_dbm[mode], launch_dbm)
        for _ in range(routes.lengths.max(initial=0) + 2):
            entering = hops.psd * part
            response, gain = line.follow(hops._replace(psd=entering))
            leaving[order] = part * gain
            before, part = part, nodes.entering(routes, leaving, sent_db)[order]
            if np.allclose(part, before, rtol=_SETTLED, atol=0):
                break
        received_dbm = launch_dbm + nodes.received_db(routes, leaving[routes.start[1:] - 1])
        return entering, self._corrected(response, hops), received_dbm

    def _received_xci(self, sharing: Ragged, carrier: Array, center: Array, power: Array) -> Array:
        """Sum the table's XCI over each hop's neighbours. `sharing` divides the hops by link.

        Links with equally many hops are summed together, since a loop over a large network's links would be slow.
        """
        # An entry of the signed table is a term for the victim plus a term for its neighbour.
        _, kinds, _, offsets = self._signed_xci.shape
        victim = (self.medium.profile[sharing.owners] * kinds + carrier) * kinds * offsets + offsets // 2 + center
        neighbour, received, counts = carrier * offsets - center, np.zeros(len(power)), sharing.lengths
        for count in np.unique(counts[counts > 1]).tolist():
            starts, at_once = sharing.start[:-1][counts == count], max(1, _PAIRS_AT_ONCE // count**2)
            for first in range(0, len(starts), at_once):
                hops = starts[first : first + at_once, None] + np.arange(count)
                coupling = self._signed_xci.take(victim[hops][:, :, None] + neighbour[hops][:, None])
                received[hops] = np.einsum("lpq,lq->lp", coupling, power[hops])
        return received

    def hop_noise(self, routes: Ragged, mode: Array, first_slot: Array, psd: Array) -> tuple[HopNoise, Array]:
        """Compute the noise that `noise` adds up, and each lightpath's received power in dBm."""
        medium, modes = self.medium, self.inputs.modes
        sharing = Ragged.grouped(routes.values, len(medium.ase))
        link, on = sharing.owners, routes.owners[sharing.values]
        carrier, center = self.carriers.of_mode[mode][on], self.center(mode, first_slot)[on]
        hops = Hops(link, center, psd[on], modes.baud_gbd[mode][on], modes.slots[mode][on])
        entering, response, received_dbm = self._settled(routes, mode, psd, sharing.values, hops)
        power = response.emitted * entering**2
        received = self._received_xci(sharing, carrier, center, power)
        ase = medium.ase[link] * response.ase / entering
        sci = medium.sci[link, carrier] * response.received * power
        xci = medium.strength[link] * response.received * received
        return HopNoise(on, link, center, ase, sci, xci), received_dbm

    def noise(self, routes: Ragged, mode: Array, first_slot: Array, psd: Array) -> Noise:
        """Compute the noise of lightpaths that lie within the band and do not overlap. `routes` has a row for each."""
        modes, size = self.inputs.modes, len(mode)
        (on, _, _, ase, sci, xci), received_dbm = self.hop_noise(routes, mode, first_slot, psd)
        growth = droop.growth(on, ase + sci + xci, size) if self.compounds else np.ones(size)
        ends = self.transmitter_nsr()[mode] + self.nodes.nsr_per_gbd(routes) * modes.baud_gbd[mode]
        return Noise(
            ase=np.bincount(on, ase, size) * growth,
            sci=np.bincount(on, sci, size) * growth,
            xci=np.bincount(on, xci, size) * growth,
            transceiver=ends + self.receivers.nsr(mode, received_dbm),
            droop=growth,
            received_dbm=received_dbm,
        )
