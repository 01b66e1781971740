import pandas as pd

import jesm

MODES = pd.DataFrame(
    {"mode": ["100G", "200G", "300G"], "bitrate_gbps": [100, 200, 300], "threshold_db": [8, 13, 17], "cost": [2, 3, 5]}
).assign(baud_gbd=32, slots=4, transceiver="flex")
RING = pd.DataFrame({"source": list("ABCD"), "target": list("BCDA"), "length_km": [100, 200, 300, 400]})


def traffic(**gbps):
    return pd.DataFrame([(*ends, own) for ends, own in gbps.items()], columns=["source", "target", "demand"])


def plan_of(demands, network=RING, **settings):
    study = {"modes": MODES, "objective": "cost", "slots": 48, "two_way": True, "effort": 0.2}
    return jesm.plan(network, traffic=demands, **study | settings)


def routes(way):
    return ["".join(path) for path in way.lightpaths["path"]]
