"""A study's results, with the quantities that the paper plots."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jesm
from jesm.results.plan import inputs_of
from jesm.results.table import trace_routes


class Study:
    def __init__(self, folder: Path) -> None:
        self.folder, self.figures = folder.resolve(), folder.resolve().parent / "figures"
        runs = pd.read_parquet(folder / "summary.parquet")
        feasible = runs["status"] == "ok"
        # The paper's JP (just-enough provisioning) and EP (excessive). An infeasible run has neither.
        jp, ep = (runs[key].where(feasible) / 1000 for key in ("throughput_gbps", "excessive_throughput_gbps"))
        self.runs = runs.assign(
            jp_tbps=jp,
            ep_tbps=ep.where(ep > 0),
            gain_tbps=jp - ep.where(ep > 0),
            gain_percent=(100 * (jp / ep.where(ep > 0) - 1)).round(9),  # so that equal gains compare as equal
            load_percent=(100 * runs["load"]).round(2),
            baud=runs["baud_gbd"].map(lambda rates: "+".join(f"{rate:g}" for rate in rates)),
        )
        self.ok = self.runs[feasible]

    def where(self, **values: Any) -> pd.DataFrame:
        rows = self.runs
        for column, value in values.items():
            rows = rows[rows[column] == value]
        return rows

    def plan(self, run: pd.Series) -> jesm.Plan:
        return jesm.load(self.folder / "runs" / run["folder"])

    def extra_lightpaths_percent(self, run: pd.Series) -> float:
        return float(100 * (run["lightpaths"] / self.plan(run).iterations["lightpaths"][0] - 1))


def spacing_ghz(plan: jesm.Plan) -> np.ndarray:
    """As the paper defines it: from each lightpath to the nearest one that shares a link with it."""
    network, center = inputs_of(plan).network, plan.lightpaths["center_thz"].to_numpy() * 1000
    on_link = trace_routes(plan.lightpaths, network)[0].transposed(len(network.links.source), center)
    same = np.diff(on_link.owners) == 0
    lower, upper = on_link.values[:-1][same], on_link.values[1:][same]
    nearest = np.full(len(center), np.inf)
    for side in (lower, upper):
        np.minimum.at(nearest, side, center[upper] - center[lower])
    return nearest[np.isfinite(nearest)].round(2)


def slot_use(plan: jesm.Plan) -> np.ndarray:
    """For each slot, the number of links that use it."""
    use = np.zeros(plan.summary["settings"]["slots"], dtype=int)
    for row in plan.lightpaths.itertuples():
        use[row.first_slot : row.first_slot + row.slots] += len(row.path) - 1
    return use


def mode_class(name: str) -> str:
    """The paper splits 16QAM by code rate: H for 0.82 and 0.92, L for the rest."""
    modulation, rate = name.split()[:2]
    return f"{'H' if float(rate[1:]) > 0.8 else 'L'}-16QAM" if modulation == "16QAM" else modulation
