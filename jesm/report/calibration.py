"""Sum up a calibration in sentences, for `jesm inspect`, the terminal and the report."""

import numpy as np
import pandas as pd

from jesm.base.errors import listing

_SURE = 2.0  # standard deviations. A link whose correction is larger is worse than its files say.
_NOTABLE_DB = 0.5


def _rms_db(readings: pd.DataFrame, predicted: str) -> float:
    return float(np.sqrt(np.mean((readings["measured_snr_db"] - readings[predicted]) ** 2)))


def errors_in_words(readings: pd.DataFrame) -> str:
    """Say how far the readings lie from the model. The table is that of readings.csv."""
    used = readings[~readings["outlier"]]
    outliers = f" {len(readings) - len(used):,} more disagree with these, and were left out." * (
        len(used) < len(readings)
    )
    return (
        f"The model was fitted to {len(used):,} readings.{outliers} Measured less predicted is "
        f"{_rms_db(used, 'before_fit_db'):.2f} dB before the fit and {_rms_db(used, 'after_fit_db'):.2f} dB after it "
        f"(root mean square). When each channel in turn is left out of the fit, it is "
        f"{_rms_db(used, 'left_out_db'):.2f} dB."
    )


def worse_links(calibration: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of calibration.csv whose own readings show more noise than the files say, the worst first."""
    least_db = np.maximum(_SURE * calibration["uncertainty_db"], _NOTABLE_DB)
    worse = calibration[(calibration["readings"] > 0) & (calibration["correction_db"] > least_db)]
    return worse.sort_values("correction_db", ascending=False, kind="stable")


def links_in_words(calibration: pd.DataFrame) -> str:
    """Name the links that are worse than their files say, and count those that no reading covers."""
    has_bands, described = calibration["band"].nunique() > 1, []
    for link in worse_links(calibration).itertuples():
        which = f" (fibre {link.fibre})" * bool(link.fibre) + f" in the band {link.band}" * has_bands
        described.append(f"{link.source} → {link.target}{which} by {link.correction_db:.1f} dB")
    worse = "No link is clearly noisier than its files say."
    if described:
        worse = f"These links are noisier than their files say: {listing(described, 20)}."
    by_link = calibration.groupby(["source", "target", "fibre"])["readings"].sum()
    return worse + f" No reading covers {(by_link == 0).sum():,} of the {len(by_link):,} links." * bool(
        (by_link == 0).any()
    )
