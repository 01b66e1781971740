"""One small network in every format: Oslo, Bergen and Ås, with a second cable from Oslo to Bergen."""

import json
from itertools import pairwise

CSV = "source,target,length_km\nOslo,Bergen,460.5\nOslo,Bergen,500\nBergen,Ås,1310\n"
TRAFFIC = "source,target,demand\nOslo,Bergen,2.5\nÅs,Oslo,10\n"
MATRIX = ",Oslo,Bergen,Ås\nOslo,-,2.5,0\nBergen,0,,0\nÅs,10,0,0\n"
MODES = "mode,baud_gbd,width_ghz,bitrate_gbps,osnr_db\n400ZR,59.84,75,400,26\nwide,130,150,800,27.5\n"
CONFIG = "defaults: &d {network: ring4, blocked_thz: [[193, 193.1]]}\n"
CONFIG += "scenarios:\n  a:\n    <<: *d\n    sweep: {load: [0.5, 1]}\n"

# Oslo and Bergen are one degree of longitude apart on the equator, and Ås is two degrees north of Bergen.
SNDLIB_XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes coordinatesType="geographical">
<node id="Oslo"><coordinates><x>10</x><y>0</y></coordinates></node>
<node id="Bergen"><coordinates><x>11</x><y>0</y></coordinates></node>
<node id="Ås"><coordinates><x>11</x><y>2</y></coordinates></node></nodes><links>
<link id="1"><source>Oslo</source><target>Bergen</target></link>
<link id="2"><source>Oslo</source><target>Bergen</target></link>
<link id="3"><source>Bergen</source><target>Ås</target></link>
<link id="4"><source>Ås</source><target>Bergen</target></link></links></networkStructure><demands>
<demand id="1"><source>Oslo</source><target>Ås</target><demandValue>3</demandValue></demand>
<demand id="2"><source>Oslo</source><target>Ås</target><demandValue>4</demandValue></demand></demands></network>
"""
SNDLIB_TEXT = """?SNDlib native format; type: network; version: 1.0
NODES (
  Oslo ( 10 0 )  # a comment
  Bergen ( 11 0 )
  Ås ( 11 2 )
)
LINKS (
  L1 ( Oslo Bergen ) 0 0 0 0 ( 40 3 )
  L2 ( Oslo Bergen ) 0 0 0 0 ( )
  L3 ( Bergen Ås ) 0 0 0 0 ( )
)
DEMANDS (
  D1 ( Oslo Ås ) 1 7.0 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L3 )
  )
)
"""
GML = """graph [
  node [ id 0 label "Oslo" Longitude 10 Latitude 0 Internal 1 ]
  node [ id 1 label "Bergen" Longitude 11 Latitude 0 ]
  node [ id 2 label "Ås" Longitude 11 Latitude 2 ]
  node [ id 3 label "Peer" Internal 0 ]
  edge [ source 0 target 1 ] edge [ source 1 target 0 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="utf-8"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="x" attr.name="Longitude" for="node"/><key id="y" attr.name="Latitude" for="node"><default>0</default></key>
<graph edgedefault="undirected"><node id="Oslo"><data key="x">10</data></node>
<node id="Bergen"><data key="x">11</data></node><node id="Ås"><data key="x">11</data><data key="y">2</data></node>
<edge source="Oslo" target="Bergen"/><edge source="Oslo" target="Bergen"/><edge source="Bergen" target="Ås"/>
</graph></graphml>
"""
NODE_LINK = json.dumps(
    {
        "multigraph": True,
        "graph": {"demands": {"0": {"2": 7}}},
        "nodes": [{"id": n, "name": name, "pos": [n, 1]} for n, name in enumerate(["Oslo", "Bergen", "Ås"])],
        "edges": [{"source": a, "target": b, "dist": km} for a, b, km in [(0, 1, 460.5), (0, 1, 500), (1, 2, 1310)]],
    }
)


def fibre(uid, km, **params):
    return {"uid": uid, "type": "Fiber", "type_variety": "SSMF", "params": {"length": km, "loss_coef": 0.2, **params}}


def gnpy_network():
    """From A to B: booster, 60 km, splice, 40 km, preamplifier. Back: 330 km with no amplifiers."""
    elements = [
        *({"uid": site, "type": "Roadm", "params": {"add_drop_osnr": 35}} for site in "AB"),
        *({"uid": f"trx {site}", "type": "Transceiver"} for site in "AB"),
        {"uid": "booster", "type": "Edfa", "type_variety": "fixed", "operational": {"gain_target": 15}},
        fibre("first", 60_000, length_units="m", con_in=0.5, con_out=0, att_in=1),
        {"uid": "splice", "type": "Fused", "params": {"loss": 0.5}},
        fibre("second", 40, con_in=0, con_out=0, loss_coef={"value": [0.25, 0.25], "frequency": [190e12, 197e12]}),
        {"uid": "preamp", "type": "Edfa", "type_variety": "variable"},
        fibre("back", 330, con_in=None),
    ]
    chains = [["trx A", "A", "booster", "first", "splice", "second", "preamp", "B", "trx B", "B", "back", "A", "trx A"]]
    pairs = [pair for chain in chains for pair in pairwise(chain)]
    return {"elements": elements, "connections": [{"from_node": a, "to_node": b} for a, b in pairs]}


def gnpy_equipment():
    mode = {"format": "m", "baud_rate": 50e9, "OSNR": 18, "bit_rate": 200e9, "min_spacing": 62.5e9, "tx_osnr": 36}
    penalties = [{"chromatic_dispersion": 4000, "penalty_value": 1}, {"pdl": 2, "penalty_value": 2}]
    return {
        "Edfa": [
            {"type_variety": "fixed", "type_def": "fixed_gain", "nf0": 5.5, "gain_min": 17},
            {"type_variety": "variable", "gain_min": 24, "gain_flatmax": 34, "nf_min": 6, "nf_max": 9},
        ],
        "Fiber": [{"type_variety": "SSMF", "dispersion": 2e-5, "effective_area": 83e-12}],
        "Roadm": [{"target_pch_out_db": -20, "pdl": 0.5}],
        "SI": [{"sys_margins": 2, "power_dbm": 1}],
        "Transceiver": [
            {"type_variety": "one", "mode": [mode | {"penalties": penalties}]},
            {"type_variety": "two", "mode": [mode]},
        ],
    }


def yang(value):
    """Decimals as strings, and null as [null]."""
    if isinstance(value, dict):
        return {key: yang(item) for key, item in value.items()}
    if isinstance(value, list):
        return [yang(item) for item in value]
    return [None] if value is None else str(value)
