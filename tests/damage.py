"""Sound files of every kind, and seeded ways to damage them."""

import io
import json
import re

import pandas as pd

from tests.formats import samples
from tests.formats.gnpy.files import amplifier, cables, equipment, fibre, mode, path_impairment
from tests.formats.gnpy.test_requests import apart, request
from tests.formats.test_damage import JUNK, TEXTS, places

NUMBERS = [0, -1, 1, 2, 0.5, 1e-30, 1e-9, 37, 999, 1e6, 1e12, 1e30, -1e30, 1e300]
ODD = [None, [], {}, [1], [[]], [{}], {"a": 1}, "x", "", "1e30", 10**400, float("nan"), True, "Roadm", "Edfa", "Fused"]
_NUMBER = re.compile(r"-?\d[\d.e+]*")


def _equipment():
    model = {"k1": 0.375, "k2": 0.1, "BER-threshold": 0.02, "snr_trx_db_0.1nm": 30, "snr_prx_db_0.1nm": 90}
    powers = {"tx-channel-power-max-dbm": 0, "rx-channel-power-min-dbm": -28, "rx-channel-power-max-dbm": 0}
    penalties = [{"chromatic_dispersion": 9000, "penalty_value": 1}, {"pdl": 4, "penalty_value": 2}]
    ways = [path_impairment(n, kind, osnr=41) for n, kind in enumerate(("express", "add", "drop"))]
    modes = [mode(100, 12, penalties=penalties, **powers), mode(200, 19, detailed_rx=model)]
    files = equipment(modes, SI={"tx_power_dbm": 0}, Roadm={"roadm-path-impairments": ways})
    files["Edfa"][1]["default_config_from_json"] = "side.json"
    return files


def _designed():
    glass = fibre(80, con_in=0.3, att_in=1, lumped_losses=[{"position": 9, "loss": 1}], pmd_coef=1e-15)
    chain = [amplifier("mid", gain_target=20, tilt_target=0.5, out_voa=0, delta_p=0), glass, amplifier("")]
    return cables(chain, roadms={"A": {"params": {"target_pch_out_db": -19, "per_degree_pch_out_db": {"0.0": -18}}}})


FILES = {
    **TEXTS,
    "SPANS": "source,target,span_lengths_km,span_losses_db,pmd_ps_per_sqrt_km,srlg,bands\n"
    "Oslo,Bergen,80|95.5,17|21,0.1,a|b,C\nBergen,Ås,60,,,c,\n",
    "SHEET": "mode,transceiver,baud_gbd,slots,bitrate_gbps,osnr_db,cd_penalty,pdl_penalty,max_pmd_ps,roll_off,cost\n"
    "a,one,32,4,100,9,4000:0|48000:0.5,1:0.5|6:4,30,0.1,1\nb,one,32,4,200,17,,,,,2\n",
    "LIT": "path,center_thz,mode,width_ghz,launch_dbm,two_way,connection,segment\n"
    "Oslo > Bergen,193.7,QPSK r0.41 16GBd,,0,yes,x,0\nBergen > Ås,193.75,,50,-1,no,y,0\n",
    "RULES": "name,source,target,demand,via,avoid,max_latency_ms,disjoint_from\n"
    "main,Oslo,Ås,100,Bergen,,9.5,\nspare,Oslo,Ås,50,,,,main\nlocal,Oslo,Bergen,10,,Ås,,\n",
    "ROUTED": json.dumps(
        {
            "path-request": [request(name, ("Bergen", "LOOSE"), ends=("Oslo", "Ås")) for name in "xy"],
            "synchronization": [apart("x", "y", relaxable=True)],
        }
    ),
    "DESIGNED": json.dumps(_designed()),
    "LIBRARY": json.dumps(_equipment()),
    "SIDE": json.dumps(
        {"f_min": 191.3e12, "f_max": 196.1e12, "dgt": [1, 2], "nf_ripple": [0, 0.1], "gain_ripple": [0.1, 0]}
    ),
}
FILES["CONFIG"] = samples.CONFIG.replace("ring4,", "ring4, slots: 24, effort: 0.01, baud_gbd: [32],")
BOOKS = {
    "GNPY_BOOK": {
        "Nodes": [["City", "Type"], ["A", "ROADM"], ["B", "ILA"], ["C", "ROADM"]],
        "Links": [["Node A", "Node Z", "Distance (km)"], ["A", "B", 50], ["B", "C", 60]],
        "Eqpt": [["Node A", "Node Z", "amp type", "amp gain"], ["A", "B", "mid", 20]],
    },
    "BOOK": {"links": [["source", "target", "length_km", "srlg"], ["A", "B", 50, "x"], ["B", "C", 60, None]]},
}


def damaged_text(text, chance):
    if text.startswith("{") and text != "{}" and chance.random() < 0.7:
        document = json.loads(text)
        parent, key = chance.choice(list(places(document)))
        if chance.random() < 0.15:
            del parent[key]
        else:
            is_number = isinstance(parent[key], int | float)
            parent[key] = chance.choice(NUMBERS if is_number and chance.random() < 0.8 else ODD)
        return json.dumps(document)
    if (numbers := list(_NUMBER.finditer(text))) and chance.random() < 0.4:
        found = chance.choice(numbers)
        return f"{text[: found.start()]}{chance.choice(NUMBERS)}{text[found.end() :]}"
    tokens = re.findall(r'"[^"]*"|[\w.+-]+|.', text, re.S) or [""]
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(tokens))
        tokens[start : start + chance.choice([1, 1, 1, 0, 3, 9999])] = [chance.choice(JUNK + tokens[:60])]
    return "".join(tokens)


def damaged_bytes(data, chance):
    place = chance.randrange(len(data))
    if chance.random() < 0.2:
        return data[:place]
    return data[:place] + bytes([data[place] ^ chance.randint(1, 255)]) + data[place + 1 :]


def damaged_table(data, chance):
    """A Parquet file that still opens, with a cell, a column or a row changed."""
    table = pd.read_parquet(io.BytesIO(data))
    if table.empty:
        return damaged_bytes(data, chance)
    name, row, way = chance.choice(list(table)), chance.randrange(len(table)), chance.random()
    cells = table[name].tolist()
    if way < 0.1:
        table = table.drop(columns=name)
    elif way < 0.25:
        table = chance.choice([table.drop(index=row), pd.concat([table, table.iloc[[row]]]), table[::-1], table[:0]])
    elif way < 0.35:
        table[name] = [chance.choice(["x", 1.5, 7, True, None, [1], ["x"]])] * len(table)
    else:
        if isinstance(cells[row], str):
            cells[row] = chance.choice([damaged_text(cells[row], chance), None, *cells])
        elif hasattr(cells[row], "__len__"):
            cells[row] = chance.choice([cells[row][:0], cells[row][::-1], [*cells[row]] * 2, None, *cells])
        elif isinstance(cells[row], bool):
            cells[row] = not cells[row]
        else:
            cells[row] = chance.choice([*NUMBERS, float("nan"), float("inf"), *cells[:5]])
        table[name] = cells
    try:
        return table.to_parquet(index=False)
    except ValueError:  # text that is no Unicode
        return damaged_bytes(data, chance)
