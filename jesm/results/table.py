"""Define the columns of the table of lightpaths, and relate its rows to the network's links, modes and years.

Each row is a one-way lightpath. A row marked `lit` is a channel that was in service before the plan. The table may have
been edited by hand, so these functions accept cells that are blank or wrong.
"""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array, Ragged
from jesm.model.band import ITU_ANCHOR_THZ, ITU_STEP_THZ, SLOT_THZ, Band
from jesm.model.inputs import Inputs
from jesm.model.rules import LATENCY_MS_PER_KM
from jesm.model.topology import Network

TEXT_COLUMNS = ("source", "target", "path", "fibres", "mode")
_POWER_COLUMNS = ("psd_uw_per_ghz", "launch_dbm")
PLACE_COLUMNS = ("baud_gbd", "slots", "first_slot", "packed_slot", "center_thz", "bitrate_gbps", *_POWER_COLUMNS)
STATED_COLUMNS = ("snr_db", "threshold_db", "q_db")  # the last two are blank for a lit channel with no mode
NUMBER_COLUMNS = (*PLACE_COLUMNS, *STATED_COLUMNS)
# Older formats lack some of these, and an edit may leave them blank. `completed` fills them in.
NEWER_TEXT_COLUMNS = ("demand_source", "demand_target", "role", "band", "transceiver")
NEWER_NUMBER_COLUMNS = ("connection", "segment", "cost", "n", "m", "year")
RETUNE_COLUMNS = ("previous_mode", "retune_year")  # blank unless the row is a lit channel that is retuned
LIST_COLUMNS = ("path", "fibres", "demands", "stops")  # the last is of the flows
FLOW_COLUMNS = ("demand_source", "demand_target", "name", "year", "gbps", "stops")
ROLES = ("working", "backup")
_FAILURE = "restores in"


def failure_of_rows(table: pd.DataFrame) -> Array:
    """Return the failure of each restoration that `with_restorations` has appended, and "" for every other row."""
    return table[_FAILURE].to_numpy(object) if _FAILURE in table else np.full(len(table), "", dtype=object)


def with_restorations(table: pd.DataFrame, restorations: pd.DataFrame) -> pd.DataFrame:
    """Append the restorations to the plan's rows. Both tables must have been through `completed`.

    Each failure numbers its connections by itself, so its name is put before their numbers.
    """
    failure = [str(name) or "?" for name in restorations["failure"]]
    connection = [f"{name}: {number}" for name, number in zip(failure, restorations["connection"], strict=True)]
    parts = table.assign(**{_FAILURE: ""}), restorations.assign(connection=connection, **{_FAILURE: failure})
    return pd.concat([part.astype(object) for part in parts], ignore_index=True)


def fibres_of(row: Mapping[Any, Any]) -> list[Any]:
    """Give a lightpath's fibre on each link of its path. A blank cell stands for the first fibre of each."""
    fibres = items(row["fibres"])
    return fibres if any(fibres) else [0] * (len(items(row["path"])) - 1)


def row_name(table: pd.DataFrame, row: int) -> str:
    """Name a row for a message, with its place in the CSV file."""
    ends = f"{table['source'].iloc[row]} → {table['target'].iloc[row]}"
    if _FAILURE in table and table[_FAILURE].iloc[row]:
        row -= int((table[_FAILURE] == "").sum())
        return f"Restoration {row} ({ends}, row {row + 2} of restorations.csv)"
    return f"Lightpath {row} ({ends}, CSV row {row + 2})"


def numbers(table: pd.DataFrame, column: str) -> Array:
    """Return a column as floats, with NaN for each cell that is no number."""
    return pd.to_numeric(table[column], errors="coerce").to_numpy(float)


def items(cell: object) -> list[Any]:
    """Return the items of a cell that should hold a list, or none if it does not."""
    return list(cell) if isinstance(cell, list | tuple | np.ndarray) else []


def grid_columns(band: Band, center_thz: Array, slots: Array) -> dict[str, Array]:
    """Return the columns `band`, and `n` and `m` of the ITU flexible grid."""
    center_thz = np.clip(np.nan_to_num(center_thz), 0, 1e6)
    half_slots = np.round((center_thz - band.start_thz) / (SLOT_THZ / 2))
    return {
        "band": np.array(band.names, dtype=object)[band.band_at(half_slots)],
        "n": np.round((center_thz - ITU_ANCHOR_THZ) / ITU_STEP_THZ).astype(np.int64),
        "m": np.clip(np.nan_to_num(slots), 0, 1e6).astype(np.int64),
    }


def band_numbers(table: pd.DataFrame, band: Band) -> Array:
    """Return the band that each row's frequency lies in, whatever its `band` cell says."""
    center_thz = np.clip(np.nan_to_num(numbers(table, "center_thz")), 0, 1e6)
    return band.band_at(np.round((center_thz - band.start_thz) / (SLOT_THZ / 2)))


def mode_numbers(names: Iterable[object], inputs: Inputs) -> Array:
    """Return the row of the mode table that has each name, or -1."""
    number_of: dict[object, int] = {name: number for number, name in enumerate(inputs.modes.name)}
    return np.array([number_of.get(name, -1) for name in names], dtype=np.int64)


def devices(table: pd.DataFrame, inputs: Inputs) -> list[str]:
    """Return each row's transceiver, by the mode table."""
    device_of = dict(zip(inputs.modes.name, inputs.modes.device, strict=True))
    return [device_of.get(name, str(name)) for name in table["mode"]]


