"""What cuts, failures, losses and other forecasts do to a plan as it stands."""

import json

import numpy as np
import pandas as pd
import pytest

import jesm
from tests.formats.gnpy import files
from tests.questions.networks import MODES, RING, plan_of, traffic
from tests.questions.properties import assert_cuts_agree_with_failures_csv


@pytest.fixture(scope="module")
def plan():
    return plan_of(traffic(AB=150, AC=100, CD=100), years=2, growth=0.2, design_margin_db=2)


def statuses(answer):
    return {row.source + row.target: row.status for row in answer.demands.itertuples()}


def test_a_cut_and_a_node_take_down_what_passes_them(plan):
    answer = jesm.whatif(plan, cut=[("b", "c")])
    assert (statuses(answer), answer.years["lost_gbps"].tolist()) == (
        {"AB": "ok", "AC": "lost", "CD": "ok"},
        [100, 120],
    )
    assert answer.lightpaths["status"].value_counts().to_dict() == {"ok": 4, "cut": 2}
    assert statuses(jesm.whatif(plan, fail="B")) == {"AB": "lost", "AC": "lost", "CD": "ok"}


def test_loss_first_takes_the_margin_and_then_the_service(plan):
    found = [statuses(jesm.whatif(plan, loss=[("C", "D", db)]))["CD"] for db in np.arange(0, 25, 0.5).tolist()]
    assert list(dict.fromkeys(found)) == ["ok", "low margin", "lost"]


def test_loss_on_a_plain_line_is_that_of_a_span_with_more_loss():
    """With no nonlinearity it does not matter where in its span the loss lies."""
    line, study = RING[:1].assign(length_km=140, span_lengths_km="60|80"), {"gamma_per_w_km": 0, "psd_uw_per_ghz": 10}
    plan = plan_of(traffic(AB=100), line.assign(span_losses_db="12|16"), **study)
    lightpaths = plan.lightpaths[["path", "center_thz", "mode"]]
    expected = jesm.evaluate(line.assign(span_losses_db="12|21"), lightpaths, modes=MODES, slots=48, **study)
    assert jesm.whatif(plan, loss=[("A", "B", 5)]).lightpaths["snr_after_db"].tolist() == pytest.approx(
        expected["snr_db"].tolist()
    )


@files.needs_gnpy
@pytest.mark.parametrize("loss_db", [2, 7])
def test_loss_on_a_designed_line_agrees_with_gnpy(loss_db, tmp_path, monkeypatch):
    from gnpy.tools import worker_utils

    chain = [
        files.amplifier(),
        files.fibre(60),
        files.amplifier(),
        files.fibre(90),
        files.amplifier(),
        files.fibre(70),
        files.amplifier(),
    ]
    named = files.saved(tmp_path, files.cables(chain, "ABC"), files.equipment())
    plan = jesm.plan(**named, traffic=traffic(AC=1), slots=48, effort=0.1)
    ours = jesm.whatif(plan, loss=[("A", "B", loss_db)]).lightpaths.sort_values("center_thz")
    design = worker_utils.designed_network

    def damaged_after_its_design(*arguments, **keywords):
        found = design(*arguments, **keywords)
        next(each for each in found[0] if each.uid == "0.3").params.con_out += loss_db
        return found

    monkeypatch.setattr(worker_utils, "designed_network", damaged_after_its_design)
    theirs_db = files.end_to_end(named, plan.lightpaths).snr
    assert ours["snr_after_db"].to_numpy() == pytest.approx(theirs_db, abs=0.1)
    assert (ours["snr_before_db"] - ours["snr_after_db"]).min() > 0.15


