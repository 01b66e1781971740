"""The lightpaths as the table that users get."""

from collections import defaultdict

import numpy as np
import pandas as pd

from jesm.base.arrays import Array, db
from jesm.model.rules import LATENCY_MS_PER_KM
from jesm.optimise.case import Case, measures
from jesm.optimise.records import Lightpaths
from jesm.physics.full_band import snr_when_full
from jesm.physics.line import launch_mw
from jesm.physics.snr import NOISE_CAUSES
from jesm.results.table import ROLES, grid_columns
from jesm.settings import SLOT_GHZ


def _text(values: object) -> pd.Series:
    return pd.Series(values, dtype=str)


def _connection_columns(case: Case, plan: Lightpaths) -> dict[str, Array]:
    """In the order of `measures.one_way`. The way back is a connection of its own, with its segments in reverse."""
    lit, pairs, count = case.inputs.lit, case.pairs, len(plan.parts.lengths)
    path = 2 * plan.connection + plan.backup
    row = np.arange(len(path))
    ends = pairs.source[plan.pair], pairs.target[plan.pair]
    segments = [(plan.connection, plan.backup, row - np.searchsorted(path, path), *ends)]
    if case.settings.bidirectional:
        segments.append(
            (plan.connection + count, plan.backup, np.searchsorted(path, path, "right") - 1 - row, *ends[::-1])
        )
    segments.append(
        (lit.connection + count * len(segments), lit.backup, lit.segment, lit.demand_source, lit.demand_target)
    )
    names = ("connection", "backup", "segment", "source", "target")
    return {name: np.concatenate(parts) for name, parts in zip(names, zip(*segments, strict=True), strict=True)}


def _demands(case: Case, plan: Lightpaths) -> list[list[str]]:
    """The names that each may carry, in the order of `measures.one_way`."""
    pairs, names, lit_rows = case.pairs, case.inputs.traffic.name, case.options.outcome.lit_rows
    clients = defaultdict(list)
    for row in np.flatnonzero(names != "").tolist():
        clients[pairs.of_row[row], pairs.direction[row]].append(row)
    for row, host, _ in pairs.overflow:
        clients[host, pairs.direction[row]].append(row)
    rows = [
        clients[pair, direction] for direction in range(len(case.segments.directions)) for pair in plan.pair.tolist()
    ]
    rows += [sorted(lit_rows[connection]) if lit_rows else [] for connection in case.inputs.lit.connection.tolist()]
    return [[names[row] for row in own if names[row] and not pairs.dropped[row]] for own in rows]


def lightpath_table(case: Case, plan: Lightpaths) -> pd.DataFrame:
    routes, mode, first_slot, psd = measures.one_way(case, plan)
    links, names, modes = case.inputs.network.links, case.inputs.network.nodes.name, case.inputs.modes
    hops = [routes.row(p) for p in range(len(mode))]
    paths = [[names[links.source[route[0]]], *names[links.target[route]]] for route in hops]
    noise, is_lit = (
        case.physics.noise(routes, mode, first_slot, psd),
        np.arange(len(mode)) >= len(mode) - len(case.lit.mode),
    )
    threshold_db = np.where(
        modes.bitrate_gbps[mode] > 0, case.physics.needed_db(routes, mode, noise.received_dbm), np.nan
    )
    threshold_db[is_lit] = np.where(case.lit.works, case.lit.kept_db, threshold_db[is_lit])
    full_db, full_dbm = snr_when_full(case.physics, routes, mode, first_slot, psd, case.psd)
    year = np.append(np.tile(plan.year, len(case.segments.directions)), np.zeros(len(case.lit.mode), dtype=np.int64))
    center_thz, of_connection = case.band.center_thz(first_slot, modes.slots[mode]), _connection_columns(case, plan)
    packed_slot = np.append(np.tile(plan.packed_slot, len(case.segments.directions)), case.lit.first_slot)
    grid = grid_columns(case.band, center_thz, modes.slots[mode])
    return pd.DataFrame(
        {
            "source": _text([path[0] for path in paths]),
            "target": _text([path[-1] for path in paths]),
            "path": pd.Series(paths, dtype=object),
            "fibres": pd.Series([links.parallel[route].tolist() for route in hops], dtype=object),
            "length_km": routes.total(links.length_km),
            "baud_gbd": modes.baud_gbd[mode],
            "slots": modes.slots[mode],
            "first_slot": np.floor(first_slot).astype(np.int64),
            "packed_slot": np.floor(packed_slot).astype(np.int64),
            "center_thz": center_thz,
            "mode": _text(modes.name[mode]),
            "bitrate_gbps": modes.bitrate_gbps[mode],
            "psd_uw_per_ghz": psd,
            "launch_dbm": db(launch_mw(psd, modes.baud_gbd[mode])),
            "snr_db": noise.snr_db,
            "osnr_db": noise.snr_db + db(modes.baud_gbd[mode] / SLOT_GHZ),
            "threshold_db": threshold_db,
            "q_db": noise.snr_db - threshold_db,
            **{f"snr_{cause}_db": -db(getattr(noise, cause)) for cause in NOISE_CAUSES},
            "connection": of_connection["connection"],
            "demand_source": _text(names[of_connection["source"]]),
            "demand_target": _text(names[of_connection["target"]]),
            "role": _text(np.array(ROLES)[of_connection["backup"]]),
            "segment": of_connection["segment"],
            "lit": is_lit,
            "cost": np.where(is_lit, 0.0, modes.cost[mode]),
            "band": _text(grid["band"]),
            "n": grid["n"],
            "m": grid["m"],
            "transceiver": _text(modes.device[mode]),
            "latency_ms": routes.total(links.length_km) * LATENCY_MS_PER_KM,
            "demands": pd.Series(_demands(case, plan), dtype=object),
            "q_full_db": np.where(case.physics.receivers.out_of_range(mode, full_dbm), -np.inf, full_db - threshold_db),
            "year": np.array(case.inputs.years)[year],
        }
    )
