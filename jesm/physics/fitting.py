"""Fit each link's noise to the SNRs that the lit channels report.

The unknowns are corrections in dB: to each link's ASE in each band, to its tilt over that band, and to the link's
nonlinear interference (NLI). They have a normal prior, in which a part of each error is common to all links. A reading
is the sum of its links' noise under the load that is lit, so Gauss-Newton steps find the most probable corrections, and
the linearised model gives their covariance. docs/live.md has the method and its trials.
"""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy import sparse

from jesm.base.arrays import Array, Ragged, db, undb
from jesm.model.calibration import NOT_YET_LIT, Calibration, Corrections, Readings
from jesm.physics import droop, regression
from jesm.physics.correction import place_in_band
from jesm.physics.margin import worst_xci
from jesm.physics.regression import Spread
from jesm.physics.snr import Physics

# These are the prior's standard deviations, as multiples of `model_error_db`. With twice as much ASE as NLI, as at the
# best launch power, they give a link's whole noise a standard deviation of `model_error_db` at the band's edges.
_ASE_OF_ALL, _ASE_OF_LINK, _ASE_OF_BAND, _ASE_OF_LINK_IN_BAND = 0.7, 1.0, 0.35, 0.5
_TILT_OF_BAND, _TILT_OF_LINK_IN_BAND = 0.35, 0.25
_NLI_OF_ALL, _NLI_OF_LINK = 0.5, 0.75
_USUAL_SCATTER = 0.2
_OUTLIER_DEVIATIONS = 4.0  # a sound reading lies this far off once in 16,000 times
_DOUBTED_DEVIATIONS = 2.0  # a reading so far above the rest, and above the files' likely error, needs support
_MOST_OUTLIERS = 0.2  # as a share of the readings
_MOST_STEPS, _SETTLED_DB = 30, 1e-4
_MOST_DB = 100.0  # a larger correction would only overflow
_DECIMALS = 6  # of what is stored. The last digits would depend on the number of threads.


def _prior_factor(links: int, bands: int) -> sparse.csr_array:
    """Return the matrix that turns independent standard normal errors into the corrections.

    Its rows are the ASE by [band, link], the tilt likewise, and the NLI by link. `model_error_db` scales it.
    """
    every_link, each_link = sparse.csr_array(np.ones((links, 1))), sparse.eye_array(links)
    of_band, of_both = sparse.kron(sparse.eye_array(bands), every_link), sparse.eye_array(bands * links)
    in_all_bands = sparse.vstack([sparse.hstack([_ASE_OF_ALL * every_link, _ASE_OF_LINK * each_link])] * bands)
    ase = sparse.hstack([in_all_bands, _ASE_OF_BAND * of_band, _ASE_OF_LINK_IN_BAND * of_both])
    tilt = sparse.hstack([_TILT_OF_BAND * of_band, _TILT_OF_LINK_IN_BAND * of_both])
    nli = sparse.hstack([_NLI_OF_ALL * every_link, _NLI_OF_LINK * each_link])
    return sparse.csr_array(sparse.block_diag([ase, tilt, nli]))


