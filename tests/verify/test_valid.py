"""The QoT check, the verifier, the ceiling and the floor mean the same by a valid plan."""

import os
import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jesm
from jesm.optimise.case import measures
from jesm.optimise.designs import channels_of
from jesm.results.plan import inputs_of
from jesm.results.tabulate import lightpath_table
from jesm.verify.folder import check_folder
from jesm.verify.plan import verify
from tests.helpers import case_of, provisioned

MODES = "mode,baud_gbd,slots,bitrate_gbps,threshold_db\nslow,32,4,100,10\nfast,32,4,200,17.5\n"


@pytest.fixture
def one_link(write):
    return {
        "network": write("links.csv", "source,target,length_km\nA,B,1000\n"),
        "traffic": write("traffic.csv", "source,target,demand\nA,B,200\n"),
        "modes": write("modes.csv", MODES),
        "objective": "cost",
    }


def checked(plan, folder):
    plan.save(folder)
    return check_folder(folder)


def one_fast_lightpath(plan):
    plan.lightpaths = plan.lightpaths.iloc[:1].assign(
        mode="fast", bitrate_gbps=200.0, psd_uw_per_ghz=20.0, launch_dbm=10 * np.log10(1.28)
    )
    return plan


def test_under_uniform_power_another_power_cannot_beat_the_floor(one_link, tmp_path):
    plan = jesm.plan(**one_link)
    assert plan.summary["cost_floor"] == 2
    (failure,) = checked(one_fast_lightpath(plan), tmp_path / "plan").failures
    assert "power is 'uniform', and its PSD is not the plan's" in failure
    assert jesm.plan(**one_link, power="per_lightpath").summary["cost_floor"] == 1


def test_an_edit_that_passes_a_stated_limit_is_remarked_on(one_link, tmp_path):
    plan = one_fast_lightpath(jesm.plan(**one_link))
    plan.summary["settings"]["power"] = "per_lightpath"
    verdict = checked(plan, tmp_path / "plan")
    assert verdict.failures == []
    assert "The cost is below the summary's cost_floor, which is out of date." in verdict.warnings
    plan = jesm.plan(**one_link | {"objective": "throughput", "slots": 8})
    plan.summary["settings"]["design_margin_db"], plan.summary["ceiling_gbps"] = 0, 150
    plan.summary["throughput_gbps"] = 100
    assert "above the summary's ceiling_gbps" in " ".join(checked(plan, tmp_path / "other").warnings)


def test_a_way_back_must_be_one_connection(one_link, write, tmp_path):
    """A > C is regenerated at B, and two other pairs' connections make up its way back."""
    write("links.csv", "source,target,length_km\nA,B,100\nB,C,100\n")
    write("traffic.csv", "source,target,demand\nA,C,100\nC,B,100\nB,A,100\n")
    plan = jesm.plan(**one_link, bidirectional=True, regenerators="any")
    assert plan.summary["cost_floor"] == 6
    table = plan.lightpaths[plan.lightpaths["path"].map(len) == 2].copy()
    outward = table["source"] < table["target"]
    table.loc[outward, ["connection", "demand_source", "demand_target"]] = 99, "A", "C"
    table.loc[outward & (table["source"] == "B"), "segment"] = 1
    plan.lightpaths = table
    failures = checked(plan, tmp_path / "plan").failures
    assert len(failures) == 3
    assert all("no connection runs back" in failure for failure in failures)


@pytest.mark.parametrize("column", ["n", "m"])
def test_n_and_m_must_be_the_lightpaths_own_or_blank(one_link, tmp_path, column):
    plan = jesm.plan(**one_link)
    plan.lightpaths[column] += 1
    assert "change them together" in checked(plan, tmp_path / "plan").failures[0]
    plan.lightpaths[column] = np.nan
    assert checked(plan, tmp_path / "plan").failures == []


