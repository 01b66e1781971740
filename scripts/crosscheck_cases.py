"""The plans of the cross-check."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from jesm.formats.read import read_inputs
from jesm.settings import make_settings

_POWERS = ("uniform", "per_lightpath")
_EFFORT = 0.2  # the agreement does not depend on how long the optimisers search
_MOST_PAIRS = 120  # a network with more gets this many, drawn at random
_EXAMPLES = {
    "CORONET_Global_Topology.json": "eqpt_config.json",
    "CORONET_Global_Topology.xls": "eqpt_config.json",
    "CORONET_CONUS_Topology.json": "eqpt_config.json",
    "Sweden_OpenROADMv4_example_network.json": "eqpt_config_openroadm_ver4.json",
    "Sweden_OpenROADMv5_example_network.json": "eqpt_config_openroadm_ver5.json",
    "meshTopologyExampleV2.json": "eqpt_config.json",
    "meshTopologyExampleV2.xls": "eqpt_config.json",
    "juniperTopologyExampleV2J.xls": "eqpt_config.json",
    "edfa_example_network.json": "eqpt_config.json",
    "fused_roadm_example_network.json": "eqpt_config.json",
    "multiband_example_network.json": "eqpt_config_multiband.json",
}
_MIXED_FIBRES = """source,target,length_km,attenuation_db_per_km,dispersion_ps_per_nm_km,gamma_per_w_km,noise_figure_db
A,B,320,0.17,21,0.8,4.5
A,B,380,0.25,16.7,1.3,6
B,C,45,0.22,5,1.5,7
C,D,610,,,,
D,A,240,0.2,8,1.4,5.5
"""


@dataclass(frozen=True)
class Case:
    table: str
    name: str
    settings: dict[str, Any]
    small: bool = False  # whether the small check has it too


def _example(name: str) -> dict[str, Any]:
    folder = Path(str(files("gnpy"))) / "example-data"
    return {"network": folder / name, "modes": folder / _EXAMPLES[name], "unreachable": "drop"}


def _demands(network: Path, path: Path) -> dict[str, Any]:
    """Uniform traffic needs a lightpath for every pair, and a large network has no room for so many."""
    inputs = read_inputs(make_settings({"network": network}))
    names, traffic = inputs.network.nodes.name, inputs.traffic
    if len(traffic.source) <= 2 * _MOST_PAIRS:
        return {}
    rows = np.random.default_rng(0).choice(len(traffic.source), _MOST_PAIRS, replace=False)
    pairs = "".join(f'"{names[traffic.source[row]]}","{names[traffic.target[row]]}",1\n' for row in rows)
    path.write_text(f"source,target,demand\n{pairs}", encoding="utf-8")
    return {"traffic": path}


def _both_powers(table: str, name: str, settings: dict[str, Any], small: bool = False) -> Iterator[Case]:
    for power in _POWERS:
        yield Case(table, name, settings | {"power": power, "effort": _EFFORT}, small and power == "per_lightpath")


def all_cases(scratch: Path) -> Iterator[Case]:
    """The slowest come first, so that the processes end together."""
    multiband = _example("multiband_example_network.json")
    multiband["equipment"] = multiband.pop("modes")  # its transceivers do not tune to the L band
    for name, values in {"cost239": {"network": "cost239"}, "multiband_example_network.json": multiband}.items():
        for lit, load in (("full", 1.0), ("half lit", 0.5)):
            yield from _both_powers("wideband", f"{name}, {lit}", values | {"bands": ["C", "L"], "load": load})
    for name in _EXAMPLES:
        values = _example(name)
        if name.startswith("CORONET"):
            values |= _demands(values["network"], scratch / f"{name}.csv")
        yield from _both_powers("designed", name, values, small=name == "meshTopologyExampleV2.json")

    (scratch / "mixed.csv").write_text(_MIXED_FIBRES, encoding="utf-8")
    mixed = {"network": scratch / "mixed.csv", "slots": 94}
    yield from _both_powers("exported", "mixed and parallel fibres", mixed, small=True)
    for name in ("cost239", "nsfnet"):
        for load in (0.2, 1.0):
            yield from _both_powers("exported", f"{name}, load {load:g}", {"network": name, "load": load})

    two_way = {"bidirectional": True, "effort": _EFFORT}
    yield Case("requests", "mixed and parallel fibres", mixed | two_way | {"power": "per_lightpath"}, small=True)
    yield Case("requests", "cost239, load 0.2", two_way | {"network": "cost239", "load": 0.2})
    mesh = _example("meshTopologyExampleV2.json") | {"load": 0.3}
    yield Case("requests", "meshTopologyExampleV2.json, load 0.3", mesh | two_way)
