import contextlib

import pandas as pd
import pytest

import jesm
from tests.workflow.project import BASE, Project

pytestmark = pytest.mark.slow

LIVE = {"objective": "cost", "provisioner": "fast", "load": 1.0, "margin": "excessive", "slots": 48, "routes": 1}
LIVE |= {"physics": "realistic", "baud_gbd": 32, "lit": "lit.csv", "gbps_per_unit": 150, "retune": "mode"}


def test_the_workflow_corrects_and_retunes_as_the_library_does(tmp_path):
    project = Project(tmp_path)
    mode = jesm.plan("ring4", baud_gbd=32, objective="cost", gbps_per_unit=1, effort=0.1).lightpaths["mode"][0]
    (tmp_path / "lit.csv").write_text(f"path,center_thz,mode,launch_dbm,measured_snr_db\nA>B,193.7,{mode},0,19.5\n")
    project.configure(live=LIVE)
    project.run()
    with contextlib.chdir(tmp_path):
        pd.testing.assert_frame_equal(project.plan("live").lightpaths, jesm.plan(**BASE | LIVE).lightpaths)
    assert project.plan("live").summary["retuned_lightpaths"] == 1
    assert "live, retunes 1" in project.output
