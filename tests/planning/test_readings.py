"""A lit channel's reading decides what it has today, and a bad one is refused or named."""

import json

import pandas as pd
import pytest

import jesm
from jesm.commands.inspection import describe
from jesm.physics.snr import Physics
from jesm.verify.in_service import baselines
from tests.formats.gnpy.files import needs_gnpy
from tests.helpers import case_of

LINKS = pd.DataFrame({"source": ["A", "B"], "target": ["B", "C"], "length_km": [400, 400]})
CURVE = "2e-2:20|1e-3:24|1e-6:28"
MODES = pd.DataFrame(
    {"mode": ["100G", "200G"], "transceiver": "flex", "baud_gbd": 32, "slots": 4, "bitrate_gbps": [100, 200]}
).assign(threshold_db=[10, 17], ber_curve=[CURVE, ""])
TRAFFIC = pd.DataFrame({"source": ["A", "B"], "target": ["B", "C"], "demand": [200, 400]})
STUDY = {"modes": MODES, "traffic": TRAFFIC, "objective": "cost", "slots": 32, "effort": 0.2}
TO_OSNR_DB = 4.0824  # 32 GBd over 12.5 GHz


def lit(**columns):
    return pd.DataFrame([{"path": "A>B", "center_thz": 193.7, "mode": "100G", "launch_dbm": 0} | columns])


def plan_of(channels, **settings):
    return jesm.plan(LINKS, lit=channels, **STUDY | settings)


@pytest.mark.parametrize(
    "reading", [{"measured_snr_db": 24 - TO_OSNR_DB}, {"Measured OSNR (dB)": "24 dB"}, {"Pre-FEC BER": "1.0E-03"}]
)
def test_each_kind_of_reading_gives_the_channels_snr(reading):
    assert jesm.evaluate(LINKS, lit(**reading), modes=MODES)["osnr_db"][0] == pytest.approx(24, abs=1e-3)


def test_a_ber_between_two_points_is_interpolated_by_its_q_factor():
    """The Q-factors of 1e-3, 1e-4 and 1e-6 are 9.80, 11.41 and 13.54 dB."""
    osnr_db = jesm.evaluate(LINKS, lit(pre_fec_ber=1e-4), modes=MODES)["osnr_db"][0]
    assert osnr_db == pytest.approx(24 + 4 * (11.41 - 9.80) / (13.54 - 9.80), abs=0.01)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"pre_fec_ber": 1e-3, "mode": "200G"}, "its mode '200G' has no ber_curve"),
        ({"pre_fec_ber": 0.1}, "the ber_curve of '100G' ends at 0.02"),
        ({"pre_fec_ber": -3}, "may be the logarithm of one"),
        ({"pre_fec_ber": 9.8}, "may be a Q-factor or a percentage"),
        ({"measured_snr_db": 20.5 + TO_OSNR_DB}, "If they are OSNRs, name the column measured_osnr_db"),
        ({"measured_snr_db": 112}, "out of range"),
        ({"measured_snr_db": 20, "pre_fec_ber": 1e-3}, "a channel has one reading"),
        ({"fixed": "perhaps"}, "Write yes or no"),
    ],
)
def test_a_bad_reading_is_refused(columns, message):
    with pytest.raises(jesm.InputError, match=message):
        jesm.evaluate(LINKS, lit(**columns), modes=MODES)


