"""A lit channel that works goes on working, whatever the margins."""

import json

import pytest

import jesm
from jesm.verify.folder import check_folder
from tests.formats.gnpy.files import equipment, mode

MODES = "mode,baud_gbd,width_ghz,bitrate_gbps,osnr_db,tx_osnr_db,pdl_penalty\n"
MODES += "old,63.1,87.5,400,{},37,{}\nnew,63.1,87.5,200,16,37,\n"
ALONE_DB = 24.324  # the OSNR of the lit channel by itself


@pytest.fixture
def planned(write):
    def planned(needs_db=24.0, pdl_penalty="", **settings):
        files = {
            "network": write("links.csv", "source,target,length_km,noise_figure_db\nA,B,700,5.7\n"),
            "traffic": write("traffic.csv", "source,target,demand\nA,B,9000\n"),
            "modes": write("modes.csv", MODES.format(needs_db, pdl_penalty)),
            "lit": write("lit.csv", "path,center_thz,mode,launch_dbm\nA > B,193.10625,old,2.41\n"),
        }
        return jesm.plan(**files | {"objective": "cost", "effort": 0.1} | settings)

    return planned


def lit_osnr_db(plan):
    return plan.lightpaths["osnr_db"][plan.lightpaths["lit"]].item()


@pytest.mark.slow
@pytest.mark.parametrize("power", ["uniform", "per_lightpath"])
@pytest.mark.parametrize("margin", ["excessive", "per_lightpath"])
def test_one_with_less_than_the_design_margin_keeps_half_and_is_named(planned, power, margin):
    plan = planned(design_margin_db=1, power=power, margin=margin)
    assert (24.0 + ALONE_DB) / 2 - 0.001 <= lit_osnr_db(plan) < ALONE_DB
    assert plan.summary["throughput_gbps"] > 5000
    (warning,) = plan.summary["warnings"]
    assert "keep at least half of what they have: A → B at 193.10625 THz (+0.32 dB)" in warning


@pytest.mark.slow
def test_one_with_the_design_margin_keeps_it_and_is_not_named(planned):
    plan = planned(design_margin_db=0.2)
    assert 24.2 <= lit_osnr_db(plan) < 24.3
    assert plan.summary["warnings"] == []


def test_it_serves_its_pair_without_its_margin(planned):
    summary = planned(design_margin_db=3, gbps_per_unit=400 / 9000).summary
    assert (summary["status"], summary["cost"]) == ("ok", 0)


def test_sys_margins_is_a_margin_too(planned, write):
    modes = [mode(400, 24, 63.1, 87.5, format="old", tx_osnr=37), mode(200, 16, 63.1, 87.5)]
    files = {
        "modes": write("equipment.json", json.dumps(equipment(modes, SI={"sys_margins": 2}))),
        "lit": write("lit2.csv", "path,center_thz,mode,launch_dbm\nA > B,193.10625,card: old,2.41\n"),
    }
    plan = planned(**files)
    assert (24.0 + ALONE_DB) / 2 - 0.001 <= lit_osnr_db(plan) < ALONE_DB - 0.05
    assert "(+0.32 dB)" in plan.summary["warnings"][0]


def test_one_that_fails_only_by_a_penalty_is_guarded_but_does_not_serve(planned):
    plan = planned(pdl_penalty="1:0.5|6:4")
    assert lit_osnr_db(plan) >= (24.0 + ALONE_DB) / 2 - 0.001
    assert "only by penalties or droop" in plan.summary["warnings"][0]
    assert planned(pdl_penalty="1:0.5|6:4", gbps_per_unit=200 / 9000).summary["cost"] == 1


def test_one_that_fails_outright_only_interferes_and_is_named(planned):
    plan = planned(needs_db=25)
    assert (plan.summary["status"], lit_osnr_db(plan) < 24) == ("ok", True)
    assert (
        "nothing guards them. Check their modes and powers: A → B at 193.10625 THz (-0.68 dB)"
        in plan.summary["warnings"][0]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("made_for_db", "version", "message"),
    [
        (23.0, 3, "with the new lightpaths it fails QoT"),
        (23.0, 2, "with the new lightpaths it fails QoT"),
        (24.05, 3, "take too much of its margin"),
        (24.05, 2, ""),
    ],
)
def test_the_check_judges_by_itself(planned, tmp_path, made_for_db, version, message):
    """The plan is made for a channel that needs something else, and then checked against the real one."""
    plan, real = planned(made_for_db, gbps_per_unit=3), planned(design_margin_db=1)
    new = ~plan.lightpaths["lit"]
    plan.lightpaths.loc[new, ["mode", "transceiver", "bitrate_gbps"]] = "new", "new", 200.0
    real.lightpaths = plan.lightpaths
    real.summary |= {
        "format_version": version,
        "cost": 99,
        "throughput_gbps": 0,
        "status": "partial",
        "unserved_gbps": 9000,
    }
    real.summary["shortfalls"] = [{"source": "A", "target": "B", "unserved_gbps": 9000, "cause": "", "reason": ""}]
    real.save(tmp_path / "plan")
    verdict = check_folder(tmp_path / "plan")
    assert [message in failure for failure in verdict.failures] == [True] * bool(message)
    assert bool(message) or "A plan made today would fail" in " ".join(verdict.warnings)
