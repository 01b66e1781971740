"""The launch power that the loop uses, and the limit on a fibre's total."""

import math

import numpy as np

from jesm.base.arrays import Array, Ragged, undb
from jesm.base.errors import InputError
from jesm.optimise.case.ways import Ways
from jesm.physics.margin import logon_psd
from jesm.physics.snr import Physics, launch_mw
from jesm.settings import Settings


def uniform_psd(physics: Physics, ways: Ways, worst_xci: Array) -> float:
    settings = physics.settings
    limit = settings.psd_max_uw_per_ghz if settings.power == "per_lightpath" else np.inf
    if settings.fibre_power_max_dbm is not None:
        full_mw = launch_mw(1.0, physics.carriers.baud_gbd / physics.carriers.slots).max() * max(
            physics.band.packed_slots, 1
        )
        limit = min(limit, float(undb(settings.fibre_power_max_dbm)) / full_mw)
    if settings.psd_uw_per_ghz == "auto":
        best = logon_psd(ways.medium, physics.carriers, worst_xci)
        return min(limit, max(round(best, 2), 0.01) if math.isfinite(best) else settings.psd_max_uw_per_ghz)
    if settings.psd_uw_per_ghz > limit and settings.power == "uniform":
        raise InputError(
            f"At psd_uw_per_ghz {settings.psd_uw_per_ghz:g} a loaded fibre passes fibre_power_max_dbm. "
            f"Set psd_uw_per_ghz to auto or to at most {math.floor(limit * 1000) / 1000:g}."
        )
    return min(limit, settings.psd_uw_per_ghz)


def within_fibre_limit(settings: Settings, routes: Ragged, baud_gbd: Array, psd: Array) -> Array:
    """`psd`, scaled down for the lightpaths on any fibre whose total power is over the limit."""
    if settings.fibre_power_max_dbm is None:
        return psd
    power_mw = launch_mw(psd, baud_gbd)
    load = np.bincount(routes.values, power_mw[routes.owners]) / undb(settings.fibre_power_max_dbm)
    return psd / np.maximum(1.0, np.maximum.reduceat(load[routes.values], routes.start[:-1]))
