"""Turn a design's lightpaths, restorations and flows into the tables that users get."""

import json

import numpy as np
import pandas as pd

from jesm.base.arrays import Array, db
from jesm.costs.prices import Prices
from jesm.model.design import Channels, Design, Flows
from jesm.model.inputs import Inputs
from jesm.model.risks import failures_of
from jesm.model.rules import LATENCY_MS_PER_KM
from jesm.physics.full_band import snr_when_full
from jesm.physics.line import launch_mw
from jesm.physics.snr import NOISE_CAUSES, Noise, Physics
from jesm.results.table import FLOW_COLUMNS, ROLES, grid_columns
from jesm.settings import SLOT_GHZ


def _text(values: object) -> pd.Series:
    return pd.Series(values, dtype=str)


def _noise_of(physics: Physics, channels: Channels, others: Channels, uniform_psd: float) -> tuple[Noise, Array, Array]:
    """Return the channels' noise beside the others, and their SNR in dB and received power in dBm at full load."""
    size, filled = len(channels.mode), None
    if not physics.is_designed:  # then nothing on the other links has any effect on these channels
        filled = channels.links.values
        others = others.take(np.unique(others.links.owners[np.isin(others.links.values, filled)]))
    every = channels.then(others)
    lit = every.links, every.mode, every.first_slot, every.psd_uw_per_ghz
    full_db, full_dbm = snr_when_full(physics, *lit, uniform_psd, filled)
    noise = Noise(**{cause: column[:size] for cause, column in vars(physics.noise(*lit)).items()})
    return noise, full_db[:size], full_dbm[:size]


def lightpath_table(
    physics: Physics, channels: Channels, uniform_psd: float, others: Channels | None = None
) -> pd.DataFrame:
    """Describe channels that are lit together, perhaps with `others`, which get no rows.

    The margin at full load assumes neighbours of the uniform PSD.
    """
    inputs, routes, mode, psd = physics.inputs, channels.links, channels.mode, channels.psd_uw_per_ghz
    links, names, modes = inputs.network.links, inputs.network.nodes.name, inputs.modes
    hops = [routes.row(row) for row in range(len(mode))]
    paths = [[names[links.source[route[0]]], *names[links.target[route]]] for route in hops]
    noise, full_db, full_dbm = _noise_of(physics, channels, others or channels.take(np.zeros(0, int)), uniform_psd)
    snr_db, full_db = noise.snr_db + channels.offset_db, full_db + channels.offset_db
    threshold_db = physics.needed_db(routes, mode, channels.first_slot, noise.received_dbm)
    threshold_db = np.where(modes.bitrate_gbps[mode] > 0, threshold_db, np.nan)
    threshold_db = np.where(
        channels.works & ~np.isnan(channels.kept_snr_db) & channels.is_lit, channels.kept_snr_db, threshold_db
    )
    grid = grid_columns(physics.band, channels.center_thz, modes.slots[mode])
    is_bought = ~channels.is_lit & (channels.failure < 0)  # a restoration takes freed or spare transceivers
    is_bought &= ~channels.is_switched(physics.settings)
    return pd.DataFrame(
        {
            "source": _text([path[0] for path in paths]),
            "target": _text([path[-1] for path in paths]),
            "path": pd.Series(paths, dtype=object),
            "fibres": pd.Series([links.parallel[route].tolist() for route in hops], dtype=object),
            "length_km": routes.total(links.length_km),
            "baud_gbd": modes.baud_gbd[mode],
            "slots": modes.slots[mode],
            "first_slot": np.floor(channels.first_slot).astype(np.int64),
            "packed_slot": np.floor(channels.packed_slot).astype(np.int64),
            "center_thz": channels.center_thz,
            "mode": _text(modes.name[mode]),
            "bitrate_gbps": modes.bitrate_gbps[mode],
            "psd_uw_per_ghz": psd,
            "launch_dbm": db(launch_mw(psd, modes.baud_gbd[mode])),
            "snr_db": snr_db,
            "osnr_db": snr_db + db(modes.baud_gbd[mode] / SLOT_GHZ),
            "threshold_db": threshold_db,
            "q_db": snr_db - threshold_db,
            **{f"snr_{cause}_db": -db(getattr(noise, cause)) for cause in NOISE_CAUSES},
            "connection": channels.connection,
            "demand_source": _text(names[channels.demand_source]),
            "demand_target": _text(names[channels.demand_target]),
            "role": _text(np.array(ROLES)[channels.backup]),
            "segment": channels.segment,
            "lit": channels.is_lit,
            "cost": np.where(is_bought, Prices(inputs, physics.settings).transceiver.purchase[mode], 0.0),
            "band": _text(grid["band"]),
            "n": grid["n"],
            "m": grid["m"],
            "transceiver": _text(modes.device[mode]),
            "latency_ms": routes.total(links.length_km) * LATENCY_MS_PER_KM,
            "demands": pd.Series(_with_circuits_named_back(channels, hops, inputs), dtype=object),
            "q_full_db": np.where(physics.receivers.out_of_range(mode, full_dbm), -np.inf, full_db - threshold_db),
            "year": np.array(inputs.years)[channels.year],
            "name": _text(channels.name),
            "model_margin_db": physics.model_margin_db(routes, mode, channels.first_slot),
            "previous_mode": _text([""] * len(mode)),
            "retune_year": np.full(len(mode), np.nan),
        }
    )


