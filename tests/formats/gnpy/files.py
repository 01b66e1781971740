"""GNPy files for the tests, and GNPy's own reading of them."""

import copy
import importlib.util
import json
import os
from itertools import pairwise
from pathlib import Path

import pytest

_PACKAGE = importlib.util.find_spec("gnpy")
needs_gnpy = pytest.mark.skipif(not _PACKAGE and not os.environ.get("CI"), reason="GNPy is not installed")
EXAMPLES = Path(_PACKAGE.origin).parent / "example-data" if _PACKAGE else Path()
# 0 dBm a channel at 32 GBd, which is the design power of `equipment`.
AT_DESIGN_POWER = {"slots": 48, "psd_uw_per_ghz": 15.625, "effort": 0.2}


def fibre(km, variety="SSMF", **params):
    params = {"length": km, "length_units": "km", "loss_coef": 0.2, **params}
    return {"type": "Fiber", "type_variety": variety, "params": params}


def amplifier(variety="flat", **operational):
    return {"type": "Edfa", "operational": operational} | ({"type_variety": variety} if variety else {})


def spans(count, km):
    return [amplifier(), *[fibre(km), amplifier()] * count]


def network(lines, roadms=None):
    """`lines` lists (from, to, elements). The elements of line n have the uids n.0, n.1 and so on."""
    elements, chains = [], []
    for site in sorted({site for line in lines for site in line[:2]}):
        elements.append({"uid": site, "type": "Roadm", **(roadms or {}).get(site, {})})
        elements.append({"uid": f"trx {site}", "type": "Transceiver"})
        chains.append([site, f"trx {site}", site])
    for number, (start, end, chain) in enumerate(lines):
        own = [{"uid": f"{number}.{place}", **copy.deepcopy(element)} for place, element in enumerate(chain)]
        elements += own
        chains.append([start, *(element["uid"] for element in own), end])
    connections = [{"from_node": a, "to_node": b} for chain in chains for a, b in pairwise(chain)]
    return {"elements": elements, "connections": connections}


def cables(chain, sites="AB", roadms=None):
    """The same line each way between each site and the next."""
    return network([(*ends, chain) for pair in pairwise(sites) for ends in (pair, pair[::-1])], roadms)


def mode(gbps, osnr_db, gbd=32, ghz=50, **more):
    rates = {"baud_rate": gbd * 1e9, "bit_rate": gbps * 1e9, "min_spacing": ghz * 1e9}
    return {"format": f"m{gbps}", "OSNR": osnr_db, "roll_off": 0.15, "tx_osnr": 40, "cost": 1, **rates, **more}


def equipment(modes=None, **changes):
    """`changes` has, for a section, what to change in its first entry."""
    variable = {"type_def": "variable_gain", "p_max": 23, "out_voa_auto": False, "allowed_for_design": True}
    flat = {"type_def": "fixed_gain", "gain_flatmax": 35, "gain_min": 1, "p_max": 25, "nf0": 5}
    glass = {"effective_area": 83e-12, "pmd_coef": 1.265e-15}
    span = {"power_mode": True, "delta_power_range_db": [0, 0, 0.5], "max_length": 150, "length_units": "km"}
    comb = {"f_min": 191.3e12, "f_max": 196.1e12, "baud_rate": 32e9, "spacing": 50e9, "roll_off": 0.15}
    free = {"preamp_variety_list": [], "booster_variety_list": []}
    modes = modes or [mode(100, 12), mode(200, 19), mode(250, 23), mode(300, 26)]
    sections = {
        "Edfa": [
            {"type_variety": "flat", **flat, "allowed_for_design": False},
            {"type_variety": "mid", "gain_flatmax": 26, "gain_min": 15, "nf_min": 6, "nf_max": 10, **variable},
            {"type_variety": "big", "gain_flatmax": 35, "gain_min": 25, "nf_min": 5.5, "nf_max": 7, **variable},
        ],
        "Fiber": [
            {"type_variety": "SSMF", "dispersion": 1.67e-5, **glass},
            {"type_variety": "negative", "dispersion": -1.67e-5, **glass},
        ],
        "Span": [{**span, "max_loss": 28, "padding": 0, "EOL": 0, "con_in": 0, "con_out": 0}],
        "Roadm": [{"target_pch_out_db": -20, "add_drop_osnr": 38, "pmd": 0, "pdl": 0, "restrictions": free}],
        "SI": [{**comb, "power_dbm": 0, "power_range_db": [0, 0, 1], "tx_osnr": 40, "sys_margins": 0}],
        "Transceiver": [{"type_variety": "card", "frequency": {"min": 186e12, "max": 197e12}, "mode": modes}],
    }
    for section, values in changes.items():
        sections[section][0] |= values
    return sections


