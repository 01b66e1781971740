"""A calibration holds what the lit channels' readings say about the line: corrections to its noise, and their errors.

physics/fitting.py makes it. It is stored with a plan's inputs, so a plan is always checked against the very model that
it was made with.
"""

from dataclasses import dataclass

from jesm.base.arrays import Array, Columns, Ragged

NOT_YET_LIT = -1  # the mode, when the readings were taken, of a channel that was lit later


@dataclass(frozen=True)
class Readings(Columns):
    """This table has a row for each lit channel. Its SNRs are NaN for a channel with no reading."""

    mode: Array  # that it had when the readings were taken, or `NOT_YET_LIT`
    measured_db: Array
    before_db: Array  # what the files predict
    after_db: Array  # what the corrected model predicts
    left_out_db: Array  # what a fit to all the other readings predicts
    is_outlier: Array  # it disagrees with the others, and has no part in the fit


@dataclass(frozen=True)
class Corrections(Columns):
    """This table has a row for each band and link, sorted by band. A positive correction means more noise.

    The errors are those of the link's whole noise when its band is full.
    """

    ase_db: Array  # in the middle of the band
    tilt_db: Array  # what the correction of the ASE adds at the band's high edge, and takes away at its low edge
    nli_db: Array  # it is the same in every band
    noise_db: Array  # what those make of the link's whole noise, in the middle of a full band
    nsr: Array  # that noise, as corrected
    low_covariance: Ragged  # in dB², of its error with that of each link, at the band's low edge
    high_covariance: Ragged


@dataclass(frozen=True)
class Calibration:
    readings: Readings
    corrections: Corrections
    scatter_db: float  # the standard deviation of the differences between channels that no correction explains

    def by_band(self, column: Array) -> Array:
        """Reshape a column of the corrections to [band, link]."""
        return column.reshape(-1, self.corrections.low_covariance.lengths[0])
