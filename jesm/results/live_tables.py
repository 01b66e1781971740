"""Tabulate what a plan says of the network in service: its calibration, the readings behind that, and its retunes."""

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.band import Band
from jesm.model.calibration import Calibration
from jesm.model.inputs import Inputs
from jesm.results.table import is_retuned, mode_numbers, numbers

_DECIMALS = 3


def calibration_table(inputs: Inputs, calibration: Calibration, band: Band) -> pd.DataFrame:
    """Give a row for each band and link. Its figures are of the link's whole noise when that band is full."""
    links, names, lit, table = inputs.network.links, inputs.network.nodes.name, inputs.lit, calibration.corrections
    number, link = np.divmod(np.arange(len(table.nsr)), len(links.source))
    is_used = ~np.isnan(calibration.readings.measured_db) & ~calibration.readings.is_outlier
    own_band = band.band_at(np.round(2 * band.first_slot(lit.center_thz, np.zeros(len(lit.mode)))))
    counts = [lit.links.by_value(is_used & (own_band == own), len(links.source)) for own in range(len(band.names))]
    variance = np.maximum(*(own.values[own.start[:-1] + link] for own in (table.low_covariance, table.high_covariance)))
    return pd.DataFrame(
        {
            "source": names[links.source[link]],
            "target": names[links.target[link]],
            "readings": np.concatenate(counts).astype(np.int64),
            "correction_db": _rounded(table.noise_db),
            "uncertainty_db": _rounded(np.sqrt(np.maximum(variance, 0.0))),
            "fibre": links.parallel[link],
            "band": np.array(band.names, dtype=object)[number],
        }
    )


def _rounded(values: Array) -> Array:
    return values.round(_DECIMALS) + 0.0  # which turns -0.0 into 0.0


def readings_table(inputs: Inputs, calibration: Calibration) -> pd.DataFrame:
    """Give a row for each lit channel that has a reading, with what the model predicts for it."""
    readings, lit, names = calibration.readings, inputs.lit, inputs.network.nodes.name
    source, target = inputs.network.links.ends(lit.links)
    table = pd.DataFrame(
        {
            "name": lit.name,
            "source": names[source],
            "target": names[target],
            "center_thz": lit.center_thz,
            "measured_snr_db": _rounded(readings.measured_db),
            "before_fit_db": _rounded(readings.before_db),
            "after_fit_db": _rounded(readings.after_db),
            "left_out_db": _rounded(readings.left_out_db),
            "outlier": readings.is_outlier,
        }
    )
    return table[table["measured_snr_db"].notna()].reset_index(drop=True)


def retunes_table(lightpaths: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """Give a row for each retuned one-way channel, by year. `lightpaths` must have been through `completed`."""
    rows = lightpaths[is_retuned(lightpaths)]
    previous, year = mode_numbers(rows["previous_mode"], inputs), numbers(rows, "retune_year")
    table = rows[["name", "source", "target", "path", "center_thz", "previous_mode", "mode"]].assign(
        previous_gbps=np.where(previous >= 0, inputs.modes.bitrate_gbps[previous], np.nan),
        bitrate_gbps=numbers(rows, "bitrate_gbps"),
        q_db=_rounded(numbers(rows, "q_db")),
        lightpath=rows.index,
    )
    table.insert(0, "year", year.astype(np.int64) if np.isin(year, inputs.years).all() else year)
    return table.sort_values("year", kind="stable").reset_index(drop=True)
