"""Usage: python -m scripts.field_readings FOLDER

Tests the margins for model error on measured channels, and writes the result into docs/live.md. FOLDER holds two tables
from the Alibaba Cloud Transport System dataset (Apache 2.0), which is not bundled:

    readings.csv  channel, route, receiver (A or Z), transceiver, center_thz, time, pre_fec_ber
    curves.csv    transceiver, baud_gbd, pre_fec_ber, osnr_db

The dataset has no spans, so every route is taken to be one link of an assumed length. Each channel in turn is left out
in both directions, and JESM predicts it from the others.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import jesm
from scripts import pages

_LENGTHS_KM = (600, 1000, 1600)


def _modes(curves: pd.DataFrame) -> pd.DataFrame:
    points = curves["pre_fec_ber"].map(repr) + ":" + curves["osnr_db"].map(repr)
    modes = curves.assign(ber_curve=points).groupby("transceiver").agg({"baud_gbd": "first", "ber_curve": "|".join})
    return modes.rename_axis("mode").reset_index().assign(width_ghz=100, bitrate_gbps=200, osnr_db=13)


def _left_out(channels: pd.DataFrame, modes: pd.DataFrame, length_km: float) -> pd.DataFrame:
    """Give each channel's SNR as the others predict it, its margin for model error, and its own reading as an SNR."""
    routes = channels["route"].unique()
    links = pd.DataFrame({"source": [f"A{n}" for n in routes], "target": [f"Z{n}" for n in routes]})
    paths = [f"Z{n} > A{n}" if end == "A" else f"A{n} > Z{n}" for n, end in channels[["route", "receiver"]].to_numpy()]
    lit = channels[["center_thz", "pre_fec_ber"]].assign(path=paths, mode=channels["transceiver"], launch_dbm=3.0)

    def evaluated(table: pd.DataFrame) -> pd.DataFrame:
        return jesm.evaluate(links.assign(length_km=length_km), table, modes=modes, slots=400)

    found = []
    for _, own in channels.groupby("channel"):
        without = lit.assign(pre_fec_ber=lit["pre_fec_ber"].drop(own.index))
        found.append(evaluated(without).loc[own.index, ["snr_db", "model_margin_db"]])
    # A channel that is the only one with a reading is no outlier, and has exactly that SNR.
    measured_db = [evaluated(lit.loc[[row]])["snr_db"].iloc[0] for row in lit.index]
    return pd.concat(found).sort_index().assign(measured_db=measured_db)


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")  # an assumed line is far from some readings
    hourly, modes = pd.read_csv(folder / "readings.csv"), _modes(pd.read_csv(folder / "curves.csv"))
    keys = ["channel", "route", "receiver", "transceiver", "center_thz"]
    rows = [pages.head("reading", "assumed length, km", "error, dB", "mean margin, dB", "covered")]
    for name, reduced in (("the median hour", "median"), ("the first hour", "first"), ("the worst hour", "max")):
        channels = hourly.groupby(keys, as_index=False)["pre_fec_ber"].agg(reduced)
        for length_km in _LENGTHS_KM if reduced == "median" else _LENGTHS_KM[1:2]:
            table = _left_out(channels, modes, length_km)
            error_db, margin_db = table["snr_db"] - table["measured_db"], table["model_margin_db"]
            covered = f"{(error_db <= margin_db).sum()} of {len(table)}"
            rows.append(
                pages.row(name, length_km, f"{np.sqrt(np.mean(error_db**2)):.2f}", f"{margin_db.mean():.2f}", covered)
            )
    print("\n".join(rows))
    pages.fill("live.md", "field", "\n".join(rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
