import contextlib

import pandas as pd
import pytest

import jesm
from tests.workflow.project import BASE, Project

pytestmark = pytest.mark.slow

DIRECT = {
    "objective": "cost",
    "provisioner": "fast",
    "load": 1.0,
    "margin": "excessive",
    "slots": 48,
    "gbps_per_unit": 20,
}


def test_a_groomed_run_shares_the_direct_one_and_gives_the_plan_of_one_process(tmp_path):
    project = Project(tmp_path)
    with contextlib.chdir(tmp_path):
        expected = jesm.plan(**BASE | DIRECT, grooming="any")
    project.configure(direct=DIRECT)
    project.run()
    project.configure(direct=DIRECT, groom=DIRECT | {"grooming": "any"})
    project.run()
    assert [line.split("  ")[0] for line in project.output.splitlines() if " Step " in line] == ["groom, groomed"]
    plan = project.plan("groom")
    pd.testing.assert_frame_equal(plan.lightpaths.map(str), expected.lightpaths.map(str))
    assert plan.summary == expected.summary
    assert plan.summary["cost"] < plan.summary["direct_cost"] == project.plan("direct").summary["cost"]
    assert (tmp_path / "results/runs/groom/flows.csv").exists()
