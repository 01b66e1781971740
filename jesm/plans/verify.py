"""Checks a plan from its tables alone. It shares nothing with the optimisers but the physics."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array, Ragged, db
from jesm.network.inputs import Inputs
from jesm.network.topology import Network
from jesm.physics.snr import Q_TOLERANCE_DB, Physics, launch_mw
from jesm.settings import make_settings

TEXT_COLUMNS = ("source", "target", "path", "fibres", "mode")
NUMBER_COLUMNS = (
    *("baud_gbd", "slots", "first_slot", "packed_slot", "center_thz", "bitrate_gbps", "psd_uw_per_ghz", "launch_dbm"),
    *("snr_db", "threshold_db", "q_db"),
)


@dataclass
class Verdict:
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    throughput_gbps: float = np.nan
    min_q_db: float = np.nan


def trace_routes(table: pd.DataFrame, network: Network) -> tuple[Ragged, dict[int, str]]:
    """Each lightpath's links, and what is wrong with the paths that have none."""
    names, links = network.nodes.name, network.links
    link_of = {
        key: k
        for k, key in enumerate(zip(names[links.source], names[links.target], links.parallel.tolist(), strict=True))
    }
    routes, broken = [], {}
    for row, (source, target, path, fibres) in enumerate(zip(*(table[c] for c in TEXT_COLUMNS[:4]), strict=True)):
        path, fibres = (list(cell) if isinstance(cell, list | tuple | np.ndarray) else [] for cell in (path, fibres))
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


def verify(table: pd.DataFrame, summary: Mapping[str, Any], inputs: Inputs) -> Verdict:
    if summary["status"] != "ok":
        return Verdict([f"There is no plan. {summary.get('reason', '')}"])
    if missing := [column for column in (*TEXT_COLUMNS, *NUMBER_COLUMNS) if column not in table]:
        return Verdict([f"The lightpaths lack the columns {', '.join(missing)}."])
    if table.empty:
        return Verdict(["The plan has no lightpaths."])
    check = _Check(table, summary, inputs)
    # Each group relies on what the one before has shown.
    for group in ((check.rows,), (check.placement,), (check.overlap,), (check.power, check.quality, check.service)):
        for part in group:
            part()
        if check.verdict.failures:
            break
    return check.verdict


