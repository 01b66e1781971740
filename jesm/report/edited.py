"""Make a table of lightpaths fit to draw, whatever its user has done to it."""

import numpy as np
import pandas as pd

from jesm.base.errors import listing
from jesm.model.band import Band
from jesm.model.inputs import Inputs
from jesm.physics.snr import NOISE_CAUSES
from jesm.results.table import (
    NEWER_NUMBER_COLUMNS,
    NEWER_TEXT_COLUMNS,
    RETUNE_COLUMNS,
    STATED_COLUMNS,
    completed,
    numbers,
    row_name,
)

NOISE_COLUMNS = tuple(f"snr_{cause}_db" for cause in NOISE_CAUSES)
_NAMES = ("source", "target", "mode")
_PLACE = ("baud_gbd", "slots", "bitrate_gbps", "first_slot", "center_thz", "length_km", "launch_dbm")
_NUMBERS = (*_PLACE, *STATED_COLUMNS, *NOISE_COLUMNS)
_DRAWN = (*_NAMES, "path", *_NUMBERS)


def drawable(lightpaths: pd.DataFrame, inputs: Inputs, band: Band) -> pd.DataFrame:
    """Return the table with every column that the report reads. A missing name becomes "?", and a number NaN."""
    columns = [*_DRAWN, "fibres", "lit", "demands", "q_full_db", *NEWER_TEXT_COLUMNS, *NEWER_NUMBER_COLUMNS]
    columns += ["name", "model_margin_db", *RETUNE_COLUMNS]
    table = lightpaths.reset_index(drop=True).reindex(columns=columns)
    for name in (*_NUMBERS, "q_full_db", *NEWER_NUMBER_COLUMNS):
        values = numbers(table, name)
        table[name] = np.where(np.isfinite(values), values, np.nan)
    for name in _NAMES:
        table[name] = table[name].astype(str).where(table[name].notna(), "?")
    texts = (*NEWER_TEXT_COLUMNS, "name", "previous_mode")
    return completed(table.astype(dict.fromkeys(texts, object)), inputs, band).astype(dict.fromkeys(texts, str))


def faults(lightpaths: pd.DataFrame, table: pd.DataFrame, broken: dict[int, str]) -> list[str]:
    """Say what the report cannot show of `lightpaths`, whose drawable form is `table`."""
    found = []
    if missing := [name for name in _DRAWN if name not in lightpaths]:
        found.append(f"These columns are missing: {listing(missing)}.")
    if broken and "path" in lightpaths:
        row, cause = next(iter(broken.items()))
        found.append(
            f"The map, the spectrum and the failures leave out {len(broken):,} of the lightpaths. "
            f"{row_name(table, row)}: {cause}."
        )
    return found
