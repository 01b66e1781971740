import os

import numpy as np
import pytest

import jesm
from jesm.commands.crosscheck import compare
from tests.formats.gnpy.files import end_to_end, mode, needs_gnpy, saved, verdict_db
from tests.formats.gnpy.random_lines import RandomFiles

pytestmark = needs_gnpy


def planned(folder, drawn, seed, **more):
    files = saved(folder, drawn.network, drawn.equipment, drawn.side_files)
    power, slots, load = ("uniform", "per_lightpath")[seed % 2], (48, 96, 384)[seed % 3], (1, 1, 0.3, 1, 0.6)[seed % 5]
    plan = jesm.plan(**files, power=power, slots=slots, load=load, effort=0.05, unreachable="drop", **more)
    assert (plan.summary["status"], plan.summary["warnings"]) == ("ok", [])
    return files, plan


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_a_plan_holds_in_gnpy(tmp_path, seed):
    _, plan = planned(tmp_path, RandomFiles(seed), seed)
    comparison = compare(plan)
    assert -0.5 <= comparison.difference_db.min() <= comparison.difference_db.max() <= 0.2
    assert comparison.failures == comparison.saturated == []
    assert plan.summary["throughput_gbps"] <= plan.summary["ceiling_gbps"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_link_by_link_is_gnpy_from_end_to_end(tmp_path, seed):
    drawn = RandomFiles(seed, in_dbm=True)
    drawn.equipment["Transceiver"][0]["mode"] = [mode(100, 0, 64, 75)]  # OpenROADM amplifiers take one slot width
    (tmp_path / "traffic.csv").write_text(f"source,target,demand\nA,{drawn.sites[-1]},1\n")
    files, plan = planned(tmp_path, drawn, seed, traffic=tmp_path / "traffic.csv")
    by_link_db = plan.lightpaths["snr_db"].to_numpy() - compare(plan).difference_db
    order = np.argsort(plan.lightpaths["center_thz"].to_numpy())
    assert by_link_db[order] == pytest.approx(end_to_end(files, plan.lightpaths).snr, abs=0.01)


@pytest.mark.filterwarnings("ignore:No plan exists", "ignore:Found no plan")
def test_random_transceivers_pass_gnpys_own_verdict(tmp_path):
    """On the original files, from end to end. JESM_LINES sets how many."""
    seeds, planned = range(int(os.environ.get("JESM_LINES", "16"))), 0
    for seed in seeds:
        drawn = RandomFiles(seed, in_dbm=True)
        drawn.equipment["Transceiver"] = drawn.transceivers()
        files = saved(tmp_path, drawn.network, drawn.equipment, drawn.side_files)
        (tmp_path / "traffic.csv").write_text(f"source,target,demand\nA,{drawn.sites[-1]},3000\n")
        power, objective = ("uniform", "per_lightpath")[seed % 2], ("throughput", "cost")[seed % 3 == 0]
        plan = jesm.plan(
            **files, traffic=tmp_path / "traffic.csv", slots=96, effort=0.1, power=power, objective=objective
        )
        if len(plan.lightpaths):
            assert verdict_db(files, plan.lightpaths).min() >= -0.2, seed
            assert (compare(plan).failures, plan.summary["warnings"]) == ([], []), seed
            planned += 1
    assert planned > len(seeds) / 2
