import numpy as np
import pandas as pd
import pytest

import jesm
from jesm.commands.inspection import describe
from jesm.verify.folder import check_folder
from tests.helpers import case_of

KEPT = [
    "path",
    "fibres",
    "center_thz",
    "first_slot",
    "slots",
    "mode",
    "psd_uw_per_ghz",
    "launch_dbm",
    "role",
    "segment",
]
MODES = "mode,baud_gbd,slots,bitrate_gbps,threshold_db,cost\nsafe,32,4,100,8,2\nbold,32,4,400,40,3\n"


@pytest.fixture
def settings(write):
    """The band runs from 193.0 to 193.2 THz."""
    return {
        "network": write("links.csv", "source,target,length_km\nA,B,400\nB,C,400\n"),
        "traffic": write("traffic.csv", "source,target,demand\nA,C,200\nA,B,100\n"),
        "modes": write("modes.csv", MODES),
        "objective": "cost",
        "slots": 16,
        "band_center_thz": 193.1,
        "psd_uw_per_ghz": 15,
        "effort": 0.1,
        "routes": 1,
    }


def lit_rows(plan):
    return plan.lightpaths[plan.lightpaths["lit"]].reset_index(drop=True)


def records(table):
    return sorted(map(str, table[KEPT].to_numpy().tolist()))


@pytest.mark.parametrize("power", ["uniform", "per_lightpath"])
def test_a_saved_plan_is_kept_as_it_is(settings, tmp_path, power):
    first = jesm.plan(**settings, power=power)
    first.save(tmp_path / "first")
    grown = settings | {"lit": tmp_path / "first", "psd_uw_per_ghz": 10, "power": power}
    same = jesm.plan(**grown)
    assert (same.summary["status"], same.summary["cost"], len(same.lightpaths)) == ("ok", 0, 3)
    more = jesm.plan(**grown | {"gbps_per_unit": 1.5, "slots": 32})
    shifted = first.lightpaths.assign(first_slot=first.lightpaths["first_slot"] + 8)
    assert (records(lit_rows(same)), records(lit_rows(more))) == (records(first.lightpaths), records(shifted))
    assert (more.summary["status"], more.summary["cost"], more.summary["cost_floor"]) == ("ok", 4, 4)
    assert (lit_rows(more)["cost"] == 0).all()
    assert (lit_rows(more)["q_db"] >= 0).all()


def test_an_edited_plan_that_fails_its_check_is_noted_or_refused(settings, tmp_path):
    plan, folder = jesm.plan(**settings, margin="excessive"), tmp_path / "first"
    plan.save(folder)
    plan.lightpaths.iloc[1:].to_parquet(folder / "lightpaths.parquet")
    grown = jesm.plan(**settings, margin="excessive", lit=folder).summary
    assert grown["cost"] == 2
    assert any("fails its check. The demand A → B is unmet" in note for note in grown["assumptions"])
    for table in (
        plan.lightpaths.drop(columns="mode"),
        plan.lightpaths.assign(center_thz=np.nan),
        plan.lightpaths.assign(center_thz=plan.lightpaths["center_thz"] + 0.001),
    ):
        table.to_parquet(folder / "lightpaths.parquet")
        with pytest.raises(jesm.InputError, match=r"first: it fails its check.*(mode|center_thz)"):
            jesm.plan(**settings, lit=folder)


@pytest.mark.parametrize(
    "table",
    [
        "path,center_thz,mode,launch_dbm\nA > B > C,193.075,safe,1\n",
        'Route,N,M,Transceiver,Power (dBm)\n"A, B, C",-4,4,safe,1\n',
        "path,frequency,width_ghz,mode,psd_uw_per_ghz\nA-B-C,193.075,50,safe,19.6707\n",
    ],
)
def test_a_channel_of_a_table_serves_its_pair_for_nothing(settings, write, table):
    plan = jesm.plan(**settings, lit=write("lit.csv", table))
    (row,) = lit_rows(plan).to_dict("records")
    assert (row["path"], row["first_slot"], row["n"], row["m"], row["mode"]) == (["A", "B", "C"], 4, -4, 4, "safe")
    assert (row["center_thz"], row["launch_dbm"]) == pytest.approx((193.075, 1), abs=1e-5)
    assert (plan.summary["status"], plan.summary["cost"], row["cost"]) == ("ok", 4, 0)
    assert any("each row is one direction" in note for note in plan.summary["assumptions"])


def test_a_channel_half_a_slot_off_the_grid_takes_both_slots_that_it_touches(settings, write, tmp_path):
    lit = write("lit.csv", "path,n,mode\nA>B,-3,safe\n")
    plan = jesm.plan(**settings | {"gbps_per_unit": 5}, lit=lit)
    assert lit_rows(plan)["center_thz"].tolist() == [193.08125]
    new = plan.lightpaths[~plan.lightpaths["lit"]]
    assert len(new) == 2  # slots 4 to 8 are taken, which leaves 4 below and 7 above
    assert (np.abs(new["center_thz"] - 193.08125) > 0.05).all()
    plan.save(tmp_path / "plan")
    assert check_folder(tmp_path / "plan").failures == []
    again = jesm.plan(**settings, lit=tmp_path / "plan")
    assert 193.08125 in lit_rows(again)["center_thz"].tolist()