class _Model:
    """This predicts the SNR of the channels that have readings, from the independent errors of the prior."""

    def __init__(self, physics: Physics, mode: Array, has_reading: Array) -> None:
        lit, modes, was_lit = physics.inputs.lit, physics.inputs.modes, np.flatnonzero(mode != NOT_YET_LIT)
        lit = lit.take(was_lit).in_modes(mode[was_lit], modes)
        placed = lit.links, lit.mode, physics.band.first_slot(lit.center_thz, modes.slots[lit.mode]), lit.psd_uw_per_ghz
        hops, is_read = physics.hop_noise(*placed)[0], has_reading[was_lit]
        own = is_read[hops.lightpath]
        self.links, self.bands, self.compounds = len(physics.medium.ase), len(physics.band.names), physics.compounds
        self.reading, link = (np.cumsum(is_read) - 1)[hops.lightpath[own]], hops.link[own]
        self.ase, self.nli = hops.ase[own], (hops.sci + hops.xci)[own]
        self.transceiver = physics.noise(*placed).transceiver[is_read]
        band, place = place_in_band(physics.band, hops.center[own])
        self.factor = physics.settings.model_error_db * _prior_factor(self.links, self.bands)
        self.of_ase, self.of_nli = self.rows_of(band, link, place)

    def rows_of(self, band: Array, link: Array, place: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return the matrices that give the corrections to the ASE and to the NLI at these places."""
        size, row = self.bands * self.links, band * self.links + link
        return self.factor[row] + sparse.diags_array(place) @ self.factor[size + row], self.factor[2 * size + link]

    def predict(self, errors: Array) -> tuple[Array, sparse.csr_array]:
        """Return each SNR in dB, and its derivatives by the errors."""
        count, on = len(self.transceiver), self.reading
        ase = self.ase * undb(np.clip(self.of_ase @ errors, -_MOST_DB, _MOST_DB))
        nli = self.nli * undb(np.clip(self.of_nli @ errors, -_MOST_DB, _MOST_DB))
        line = np.bincount(on, ase + nli, count) * (droop.growth(on, ase + nli, count) if self.compounds else 1.0)
        nsr = line + self.transceiver + 1e-30
        slope = -((1 + line[on]) / (1 + ase + nli) if self.compounds else 1.0) / nsr[on]
        by_ase, by_nli = (
            sparse.csr_array((slope * part, (on, np.arange(len(on)))), shape=(count, len(on))) for part in (ase, nli)
        )
        return -db(nsr), by_ase @ self.of_ase + by_nli @ self.of_nli


class _Fit:
    """This is the most probable set of errors given some of the readings, and the model linearised there."""

    def __init__(self, model: _Model, measured_db: Array, is_used: Array, spread: Spread) -> None:
        self.model, self.measured_db, self.is_used, self.spread = model, measured_db, is_used, spread
        self._linearise(np.zeros(model.factor.shape[1]))
        for _ in range(_MOST_STEPS):
            weights = np.linalg.solve(spread.covariance(self.gram), self.observed)
            step, before_db = spread.scale**2 * (self.slopes.T @ weights) - self.errors, self.snr_db
            least = self._misfit(self.errors)
            self._linearise(next((own for own in self._along(step) if self._misfit(own) <= least), self.errors))
            if np.abs(self.snr_db - before_db).max(initial=0.0) < _SETTLED_DB:
                break

    def _along(self, step: Array) -> Iterator[Array]:
        """Yield the errors after this step and after ever shorter ones, since a long step may overshoot."""
        return (self.errors + step / 2**halvings for halvings in range(12))

    def _linearise(self, errors: Array) -> None:
        self.errors, (self.snr_db, self.all_slopes) = errors, self.model.predict(errors)
        self.slopes = self.all_slopes[np.flatnonzero(self.is_used)]
        self.gram = (self.slopes @ self.slopes.T).toarray()
        self.observed = (self.measured_db - self.snr_db)[self.is_used] + self.slopes @ errors

    def _misfit(self, errors: Array) -> float:
        residual_db = (self.measured_db - self.model.predict(errors)[0])[self.is_used]
        return float(residual_db @ residual_db / self.spread.variance + errors @ errors / self.spread.scale**2)

    @property
    def precision(self) -> Array:
        return np.linalg.inv(self.spread.covariance(self.gram))

    def covariance(self, rows: sparse.csr_array) -> Array:
        """Return the posterior covariance of these linear functions of the errors."""
        with_readings = self.spread.scale**2 * (rows @ self.slopes.T).toarray()
        return self.spread.scale**2 * (rows @ rows.T).toarray() - with_readings @ self.precision @ with_readings.T

    def agreeing(self) -> Array:
        """Mark the readings that were not used, and yet lie where this fit expects them."""
        unused, agrees = np.flatnonzero(~self.is_used), np.zeros(len(self.is_used), dtype=bool)
        deviation_db = np.sqrt(np.diag(self.covariance(self.all_slopes[unused])) + self.spread.variance)
        agrees[unused] = np.abs(self.measured_db - self.snr_db)[unused] <= _OUTLIER_DEVIATIONS * deviation_db
        return agrees

    def unsupported(self, model_error_db: float) -> Array:
        """Mark the used readings that lie far above what the others predict, though not far enough to disagree.

        Such a reading is alone on its links. It would make them look good, so a mistake in it would be unsafe.
        """
        precision, is_high = self.precision, np.zeros(len(self.is_used), dtype=bool)
        deviation_db = np.maximum(np.diag(precision) ** -0.5, model_error_db)
        is_high[self.is_used] = (
            regression.left_out_errors(precision, self.observed) > _DOUBTED_DEVIATIONS * deviation_db
        )
        return is_high


def _robust_fit(model: _Model, measured_db: Array, usual: Spread, model_error_db: float) -> _Fit:
    """Fit the readings that agree with each other.

    Bad readings would inflate the scatter, and so hide themselves. So the suspects at the usual scatter are first set
    aside. Those that agree with the fit to the rest then come back. If many disagree, that is scatter.
    """
    is_used = np.ones(len(measured_db), dtype=bool)
    fit = _Fit(model, measured_db, is_used, usual)
    most = min(len(is_used) // 2, math.ceil(_MOST_OUTLIERS * len(is_used)))
    is_used = ~regression.suspects(usual.covariance(fit.gram), fit.observed, _OUTLIER_DEVIATIONS, most)
    while True:
        fit = _with_likely_spread(model, measured_db, is_used, usual)
        if not (agrees := fit.agreeing()).any():
            break
        is_used = is_used | agrees
    if (is_high := fit.unsupported(model_error_db)).any():
        return _with_likely_spread(model, measured_db, is_used & ~is_high, usual)
    return fit


def _with_likely_spread(model: _Model, measured_db: Array, is_used: Array, usual: Spread) -> _Fit:
    fit = _Fit(model, measured_db, is_used, usual)
    return _Fit(model, measured_db, is_used, regression.likely_spread(fit.gram, fit.observed, usual))


def _corrections(physics: Physics, fit: _Fit, psd: float) -> Corrections:
    """Tabulate the fit by band and link, for a band that is full of the densest carrier at this PSD."""
    model, medium, carriers = fit.model, physics.medium, physics.carriers
    densest, link = np.argmax(carriers.baud_gbd / carriers.slots), np.arange(model.links)
    ase = medium.ase / psd + 1e-30
    nli = (worst_xci(medium, carriers, physics.band.slots) + medium.sci)[:, densest] * psd**2
    tables = []
    for band in range(model.bands):
        rows = [model.rows_of(band + 0 * link, link, np.full(model.links, place)) for place in (-1.0, 0.0, 1.0)]
        low_db, ase_db = (np.clip(of_ase @ fit.errors, -_MOST_DB, _MOST_DB) for of_ase, _ in rows[:2])
        nli_db = np.clip(rows[0][1] @ fit.errors, -_MOST_DB, _MOST_DB)
        nsr = ase * undb(ase_db) + nli * undb(nli_db)
        nli_share = nli * undb(nli_db) / nsr
        low, high = (
            fit.covariance(sparse.diags_array(1 - nli_share) @ of_ase + sparse.diags_array(nli_share) @ of_nli)
            for of_ase, of_nli in (rows[0], rows[2])
        )
        noise_db = db(nsr / (ase + nli)).round(_DECIMALS)
        tables.append(
            Corrections(
                ase_db=ase_db.round(_DECIMALS),
                tilt_db=(ase_db - low_db).round(_DECIMALS),
                nli_db=nli_db.round(_DECIMALS),
                noise_db=noise_db,
                nsr=(ase + nli) * undb(noise_db),
                low_covariance=Ragged.counted(link * 0 + model.links, low.round(_DECIMALS).ravel()),
                high_covariance=Ragged.counted(link * 0 + model.links, high.round(_DECIMALS).ravel()),
            )
        )
    return reduce(Corrections.then, tables)


def calibrate(physics: Physics, mode: Array, measured_db: Array, psd: float) -> Calibration:
    """Fit the uncorrected `physics` to the lit channels' measured SNRs, which are NaN where there is no reading.

    `mode` is each channel's when the readings were taken. The margins are for lightpaths of this PSD.
    """
    settings, has_reading = physics.settings, ~np.isnan(measured_db)
    model = _Model(physics, mode, has_reading)
    usual = Spread(1.0, _USUAL_SCATTER * settings.model_error_db, settings.reading_error_db)
    fit = _robust_fit(model, measured_db[has_reading], usual, settings.model_error_db)
    left_out_db = fit.snr_db.copy()
    left_out_db[fit.is_used] = fit.measured_db[fit.is_used] - regression.left_out_errors(fit.precision, fit.observed)
    predicted_db, is_outlier = np.full((3, len(mode)), np.nan), np.zeros(len(mode), dtype=bool)
    predicted_db[:, has_reading] = model.predict(0 * fit.errors)[0], fit.snr_db, left_out_db
    is_outlier[has_reading] = ~fit.is_used
    before_db, after_db, left_out_db = predicted_db.round(_DECIMALS)
    readings = Readings(mode, measured_db, before_db, after_db, left_out_db, is_outlier)
    return Calibration(readings, _corrections(physics, fit, psd), round(fit.spread.scatter, _DECIMALS))
