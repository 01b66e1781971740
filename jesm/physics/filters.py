"""This module computes the SNR penalty of filter narrowing in a cascade of wavelength-selective switches.

The receiver is taken to have a minimum-mean-square-error (MMSE) equaliser.
"""

from functools import cache
from typing import Any

import numpy as np

from jesm.base.arrays import Array, undb

FILTERS_PER_HOP = 2  # one switch at each end of a link
TYPICAL_EDGE_GHZ = 10.5
_FWHM_PER_SIGMA = 2.355
_POINTS = 256  # across one baud rate
_MAX_PENALTY_DB = 40.0
_HALVINGS = 24


def field_response(offset_ghz: Any, width_ghz: float, edge_ghz: float) -> Array:
    """Return a switch's field response S(f), after Pulikkaseril (2011).

    It is a rectangle convolved with a Gaussian whose full width at half maximum is `edge_ghz`.
    """
    from scipy.special import erf

    scale_ghz = np.sqrt(2) * edge_ghz / _FWHM_PER_SIGMA
    return (erf((width_ghz / 2 - offset_ghz) / scale_ghz) + erf((width_ghz / 2 + offset_ghz) / scale_ghz)) / 2


def raised_cosine(offset: Array, roll_off: float) -> Array:
    """Return the signal's power spectrum P(f), which is 1 in the middle. `offset` is in baud rates."""
    along_edge = np.clip((np.abs(offset) - 0.5) / max(roll_off, 1e-9) + 0.5, 0.0, 1.0)
    return (1 + np.cos(np.pi * along_edge)) / 2


def _folded_gain(baud_gbd: float, roll_off: float, width_ghz: float, edge_ghz: float, filters: int) -> Array:
    """Return snr(f)/SNR = P·S^2n / (mean over j < n of S^2j) for n filters, folded into one baud rate.

    Noise enters after each filter.
    """
    offset = (np.arange(_POINTS) + 0.5) / _POINTS - np.array([[0.0], [1.0]])
    passed = field_response(offset * baud_gbd, width_ghz, edge_ghz) ** 2
    noise = np.mean([passed**later for later in range(filters)], axis=0)
    gain: Array = (raised_cosine(offset, roll_off) * passed**filters / noise).sum(axis=0)
    return gain


@cache
def penalty_db(
    baud_gbd: float, roll_off: float, width_ghz: float, edge_ghz: float, filters: int, threshold_db: float
) -> float:
    """Find by bisection the extra SNR that restores the threshold, or inf if 40 dB does not.

    The equaliser's output SNR is 1 / mean(1 / (1 + snr(f))) − 1.
    """
    gain = _folded_gain(baud_gbd, roll_off, width_ghz, edge_ghz, filters)

    def suffices(extra_db: float) -> bool:
        return bool(1 / np.mean(1 / (1 + gain * undb(threshold_db + extra_db))) - 1 >= undb(threshold_db))

    if not suffices(_MAX_PENALTY_DB):
        return np.inf
    low_db, high_db = 0.0, _MAX_PENALTY_DB
    for _ in range(_HALVINGS):
        middle_db = (low_db + high_db) / 2
        low_db, high_db = (low_db, middle_db) if suffices(middle_db) else (middle_db, high_db)
    return high_db