def test_the_packed_layout_cannot_use_slots_that_the_ceiling_leaves_out(one_link, write, tmp_path):
    write("links.csv", "source,target,length_km\nA,B,100\n")
    text = '{"Transceiver": [{"type_variety": "t", "frequency": {"min": 193.675e12, "max": 194e12}, "mode": [{'
    text += '"format": "m", "baud_rate": 32e9, "OSNR": 9, "bit_rate": 1e11, "min_spacing": 50e9}]}]}'
    plan = jesm.plan(**one_link | {"modes": write("e.json", text), "slots": 16, "load": 0.5, "objective": "throughput"})
    assert (plan.summary["ceiling_gbps"], plan.lightpaths["packed_slot"].tolist()) == (100, [4])
    plan.lightpaths["packed_slot"] = 0
    assert "frequency range in the packed layout" in checked(plan, tmp_path / "plan").failures[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_check_and_the_verifier_agree_on_random_plans_and_none_passes_a_limit(write, seed):
    chance = random.Random(seed)
    settings = {
        "network": write("links.csv", "source,target,length_km\nA,B,450\nB,C,400\n"),
        "traffic": write("traffic.csv", "source,target,demand\nA,C,1\nA,B,1\n"),
        "modes": write("modes.csv", MODES + "middle,32,4,150,16.9\n"),
        "lit": write("lit.csv", "path,center_thz,mode\nA > B > C,193.575,middle\n"),
        "power": ("uniform", "per_lightpath")[seed % 2],
        "bidirectional": seed % 4 > 1,
        "design_margin_db": chance.choice([0, 0.5, 1]),
        "fibre_power_max_dbm": chance.choice([None, 9]),
        "slots": 24,
        "effort": 0.1,
    }
    made, case, verdicts = jesm.plan(**settings), case_of(**settings), set()
    summary, start = made.summary | {"throughput_gbps": 0, "cost": 99}, provisioned(case)
    for _ in range(60):
        size = len(start.parts.lengths)
        plan = start.keep(np.array(sorted(chance.sample(range(size), chance.randint(1, size)))))
        modes = [chance.choice([0, 0, 1, 2]) for _ in plan.mode]
        psd = [case.psd * chance.choice([1] * 8 + [0.7, 1.3, 9]) for _ in plan.mode]
        plan = measures.judged(case, replace(plan, mode=np.array(modes), psd=np.array(psd)))
        verdict = verify(lightpath_table(case.physics, channels_of(case, plan), case.psd), summary, inputs_of(made))
        assert plan.outcome.passed == (not verdict.failures)
        assert verdict.failures or verdict.throughput_gbps <= made.summary["ceiling_gbps"]
        verdicts.add(plan.outcome.passed)
    assert verdicts == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize("edited", ["csv", "parquet"])
def test_load_check_and_lit_take_the_edited_table_whatever_its_time(one_link, tmp_path, edited, recorded):
    plan, folder = jesm.plan(**one_link | {"gbps_per_unit": 1.5}), tmp_path / "plan"
    plan.save(folder)
    path = folder / f"lightpaths.{edited}"
    table = getattr(pd, f"read_{edited}")(path)
    table.loc[0, ["first_slot", "center_thz", "n"]] = 200, 193.825, 116
    getattr(table, f"to_{edited}")(path, index=False)
    os.utime(path, (0, 0))
    if not recorded:
        (folder / ".jesm-files.json").unlink()
    verdict, loaded = check_folder(folder), jesm.load(folder).lightpaths
    assert (verdict.failures, f"lightpaths.{edited} is taken as the plan" in verdict.warnings[-1]) == ([], True)
    assert (loaded["center_thz"][0], list(loaded), loaded["n"].dtype) == (193.825, list(plan.lightpaths), np.int64)
    assert jesm.plan(**one_link, lit=folder).lightpaths["center_thz"][0] == 193.825


def test_two_different_edits_are_refused_by_all(one_link, tmp_path):
    plan, folder = jesm.plan(**one_link), tmp_path / "plan"
    plan.save(folder)
    plan.lightpaths.iloc[:1].to_parquet(folder / "lightpaths.parquet")
    pd.read_csv(folder / "lightpaths.csv").iloc[1:].to_csv(folder / "lightpaths.csv", index=False)
    for use in (check_folder, jesm.load, lambda folder: jesm.plan(**one_link, lit=folder)):
        with pytest.raises(jesm.InputError, match=r"both lightpaths\.csv and lightpaths\.parquet were edited"):
            use(folder)
