import contextlib

import pandas as pd
import pytest

import jesm
from tests.workflow.project import BASE, Project

pytestmark = pytest.mark.slow

GROWING = {"objective": "cost", "provisioner": "fast", "load": 1.0, "margin": "excessive", "slots": 12, "routes": 2}
GROWING |= {"gbps_per_unit": 200, "years": 2, "growth": 1, "prices": "prices.csv", "expansion": ["fibres"]}
GROWING |= {"two_way": True, "effort": 0.1}


def test_the_workflow_builds_what_the_library_does(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "prices.csv").write_text("item,price\ndegree,2\n")
    project.configure(growing=GROWING)
    project.run()
    with contextlib.chdir(tmp_path):
        expected = jesm.plan(**BASE | GROWING)
    pd.testing.assert_frame_equal(project.plan("growing").lightpaths, expected.lightpaths)
    assert project.plan("growing").summary["builds"] == expected.summary["builds"] != []
