"""This module applies a calibration: it corrects each link's noise, and gives each route its margin for model error.

A lightpath's noise is the sum of its links' and of its two ends'. So to first order its error in dB is the sum of the
links' errors, weighted by their shares w of that noise. With the links' covariance C and the scatter s between
channels, its variance is wᵀCw + s². The margin is as many standard deviations as `confidence` asks for, at the worse
edge of a full band.
"""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from jesm.base.arrays import Array, Ragged, undb
from jesm.model.band import Band
from jesm.model.calibration import Calibration
from jesm.physics.medium import Medium
from jesm.settings import Settings

_LN_PER_DB = np.log(10) / 10


def place_in_band(band: Band, center: Array) -> tuple[Array, Array]:
    """Return the band of each centre, given in half slots, and its place there: from -1 at the low edge to 1."""
    number = band.band_at(center)
    low, high = band.edges[number].T
    return number, np.clip((center - low - high) / (high - low), -1.0, 1.0)


class Correction:
    """This is a calibration in the form that the physics uses."""

    def __init__(self, calibration: Calibration, band: Band, settings: Settings, ends_nsr: float) -> None:
        """`ends_nsr` is the least noise that any lightpath has from its transmitter and its add and drop ports."""
        table, by_band = calibration.corrections, calibration.by_band
        self._nsr, self._nli = by_band(table.nsr), undb(by_band(table.nli_db)[0])
        bands, links = self._nsr.shape
        ase_db = by_band(table.ase_db)
        self._ase = undb(ase_db[band.first_choice])
        number, place = place_in_band(band, np.arange(2 * band.slots + 1))
        # This is by [link, centre]: the part of the correction to the ASE that the medium does not have.
        self.ase_tilt = (undb(ase_db[number] + by_band(table.tilt_db)[number] * place[:, None]) / self._ase).T
        edges = table.low_covariance, table.high_covariance
        self._covariance = np.stack([own.values.reshape(bands, links, links) for own in edges], axis=1)
        self._scatter_db, self._ends_nsr = calibration.scatter_db, ends_nsr
        self._deviations = NormalDist().inv_cdf(settings.confidence or Settings.USUAL_CONFIDENCE)

    def applied_to(self, medium: Medium) -> Medium:
        return replace(
            medium,
            ase=medium.ase * self._ase,
            sci=medium.sci * self._nli[:, None],
            strength=medium.strength * self._nli,
        )

    def margin_db(self, routes: Ragged, band: Array | int) -> Array:
        """Return the margin for model error of each route, in its band."""
        band, lengths = np.broadcast_to(band, len(routes.lengths)), routes.lengths
        margin_db = np.zeros(len(lengths))
        for length in np.unique(lengths).tolist():
            rows = np.flatnonzero(lengths == length)
            links, own_band = routes.take(rows).values.reshape(-1, length), band[rows, None]
            share = self._nsr[own_band, links]
            share /= share.sum(axis=1, keepdims=True) + self._ends_nsr
            for edge in range(2):
                covariance = self._covariance[:, edge]
                variance = np.zeros(len(rows))
                for hop in range(length):
                    variance += share[:, hop] * (share * covariance[own_band, links[:, [hop]], links]).sum(axis=1)
                # Errors that are even in dB raise the sum of the links' noise on average, by this second-order term.
                bias_db = _LN_PER_DB / 2 * ((share * covariance[own_band, links, links]).sum(axis=1) - variance)
                margin_db[rows] = np.maximum(margin_db[rows], self._margin_for(variance) + np.maximum(bias_db, 0.0))
        return margin_db

    def _margin_for(self, variance: Array) -> Array:
        return self._deviations * np.sqrt(np.maximum(variance, 0.0) + self._scatter_db**2)

    @property
    def least_margin_db(self) -> float:
        """Return a margin that no route goes below.

        wᵀCw is at least the least entry of C times the square of the links' share, which is least on a single link.
        """
        least_share = (self._nsr / (self._nsr + self._ends_nsr)).min()
        return float(self._margin_for(self._covariance.min(axis=(2, 3)).max(axis=1).min() * least_share**2))
