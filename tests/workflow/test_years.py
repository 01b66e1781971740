import contextlib

import pandas as pd
import pytest

import jesm
from tests.workflow.project import BASE, Project

pytestmark = pytest.mark.slow

YEAR = {"objective": "cost", "provisioner": "fast", "load": 1.0, "margin": "excessive", "slots": 48, "routes": 1}
KEPT = ["path", "center_thz", "mode", "psd_uw_per_ghz"]


def test_a_changed_year_reruns_with_those_after_it_and_no_others(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "lit.csv").write_text("path,center_thz,width_ghz,launch_dbm\nA>B,192.7,50,-3\n")
    for gbps, rerun in ((200, {"y1", "y2", "y3", "dark"}), (300, {"y2", "y3"})):
        project.configure(
            y3=YEAR | {"builds_on": "y2", "gbps_per_unit": 400},
            y2=YEAR | {"builds_on": "y1", "gbps_per_unit": gbps},
            y1=YEAR | {"lit": "lit.csv", "gbps_per_unit": 100},
            dark={"slots": 2},
            after_dark={"builds_on": "dark"},
        )
        project.run()
        assert {line.split()[0] for line in project.output.splitlines() if " Step " in line} - {"after_dark"} == rerun
        assert project.log.count("(Rule: result)") == len(rerun) + ("dark" in rerun)
        for earlier, later in (("y1", "y2"), ("y2", "y3")):
            before, after = project.plan(earlier).lightpaths, project.plan(later).lightpaths
            assert len(after) > len(before)
            pd.testing.assert_frame_equal(after[after["lit"]][KEPT].reset_index(drop=True), before[KEPT])

    assert any("lit.csv: a channel with no mode" in note for note in project.plan("y1").summary["assumptions"])
    with contextlib.chdir(tmp_path):
        expected = jesm.plan(**BASE | YEAR, gbps_per_unit=400, lit="results/runs/y2")
    pd.testing.assert_frame_equal(project.plan("y3").lightpaths, expected.lightpaths)
    assert project.plan("y3").summary["assumptions"] == expected.summary["assumptions"]
    dark, after_dark = project.plan("dark").summary, project.plan("after_dark").summary
    assert (dark["status"], after_dark["status"]) == ("infeasible", "infeasible")
    assert after_dark["reason"] == f"It builds on 'dark', which has no plan. {dark['reason']}"


def test_a_run_builds_on_a_year_of_a_forecast(tmp_path):
    project, forecast = Project(tmp_path), YEAR | {"gbps_per_unit": 100, "years": 3, "growth": 1}
    later = YEAR | {"builds_on": "forecast", "gbps_per_unit": 400}
    project.configure(forecast=forecast, last=later, second=later | {"lit_year": 2})
    project.run()
    table = project.plan("forecast").lightpaths
    with contextlib.chdir(tmp_path):
        pd.testing.assert_frame_equal(table, jesm.plan(**BASE | forecast).lightpaths)
    lit = [project.plan(run).summary["lit_lightpaths"] for run in ("second", "last")]
    assert lit == [(table["year"] <= 2).sum(), len(table)]
    assert lit[0] < lit[1]