@pytest.mark.parametrize(
    ("row", "named"),
    [
        (",50,3", "have no mode, and only interfere: A → C at 193.075 THz"),
        ("bold,,3", "fail before anything is added, and only interfere: A → C at 193.075 THz (residual margin -"),
    ],
)
def test_a_channel_with_no_mode_or_that_fails_is_named_and_only_interferes(settings, write, tmp_path, row, named):
    header = "path,center_thz,mode,width_ghz,launch_dbm\nA>B>C,193.075,"
    settings["spacing"], settings["margin"] = "none", "excessive"
    plan, faint = (jesm.plan(**settings, lit=write("lit.csv", header + end)) for end in (row, row[:-1] + "-30"))
    assert (plan.summary["status"], plan.summary["cost"]) == ("ok", 6)
    assert named in " ".join(plan.summary["assumptions"])
    assert 0 < plan.summary["min_q_db"] < faint.summary["min_q_db"] - 0.05
    plan.save(tmp_path / "plan")
    assert check_folder(tmp_path / "plan").failures == []
    for saved in ("plan", "plan/lightpaths.csv"):
        again = jesm.plan(**settings, lit=tmp_path / saved)
        assert (again.summary["cost"], again.summary["lit_lightpaths"]) == (0, 4)
        assert named in " ".join(again.summary["assumptions"])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B>C,193.11875,safe,", "row 3.*overlaps.*row 2 on B → C"),
        ("A>C,193.15,safe,", "row 3.*no link A → C"),
        ("A>Z,193.15,safe,", "row 3.*'Z'"),
        ("A>B,193.153,safe,", r"row 3.*off the 6\.25 GHz grid, whose nearest point is 193\.15"),
        ("A>B,193.18125,safe,", "row 3.*does not lie within a band"),
        ("A>B,193.15,safe2,", "row 3.*Did you mean 'safe'"),
        ("A>B,193.15,,50", "row 3.*needs a width and a power"),
    ],
)
def test_a_bad_channel_is_refused_by_row(settings, write, row, message):
    lit = write("lit.csv", f"path,center_thz,mode,width_ghz\nA>B>C,193.075,safe,\n{row}\n")
    with pytest.raises(jesm.InputError, match=rf"lit\.csv.*{message}"):
        jesm.plan(**settings, lit=lit)


def test_channels_may_touch_and_may_share_slots_in_opposite_directions(settings, write):
    lit = write("lit.csv", "path,center_thz,mode\nA>B>C,193.075,safe\nA>B,193.125,safe\nC>B,193.075,safe\n")
    assert jesm.plan(**settings, lit=lit).summary["cost"] == 2


def test_inspect_gives_each_residual_margin(settings, write):
    """With no nonlinearity, four spans of the paper's 39.9 nW/GHz each leave 15 µW/GHz an SNR of 19.73 dB."""
    table = "path,center_thz,mode,width_ghz,psd_uw_per_ghz\n"
    table += "A>B,193.05,safe,,15\nA>B>C,193.1,safe,,15\nB>A,193.1,bold,,15\nC>B,193.1,,50,15\n"
    text = describe(case_of(**settings, lit=write("lit.csv", table), physics="paper", gamma_per_w_km=0))
    found = (
        pd.Series(text.splitlines())
        .str.extract(r"  (. → .) at [\d.]+ THz: \w+, residual margin ([-\d.]+) dB(.*)")
        .dropna()
    )
    assert found[0].tolist() == ["A → B", "A → C", "B → A"]
    assert found[1].astype(float).tolist() == pytest.approx([19.73 - 8, 16.72 - 8, 19.73 - 40], abs=0.011)
    assert found[2].tolist() == ["", "", "; it only interferes"]
    assert "C → B at 193.1 THz: no mode; it only interferes" in text


@pytest.mark.slow
@pytest.mark.parametrize("margin", ["excessive", "per_lightpath"])
@pytest.mark.parametrize("objective", ["cost", "throughput"])
def test_the_summary_says_whether_margins_or_spectrum_block_growth(settings, write, objective, margin):
    lit = write("lit.csv", "path,center_thz,mode\nA>B,193.1,tight\n")
    settings |= {"lit": lit, "slots": 36, "traffic": write("traffic.csv", "source,target,demand\nA,B,2000\n")}
    settings |= {"objective": objective, "margin": margin}
    write("modes.csv", MODES + "tight,32,4,100,0,9\n")
    alone_db = case_of(**settings).lit.q_db[0]
    roomy = jesm.plan(**settings).summary
    assert roomy["throughput_gbps"] == 900
    assert not any("margins" in note for note in roomy["notes"])
    assert [each["reason"] for each in roomy["shortfalls"]] == ["full links: A → B"] * (objective == "cost")
    write("modes.csv", MODES + f"tight,32,4,100,{alone_db - 0.15},9\n")
    plan = jesm.plan(**settings)
    assert 100 < plan.summary["throughput_gbps"] < 900
    assert 0 <= lit_rows(plan)["q_db"][0] < 0.15
    assert "The lit channels' margins, not the spectrum" in " ".join(plan.summary["notes"])
