"""`jesm.evaluate` gives the SNR of lightpaths that the user has chosen, without planning anything."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.errors import InputError
from jesm.formats.source import Source
from jesm.formats.tables import lit as lit_table
from jesm.formats.traffic.demands import NodeNames
from jesm.model.design import Channels
from jesm.optimise.case.lit import LitState
from jesm.physics.snr import NOISE_CAUSES, Physics
from jesm.pipeline.lit.builder import usual_psd
from jesm.pipeline.reading import from_python, read
from jesm.results.tabulate import lightpath_table

_SNR_COLUMNS = ["snr_db", "osnr_db", "threshold_db", "q_db", *(f"snr_{own}_db" for own in NOISE_CAUSES), "q_full_db"]


def evaluate(network: Any, lightpaths: Any, **settings: Any) -> pd.DataFrame:
    """Give the SNR of lightpaths that are all lit together, in a DataFrame or file with the columns of a `lit` table.

    Their rows come back in order, with the SNR columns of a plan's lightpaths. A `two_way` row gets the figures of its
    worse direction. Readings correct the model as they do for a plan. Bad input, such as two lightpaths that overlap,
    raises `InputError`.
    """
    if unwanted := settings.keys() & {"lit", "lit_year"}:
        raise InputError(f"evaluate takes no {min(unwanted)}. Put every lightpath that is lit into the one table.")
    if settings.get("two_way"):
        raise InputError("evaluate takes no setting two_way. Give the table a column two_way, with yes in it.")
    is_frame = isinstance(lightpaths, pd.DataFrame)
    checked, given = from_python({**settings, "network": network, "lit": lightpaths if is_frame else None})
    if not is_frame and not isinstance(lightpaths, str | Path):
        raise InputError(f"The lightpaths are a {type(lightpaths).__name__}. Give a DataFrame or a table's path.")
    source = given[str(checked.lit)] if is_frame else Source.open(Path(lightpaths).expanduser(), checked.encoding)
    source.label = "lightpaths DataFrame" if is_frame else source.label
    inputs, checked = read(checked.model_copy(update={"lit": "lightpaths"}), given | {"lightpaths": source})
    for warning in inputs.warnings:
        warnings.warn(warning, stacklevel=2)

    physics = Physics(inputs, checked)
    channels = Channels.new(inputs.lit, LitState.of(physics).first_slot, np.full(len(inputs.lit.mode), -1))
    table = lightpath_table(physics, channels, usual_psd(inputs, checked))
    row = [channel.where for channel in lit_table.read(source, NodeNames(inputs.network.nodes.name, {}), checked)]
    worse = table["q_db"].fillna(table["snr_db"]).groupby(np.array(row), sort=False).idxmin()
    columns = [*_SNR_COLUMNS, *(["model_margin_db"] if inputs.calibration else [])]
    figures = table.loc[worse, columns].reset_index(drop=True)
    if not is_frame:
        rows = table.loc[~pd.Index(row).duplicated(), ["source", "target", "path", "mode", "center_thz", "launch_dbm"]]
        return rows.reset_index(drop=True).join(figures)
    if len(figures) != len(lightpaths):
        raise source.error(f"only {len(figures)} of its {len(lightpaths)} rows are lightpaths. Drop the others.")
    result: pd.DataFrame = lightpaths.assign(**{name: figures[name].to_numpy() for name in columns})
    return result
