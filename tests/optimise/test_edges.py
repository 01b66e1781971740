"""Near a mode's reach, under a power limit, and between lit channels, a "no" is either true or not called proven."""

import pytest

import jesm
from jesm.verify.folder import check_folder

MODE = "mode,baud_gbd,slots,bitrate_gbps,threshold_db\nm,{},{},100,{}\n"


@pytest.fixture
def planned(write, tmp_path):
    def plan(links, mode, demand, lit="", **settings):
        if lit:
            settings["lit"] = write("lit.csv", f"path,center_thz,mode\n{lit}")
        found = jesm.plan(
            write("links.csv", f"source,target,length_km\n{links}"),
            modes=write("modes.csv", MODE.format(*mode)),
            traffic=write("traffic.csv", f"source,target,demand\n{demand}\n"),
            **{"objective": "cost"} | settings,
        )
        if found.summary["status"] != "infeasible":
            found.save(tmp_path / "plan")
            assert check_folder(tmp_path / "plan").failures == []
        return found.summary

    return plan


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["throughput", "cost"])
def test_a_link_that_fails_when_full_carries_a_lighter_load(planned, objective):
    summary = planned("A,B,1000", (32, 4, 16.8), "A,B,9600", objective=objective)
    assert 2700 <= summary["throughput_gbps"] < 9600
    assert not summary["proven"]


def test_the_worst_case_margin_does_not_call_that_link_out_of_reach(planned):
    with pytest.warns(UserWarning, match="Found no plan. Found no mode that reaches.*margin=per_lightpath"):
        summary = planned("A,B,1000", (32, 4, 16.8), "A,B,1", objective="throughput", margin="excessive")
    assert summary["proven"] is False


@pytest.mark.parametrize("power", ["uniform", "per_lightpath"])
def test_a_link_that_fails_a_lone_lightpath_is_proven_out_of_reach(planned, power):
    with pytest.warns(UserWarning, match="No plan exists. Out of reach of every mode"):
        assert planned("A,B,1000", (32, 4, 20), "A,B,1", objective="throughput", power=power)["proven"]
    summary = planned("A,B,1000", (32, 4, 20), "A,B,1", power=power)
    assert (summary["status"], summary["proven"]) == ("partial", True)
    assert summary["shortfalls"][0]["reason"].startswith("out of reach")


def test_a_lone_lightpath_may_take_all_the_power_that_a_fibre_allows(planned):
    summary = planned("A,B,1000", (32, 4, 14), "A,B,100", power="per_lightpath", fibre_power_max_dbm=12)
    assert (summary["status"], summary["lightpaths"]) == ("ok", 1)
    assert summary["min_q_db"] == pytest.approx(3.9, abs=0.1)


def test_a_regenerator_changes_the_frequency(planned):
    problem = "A,B,100\nB,C,100", (32, 4, 8), "A,C,100", "A > B,193.675,m\nB > C,193.725,m"
    summary = planned(*problem, slots=8, regenerators="any")
    assert (summary["status"], summary["cost"], summary["regenerators"]) == ("ok", 2, 1)
    assert planned(*problem, slots=8)["status"] == "partial"


def test_a_hole_that_starts_in_mid_slot_is_named_with_a_remedy_that_works(planned):
    problem = "A,B,100", (63, 7, 8), "A,B,300", "A > B,193.0125,m\nA > B,193.1875,m"
    summary = planned(*problem, slots=24, band_center_thz=193.1)
    assert (summary["status"], summary["proven"]) == ("partial", False)
    assert "by 0.00625 to use it" in summary["shortfalls"][0]["reason"]
    assert planned(*problem, slots=24, band_center_thz=193.10625)["status"] == "ok"
    narrower = planned(*problem[:3], "A > B,193.0125,m\nA > B,193.18125,m", slots=24, band_center_thz=193.1)
    assert narrower["shortfalls"][0]["reason"] == "full links: A → B"


def test_too_little_spectrum_is_proven(planned):
    summary = planned("A,B,100", (32, 4, 8), "A,B,300", slots=8)
    assert (summary["throughput_gbps"], summary["proven"]) == (200, True)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["throughput", "cost"])
@pytest.mark.parametrize(("km", "limit"), [(3800, {}), (1500, {"fibre_power_max_dbm": 6})])
def test_the_automatic_power_does_not_put_a_pair_out_of_reach_in_a_wider_band(planned, km, limit, objective):
    narrow, wide = (
        planned(f"A,B,{km}", (32, 4, 12), "A,B,2400", objective=objective, slots=slots, **limit) for slots in (24, 96)
    )
    assert wide["throughput_gbps"] >= narrow["throughput_gbps"] >= 200
