import numpy as np

import jesm
from jesm.optimise.qot import qot_check
from jesm.optimise.spacing.stage import spacing
from jesm.pipeline import in_process
from tests.helpers import case_of, provisioned


def test_steps_that_allow_no_new_mode_are_not_worked_but_keep_their_rows():
    settings = {"slots": 24, "load": 0.5, "baud_gbd": 32, "margin": "just_enough", "margin_step_db": 0.1}
    case, worked = case_of("ring4", **settings, spacing="none", provisioner="heuristic"), []
    ended = lambda job, _: worked.extend([job.number] * (job.stage == "qot_check"))  # noqa: E731
    table = in_process.run(case.inputs, case.settings, ended=ended).iterations
    assert table["step"].tolist() == list(range(len(table)))
    assert np.allclose(table["margin_db"], np.maximum(table["margin_db"][0] - 0.1 * table["step"], 0))
    assert 1 < len(worked) < len(table) / 2
    for row in table[~table["step"].isin(worked)].to_dict("records"):
        outcome = qot_check(case, spacing(case, provisioned(case, row["step"]))).outcome
        for name in ("throughput_gbps", "min_q_db", "passed", "cost"):
            assert getattr(outcome, name) == row[name]


def test_the_bound_holds_however_named_demands_share_the_lit_channels(write, tmp_path):
    links = write("links.csv", "source,target,length_km\nA,B,1\nB,C,0\nC,A,4\n")
    traffic = write(
        "traffic.csv", "name,source,target,demand,max_latency_ms\nout,B,C,2,\nfree,C,B,1,\nquick,C,B,50,3\n"
    )
    earlier = jesm.plan(links, traffic=traffic, slots=50, load=0.5, routes=1, effort=0.3)
    earlier.save(tmp_path / "earlier")
    later = jesm.plan(links, traffic=traffic, slots=50, load=0.001, routes=1, effort=0.3, lit=tmp_path / "earlier")
    assert later.summary["bound_gbps"] >= earlier.summary["throughput_gbps"] * (1 - 1e-6)
