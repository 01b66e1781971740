"""Finds the faster modes that the lit connections could be retuned to, and what limits them.

A connection has the rate of its slowest channel, so all its slower segments and its backup are retuned together. With
`bidirectional` the connection that runs back is too, since it has the same transceivers. Those channels make a
*circuit* here.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged, db
from jesm.model.design import Channels, Retunes
from jesm.model.inputs import Inputs
from jesm.model.retuning import may_become
from jesm.optimise.case.lit import LitState, Serving, serving_of
from jesm.physics.snr import MARGIN_TOLERANCE_DB, Physics
from jesm.settings import Settings


class Circuit(NamedTuple):
    channels: Array
    connections: tuple[int, ...]
    ends: tuple[int, int]  # of its first connection
    rate_gbps: float  # that it has now; 0 if it does not work


class Upgrade(NamedTuple):
    """An upgrade takes a circuit to a higher rate."""

    circuit: Circuit
    rate_gbps: float
    retuned: dict[int, int]  # the new mode of each channel that changes

    @property
    def gain_gbps(self) -> float:
        return self.rate_gbps - self.circuit.rate_gbps


def retunes_of(upgrades: Sequence[Upgrade]) -> Retunes:
    """List the retunes of these upgrades, all in the first year."""
    return Retunes.of([(channel, mode, 0) for each in upgrades for channel, mode in each.retuned.items()])


def freed_gbps(upgrades: Sequence[Upgrade]) -> float:
    """Add up the capacity that these upgrades add, in all directions."""
    return float(sum(each.gain_gbps * len(each.circuit.connections) for each in upgrades))


class Upgrades:
    """This finds the upgrades of one network's lit channels. Its mode table must come from `with_retuned_modes`."""

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.physics, self.lit, self.modes = Physics(inputs, settings), inputs.lit, inputs.modes
        self.state = LitState.of(self.physics)
        self.is_allowed = may_become(self.modes, self.lit.mode) & ~self.lit.fixed[:, None]  # [channel, mode]
        channel, mode = np.nonzero(self.is_allowed)
        self.is_allowed[channel, mode] = self.physics.is_in_tuning_range(mode, self.state.first_slot[channel])
        self._reverse = np.arange(len(self.lit.mode))  # the channel that shares its transceivers, or itself
        if settings.bidirectional:
            reverse = self.lit.reverse_channels(inputs.network.links.reverse)
            self._reverse = np.where(reverse >= 0, reverse, self._reverse)

    @cached_property
    def circuits(self) -> list[Circuit]:
        lit, reverse_link = self.lit, self.physics.inputs.network.links.reverse
        channels_of = Ragged.grouped(lit.connection, lit.connection.max(initial=-1) + 1)
        waiting, groups = defaultdict[frozenset[tuple[int, ...]], list[list[int]]](list), []
        for number in range(len(channels_of.lengths)):
            channels = channels_of.row(number)
            routes = [lit.links.row(channel) for channel in channels]
            back = waiting[frozenset(tuple(reverse_link[route[::-1]].tolist()) for route in routes)]
            # The connection back is the one in the same slots, or else one that has no such partner either.
            partner = lit.connection[self._reverse[channels[0]]]
            group = next((own for own in back if own[0] == partner), None) if partner != number else None
            if partner == number and self.physics.settings.bidirectional:
                group = next((own for own in back if self._is_alone(channels_of.row(own[0]))), None)
            if group:
                back.remove(group)
                group.append(number)
            else:
                groups.append([number])
                waiting[frozenset(tuple(route.tolist()) for route in routes)].append(groups[-1])
        working = {each.number for each in serving_of(self.physics, lit.mode, self.state.works)}
        return [self._circuit(channels_of.take(np.array(group)).values, group, working) for group in groups]

    def _is_alone(self, channels: Array) -> bool:
        return bool((self._reverse[channels] == channels).all())

    def _circuit(self, channels: Array, connections: list[int], working: set[int]) -> Circuit:
        ends = int(self.lit.demand_source[channels[0]]), int(self.lit.demand_target[channels[0]])
        rate_gbps = self.modes.bitrate_gbps[self.lit.mode[channels]].min() if working & set(connections) else 0.0
        return Circuit(channels, tuple(connections), ends, float(rate_gbps))

    def _quality_db(self, mode: Array, beside: Channels | None) -> tuple[Array, Array]:
        """Return the lit channels' SNRs and full thresholds in these modes, beside some new lightpaths."""
        lit = self.lit.in_modes(mode, self.modes)
        routes, first_slot, psd = lit.links, self.state.first_slot, lit.psd_uw_per_ghz
        if beside:
            routes, mode = routes.then(beside.links), np.append(mode, beside.mode)
            first_slot, psd = np.append(first_slot, beside.first_slot), np.append(psd, beside.psd_uw_per_ghz)
        noise, count = self.physics.noise(routes, mode, first_slot, psd), len(lit.mode)
        needed_db = self.physics.needed_db(lit.links, lit.mode, self.state.first_slot, noise.received_dbm[:count])
        return noise.snr_db[:count] + lit.offset_db, needed_db

    def margins_db(self, beside: Channels | None = None) -> Array:
        """Return the residual margin of each channel in each mode that it may take, and -inf in the others."""
        margins_db = np.full(self.is_allowed.shape, -np.inf)
        for mode in np.flatnonzero(self.is_allowed.any(axis=0)).tolist():
            may = self.is_allowed[:, mode]
            margins_db[may, mode] = np.subtract(*self._quality_db(np.where(may, mode, self.lit.mode), beside))[may]
        return np.minimum(margins_db, margins_db[self._reverse])

    def of(self, circuit: Circuit, margins_db: Array) -> Iterator[Upgrade]:
        """Yield the circuit's upgrades, the slowest first. Each channel takes the mode that leaves it most margin."""
        channels, rate_gbps, works = circuit.channels, self.modes.bitrate_gbps, self.state.works
        if not np.isin(self._reverse[channels], channels).all():  # it shares transceivers with another circuit
            return
        holds, own_gbps = margins_db[channels] >= 0, rate_gbps[self.lit.mode[channels]]
        own_gbps = own_gbps * (works & works[self._reverse])[channels]
        rates_gbps = np.union1d(rate_gbps[holds.any(axis=0)], own_gbps)
        for wanted_gbps in rates_gbps[rates_gbps > circuit.rate_gbps].tolist():
            changes, suits = own_gbps < wanted_gbps, holds & (rate_gbps >= wanted_gbps)
            if not suits[changes].any(axis=1).all():
                return
            mode = np.where(suits, margins_db[channels], -np.inf).argmax(axis=1)
            if changes.any() and np.where(changes, rate_gbps[mode], own_gbps).min() == wanted_gbps:
                yield Upgrade(
                    circuit, wanted_gbps, dict(zip(channels[changes].tolist(), mode[changes].tolist(), strict=True))
                )

    def fastest(self, beside: Channels | None = None, spare_db: float = 0.0) -> list[Upgrade]:
        """List each circuit's fastest upgrade whose SNR holds beside these new lightpaths, with so much to spare."""
        if not self.is_allowed.any():
            return []
        margins_db = self.margins_db(beside) - spare_db
        return [own[-1] for circuit in self.circuits if (own := list(self.of(circuit, margins_db)))]

    def compatible(self, upgrades: Sequence[Upgrade]) -> list[Upgrade]:
        """Leave out upgrades until all the lit channels hold together, with nothing new beside them.

        A channel at another baud rate interferes otherwise, so its neighbours may fail.
        """
        kept, lit, state = list(upgrades), self.lit, self.state
        while kept:
            mode = retunes_of(kept).modes_of(lit)
            snr_db, needed_db = self._quality_db(mode, None)
            needed_db = np.where(mode != lit.mode, needed_db, np.where(state.guarded, state.kept_db, -np.inf))
            if not (fails := snr_db - needed_db < -MARGIN_TOLERANCE_DB).any():
                break
            is_near = lit.links.largest(lit.links.by_value(fails, len(self.physics.medium.ase))) > 0
            disturbs = is_near & (self.modes.baud_gbd[mode] != self.modes.baud_gbd[lit.mode])
            blame = [
                (fails[own].any(), disturbs[own].any(), is_near[own].any(), -each.gain_gbps)
                for each in kept
                for own in [list(each.retuned)]
            ]
            del kept[blame.index(max(blame))]
        return kept

    def most_serving(self, new_psd: float) -> list[Serving]:
        """List the lit connections, each with a rate that no plan's retunes can exceed.

        No new lightpath has a higher PSD than `new_psd`.
        """
        could = self.is_allowed & (self._best_margins_db(new_psd) >= -MARGIN_TOLERANCE_DB)
        rate_gbps = np.where(could, self.modes.bitrate_gbps, 0.0)
        is_faster = rate_gbps.max(axis=1) > self.modes.bitrate_gbps[self.lit.mode] * self.state.works
        mode = np.where(is_faster, rate_gbps.argmax(axis=1), self.lit.mode)
        return serving_of(self.physics, mode, self.state.works | is_faster)

    def _best_margins_db(self, new_psd: float) -> Array:
        """Bound each channel's margin in each mode from above, whatever else is lit or retuned."""
        physics, lit, modes = self.physics, self.lit, self.modes
        changes_baud = self.is_allowed & (modes.baud_gbd[lit.mode, None] != modes.baud_gbd)
        if not (physics.line.follows_load or changes_baud.any()):  # then more lightpaths only add noise
            return self.margins_db()
        band = physics.band.band_at(physics.center(lit.mode, self.state.first_slot))
        margins_db, unknown_dbm = np.full(self.is_allowed.shape, -np.inf), np.full(len(band), np.nan)
        psd = lit.psd_uw_per_ghz[:, None] * modes.baud_gbd[lit.mode, None] / modes.baud_gbd
        most_psd = float(max(psd[self.is_allowed].max(initial=0.0), lit.psd_uw_per_ghz.max(), new_psd))
        factors = [physics.best_case(own, 0.0, most_psd)[0] for own in range(len(physics.band.names))]
        least_ase = lit.links.total(physics.medium.ase[:, None] * np.column_stack(factors))[np.arange(len(band)), band]
        for mode in np.flatnonzero(self.is_allowed.any(axis=0)).tolist():
            own_mode = np.where(self.is_allowed[:, mode], mode, lit.mode)
            ends_nsr = physics.transmitter_nsr()[mode] + physics.nodes.nsr_per_gbd(lit.links) * modes.baud_gbd[mode]
            snr_db = lit.offset_db - db(least_ase / psd[:, mode] + ends_nsr + 1e-30)
            margins_db[:, mode] = snr_db - physics.needed_db(lit.links, own_mode, self.state.first_slot, unknown_dbm)
        return margins_db
