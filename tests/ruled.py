"""A small network for demands with rules. From A to B: 100 km direct, 300 by C, 400 by D. F is a stub off C."""

import jesm

LINKS = """source,target,length_km,srlg
A,B,100,duct
A,C,150,duct
C,B,150,
A,D,200,
D,B,200,
A,E,200,
E,D,100,
C,F,50,
"""
MODES = "mode,baud_gbd,slots,bitrate_gbps,threshold_db\n400G,32,4,400,8\n"
HEADER = "name,source,target,demand,via,avoid,max_latency_ms,disjoint_from"


def ruled_settings(write, *rows):
    files = {"network": LINKS, "modes": MODES, "traffic": "\n".join([HEADER, *rows])}
    return {name: write(f"{name}.csv", text) for name, text in files.items()}


def ruled_plan(write, *rows, **settings):
    return jesm.plan(**ruled_settings(write, *rows) | {"objective": "cost", "slots": 24, "effort": 0.3} | settings)


def routes_of(plan, name):
    return {"".join(row.path) for row in plan.lightpaths.itertuples() if name in row.demands}
