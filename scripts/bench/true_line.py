"""A network as its files describe it, and as it may really be, both as GNPy files. GNPy propagates the real one."""

import json
import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.formats.gnpy import library
from jesm.formats.gnpy.export import Exporter
from jesm.formats.gnpy.export.propagate import Propagation
from jesm.physics.snr import Physics
from jesm.pipeline.reading import read
from jesm.results.table import trace_routes
from jesm.settings import make_settings

Json = dict[str, Any]
Cable = tuple[str, str, float]  # its two ends, and its length in km
# These are JESM's defaults for a plain line too.
_SPAN_KM, _LOSS_DB_PER_KM, _CONNECTOR_DB, _ROADM_LOSS_DB, _NOISE_FIGURE_DB = 100.0, 0.2, 0.25, 18.0, 5.0
_MAKES = 24  # of amplifier in the real line, each with its own noise figure and ripple
_ACROSS = np.linspace(-1, 1, 96)


def _amplifier_config(random: np.random.Generator | None, shared: Array) -> Json:
    """`shared` has what all amplifiers have in common: an excess noise figure, a noise tilt and a ripple's phase."""
    figure_db, noise_ripple_db, gain_ripple_db = _NOISE_FIGURE_DB, 0 * _ACROSS, 0 * _ACROSS
    if random:
        figure_db += 0.3 + 0.5 * shared[0] + random.normal(0, 0.5)
        noise_ripple_db = (0.2 * shared[1] + random.normal(0, 0.15)) * _ACROSS
        gain_ripple_db = 0.15 * np.sin(7 * _ACROSS + 3 * shared[2]) + random.normal(0, 0.1) * _ACROSS
        gain_ripple_db += 0.1 * np.sin(random.uniform(4, 16) * _ACROSS + random.uniform(0, 2 * np.pi))
    curves = {"nf_ripple": noise_ripple_db, "gain_ripple": gain_ripple_db, "dgt": 1.75 + 0.75 * _ACROSS}
    band = {"f_min": 191.275e12, "f_max": 196.125e12}
    return {"nf_fit_coeff": [0.0, 0.0, 0.0, figure_db], **band} | {key: own.tolist() for key, own in curves.items()}


def _link(length_km: float, random: np.random.Generator | None) -> list[Json]:
    """A booster, and equal spans. In the real line one connector in 25 is dirty, and a gain is set to within 0.3 dB."""

    def connector_db() -> float:
        return _CONNECTOR_DB + (random.exponential(0.25) + 2.0 * (random.random() < 0.04) if random else 0.0)

    def amplifier(loss_db: float) -> Json:
        make, error_db = (random.integers(_MAKES), random.normal(0, 0.3)) if random else (0, 0.0)
        operational = {"gain_target": loss_db + error_db, "tilt_target": 0, "out_voa": 0}
        return {"type": "Edfa", "type_variety": f"make{make}", "operational": operational}

    count, chain = math.ceil(length_km / _SPAN_KM), [amplifier(_ROADM_LOSS_DB)]
    for _ in range(count):
        ends_db = {"con_in": connector_db(), "con_out": connector_db()}
        params = {"length": length_km / count, "length_units": "km", "loss_coef": _LOSS_DB_PER_KM, **ends_db}
        loss_db = length_km / count * _LOSS_DB_PER_KM + sum(ends_db.values())
        chain += [{"type": "Fiber", "type_variety": "SSMF", "params": params}, amplifier(loss_db)]
    return chain


def _equipment(makes: int) -> Json:
    limits = {"gain_flatmax": 35, "gain_min": 1, "p_max": 30, "out_voa_auto": False, "allowed_for_design": False}
    span = {"power_mode": False, "delta_power_range_db": [0, 0, 0.5], "max_length": 150, "length_units": "km"}
    comb = {"f_min": 191.3e12, "f_max": 196.1e12, "baud_rate": 32e9, "spacing": 50e9, "roll_off": 0.15}
    free: Json = {"preamp_variety_list": [], "booster_variety_list": []}
    return {
        "Edfa": [
            {"type_variety": f"make{n}", "type_def": "advanced_model", "advanced_config_from_json": f"make{n}.json"}
            | limits
            for n in range(makes)
        ],
        "Fiber": [{"type_variety": "SSMF", "dispersion": 1.67e-5, "effective_area": 83e-12, "pmd_coef": 1.265e-15}],
        "Span": [{**span, "max_loss": 35, "padding": 0, "EOL": 0, "con_in": 0, "con_out": 0}],
        "Roadm": [
            {"target_pch_out_db": -_ROADM_LOSS_DB, "add_drop_osnr": 38, "pmd": 0, "pdl": 0, "restrictions": free}
        ],
        "SI": [{**comb, "power_dbm": 0, "power_range_db": [0, 0, 1], "tx_osnr": 40, "sys_margins": 0}],
    }


def write_line(folder: Path, cables: list[Cable], random: np.random.Generator | None = None) -> dict[str, Any]:
    """Write the line as planned, or with `random` one that it may really be. Return the settings that name it."""
    elements, chains = [], []
    for site in sorted({site for cable in cables for site in cable[:2]}):
        elements += [{"uid": site, "type": "Roadm"}, {"uid": f"trx {site}", "type": "Transceiver"}]
        chains.append([site, f"trx {site}", site])
    for start, end, length_km in [*cables, *((end, start, km) for start, end, km in cables)]:
        own = [{"uid": f"{start}-{end} {place}", **each} for place, each in enumerate(_link(length_km, random))]
        elements += own
        chains.append([start, *(each["uid"] for each in own), end])
    connections = [{"from_node": start, "to_node": end} for chain in chains for start, end in pairwise(chain)]
    makes, shared = (_MAKES, random.normal(size=3)) if random else (1, np.zeros(3))
    files = {f"make{make}.json": _amplifier_config(random, shared) for make in range(makes)}
    files |= {"network.json": {"elements": elements, "connections": connections}, "equipment.json": _equipment(makes)}
    folder.mkdir(parents=True, exist_ok=True)
    for name, document in files.items():
        (folder / name).write_text(json.dumps(document))
    return {"network": folder / "network.json", "equipment": folder / "equipment.json"}


class TrueLine:
    def __init__(self, values: dict[str, Any]) -> None:
        """`values` are settings that name GNPy files, and the modes."""
        self.physics = Physics(*read(make_settings(values)))

    def snr_db(self, lightpaths: pd.DataFrame) -> Array:
        """Have GNPy propagate these lightpaths together."""
        exporter = Exporter(self.physics, lightpaths, trace_routes(lightpaths, self.physics.inputs.network)[0])
        with library.session(raman=False):
            return Propagation(exporter).run().snr_db
