"""What retuning saves, and how well the margins for model error hold on a line that GNPy simulates."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jesm
from jesm.formats.read import read_inputs
from jesm.settings import make_settings
from scripts.bench.measure import measure, operator_case, sndlib_network
from scripts.bench.true_line import Cable, TrueLine, write_line
from scripts.pages import head, row

_DRAWS, _READINGS_A_LINK = 30, 2
_LIT_COLUMNS = ["path", "center_thz", "mode", "psd_uw_per_ghz"]


def retuning(folder: Path) -> Iterator[str]:
    """Each network is built with the worst-case margin, and then gets a third more traffic."""
    yield head(
        "network", "design margin, dB", "lit", "bought with no retuning", "with it", "floor", "retuned", "seconds"
    )
    for network, gbps in (("nobel-germany", 40), ("polska", 3)):
        case = operator_case(network, "flat", gbps) | {"baud_gbd": [63.1], "design_margin_db": 2.2}
        measure([case | {"margin": "excessive", "spacing": "none", "saved_in": folder / network}])
        for margin_db in (2.2, 0.5):
            grown = case | {"gbps_per_unit": gbps * 4 / 3, "lit": folder / network, "design_margin_db": margin_db}
            plain, retuned = measure([grown, grown | {"retune": "mode"}])
            costs = (f"{cost:g}" for cost in (plain["cost"], retuned["cost"], retuned["cost_floor"]))
            seconds = f"{plain['seconds']:.1f} and {retuned['seconds']:.1f}"
            yield row(network, margin_db, plain["lit_lightpaths"], *costs, retuned["retuned_lightpaths"], seconds)


def one_draw(folder: Path, cables: list[Cable], told: dict[str, Any], lit: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Plan with readings from one true line. Return the new lightpaths, with their SNRs on that line as `true_db`.

    `told` are the settings that JESM gets, and `lit` is a plan's table of lightpaths.
    """
    random = np.random.default_rng(seed)
    truth = TrueLine(told | write_line(folder / f"true{seed}", cables, random))
    measured_db = truth.snr_db(lit) + random.normal(0, 0.2, len(lit))
    measured_db[random.permutation(len(lit))[_READINGS_A_LINK * 2 * len(cables) :]] = np.nan
    plan = jesm.plan(**told, lit=lit[_LIT_COLUMNS].assign(measured_snr_db=measured_db), confidence=0.99)
    table = plan.lightpaths.assign(true_db=truth.snr_db(plan.lightpaths))
    return table[~table["lit"]]


def _cables(folder: Path, network: str) -> tuple[list[Cable], Path]:
    """Give a network's cables, and a table of its demands."""
    inputs = read_inputs(make_settings(sndlib_network(network)))
    links, names, traffic = inputs.network.links, inputs.network.nodes.name, inputs.traffic
    demands = pd.DataFrame({"source": names[traffic.source], "target": names[traffic.target], "demand": traffic.demand})
    demands.to_csv(folder / "demands.csv", index=False)
    ends = zip(names[links.source], names[links.target], links.length_km.tolist(), strict=True)
    return [cable for cable in ends if cable[0] < cable[1]], folder / "demands.csv"


def readings(folder: Path) -> Iterator[str]:
    """The plans fill the network with the paper's finely graded modes, so most lightpaths lie near their thresholds."""
    cables, traffic = _cables(folder, "nobel-germany")
    pd.DataFrame(cables, columns=["source", "target", "length_km"]).to_csv(folder / "links.csv", index=False)
    common = {"traffic": traffic, "bidirectional": True, "baud_gbd": [32], "effort": 0.1}
    cases = {
        "GNPy's files; lit channels spread out": (write_line(folder / "planned", cables), "cso"),
        "a table of lengths; lit channels at the low end": ({"network": folder / "links.csv"}, "none"),
    }
    yield head(
        *("what JESM is given", "draws", "new lightpaths", "mean margin, dB", "error, dB"),
        *("errors beyond the margin", "fail on the true line", "in the worst draw"),
    )
    for name, (files, spacing) in cases.items():
        first = jesm.plan(**files, **common, objective="cost", gbps_per_unit=10, design_margin_db=4, spacing=spacing)
        with ProcessPoolExecutor(2) as pool:
            draws = list(pool.map(partial(one_draw, folder, cables, files | common, first.lightpaths), range(_DRAWS)))
        new = pd.concat(draws, keys=range(_DRAWS))
        error_db, fails = new["snr_db"] - new["true_db"], new["true_db"] < new["threshold_db"] - new["model_margin_db"]
        figures_db = new["model_margin_db"].mean(), np.sqrt(np.mean(error_db**2))
        shares = (error_db > new["model_margin_db"]).mean(), fails.mean(), fails.groupby(level=0).mean().max()
        yield row(name, _DRAWS, f"{len(new):,}", *(f"{db:.2f}" for db in figures_db), *(f"{own:.2%}" for own in shares))
