"""Holds a spectrum layout while it is optimised, with each lightpath's noise under the GN model.

Routes and baud rates are fixed, and frequencies and powers may change. The noise is kept as a noise-to-signal ratio
(NSR) and split into amplifier noise (ASE), self-channel (SCI) and cross-channel interference (XCI). Given a weight for
each lightpath, it also gives the gradient of the weighted XCI with respect to each one's squared PSD. The spacing and
power searches descend along that gradient, and `move` runs the local search over frequencies.
"""

from functools import cached_property

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing import moves
from jesm.physics.incremental import LinkLoad, exchange
from jesm.physics.line import Hops
from jesm.physics.tilts import tilts

_ARRAY_WORK = 100_000  # stands for the array work around the kernel in one update
_DIRECTION_SHARPNESS = 50  # how strongly a two-way lightpath's weight goes to its worse direction
_STRONG_XCI = 0.33  # of the noise. The edges of a full band are then about 0.3 dB quieter than its middle.
_HARMLESS = 1e-30  # the threshold of a lit channel that only interferes


class Spectrum:
    """Routes and carriers are fixed; `first` and `psd` may change, after which `update` renews the noise.

    Its rows are the new lightpaths, and then the lit channels that share a link with one. Those never change.
    A two-way lightpath is one row, with the noise of its worse direction.
    """

    def __init__(self, case: Case, lightpaths: Lightpaths, random: np.random.Generator) -> None:
        self.case, self.random, self.size = case, random, len(lightpaths.route)
        physics, lit, self.directions = case.physics, case.lit, len(case.segments.directions)
        routes = case.segments.one_way(lightpaths.route)
        self.lit_rows = near = np.flatnonzero(lit.routes.largest(np.bincount(routes.values, minlength=case.link_count)))
        routes, new = routes.then(lit.routes.take(near)), np.tile(np.arange(self.size), self.directions)
        self.row = np.append(new, self.size + np.arange(len(near)))  # of each member
        mode = np.append(case.modes.listed[lightpaths.mode], lit.mode[near])
        self.width, self.baud_gbd = case.inputs.modes.slots[mode], case.inputs.modes.baud_gbd[mode]
        self.first, self.psd = lightpaths.first_slot.copy(), np.append(lightpaths.psd, lit.psd[near])
        self._lit_center = physics.center(lit.mode[near], lit.first_slot[near])
        self.lit_threshold = np.where(lit.guarded[near], lit.summed_threshold[near], _HARMLESS)
        self.lit_transmitter = lit.transceiver_nsr[near]

        on_link = Ragged.grouped(routes.values, case.link_count)
        self._link, member = on_link.owners, routes.owners[on_link.values]
        self._hop_row, carrier = self.row[member], case.modes.carrier[lightpaths.mode][new]
        self._member, self._shape = member, physics.carriers.of_mode[mode][self._hop_row]
        self._link_start = on_link.start
        self._members = moves.Members(
            route_start=routes.start,
            route_links=routes.values,
            route_hops=np.argsort(on_link.values),
            width=self.width[self.row],
            low=case.carriers.low_slot[carrier],
            high=case.carriers.high_slot[carrier],
            twin=np.roll(np.arange(len(new)), self.size) if self.directions == 2 else np.full(len(new), -1),
            channel_slots=case.band.channel_slots,
        )
        self._routes, self._mode, self._hop_order = routes, mode[self.row], on_link.values
        self._add_drop = physics.nodes.nsr_per_gbd(routes) * self.baud_gbd[self.row]
        self._share = np.append(np.full(len(new), 1 / self.directions), np.ones(len(near)))  # of its row's weight
        self._center = np.zeros(0, dtype=np.int64)
        self.pairings = int((on_link.lengths**2).sum())  # the work of one update; a move takes 1/len of it
        self.work = 0.0
        self.update(np.ones(len(self.psd)))
        # Moves lower only the XCI, so the searches are worth more work where it is much of the noise.
        self.has_strong_xci = bool((self.xci / self.nsr)[: self.size].sum() > _STRONG_XCI * self.size)

    def _hops(self) -> Hops:
        row = self._hop_row
        return Hops(self._link, self._center, self.psd[row] * self._strongest, self.baud_gbd[row], self.width[row])

    def _load(self, center: Array, power: Array, receives: Array) -> LinkLoad:
        start, end, medium = self._link_start[:-1], self._link_start[1:], self.case.physics.medium
        return LinkLoad(start, end, self._member, self._shape, center, power, receives, medium.profile, medium.xci)

    def _by_member(self, per_hop: Array) -> Array:
        return np.bincount(self._member, per_hop, len(self.row))

    def _renew_response(self) -> None:
        medium, link = self.case.physics.medium, self._link
        shortfall = self.case.physics.shortfall(self._routes, self._mode, self.psd[self.row])
        weakest, self._strongest = shortfall[:, self._hop_order]
        response = self.case.physics.respond(self._hops())
        self._hop_ase = medium.ase[link] * response.ase / weakest
        self._receives, self._emits = medium.strength[link] * response.received, response.emitted * self._strongest**2
        self._ase = self._by_member(self._hop_ase)
        self._sci = self._by_member(medium.sci[link, self._shape] * response.received * self._emits)

    def update(self, weight: Array, exact: bool = True) -> None:
        """Renew the noise, and `harm`: what a unit of each row's squared PSD adds to the others' NSR, by `weight`.

        Unless `exact`, the line is taken to respond as it did before the powers last changed, which is quicker.
        """
        self.work += self.pairings + _ARRAY_WORK
        center = np.append(2 * self.first + self.width[: self.size], self._lit_center)[self._hop_row]
        if not np.array_equal(center, self._center) or (exact and self.case.physics.line.follows_load):
            self._center = center
            self._renew_response()
        self._power = self._emits * self.psd[self._hop_row] ** 2
        hop_weight = (weight[self.row] * self._share)[self._member] * self._receives
        received, caused = exchange(self._load(center, self._power, self._receives), hop_weight)
        xci, psd = self._by_member(received * self._receives), self.psd[self.row]
        self.harm = np.bincount(self._hop_row, caused * self._emits, len(self.psd))
        self._member_nsr = self._ase / psd + self._sci * psd**2 + xci + self._add_drop
        worse = np.arange(len(self.row))
        if self.directions == 2:
            both = self._member_nsr[: 2 * self.size].reshape(2, -1)
            worse = np.append(both.argmax(axis=0) * self.size + np.arange(self.size), worse[2 * self.size :])
            share = (both / both.max(axis=0)) ** _DIRECTION_SHARPNESS
            self._share[: 2 * self.size] = (share / share.sum(axis=0)).ravel()
        self.ase, self.sci, self.xci, self.add_drop = (
            part[worse] for part in (self._ase, self._sci, xci, self._add_drop)
        )

    @property
    def nsr(self) -> Array:
        """Return each row's NSR, without the transmitter's noise."""
        return self.ase / self.psd + self.sci * self.psd**2 + self.xci + self.add_drop

    @cached_property
    def tilts(self) -> Array:
        """Return the line's response by [factor, link, centre], under the load as it was when first needed."""
        return np.maximum(np.array(tilts(self.case.physics, self._hops(), self.case.psd)), 1e-100)

    def move(self, weight: Array, sharpness: float, tries: int, most_nsr: Array | None = None) -> None:
        """Lower Σ weight · NSR, resisting a rise in any one NSR as the power `sharpness` of it would.

        With `most_nsr`, only XCI is lowered, and no row's NSR rises past that.
        """
        worth = (weight * self.xci + self.harm * self.psd**2)[: self.size]
        chance = np.sqrt(worth / worth.max()) + 0.05 if worth.max() > 0 else np.ones(self.size)
        evenly = (np.arange(tries) + self.random.random()) / tries  # systematic sampling
        movers = self.random.permutation(np.searchsorted(np.cumsum(chance)[:-1], evenly * chance.sum()))
        self.work += 8 * tries * self.pairings / self.size
        row, first = self.row, np.tile(self.first, self.directions)
        headroom = np.full(len(row), np.inf) if most_nsr is None else np.maximum(most_nsr[row] - self._member_nsr, 0.0)
        moves.descend(
            self._members,
            self._load(self._center.copy(), self._power.copy(), self._receives.copy()),
            self._hop_ase / self.psd[self._hop_row],
            self.tilts,
            np.where(self.case.grid.free, moves.FREE, moves.DARK).astype(np.int32),
            first,
            weight[row] * self._share + 1e-300,
            sharpness / self.nsr[row],
            headroom,
            most_nsr is not None,
            movers,
            int(self.random.integers(2**31)),
        )
        self.first = first[: self.size]
