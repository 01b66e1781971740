"""Throughputs in Tb/s from a small, independent implementation of the same model, which the tests must reach."""

from pathlib import Path
from typing import Any

import pandas as pd

ROWS: list[dict[str, Any]] = pd.read_csv(Path(__file__).with_name("reference.csv")).to_dict("records")


def paper_settings(network: str, baud_gbd: float = 16, load: float = 1.0, **_: Any) -> dict[str, Any]:
    """The paper's set-up for one of its networks. A row of the table can be passed as the arguments."""
    return {
        "network": network,
        "physics": "paper",
        "psd_uw_per_ghz": 25,
        "baud_gbd": [baud_gbd],
        "load": load,
        "routes": 10,
        "slots": 60 if network == "ring4" else 240,
        "length_scale": 0.5 if network == "nsfnet" else 1,
    }