@pytest.mark.parametrize("grooming", ["none", "any"])
def test_a_cut_uses_the_plans_restoration_and_agrees_with_failures_csv(grooming, tmp_path):
    network = pd.concat(
        [RING.assign(srlg=["duct", "", "duct", ""]), pd.DataFrame([("D", "E", 50)], columns=RING.columns)]
    )
    demands = traffic(AB=150, AC=40, CE=30, BC=50).assign(restored=["", "", "", "no"])
    plan_of(demands, network, restoration="link", grooming=grooming, years=2, growth=0.5).save(tmp_path)
    assert_cuts_agree_with_failures_csv(tmp_path)
    answer = jesm.whatif(tmp_path, cut=[("B", "A")])
    assert (answer.restoration, statuses(answer)["AB"]) == ("A – B", "restored")
    assert answer.demands["latency_after_ms"][0] == pytest.approx(900 * 0.0049)
    assert jesm.whatif(tmp_path, cut=["duct"]).restoration == "risk group duct"
    assert "no restoration" in jesm.whatif(tmp_path, cut=[("A", "B"), ("D", "E")]).notes[0]


def test_another_forecast_falls_short_in_the_year_that_passes_the_capacity(plan):
    forecast = pd.DataFrame({"source": ["B"], "target": ["A"], 2030: [100], 2031: [200], 2032: [230]})
    answer = jesm.whatif(plan, traffic=forecast)
    assert (answer.first_short_year, answer.year) == (2032, 2032)
    assert answer.years["unserved_after_gbps"].tolist() == [0, 0, 30]
    assert jesm.whatif(plan, traffic=traffic(AB=150, AC=100, CD=100)).first_short_year is None
    assert jesm.whatif(plan, traffic=forecast, cut=[("A", "B")]).first_short_year == 2030


def test_with_grooming_a_new_demand_takes_the_spare_capacity_of_two_hops():
    plan = plan_of(traffic(AB=60, BC=60), grooming="any")
    answer = jesm.whatif(plan, traffic=traffic(AB=60, AC=70, BC=60))
    assert answer.demands["carried_after_gbps"].tolist() == [60, 40, 60]


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({}, "Say what happens"),
        ({"cut": [("A", "C")]}, "no cable joins A and C. A is joined to B, D"),
        ({"fail": ["Bb"]}, "Did you mean 'B'"),
        ({"cut": ["A - B"]}, "Did you mean 'A – B'"),
        ({"loss": [("A", "B", -1)]}, "out of range"),
        ({"fail": ["B"], "year": 3}, "no year 3"),
    ],
)
def test_a_bad_question_is_refused(plan, question, message):
    with pytest.raises(jesm.InputError, match=message):
        jesm.whatif(plan, **question)


@pytest.mark.slow
def test_the_command_writes_its_tables_beside_the_plan_and_never_into_one(plan, cli, tmp_path):
    plan.save(tmp_path / "plan")
    plan.save(tmp_path / "other")
    done = cli("whatif", "plan", "--cut", "B", "C", "--loss", "C", "D", "1", "--out", "after")
    assert done.stdout.startswith("120 Gb/s are lost, of the 420 Gb/s that are asked for in year 2.")
    assert pd.read_csv(tmp_path / "after/demands.csv")["lost_gbps"].tolist() == [0, 120, 0]
    assert json.loads(cli("whatif", "plan", "--fail", "D", "--json").stdout)["first_short_year"] == 1
    assert [cli("whatif", "plan", "--fail", "D", "--out", out).returncode for out in ("plan", "other")] == [2, 2]


@pytest.mark.parametrize("restoration", ["none", "link"])
def test_a_groomed_flow_keeps_its_room_on_the_way_back_in_a_failure(restoration):
    """From B to A, 150 Gb/s run beside the 30 that are reserved for A to C. One wavelength of 100 Gb/s is left."""
    cables = pd.DataFrame({"source": list("AAB"), "target": list("BBC"), "length_km": [100, 110, 100]})
    study = {"modes": MODES[:1], "slots": 4, "two_way": False, "bidirectional": True, "grooming": ["B"]}
    plan = plan_of(traffic(AC=30, BA=150), cables, restoration=restoration, **study)
    assert jesm.whatif(plan, cut=["A – B (fibre 1)"]).years["lost_gbps"].tolist() == [80]
    if restoration == "link":
        assert [each["unserved_gbps"] for each in plan.summary["by_failure"]] == [80, 80, 30]
