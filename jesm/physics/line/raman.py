"""This module models stimulated Raman scattering in a span, with a gain that is linear in the frequency difference.

All of it follows from the rate at which Raman scattering drains a lightpath, `drain = P·C_r·δ` in 1/km. P is the span's
total launch power, C_r the slope of the Raman gain in 1/W/km/THz, and δ the lightpath's offset from the power-weighted
centre of the spectrum. The interference factor is the closed form of Semrau, Killey and Bayvel (JLT 37(9), 2019) for
wide channels.
"""

from typing import Any

import numpy as np

from jesm.base.arrays import Array

_MAX_NEPERS = 30.0  # more would only overflow


def effective_km(alpha_per_km: Any, length_km: Any) -> Array:
    return -np.expm1(-alpha_per_km * length_km) / alpha_per_km


def offset_w_thz(span: Array, power_w: Array, frequency_thz: Array) -> Array:
    """Return P·δ for each lightpath in each span."""
    total_w, moment = np.bincount(span, power_w)[span], np.bincount(span, power_w * frequency_thz)[span]
    return total_w * frequency_thz - moment


def raw_gain(drain: Any, effective_length_km: Any) -> Array:
    """Return exp(−drain·L_eff), the Raman gain before it is scaled to conserve power."""
    return np.exp(np.clip(-drain * effective_length_km, -_MAX_NEPERS, _MAX_NEPERS))


def gain(span: Array, power_w: Array, drain: Array, effective_length_km: Any) -> Array:
    """Return the Raman gain ρ = exp(−drain·L_eff), scaled so that each span's total power is conserved."""
    raw = raw_gain(drain, effective_length_km)
    before, after = np.bincount(span, power_w), np.bincount(span, power_w * raw)
    return raw * np.divide(before, after, out=np.ones(len(before)), where=after > 0)[span]