def completed(table: pd.DataFrame, inputs: Inputs, band: Band) -> pd.DataFrame:
    """Fill in the newer columns where they are missing or blank. A row is then a new connection of one lightpath."""
    if not {"source", "target", "mode", "center_thz", "slots"} <= set(table):
        return table
    table, cost_of = table.reset_index(drop=True), dict(zip(inputs.modes.name, inputs.modes.cost, strict=True))
    highest = np.nan_to_num(numbers(table, "connection"), nan=-1).max(initial=-1) if "connection" in table else -1
    lit = table["lit"].eq(True) if "lit" in table else pd.Series(False, table.index)
    defaults = {
        "connection": np.arange(len(table)) + int(min(highest, 1e15)) + 1,
        "demand_source": table["source"],
        "demand_target": table["target"],
        "role": ROLES[0],
        "segment": 0,
        "cost": np.where(lit, 0.0, [cost_of.get(name, 0.0) for name in table["mode"]]),
        **grid_columns(band, numbers(table, "center_thz"), numbers(table, "slots")),
        "transceiver": devices(table, inputs),
        "latency_ms": numbers(table, "length_km") * LATENCY_MS_PER_KM if "length_km" in table else np.nan,
        "year": inputs.years[0],
        "name": "",
        "previous_mode": "",
        "retune_year": np.nan,
    }
    for name, default in defaults.items():
        if name not in table:
            table[name] = default
        elif table[name].isna().any():
            table[name] = table[name].where(table[name].notna(), default)
    named = map(items, table["demands"] if "demands" in table else [None] * len(table))
    return table.assign(lit=lit, demands=pd.Series(list(named), dtype=object))


def lit_by(table: pd.DataFrame, year: int) -> Array:
    """Mark the rows that are lit in this year. A channel that was in service before the plan always is."""
    return (numbers(table, "year") <= year) | table["lit"].to_numpy(bool)


def is_retuned(table: pd.DataFrame, by_year: float = np.inf) -> Array:
    """Mark the rows that have been retuned by this year."""
    return (table["previous_mode"] != "").to_numpy(bool) & ~(numbers(table, "retune_year") > by_year)


def ordered_modes(table: pd.DataFrame) -> list[str]:
    """Return the mode that each row's transceivers were ordered for, which retuning does not change."""
    return list(table["previous_mode"].where(is_retuned(table), table["mode"]))


def as_in_year(table: pd.DataFrame, inputs: Inputs, year: float) -> pd.DataFrame:
    """Give the channels that are retuned after this year their previous modes. Their SNR columns stay as they are."""
    modes, previous = inputs.modes, mode_numbers(table["previous_mode"], inputs)
    if not (waits := is_retuned(table) & ~is_retuned(table, year) & (previous >= 0)).any():
        return table
    earlier: dict[str, Any] = {
        "mode": modes.name[previous],
        "baud_gbd": modes.baud_gbd[previous],
        "bitrate_gbps": modes.bitrate_gbps[previous],
        "psd_uw_per_ghz": numbers(table, "psd_uw_per_ghz") * (numbers(table, "baud_gbd") / modes.baud_gbd[previous]),
        "previous_mode": "",
        "retune_year": np.nan,
    }
    return table.assign(**{name: np.where(waits, values, table[name]) for name, values in earlier.items()})


def states(table: pd.DataFrame, inputs: Inputs) -> list[tuple[int, Array]]:
    """Return the first year and each that adds or retunes a lightpath, with a mask of the rows that are then lit."""
    changes = {*numbers(table, "year")[~table["lit"].to_numpy(bool)].tolist(), *numbers(table, "retune_year").tolist()}
    return [(year, lit_by(table, year)) for year in inputs.years if year == inputs.years[0] or year in changes]


def trace_routes(table: pd.DataFrame, network: Network) -> tuple[Ragged, dict[int, str]]:
    """Return each lightpath's links, and by row what is wrong with the paths that cannot be traced."""
    link_of, routes, broken = network.link_numbers(), [], {}
    for row, (source, target, path, fibres) in enumerate(zip(*(table[c] for c in TEXT_COLUMNS[:4]), strict=True)):
        path, fibres = items(path), items(fibres)
        if not any(fibres):  # an edited path needs no edit here unless it takes a parallel fibre
            fibres = [0] * (len(path) - 1)
        hops = [(*hop, fibre) for hop, fibre in zip(pairwise(path), fibres, strict=False)]
        if len(path) < 2 or (path[0], path[-1]) != (source, target):
            broken[row] = "its path does not lead from its source to its target"
        elif len(set(path)) < len(path):
            broken[row] = "its path visits a node twice"
        elif len(fibres) != len(path) - 1:
            broken[row] = "its fibres do not number one for each hop of its path"
        elif missing := [hop for hop in hops if hop not in link_of]:
            broken[row] = "its path is broken: there is no link {} → {} (fibre {})".format(*missing[0])
        routes.append([] if row in broken else [link_of[hop] for hop in hops])
    return Ragged.of(routes), broken


def lit_rows(table: pd.DataFrame, routes: Ragged, inputs: Inputs) -> Array:
    """Return, for each lit channel, the row that is marked as lit and has its route, frequency and mode, or -1.

    The mode of a retuned row is its previous one.
    """
    center_thz, lit, modes = numbers(table, "center_thz"), inputs.lit, ordered_modes(table)
    row_of = {
        (tuple(routes.row(row).tolist()), round(center_thz[row], 5), modes[row]): row
        for row in np.flatnonzero(table["lit"].to_numpy(bool)).tolist()
    }
    keys = (
        (tuple(lit.links.row(channel).tolist()), round(lit.center_thz[channel], 5), inputs.modes.name[mode])
        for channel, mode in enumerate(lit.mode.tolist())
    )
    return np.array([row_of.get(key, -1) for key in keys], dtype=np.int64)
