"""Small networks for restoration, whose answers can be worked by hand."""

import jesm

# A → B goes direct, and the other way round the ring is three times as long.
RING = "source,target,length_km,srlg\nA,B,400,\nB,C,400,\nC,D,400,\nD,A,400,\n"
HEAD = "mode,transceiver,baud_gbd,slots,bitrate_gbps,threshold_db,cost,max_cd_ps_per_nm\n"
# The fast mode reaches over one link of the ring, and the slow one all round it.
MODES = HEAD + "fast,x,32,4,400,8,1,10000\nslow,x,32,4,200,6,1,\n"


def planner(write):
    def plan_of(traffic="source,target,demand\nA,B,400\n", links=RING, modes=MODES, **settings):
        files = {"modes": write("modes.csv", modes), "traffic": write("traffic.csv", traffic)}
        settings = {"objective": "cost", "slots": 32, "restoration": "link", "bidirectional": True} | settings
        given = {name: value for name, value in settings.items() if value is not None}
        return jesm.plan(write("links.csv", links), **files, **given)

    return plan_of


def restored(plan, failure="A – B"):
    """The paths and modes of a failure's restorations, one way."""
    rows = plan.restorations[plan.restorations["failure"] == failure]
    rows = rows[rows["demand_source"] < rows["demand_target"]]
    return sorted(zip(map("".join, rows["path"]), rows["mode"], strict=True))


def spares(plan):
    return sorted((each["node"], each["year"], each["count"]) for each in plan.summary["spares"])


def causes(plan):
    return sorted(
        (each["failure"], each["name"] or each["source"] + each["target"], each["unserved_gbps"], each["cause"])
        for each in plan.summary["unrestored"]
    )