@pytest.mark.parametrize("curve", ["1e-3:24", "1e-3:24|1e-2:25", "24:1e-3|28:1e-6", "1e-3"])
def test_a_bad_curve_is_refused(curve):
    with pytest.raises(jesm.InputError, match="ber_curve"):
        jesm.evaluate(LINKS, lit(), modes=MODES.assign(ber_curve=curve))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"pre_fec_ber": 0}, "below the lowest of their mode's ber_curve"),
        ({"measured_osnr_db": 20.5}, "If they are SNRs, name the column measured_snr_db"),
        ({"measured_snr_db": 20.5, "launch_dbm": None}, "a reading and no power"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(columns, message):
    with pytest.warns(UserWarning, match=message):
        jesm.evaluate(LINKS, lit(**columns), modes=MODES)


def test_a_channels_own_reading_decides_whether_it_is_retuned():
    good, poor = (plan_of(lit(measured_snr_db=snr_db), retune="mode") for snr_db in (21, 17.5))
    assert (good.summary["retuned_lightpaths"], poor.summary["retuned_lightpaths"]) == (1, 0)


def test_a_channel_that_fails_only_by_its_reading_serves_nothing_and_is_still_guarded():
    plan = plan_of(
        pd.concat([lit(measured_snr_db=9), *(lit(measured_snr_db=20.5, center_thz=f) for f in (193.6, 193.8))])
    )
    assert plan.demands["lit_gbps"].tolist() == [200, 0]
    assert any("only by penalties, droop or the readings" in text for text in plan.summary["warnings"])


@pytest.fixture(scope="module")
def calibrated():
    return plan_of(lit(measured_snr_db=19, name="=first"))


def test_the_margins_are_checked_from_the_folder_alone(calibrated, tmp_path):
    calibrated.save(tmp_path)
    assert jesm.check(tmp_path) == jesm.api.Check([], [])
    assert "corrected model" in calibrated.summary["ceiling_scope"]
    summary = json.loads((tmp_path / "summary.json").read_text())
    summary["settings"]["confidence"] = 0.999999
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert any("fails QoT" in text for text in jesm.check(tmp_path).problems)


def test_an_edited_calibration_fails_the_check(calibrated, tmp_path):
    calibrated.save(tmp_path)
    pd.read_csv(tmp_path / "calibration.csv").assign(uncertainty_db=0.1).to_csv(
        tmp_path / "calibration.csv", index=False
    )
    assert "uncertainty_db is 0.1" in jesm.check(tmp_path).problems[0]


def test_a_plan_with_no_margins_cannot_claim_a_confidence():
    plan = plan_of(lit())
    plan.summary["settings"]["confidence"] = 0.99
    assert "no margin for model error" in jesm.check(plan).problems[0]


def test_a_later_plan_keeps_the_readings_and_the_load_that_they_were_taken_under(calibrated):
    columns = ["name", "snr_db", "model_margin_db"]
    pd.testing.assert_frame_equal(plan_of(calibrated).lightpaths[columns], calibrated.lightpaths[columns])


def test_inspect_compares_readings_with_the_model_and_says_what_retuning_could_free():
    paths = {"path": ["A>B", "A>B", "B>C", "B>C"], "center_thz": [193.6, 193.8] * 2, "mode": "100G", "launch_dbm": 0}
    text = describe(case_of(LINKS, lit=pd.DataFrame(paths).assign(measured_snr_db=[17.6, 17.6, 20.6, 20.6]), **STUDY))
    assert "A → B at 193.6 THz: measured 17.60; predicted 20." in text
    assert "These links are noisier than their files say: A → B by" in text
    assert "retuning could free 200 Gb/s" in text


@needs_gnpy
def test_gnpy_is_said_to_judge_the_uncorrected_line(calibrated):
    from jesm.commands.crosscheck import compare

    comparison = compare(calibrated)
    assert "uncorrected line" in comparison.remarks[0]
    assert abs(comparison.difference_db).max() < 0.1


def test_a_zero_is_no_reading():
    with pytest.raises(jesm.InputError, match="many systems write for no reading"):
        jesm.evaluate(LINKS, lit(measured_snr_db=0), modes=MODES)


def crowded(needs_db, penalty_db=0, **reading):
    """Give the modes, and the lightpaths of a plan that wants every slot beside one lit 200G channel."""
    penalty = f"0:{penalty_db}|20:{penalty_db}" if penalty_db else ""
    modes = MODES.assign(threshold_db=[10, needs_db], pdl_penalty=["", penalty])
    plan = plan_of(lit(mode="200G", **reading), modes=modes, traffic=TRAFFIC.assign(demand=[600, 100]))
    return modes, plan.lightpaths


@pytest.mark.parametrize(
    "channel",
    [
        {"needs_db": 20.6, "measured_snr_db": 19},
        {"needs_db": 20.6, "measured_osnr_db": 20.8},
        {"needs_db": 17.6, "penalty_db": 3, "measured_snr_db": 17},
    ],
)
def test_a_channel_still_works_if_its_low_reading_is_wrong(channel):
    modes, table = crowded(**channel)
    by_the_files = jesm.evaluate(LINKS, table[["path", "center_thz", "mode", "launch_dbm"]], modes=modes, slots=32)
    assert by_the_files["q_db"][table["lit"]].item() >= 0


def test_a_channel_still_works_if_its_low_reading_is_right_and_its_penalty_is_not():
    _, table = crowded(needs_db=18, penalty_db=1, measured_snr_db=18.2)
    assert 18.05 <= table["snr_db"][table["lit"]].item() < 18.2  # half of its 0.2 dB, less a little for droop


@pytest.mark.parametrize("needs_db", [15, 17.6, 19, 23])
@pytest.mark.parametrize("reading_db", [14, 16, 17.8, 18.5])
def test_a_channel_that_fails_by_its_reading_may_lose_what_the_stricter_of_reading_and_files_allows(
    needs_db, reading_db
):
    modes = MODES.assign(threshold_db=[10, needs_db], pdl_penalty=["", "0:4|20:4"])
    alone = jesm.evaluate(LINKS, lit(mode="200G"), modes=modes, slots=32).iloc[0]
    case = case_of(LINKS, lit=lit(mode="200G", measured_snr_db=reading_db), **STUDY | {"modes": modes})
    files_db, losses_db = alone["snr_db"], []
    if reading_db >= needs_db:
        losses_db.append((reading_db - needs_db) / 2)
    if reached_db := [level_db for level_db in (needs_db + 4, needs_db) if files_db >= level_db]:
        losses_db.append((files_db - reached_db[0]) / 2 / 10 ** ((files_db - reading_db) / 10))

    (verified,) = baselines(Physics(case.inputs, case.settings))
    assert case.lit.guarded.item() == bool(losses_db)
    if losses_db:  # to within the droop, which is left out here
        assert verified.kept_db == pytest.approx(reading_db - min(losses_db), abs=0.03)
        assert case.lit.kept_db.item() == pytest.approx(verified.kept_db)
    else:
        assert verified.kept_db == float("-inf")


def sound_readings(snr_db):
    """Give three channels from B to C whose readings agree."""
    return [lit(path="B>C", center_thz=193.6 + 0.05 * n, measured_snr_db=snr_db) for n in range(3)]


@pytest.mark.parametrize(("readings", "mode"), [(1, "100G"), (2, "200G")])
def test_a_reading_far_above_the_files_is_believed_only_with_a_second_one(readings, mode):
    high = [lit(center_thz=193.6 + 0.1 * n, measured_snr_db=24) for n in range(readings)]
    study = {"modes": MODES.assign(threshold_db=[10, 21.5]), "traffic": TRAFFIC.assign(demand=[200 * readings, 100])}
    plan = plan_of(pd.concat(high + sound_readings(20.6)), retune="mode", **study)
    assert set(plan.lightpaths.query("lit and source == 'A'")["mode"]) == {mode}
    assert any("left out of the fit" in each for each in plan.summary["warnings"]) == (readings == 1)


def beside_sound_readings(reading_db, others_db):
    """Give one 200G channel from A to B, and three from B to C that make its reading an outlier."""
    return pd.concat([lit(mode="200G", measured_snr_db=reading_db), *sound_readings(others_db)])


def snr_by_the_files_db(table):
    """Give the SNR of the first 200G channel of a table of lightpaths, with no readings."""
    table = table[["path", "center_thz", "mode", "launch_dbm"]].reset_index(drop=True)
    return jesm.evaluate(LINKS, table, modes=MODES, slots=32)["snr_db"][table["mode"] == "200G"].iloc[0]


def test_a_channel_that_works_only_by_a_reading_that_is_left_out_goes_on_working_through_later_plans(tmp_path):
    reading_db, needs_db = 24, 23.5
    plan = channels = beside_sound_readings(reading_db, 20.6)
    study = {"modes": MODES.assign(threshold_db=[10, needs_db]), "psd_uw_per_ghz": 15}
    for gbps in (200, 300, 400, 500):
        plan = plan_of(plan, traffic=TRAFFIC.assign(demand=[gbps, 100]), **study)
        added_noise = 10 ** (-snr_by_the_files_db(plan.lightpaths) / 10) - 10 ** (-snr_by_the_files_db(channels) / 10)
        assert 0 < added_noise <= 10 ** (-needs_db / 10) - 10 ** (-reading_db / 10)
    assert any("left out of the fit: A → B" in text for text in plan.summary["warnings"])
    plan.save(tmp_path)
    checked = jesm.check(tmp_path)
    assert checked.problems == []
    assert not any("nothing guards them" in text for text in checked.notes)


def test_a_low_outlier_still_works_by_the_files_where_the_other_readings_are_above_them():
    needs_db = snr_by_the_files_db(channels := beside_sound_readings(14, 22)) - 0.02
    study = {"modes": MODES.assign(threshold_db=[10, needs_db]), "traffic": TRAFFIC.assign(demand=[300, 100])}
    assert snr_by_the_files_db(plan_of(channels, psd_uw_per_ghz=12, **study).lightpaths) >= needs_db


def test_a_reading_that_cannot_be_used_leaves_the_margins_wide(tmp_path):
    plan_of(lit(pre_fec_ber=0)).save(tmp_path / "plan")
    for channels in (lit(pre_fec_ber=0), tmp_path / "plan"):
        assert plan_of(channels).lightpaths["model_margin_db"].min() > 2


def test_a_plans_table_without_its_readings_retunes_nothing_and_says_so(tmp_path):
    plan_of(lit(measured_snr_db=16), traffic=TRAFFIC.assign(demand=100)).save(tmp_path / "plan")
    plan = plan_of(tmp_path / "plan/lightpaths.csv", retune="mode")
    assert plan.summary["retuned_lightpaths"] == 0
    assert plan.lightpaths["model_margin_db"].min() > 2
    assert any("holds none of that plan's readings" in each for each in plan.summary["warnings"])