class _Check:
    def __init__(self, table: pd.DataFrame, summary: Mapping[str, Any], inputs: Inputs) -> None:
        self.table, self.summary, self.inputs, self.verdict = table, summary, inputs, Verdict()
        self.settings = make_settings(summary["settings"], "summary.json")
        self.physics = Physics(inputs, self.settings)
        self.column = {name: pd.to_numeric(table[name], errors="coerce").to_numpy(float) for name in NUMBER_COLUMNS}
        self.routes, self.broken = trace_routes(table, inputs.network)
        index = {name: mode for mode, name in enumerate(inputs.modes.name)}
        self.mode = np.array([index.get(name, -1) for name in table["mode"]])

    def name(self, row: int) -> str:
        return (
            f"Lightpath {row} ({self.table['source'].iloc[row]} → {self.table['target'].iloc[row]}, CSV row {row + 2})"
        )

    def fail(self, wrong: Array, cause: Callable[[int], str] | str) -> None:
        for row in np.flatnonzero(wrong).tolist():
            self.verdict.failures.append(f"{self.name(row)}: {cause if isinstance(cause, str) else cause(row)}.")

    def rows(self) -> None:
        self.fail(np.isin(np.arange(len(self.mode)), list(self.broken)), self.broken.__getitem__)
        self.fail(self.mode < 0, lambda row: f"the mode table has no mode {self.table['mode'].iloc[row]!r}")
        for name, values in self.column.items():
            self.fail(~np.isfinite(values), f"its {name} is not a finite number")
        for name in ("baud_gbd", "slots", "bitrate_gbps"):
            true = getattr(self.inputs.modes, name)[self.mode]
            self.fail(
                (self.mode >= 0) & ~np.isclose(self.column[name], true, rtol=1e-9), f"its {name} is not its mode's"
            )
        for name in ("first_slot", "packed_slot"):
            self.fail(self.column[name] != np.floor(self.column[name]), f"its {name} is not a whole number")
        self.fail(self.column["psd_uw_per_ghz"] <= 0, "its power is not positive")

    def placement(self) -> None:
        band, width = self.physics.band, self.column["slots"]
        for name, end, edge in (
            ("first_slot", band.slots, "the band's edge"),
            ("packed_slot", band.packed_slots, f"the load limit of {band.packed_slots} slots"),
        ):
            self.fail((self.column[name] < 0) | (self.column[name] + width > end), f"its {name} puts it past {edge}")

    def overlap(self) -> None:
        band, width, row = self.physics.band, self.column["slots"].astype(int), self.routes.owners
        dark = np.concatenate([[0], np.cumsum(~band.usable)])
        for name, layout in (("first_slot", ""), ("packed_slot", " in the packed layout")):
            first = self.column[name].astype(int)
            self.fail(dark[first + width] > dark[first], f"it lies in a blocked range{layout}")
            order = np.lexsort((first[row], self.routes.values))
            link, low, high = self.routes.values[order], row[order][:-1], row[order][1:]
            for k in np.flatnonzero((link[1:] == link[:-1]) & (first[high] < first[low] + width[low])):
                where = self.inputs.network.link_name(link[k])
                self.verdict.failures.append(f"{self.name(low[k])} overlaps lightpath {high[k]} on {where}{layout}.")
        center = band.center_thz(self.column["first_slot"], width)
        self.fail(
            np.abs(self.column["center_thz"] - center) > 1e-5,
            lambda p: f"its first_slot makes center_thz {center[p]}; change the two together",
        )

    def power(self) -> None:
        psd = self.column["psd_uw_per_ghz"]
        power_mw = launch_mw(psd, self.column["baud_gbd"])
        launch_dbm = db(power_mw)
        self.fail(
            np.abs(self.column["launch_dbm"] - launch_dbm) > 0.01,
            lambda p: f"its psd_uw_per_ghz makes launch_dbm {launch_dbm[p]:.3f}; change the two together",
        )
        if self.settings.power == "per_lightpath":
            self.fail(psd > self.settings.psd_max_uw_per_ghz * (1 + 1e-9), "its PSD is over psd_max_uw_per_ghz")
        if (limit_dbm := self.settings.fibre_power_max_dbm) is not None:
            total_dbm = db(np.bincount(self.routes.values, power_mw[self.routes.owners]))
            for link in np.flatnonzero(total_dbm > limit_dbm + 1e-9).tolist():
                name = self.inputs.network.link_name(link)
                self.verdict.failures.append(f"{name} carries {total_dbm[link]:.2f} dBm, over fibre_power_max_dbm.")

    def quality(self) -> None:
        first, psd = self.column["first_slot"].astype(int), self.column["psd_uw_per_ghz"]
        snr_db = self.physics.noise(self.routes, self.mode, first, psd).snr_db
        needed_db = self.physics.needed_db(self.routes, self.mode)
        q_db = snr_db - needed_db
        self.verdict.min_q_db = float(q_db.min())
        self.fail(
            ~(q_db >= -Q_TOLERANCE_DB),
            lambda p: f"it fails QoT: its SNR is {snr_db[p]:.3f} dB, and its mode needs {needed_db[p]:.3f}",
        )
        stated = np.array([self.column[name] for name in ("snr_db", "threshold_db", "q_db")])
        if stale := np.count_nonzero((np.abs(stated - [snr_db, needed_db, q_db]) > 0.01).any(axis=0)):
            self.verdict.warnings.append(f"{stale} lightpaths state an SNR, threshold or Q that is out of date.")

    def service(self) -> None:
        table, traffic, names = self.table, self.inputs.traffic, self.inputs.network.nodes.name
        if self.settings.bidirectional:
            reverse = self.inputs.network.links.reverse
            shared = list(zip(self.column["first_slot"], self.mode, strict=True))
            present = Counter((tuple(self.routes.row(p)), shared[p]) for p in range(len(table)))
            alone = [not present[tuple(reverse[self.routes.row(p)][::-1]), shared[p]] for p in range(len(table))]
            self.fail(np.array(alone), "no lightpath runs back over its route, in its slots and mode")
        dropped = {tuple(pair) for pair in self.summary.get("dropped_pairs", [])}
        if dropped and self.settings.unreachable != "drop":
            self.verdict.failures.append("The summary lists dropped pairs, but unreachable is not 'drop'.")
        elif dropped:
            self.verdict.warnings.append(f"{len(dropped)} pairs were dropped as unreachable, and are not served.")
        pairs = zip(names[traffic.source], names[traffic.target], strict=True)
        demands = {pair: demand for pair, demand in zip(pairs, traffic.demand, strict=True) if pair not in dropped}
        capacity: dict[tuple[str, str], float] = dict.fromkeys(demands, 0.0)
        for source, target, rate in zip(table["source"], table["target"], self.column["bitrate_gbps"], strict=True):
            capacity[source, target] = capacity.get((source, target), 0.0) + rate
        total = sum(demands.values())
        carried, pair = min(((capacity[p] * total / d, p) for p, d in demands.items()), default=(0.0, ("", "")))
        self.verdict.throughput_gbps, claimed = carried, self.summary["throughput_gbps"]
        if not claimed <= carried * (1 + 1e-9) + 1e-6:
            self.verdict.failures.append(
                f"The throughput is overstated: the summary says {claimed:,.10g} Gb/s, but {pair[0]} → {pair[1]} "
                f"limits it to {carried:,.10g}. Give that pair more capacity, or lower throughput_gbps in summary.json."
            )
        for name in ("bound_gbps", "ceiling_gbps"):
            if claimed > (self.summary.get(name) or np.inf) * (1 + 1e-6):
                self.verdict.warnings.append(f"The throughput is above the summary's {name}, which is out of date.")