def path_impairment(number, kind, low_thz=191.3, high_thz=196.1, **values):
    entry = {"frequency-range": {"lower-frequency": low_thz * 1e12, "upper-frequency": high_thz * 1e12}}
    entry |= {f"roadm-{key}": value for key, value in ({"pmd": 0, "pdl": 0, "maxloss": 10} | values).items()}
    return {"roadm-path-impairments-id": number, f"roadm-{kind}-path": [entry]}


def saved(folder, network, equipment, side_files=None):
    """Writes the files, and returns the settings that name them."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, document in {"network.json": network, "equipment.json": equipment, **(side_files or {})}.items():
        (folder / name).write_text(json.dumps(document))
    return {"network": folder / "network.json", "modes": folder / "equipment.json"}


def end_to_end(files, lightpaths):
    """GNPy's receiver, after its own loaders, design and `propagate`. The lightpaths share one route.

    The ROADMs' targets must be in dBm a channel.
    """
    import networkx as nx
    from gnpy.core.info import Carrier
    from gnpy.tools import json_io
    from gnpy.tools.worker_utils import designed_network
    from gnpy.topology.request import propagate

    side_files = {path.name: json.loads(path.read_text()) for path in files["modes"].parent.glob("side*.json")}
    library = json_io.load_equipment(files["modes"], side_files)
    reference = library["SI"]["default"]
    modes = {f"{name}: {each['format']}": each for name, card in library["Transceiver"].items() for each in card.mode}
    spectrum = {}
    for row in lightpaths.sort_values("center_thz").itertuples():
        own = modes[row.mode]
        # In the order in which GNPy looks for a request's transmit power.
        stated = own["tx_channel_power_max_dbm"], reference.tx_power_dbm, reference.power_dbm
        sent_w = 1e-3 * 10 ** (next(dbm for dbm in stated if dbm is not None) / 10)
        signal = row.baud_gbd * 1e9, row.slots * 12.5e9, 0.0, own["tx_osnr"], sent_w
        needs = own.get("OSNR"), own["penalties"], own["rx_channel_power_min_dbm"], own["rx_channel_power_max_dbm"]
        carrier = Carrier(row.launch_dbm - reference.power_dbm, *signal, *needs, own["detailed_rx"], "")
        spectrum[round(row.center_thz * 1e12, -3)] = carrier
    # `load_network` adds only a schema, which lacks some documented fields.
    graph = json_io.network_from_json(json_io.load_json(files["network"]), library)
    graph, request, _ = designed_network(library, graph, initial_spectrum=spectrum)
    element = {each.uid: each for each in graph}
    path = nx.shortest_path(graph, *(element[f"trx {lightpaths[end].iloc[0]}"] for end in ("source", "target")))
    propagate(path, request, library)
    return path[-1]


def verdict_db(files, lightpaths):
    """The margins that gnpy-path-request blocks by, from the lowest frequency up."""
    from gnpy.topology.request import remaining_margin

    return remaining_margin(end_to_end(files, lightpaths))
