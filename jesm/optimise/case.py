"""One planning problem, in the form that the optimisers work on."""

import math
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, Ragged, common_divisor, db, undb
from jesm.base.errors import InputError
from jesm.network.inputs import Inputs
from jesm.network.routes import Routes
from jesm.optimise.records import Candidates, Lightpaths
from jesm.physics.margin import logon_psd, worst_xci
from jesm.physics.medium import Medium
from jesm.physics.snr import Physics, launch_mw
from jesm.settings import Settings


class Case:
    """The pairs to serve, their routes, and the noise along each route.

    With `bidirectional`, a pair stands for both directions and a "link" for a whole cable, each with the worse
    of its two directions' values. The optimisers then need not know about it.
    """

    def __init__(self, inputs: Inputs, routes: Routes, settings: Settings) -> None:
        self.inputs, self.settings, self.modes = inputs, settings, inputs.modes
        self.physics = physics = Physics(inputs, settings)
        self.band, self.carriers, self.medium = physics.band, physics.carriers, physics.medium
        self.unit_gbps = common_divisor(inputs.modes.bitrate_gbps)
        self.link_count = len(self.medium.ase)
        self.routes = routes.links
        self.directions = [routes.links]
        if settings.bidirectional:
            reverse = inputs.network.links.reverse
            self.directions.append(Ragged(routes.links.start, reverse[routes.links.values]))
            self.routes = Ragged(routes.links.start, np.minimum(routes.links.values, self.directions[1].values))
            self.medium = _worse_direction(self.medium, reverse)
        self.route_ase = np.max([way.total(physics.medium.ase) for way in self.directions], axis=0)
        self.route_sci = np.max([way.total(physics.medium.sci) for way in self.directions], axis=0)
        self.threshold = undb(np.max([physics.thresholds_db(way) for way in self.directions], axis=0))
        self.add_drop = physics.add_drop_nsr_per_gbd(routes.links)
        self.transmitter = physics.transmitter_nsr()

        self.worst_xci = worst_xci(self.medium, self.carriers, self.band.slots)
        self.psd = self._uniform_psd()
        # Both are [route, carrier], and taken at the band's noisier edge.
        self.linear_nsr = self.route_ase[:, None] * self.medium.ase_tilt.max() / self.psd + np.outer(
            self.add_drop, self.carriers.baud_gbd
        )
        nli = (self.route_sci + self.routes.total(self.worst_xci)) * self.medium.nli_tilt.max() * self.psd**2
        self.worst_margin_db = db(1 + nli / self.linear_nsr)
        self._choose_pairs(routes)

    def _uniform_psd(self) -> float:
        settings = self.settings
        limit = settings.psd_max_uw_per_ghz if settings.power == "per_lightpath" else np.inf
        if settings.fibre_power_max_dbm is not None:
            full_mw = launch_mw(1.0, self.carriers.baud_gbd / self.carriers.slots).max() * max(
                self.band.packed_slots, 1
            )
            limit = min(limit, float(undb(settings.fibre_power_max_dbm)) / full_mw)
        if settings.psd_uw_per_ghz == "auto":
            best = logon_psd(self.medium, self.carriers, self.worst_xci)
            return min(limit, max(round(best, 2), 0.01) if math.isfinite(best) else settings.psd_max_uw_per_ghz)
        if settings.psd_uw_per_ghz > limit and settings.power == "uniform":
            raise InputError(
                f"At psd_uw_per_ghz {settings.psd_uw_per_ghz:g} a loaded fibre passes fibre_power_max_dbm. "
                f"Set psd_uw_per_ghz to auto or to at most {math.floor(limit * 1000) / 1000:g}."
            )
        return min(limit, settings.psd_uw_per_ghz)

    def _choose_pairs(self, routes: Routes) -> None:
        """Number the pairs. Routes of dropped pairs get pair -1."""
        traffic, size = self.inputs.traffic, len(self.inputs.network.nodes.name)
        key = traffic.source * size + traffic.target
        if self.settings.bidirectional:
            key = np.minimum(key, traffic.target * size + traffic.source)
        route_key = routes.source * size + routes.target
        self.dropped = np.zeros(len(key), dtype=bool)  # by row of the traffic table
        if self.settings.unreachable == "drop":
            reached = np.isin(key, route_key[(self.best_modes(self.assumed_nsr(0)) >= 0).any(axis=1)])
            if reached.any():
                self.dropped = ~reached
        kept, pair = np.unique(key[~self.dropped], return_inverse=True)
        demand = traffic.demand[~self.dropped]
        self.share = np.zeros(len(kept))
        np.maximum.at(self.share, pair, demand / demand.sum())
        self.pair_source, self.pair_target = np.divmod(kept, size)
        self.route_pair = np.where(np.isin(route_key, kept), np.searchsorted(kept, route_key), -1)

    def pair_name(self, pair: int) -> str:
        return self.inputs.network.pair_name(self.pair_source[pair], self.pair_target[pair])

    def assumed_nsr(self, step: int) -> Array:
        """[route, carrier]: the noise that the loop's margin allows for, the transmitter's aside."""
        return self.linear_nsr * undb(np.maximum(0.0, self.worst_margin_db - step * self.settings.margin_step_db))

    def tolerated_nsr(self, route: Array | slice) -> Array:
        """[route, mode]: the most noise that each mode bears, the transmitter's aside."""
        return 1 / self.threshold[route] - self.transmitter

    def terminal_nsr(self, route: Array, mode: Array) -> Array:
        return self.transmitter[mode] + self.add_drop[route] * self.modes.baud_gbd[mode]

    def best_modes(self, nsr: Array, tolerated: Array | None = None) -> Array:
        """[route, carrier]: the fastest mode that bears `nsr`, or -1."""
        best = np.full(nsr.shape, -1)
        tolerated = self.tolerated_nsr(slice(None)) if tolerated is None else tolerated
        for mode in np.lexsort((-self.modes.threshold_db, self.modes.bitrate_gbps)):
            carrier = self.carriers.of_mode[mode]
            best[nsr[:, carrier] <= tolerated[:, mode], carrier] = mode
        return best

    def candidates(self, modes: Array) -> Candidates:
        """The candidates for a [route, carrier] array of modes."""
        route, carrier = np.nonzero((modes >= 0) & (self.route_pair >= 0)[:, None])
        return Candidates(route, modes[route, carrier], self.modes.bitrate_gbps[modes[route, carrier]])

    def lightpaths(self, route: Array, mode: Array, packed_slot: Array) -> Lightpaths:
        """Packed, at the uniform power."""
        return Lightpaths(route, mode, packed_slot, packed_slot, np.full(len(route), float(self.psd)))

    def within_fibre_limit(self, lightpaths: Lightpaths, psd: Array) -> Array:
        """`psd`, scaled down for the lightpaths on any fibre whose total power is over the limit."""
        if self.settings.fibre_power_max_dbm is None:
            return psd
        routes, power_mw = self.routes.take(lightpaths.route), launch_mw(psd, self.modes.baud_gbd[lightpaths.mode])
        load = np.bincount(routes.values, power_mw[routes.owners]) / undb(self.settings.fibre_power_max_dbm)
        return psd / np.maximum(1.0, np.maximum.reduceat(load[routes.values], routes.start[:-1]))

    def rows_of(self, candidates: Candidates, lightpaths: Lightpaths) -> Array:
        """Each lightpath's row among the candidates that it was chosen from."""
        kinds, carrier = len(self.carriers.slots), self.carriers.of_mode
        known, wanted = (table.route * kinds + carrier[table.mode] for table in (candidates, lightpaths))
        return np.searchsorted(known, wanted)

    def capacity_gbps(self, route: Array, rate_gbps: Array) -> Array:
        """[pair]."""
        return np.bincount(self.route_pair[route], rate_gbps, len(self.share))

    def throughput_gbps(self, lightpaths: Lightpaths) -> float:
        """The least capacity over share."""
        capacity = self.capacity_gbps(lightpaths.route, self.modes.bitrate_gbps[lightpaths.mode])
        return round(float((capacity / self.share).min()), 6)

    def directed(self, lightpaths: Lightpaths) -> tuple[Ragged, Lightpaths]:
        """The one-way lightpaths that these stand for, and the fibres of each in order of travel."""
        routes = self.directions[0].take(lightpaths.route)
        if not self.settings.bidirectional:
            return routes, lightpaths
        back = self.directions[1].take(lightpaths.route[::-1]).values[::-1]
        start = np.concatenate([routes.start, routes.start[1:] + routes.start[-1]])
        twice = np.tile(np.arange(len(lightpaths.route)), 2)
        return Ragged(start, np.concatenate([routes.values, back])), lightpaths.take(twice)

    def least_q_db(self, lightpaths: Lightpaths) -> float:
        """By the exact model."""
        routes, one_way = self.directed(lightpaths)
        noise = self.physics.noise(routes, one_way.mode, one_way.first_slot, one_way.psd)
        needed_db = self.physics.needed_db(routes, one_way.mode)
        return float((noise.snr_db - needed_db).min())


def _worse_direction(medium: Medium, reverse: Array) -> Medium:
    """A medium in which each fibre has at least the XCI of both fibres of its cable."""
    other = np.where(reverse >= 0, reverse, np.arange(len(reverse)))
    both, profile = np.unique(np.sort([medium.profile, medium.profile[other]], axis=0), axis=1, return_inverse=True)
    return replace(
        medium,
        strength=np.maximum(medium.strength, medium.strength[other]),
        profile=profile.ravel(),
        xci=np.maximum(medium.xci[both[0]], medium.xci[both[1]]),
    )
