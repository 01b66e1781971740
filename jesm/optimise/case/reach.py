"""Tabulates the noise along each route under the GN model, and the transceiver modes that tolerate it.

A route is the links of one transparent segment, and a carrier is a class of modes with one baud rate, width and band.
Noise is a noise-to-signal ratio (NSR), summed over the links. `linear_nsr` is the noise at the best frequency without
nonlinear interference. `worst_margin_db` is how much higher it is at the worst frequency of a full band. Each step of
the margin loop reserves less of that margin.
"""

from functools import cached_property, reduce

import numpy as np

from jesm.base.arrays import Array, db, undb
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.case.segments import Segments
from jesm.physics.line import launch_mw

_LN_PER_DB = np.log(10) / 10  # for a large table, in which a power of ten would take several times as long
_INSIDE_DB = 0.05  # a power is kept this far within a receiver's range, since GNPy may find another by that much


class Reach:
    """Holds those tables. The transmitter's noise counts in `tolerated_nsr`. A two-way route has its worse figures."""

    def __init__(self, line_system: LineSystem, segments: Segments) -> None:
        self.line_system, self.segments = line_system, segments
        physics, psd = line_system.physics, line_system.power.psd
        needed_db = reduce(np.maximum, map(line_system.thresholds_db, segments.directions))
        self.threshold = np.exp(needed_db * _LN_PER_DB)  # [route, mode]
        self.transmitter = physics.transmitter_nsr()[line_system.modes.listed]
        self.tolerated_nsr = 1 / self.threshold - self.transmitter  # [route, mode]: the most noise that it tolerates
        listed = line_system.carriers.listed[: None if physics.can_fall_short(psd) else 1].tolist()
        self._shortfall = [  # [hop, carrier], or one column for all
            np.column_stack([physics.shortfall(direction, mode, psd)[0] for mode in listed])
            for direction in segments.directions
        ]
        # The rest are [route, carrier].
        per_gbd = np.max([physics.nodes.nsr_per_gbd(direction) for direction in segments.directions], axis=0)
        self.add_drop = np.outer(per_gbd, line_system.carriers.baud_gbd)
        self.carried = segments.routes.largest(1 - line_system.carries.astype(np.int8)) == 0
        best_ase, worst_ase, worst_nli = line_system.extremes
        worst_nsr = self.ase(worst_ase) / psd + self.add_drop + self.total(worst_nli) * psd**2 + 1e-30
        # A line with no amplifier has no linear noise, and a margin over none would be infinite.
        self.linear_nsr = np.maximum(self.ase(best_ase) / psd + self.add_drop, 1e-4 * worst_nsr)
        self.worst_margin_db = np.where(self.carried, db(worst_nsr / self.linear_nsr), 0.0)

    @cached_property
    def lone_psd(self) -> Array:
        """Return the best allowed PSD for a lightpath that is alone on its fibres, by [route, carrier]."""
        line_system, carriers = self.line_system, self.line_system.carriers
        if line_system.settings.power == "uniform":
            return np.full(self.linear_nsr.shape, line_system.power.psd)
        psd = np.cbrt(self.ase(line_system.extremes[0]) / (2 * self.total(line_system.sci) + 1e-200))
        for limit, spare_mw in zip(line_system.power.limits, line_system.power.spare_mw, strict=True):
            inside = (carriers.low_slot >= limit.low_slot) & (carriers.high_slot <= limit.high_slot)
            most = np.outer(self.segments.routes.smallest(spare_mw), 1 / launch_mw(1.0, carriers.baud_gbd))
            psd = np.where(inside, np.minimum(psd, most * (1 - 1e-9)), psd)
        return np.clip(psd, 1e-6, line_system.settings.psd_max_uw_per_ghz)

    @cached_property
    def lone_nsr(self) -> Array:
        """Return the noise of a lightpath that is alone on its fibres at `lone_psd`, by [route, carrier]."""
        ase, sci = self.ase(self.line_system.extremes[0]), self.total(self.line_system.sci)
        return ase / self.lone_psd + sci * self.lone_psd**2 + self.add_drop

    @cached_property
    def optimistic_nsr(self) -> Array:
        """Return the noise that a mode must tolerate to be worth trying, by [route, carrier]."""
        return np.minimum(self.linear_nsr, self.lone_nsr)

    def total(self, per_link: Array) -> Array:
        """Sum the links' figures along each route, in the worse direction."""
        return reduce(np.maximum, (direction.total(per_link) for direction in self.segments.directions))

    def ase(self, per_link: Array) -> Array:
        """Sum the ASE as `total` does, but count more wherever a lightpath enters a link below its planned power."""
        if all((part == 1).all() for part in self._shortfall):
            return self.total(per_link)
        segments = zip(self.segments.directions, self._shortfall, strict=True)
        return np.max([direction.sums(per_link[direction.values] / part) for direction, part in segments], axis=0)

    def psd_range(self, route: Array, mode: Array) -> tuple[Array, Array]:
        """Return for each lightpath the PSDs between which its receiver does no worse than `threshold` allows for."""
        physics, psd, listed = self.line_system.physics, self.line_system.power.psd, self.line_system.modes.listed[mode]
        modes, lower_db, higher_db = physics.inputs.modes, np.full(len(mode), -np.inf), np.full(len(mode), np.inf)
        for own in np.unique(listed[physics.receivers.minds_power[listed]]).tolist():
            rows = np.flatnonzero(listed == own)
            for direction in self.segments.directions:
                least_dbm, most_dbm = physics.received_range_dbm(direction.take(route[rows]), own, psd)
                floor_dbm = least_dbm if np.isfinite(modes.rx_osnr_db[own]) else modes.rx_low_dbm[own]
                lower_db[rows] = np.fmax(lower_db[rows], floor_dbm - least_dbm)
                higher_db[rows] = np.fmin(higher_db[rows], modes.rx_high_dbm[own] - most_dbm)
        return psd * undb(np.minimum(lower_db + _INSIDE_DB, 0.0)), psd * undb(np.maximum(higher_db - _INSIDE_DB, 0.0))

    def assumed_nsr(self, step: int) -> Array:
        """Return the noise that the margin of this step of the loop allows for, by [route, carrier]."""
        margin_db = np.maximum(0.0, self.worst_margin_db - step * self.line_system.settings.margin_step_db)
        return self.linear_nsr * undb(margin_db)

    @cached_property
    def usable_when_full(self) -> Array:
        """Tell whether a mode keeps the worst-case margin on a route, by [route, mode]."""
        return self.usable(self.assumed_nsr(0))

    def usable(self, nsr: Array) -> Array:
        """Tell whether a mode tolerates this noise and the route's equipment carries it, by [route, mode]."""
        return np.where(self.carried, nsr, np.inf)[:, self.line_system.modes.carrier] <= self.tolerated_nsr
