"""A transceiver keeps to its tuning range, and one that states none keeps to one band."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import jesm
from jesm.base import bundle
from jesm.physics.receivers import Receivers
from jesm.verify.folder import check_folder
from jesm.verify.plan import verify_plan
from tests.helpers import read

STARTER = bundle.RESOURCES / "starter"
BANDS = [{"name": "L", "low_thz": 188, "high_thz": 188.2}, {"name": "C", "low_thz": 193, "high_thz": 193.2}]
HEAD = "mode,baud_gbd,slots,bitrate_gbps,threshold_db,min_thz,max_thz\n"
# The direct link has the C band alone, and the way round it the L band alone.
LINKS = "source,target,km,bands\nA,B,100,C\nA,X,100,L\nX,B,100,L\n"


def plan_of(write, tuning, links=LINKS, **settings):
    files = {"modes": write("m.csv", f"{HEAD}m,32,4,100,8,{tuning}\n")}
    files["traffic"] = write("t.csv", "source,target,demand\nA,B,100\n")
    return jesm.plan(write("l.csv", links), **files, bands=BANDS, objective="cost", two_way=True, **settings)


def test_a_lightpath_lies_between_its_modes_edges(write):
    plan = plan_of(write, "193.1,193150 GHz")
    assert plan.lightpaths["center_thz"].tolist() == [193.125, 193.125]
    with pytest.raises(jesm.InputError, match="do not fit between min_thz and max_thz"):
        plan_of(write, "193.1,193.14")


@pytest.mark.parametrize(("tuning", "spares"), [(",", [["A", "L", 1], ["B", "L", 1]]), ("186,197", [])])
def test_a_restoration_in_another_band_takes_a_spare_unless_the_range_covers_it(write, tmp_path, tuning, spares):
    plan_of(write, tuning, restoration="link").save(tmp_path / "plan")
    orders = pd.read_csv(tmp_path / "plan" / "transceivers.csv")
    assert orders.query("transceivers > 0")["band"].tolist() == ["C", "C"]
    assert orders.query("spare_transceivers > 0")[["node", "band", "spare_transceivers"]].values.tolist() == spares
    assert check_folder(tmp_path / "plan").failures == []


def test_a_spare_of_the_wrong_band_fails_the_check(write):
    plan = plan_of(write, ",", restoration="link")
    wrong = [spare | {"band": "C"} for spare in plan.summary["spares"]]
    failures = verify_plan(dataclasses.replace(plan, summary=plan.summary | {"spares": wrong})).failures
    assert "takes 1 of 'm' in the band L" in failures[0]


def test_the_c_band_fills_first_and_openroadm_warns_of_the_l_band():
    settings = {"traffic": STARTER / "traffic.csv", "modes": "openroadm", "objective": "cost", "two_way": True}
    plan = jesm.plan(STARTER / "links.csv", **settings, bands=["C", "L"], effort=0.2)
    table = plan.lightpaths
    assert set(table["band"]) == {"C"}
    assert (table["center_thz"] - table["slots"] * 0.00625).min() >= 191.325 - 1e-9
    assert "has no transceiver for the band L" in plan.summary["warnings"][0]
    only_l = jesm.plan(STARTER / "links.csv", **settings, bands=["L"], effort=0.2)
    assert (only_l.summary["status"], set(only_l.lightpaths["band"])) == ("ok", {"L"})


@pytest.mark.parametrize(
    ("kind", "values", "penalties_db"),
    [
        ("cd_ps_per_nm", [0, -4000, 4000, 4001, -4001, 12000, 12001], [0, 0, 0, 0.5, 0.5, 0.5, np.inf]),
        ("pmd_ps", [10, 10.01, 20, 20.01], [0, 0.5, 0.5, np.inf]),
        ("pdl_db", [0.1, 1, 1.01, 2, 2.12, 4, 4.01], [0.5, 0.5, 1, 1, 2.5, 2.5, np.inf]),
    ],
)
def test_openroadms_penalties_hold_up_to_their_boundaries(kind, values, penalties_db):
    modes = read("ring4", modes="openroadm").modes
    found = Receivers(modes).penalty_db(modes.name.tolist().index("400G 63.1GBd"), kind, np.array(values)[:, None])
    assert found.tolist() == penalties_db


def test_a_users_penalties_are_interpolated(write):
    modes = read("ring4", modes=write("m.csv", "baud,slots,rate,snr,pdl_penalty\n32,4,100,8,2:1|4:2.5\n")).modes
    assert Receivers(modes).penalty_db(0, "pdl_db", np.array([[1.0], [3.0]])).tolist() == [0.5, 1.75]


@pytest.mark.slow
@pytest.mark.parametrize(("high_thz", "cheap"), [(193.075, 1), (193.15, 2), (193.2, 2), (193.375, 5)])
@pytest.mark.parametrize("channels", [1, 2, 7])
def test_a_cheap_mode_fills_its_range_before_a_dear_one_is_bought(write, high_thz, cheap, channels):
    modes = f"{HEAD.strip()},cost\nnarrow,64,6,400,12,193.0,{high_thz},1\nwide,64,6,400,12,,,5\n"
    files = {"modes": write("m.csv", modes), "traffic": write("t.csv", f"from,to,demand\nA,B,{400 * channels}\n")}
    plan = jesm.plan(write("l.csv", "source,target,km\nA,B,100\n"), **files, objective="cost")
    assert plan.summary["cost"] == min(cheap, channels) + 5 * max(0, channels - cheap)