def plan_table(physics: Physics, design: Design) -> pd.DataFrame:
    """Describe a design's lightpaths as they are in the last year, when every retune is done."""
    inputs, retunes = physics.inputs, design.retunes
    table = lightpath_table(physics, design.retuned_by(np.inf, inputs.modes), design.uniform_psd)
    rows = np.flatnonzero(design.lightpaths.is_lit)[retunes.channel]
    table.loc[rows, "previous_mode"] = inputs.modes.name[design.lightpaths.mode[rows]]
    table.loc[rows, "retune_year"] = np.array(inputs.years)[retunes.year]
    return table


def _with_circuits_named_back(channels: Channels, hops: list[Array], inputs: Inputs) -> list[list[str]]:
    """List each channel's demands. A two-way circuit is also named on the reverse of a channel that names it."""
    names, circuits = list(map(json.loads, channels.demands)), set(inputs.traffic.name[inputs.traffic.two_way]) - {""}
    if not circuits:
        return names
    reverse, rows = inputs.network.links.reverse, list(zip(hops, channels.center_thz, names, strict=True))
    circuits_at = {(*route, thz): [name for name in own if name in circuits] for route, thz, own in rows}
    return [list(dict.fromkeys(own + circuits_at.get((*reverse[route[::-1]], thz), []))) for route, thz, own in rows]


def restoration_table(physics: Physics, design: Design, restorations: Channels) -> pd.DataFrame:
    """Describe each failure's restorations as they are beside its survivors in the last year."""
    failures, tables = failures_of(physics.inputs.network), []
    channels = design.retuned_by(np.inf, physics.inputs.modes)
    for number in np.unique(restorations.failure).tolist() or [0]:
        own = restorations.where(restorations.failure == number)
        survivors = channels.where(channels.survive(failures[number].links))
        table = lightpath_table(physics, own, design.uniform_psd, survivors)
        table.insert(0, "failure", pd.Series(failures[number].name, table.index, str))
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def flow_table(flows: Flows, inputs: Inputs) -> pd.DataFrame:
    """Tabulate the flows. Each one's nodes run in the direction in which the user's file lists its demand."""
    keys, names, rows = inputs.demand_keys, inputs.network.nodes.name, []
    for flow in np.lexsort((flows.year, flows.demand)).tolist():
        demand, stops = flows.demand[flow], names[flows.nodes.row(flow)].tolist()
        stops = stops[::-1] if inputs.traffic.is_turned[demand] else stops
        rows.append((*keys[demand], inputs.years[flows.year[flow]], flows.gbps[flow], stops))
    kinds = dict.fromkeys(FLOW_COLUMNS[:3], str) | {"year": int, "gbps": float}
    return pd.DataFrame(rows, columns=FLOW_COLUMNS).astype(kinds)
