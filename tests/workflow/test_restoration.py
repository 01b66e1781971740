import contextlib

import pandas as pd
import pytest

import jesm
from tests.workflow.project import BASE, Project

pytestmark = pytest.mark.slow

PLAIN = {
    "network": "mesh.csv",
    "objective": "cost",
    "provisioner": "fast",
    "load": 1.0,
    "margin": "excessive",
    "slots": 24,
    "gbps_per_unit": 200,
}


def test_the_failures_are_jobs_of_their_own_and_give_the_plan_of_one_process(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "mesh.csv").write_text("source,target,km\nA,B,400\nB,C,400\nC,D,400\nD,A,400\nA,C,500\n")
    with contextlib.chdir(tmp_path):
        expected = jesm.plan(**BASE | PLAIN, restoration="link", effort=0.3)
    project.configure(plain=PLAIN | {"effort": 0.3}, cut=PLAIN | {"restoration": "link", "effort": 0.3})
    project.run()
    plan = project.plan("cut")
    for name in ("lightpaths", "restorations"):
        pd.testing.assert_frame_equal(getattr(plan, name).map(str), getattr(expected, name).map(str))
    assert plan.summary == expected.summary
    assert len(list(tmp_path.rglob("spacing/*/0/checked.parquet"))) == 1  # the two runs share their loop
    assert len(list(tmp_path.rglob("restoration/*/0/*/restored.json"))) == 4
    proposals = len(list(tmp_path.rglob("restoration/*/*/proposal.json")))
    assert proposals > 2
    assert "cut    Restoring 4 failures, round 1\n" in project.output
    assert project.output.count("Restoring") == proposals - 1  # the last one ends the rounds
    assert (tmp_path / "results/runs/cut/failures.csv").exists()
