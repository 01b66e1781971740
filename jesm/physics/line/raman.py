"""Raman scattering between the lightpaths of one span, for a gain that is linear in their distance.

All of it follows from a lightpath's *drain*, `P·C_r·δ` in 1/km: the span's total launch power times the slope of the
Raman gain times the lightpath's offset from the power-weighted centre of the spectrum. The interference factor is the
closed form of Semrau, Killey and Bayvel (JLT 37(9), 2019) for wide channels.
"""

from typing import Any

import numpy as np

from jesm.base.arrays import Array

_HOPELESS = 30.0  # nepers; more would only overflow


def effective_km(alpha_per_km: Any, length_km: Any) -> Array:
    return -np.expm1(-alpha_per_km * length_km) / alpha_per_km


def drain_per_km(span: Array, power_w: Array, frequency_thz: Array, slope: Any) -> Array:
    """For each lightpath in each span. `slope` is C_r, in 1/W/km/THz."""
    total_w, moment = np.bincount(span, power_w)[span], np.bincount(span, power_w * frequency_thz)[span]
    return slope * (total_w * frequency_thz - moment)


def raw_gain(drain: Any, effective_length_km: Any) -> Array:
    return np.exp(np.clip(-drain * effective_length_km, -_HOPELESS, _HOPELESS))


def gain(span: Array, power_w: Array, drain: Array, effective_length_km: Any) -> Array:
    """ρ = exp(−drain·L_eff), scaled so that each span's total power is conserved."""
    raw = raw_gain(drain, effective_length_km)
    before, after = np.bincount(span, power_w), np.bincount(span, power_w * raw)
    return raw * np.divide(before, after, out=np.ones(len(before)), where=after > 0)[span]
