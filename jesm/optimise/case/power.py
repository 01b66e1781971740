"""This module chooses the uniform launch power spectral density (PSD), and applies the links' power limits.

With `psd_uw_per_ghz: auto` the PSD is LOGON's, which is best for a full band, adjusted to the power limits and to the
receivers' ranges.
"""

import math

import numpy as np

from jesm.base.arrays import Array, Ragged, undb
from jesm.base.errors import InputError
from jesm.optimise.case.grid import Grid
from jesm.optimise.case.lit import LitState
from jesm.physics.equipment import within
from jesm.physics.line import PowerLimit, launch_mw
from jesm.physics.margin import logon_psd
from jesm.physics.snr import Physics

_ROUNDING = 1e-12
_FURTHEST_DB, _STEP_DB = 6.0, 0.2  # from LOGON, in search of a power that the receivers take


class Power:
    """This holds the uniform PSD, and the power that each limit leaves for new lightpaths."""

    def __init__(self, physics: Physics, grid: Grid, lit: LitState, worst_xci: Array, psd: float | None) -> None:
        self.physics, self.grid, self.limits = physics, grid, physics.allowed.power_limits
        modes = physics.inputs.modes
        self.gbd_per_slot = float((modes.baud_gbd / modes.slots)[modes.offered].max())
        lit_mw = launch_mw(lit.psd, modes.baud_gbd[lit.mode])
        loads = physics.allowed.loads_mw(lit.routes, physics.center(lit.mode, lit.first_slot), lit_mw)
        # For each limit, [link]: what the lit channels leave on either fibre of the cable.
        spare = [np.maximum(limit.most_mw - load, 0.0) for limit, load in zip(self.limits, loads, strict=True)]
        self.spare_mw = [np.minimum(own, own[grid.other_way]) for own in spare]
        settings = physics.settings
        self._highest_psd = settings.psd_max_uw_per_ghz if settings.power == "per_lightpath" else np.inf
        self.psd = psd or self._uniform_psd(worst_xci)

    def most_psd(self, load: float) -> float:
        """Return the highest PSD at which the limits let this fraction of the band, or one channel, be lit."""
        modes = self.physics.inputs.modes
        load = max(load, modes.slots[modes.offered].min() / self.physics.band.slots)
        ratios = (limit.most_mw / (load * self._full_mw(limit, self.grid.passband) + 1e-300) for limit in self.limits)
        return min([self._highest_psd, *(float(ratio.min()) for ratio in ratios)])

    def _full_mw(self, limit: PowerLimit, open_slots: Array) -> Array:
        """Return the power on each link if all these slots within the limit's range were lit at 1 µW/GHz."""
        return launch_mw(1.0, self.gbd_per_slot) * open_slots[:, limit.low_slot : limit.high_slot].sum(axis=1)

    def _uniform_psd(self, worst_xci: Array) -> float:
        physics, settings, most = self.physics, self.physics.settings, self._highest_psd
        for limit in self.limits:
            full_mw = self._full_mw(limit, self.grid.passband & physics.band.within_load)
            allowed = float((limit.most_mw / np.maximum(full_mw, 1e-300)).min())
            if settings.psd_uw_per_ghz == "auto" or settings.power == "per_lightpath":
                most = min(most, max(allowed, 1e-3))
            elif settings.psd_uw_per_ghz > allowed and limit.cause == "fibre_power_max_dbm":
                raise InputError(
                    f"At psd_uw_per_ghz {settings.psd_uw_per_ghz:g} a loaded fibre passes fibre_power_max_dbm. "
                    f"Set psd_uw_per_ghz to auto or to at most {math.floor(allowed * 1000) / 1000:g}."
                )
        if settings.psd_uw_per_ghz != "auto":
            return min(most, settings.psd_uw_per_ghz)
        best = logon_psd(physics.medium, physics.carriers, worst_xci)
        best = float(np.clip(round(best, 2), 0.01, 1e4)) if math.isfinite(best) else settings.psd_max_uw_per_ghz
        return _for_receivers(physics, min(most, best), most)

    def slot_limits(self) -> Array:
        """Count the slots that may be lit at the uniform PSD, by [link, band].

        Bands that share a limit get equal fractions.
        """
        packable, edges = self.grid.packable, self.physics.band.edges
        most = np.column_stack([packable[:, low:high].sum(axis=1) for low, high in edges])
        part = np.ones(most.shape)
        for limit, spare_mw in zip(self.limits, self.spare_mw, strict=True):
            covered = (edges[:, 0] < limit.high_slot) & (edges[:, 1] > limit.low_slot)
            allowed = spare_mw / np.maximum(self.psd * self._full_mw(limit, packable), 1e-300)
            allowed[~packable[:, limit.low_slot : limit.high_slot].any(axis=1)] = 1.0
            part[:, covered] = np.minimum(part[:, covered], allowed[:, None])
        return np.floor(most * part * (1 + _ROUNDING)).astype(np.int64)

    def overload(self, routes: Ragged, center: Array, power_mw: Array) -> Array:
        """Return for each lightpath the largest ratio of new power to allowed power on its links, but at least 1."""
        worst = np.ones(len(center))
        loads = self.physics.allowed.loads_mw(routes, center, power_mw)
        for limit, load, spare_mw in zip(self.limits, loads, self.spare_mw, strict=True):
            ratio = routes.largest(load / np.maximum(spare_mw * (1 + 10 * _ROUNDING), 1e-12))
            worst = np.where(within(limit, center), np.maximum(worst, ratio), worst)
        return worst


def _for_receivers(physics: Physics, psd: float, most: float) -> float:
    """Return the PSD nearest to this one at which the most modes are received within range, on the most links."""
    modes, links = physics.inputs.modes, Ragged.counted(np.ones(len(physics.medium.ase), dtype=np.int64))
    limited = np.flatnonzero(physics.receivers.minds_power & modes.offered).tolist()

    def faults(trial: float) -> int:
        received = ((mode, physics.received_range_dbm(links, mode, trial)) for mode in limited)
        return sum(int(physics.receivers.out_of_range(*each).sum()) for each in received)

    if not faults(psd):
        return psd
    steps_db = sorted(np.arange(-_FURTHEST_DB, _FURTHEST_DB, _STEP_DB), key=abs)
    trials = [psd] + [round(float(psd * undb(step_db)), 4) for step_db in steps_db]
    return min((trial for trial in trials if 0 < trial <= most), key=faults)
