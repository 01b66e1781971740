"""A lit channel takes a faster mode only where that pays, in the year that needs it, and within its margin."""

import itertools
import math
import random

import pandas as pd
import pytest

import jesm
from tests.failures import assert_failures_hold

LINKS = pd.DataFrame({"source": ["A", "B", "A"], "target": ["B", "C", "C"], "length_km": [100, 100, 400]})
MODES = pd.DataFrame(
    [("100G", 32, 4, 100, 6), ("200G", 32, 4, 200, 12), ("300G", 32, 4, 300, 17), ("900G", 32, 4, 900, 45)],
    columns=["mode", "baud_gbd", "slots", "bitrate_gbps", "threshold_db"],
).assign(transceiver="flex")
STUDY = {"modes": MODES, "objective": "cost", "slots": 48, "retune": "mode", "effort": 0.2}


def lit(*paths, **columns):
    rows = {"path": paths, "center_thz": [193.5 + 0.05 * n for n in range(len(paths))], "mode": "100G", "launch_dbm": 0}
    return pd.DataFrame(rows | columns)


def traffic(**gbps):
    return pd.DataFrame([(*ends, own) for ends, own in gbps.items()], columns=["source", "target", "demand"])


def plan_of(channels, demands, **settings):
    return jesm.plan(LINKS, lit=channels, traffic=demands, **STUDY | settings)


def retunes(plan):
    table = plan.lightpaths
    return table.loc[table["previous_mode"] != "", ["source", "target", "mode", "retune_year"]].to_numpy().tolist()


def test_one_retune_to_the_slowest_mode_that_is_enough_saves_a_purchase():
    channels = lit("A>B", "A>B", "B>C", name=["first", "second", "idle"])
    plan, without = (plan_of(channels, traffic(AB=300, BC=100), retune=own) for own in ("mode", "none"))
    assert (plan.summary["cost"], plan.summary["cost_floor"], retunes(plan)) == (0, 0, [["A", "B", "200G", 1]])
    assert plan.lightpaths["lit"].all()
    assert plan.lightpaths["name"].tolist() == ["first", "second", "idle"]
    assert (without.summary["cost"], retunes(without), without.summary["retunable_gbps"]) == (1, [], 600)
    assert any("With retune=mode, the plan may cost less" in note for note in without.summary["notes"])
    assert not any("retune" in note for note in plan_of(channels, traffic(AB=200), retune="none").summary["notes"])


@pytest.mark.parametrize(
    ("channels", "settings"),
    [
        (lit("A>B", fixed="yes"), {}),
        (lit("A>B"), {"retune_cost": 1.0}),
        (lit("A>B"), {"modes": MODES.assign(transceiver=["old", "flex", "flex", "flex"])}),
        (lit("A>B"), {"modes": MODES.assign(cost=[0.5, 1, 1, 1])}),
        (lit("A>B", launch_dbm=-19), {}),
    ],
    ids=["fixed", "no cheaper", "another transceiver", "a dearer mode", "too little SNR"],
)
def test_a_channel_stays_as_it_is(channels, settings):
    plan = plan_of(channels, traffic(AB=300), **settings)
    assert (retunes(plan), plan.summary["cost"]) == ([], 1)


def least_cost(rates, need_gbps, price):
    """Try every mode for every lit channel, and buy 300G for the rest. Return the cost and the number of retunes."""
    options = (
        (sum(new != old for new, old in zip(own, rates, strict=True)), max(need_gbps - sum(own), 0))
        for own in itertools.product((100, 200, 300), repeat=len(rates))
    )
    return min((round(price * count + math.ceil(short_gbps / 300), 9), count) for count, short_gbps in options)


@pytest.mark.parametrize("seed", range(6))
def test_the_cost_and_the_number_of_retunes_are_those_of_brute_force(seed):
    chance = random.Random(seed)
    rates, price = [chance.choice([100, 100, 200]) for _ in range(4)], chance.choice([0.0, 0.3, 0.6])
    need_gbps = sum(rates) + chance.randrange(50, 1200, 50)
    plan = plan_of(lit(*["A>B"] * 4, mode=[f"{gbps}G" for gbps in rates]), traffic(AB=need_gbps), retune_cost=price)
    assert (round(plan.summary["cost"], 9), len(retunes(plan))) == least_cost(rates, need_gbps, price)


def test_each_retune_waits_for_its_year_and_a_later_plan_starts_from_the_built_one(tmp_path):
    forecast = pd.DataFrame({"source": ["A"], "target": ["B"], "2027": [200], "2028": [400], "2029": [600]})
    plan = plan_of(lit("A>B", "A>B", two_way="yes"), forecast, two_way=True, retune_cost=0.1)
    assert sorted(year for *_, year in retunes(plan)) == [2028, 2028, 2029, 2029]
    assert plan.years["cost"].tolist() == [0, 0.2, 0.2]
    plan.save(tmp_path)
    assert jesm.check(tmp_path).valid
    assert pd.read_csv(tmp_path / "retunes.csv")["year"].tolist() == [2028, 2028, 2029, 2029]
    for source in (tmp_path, tmp_path / "lightpaths.csv"):
        later = plan_of(source, traffic(AB=100), lit_year=2028, two_way=True)
        assert sorted(later.lightpaths["mode"]) == ["100G", "100G", "300G", "300G"]
        assert later.transceivers["lit_transceivers"].sum() == 4


def test_a_narrower_mode_keeps_the_slots_and_the_power():
    modes = pd.concat([MODES, MODES.iloc[[0]].assign(mode="wide", baud_gbd=64, slots=6)])
    (row,) = plan_of(lit("A>B", mode="wide"), traffic(AB=300), modes=modes).lightpaths.to_dict("records")
    assert (row["mode"], row["previous_mode"], row["slots"], row["baud_gbd"]) == ("300G in 75 GHz", "wide", 6, 32)
    assert row["launch_dbm"] == pytest.approx(0, abs=1e-9)


def test_a_failing_channel_may_take_a_slower_mode_that_works():
    assert retunes(plan_of(lit("A>B", mode="900G"), traffic(AB=200))) == [["A", "B", "200G", 1]]


def test_retuning_raises_the_throughput_of_a_full_band_and_its_ceiling():
    full = {"objective": "throughput", "slots": 8, "band_center_thz": 193.525, "routes": 1}
    links = LINKS.iloc[:1]
    with_it, without = (
        jesm.plan(links, lit=lit("A>B", "A>B"), traffic=traffic(AB=1), **STUDY | full | {"retune": own}).summary
        for own in ("mode", "none")
    )
    assert [(own["throughput_gbps"], own["ceiling_gbps"]) for own in (with_it, without)] == [(600, 600), (200, 200)]


def test_a_budget_pays_for_retunes():
    settings = {"objective": "throughput", "budget": 0.5, "retune_cost": 0.25}
    plan = plan_of(lit("A>B", "A>B", "A>B"), traffic(AB=1), **settings)
    assert (plan.summary["throughput_gbps"], plan.summary["cost"]) == (700, 0.5)


def test_both_paths_of_a_protected_connection_are_retuned():
    channels = lit("A>B", "A>C>B", connection="one", role=["working", "backup"])
    plan = plan_of(channels, traffic(AB=200), protection="link")
    assert (plan.summary["cost"], retunes(plan)) == (0, [["A", "B", "200G", 1]] * 2)


def test_a_groomed_flow_rides_retuned_channels():
    plan = plan_of(lit("A>B", "B>C", "C>B"), traffic(AB=100, BC=100, AC=100), grooming="any")
    assert (plan.summary["cost"], retunes(plan)) == (0, [["A", "B", "200G", 1], ["B", "C", "200G", 1]])


def test_a_retuned_survivor_carries_what_a_cut_darkens(tmp_path):
    plan = plan_of(lit("A>B", "A>C>B"), traffic(AB=500), restoration="link")
    assert (plan.summary["status"], plan.summary["cost"], len(retunes(plan))) == ("ok", 0, 2)
    plan.save(tmp_path)
    assert jesm.check(tmp_path).valid
    assert_failures_hold(tmp_path)


def test_no_neighbour_takes_the_margin_that_a_retuned_channel_needs():
    """Alone, the lit channel has 0.02 dB more than its faster mode needs. The other pair needs the same link."""
    alone_db = jesm.evaluate(LINKS, lit("A>B"), modes=MODES, slots=48)["snr_db"][0]
    modes = MODES.iloc[:2].assign(threshold_db=[6, alone_db - 0.02])
    plan = jesm.plan(LINKS.iloc[:2], lit=lit("A>B"), traffic=traffic(AB=200, AC=900), **STUDY | {"modes": modes})
    assert (plan.summary["status"], retunes(plan)) == ("ok", [])


@pytest.fixture(scope="module")
def two_years():
    forecast = pd.DataFrame({"source": ["A", "B"], "target": ["B", "C"], "1": [100, 100], "2": [200, 100]})
    return plan_of(lit("A>B", "B>C", fixed=["no", "yes"]), forecast.rename(columns={"1": "2027", "2": "2028"}))


@pytest.mark.parametrize(
    ("row", "cells", "problem"),
    [
        (1, {"mode": "200G", "bitrate_gbps": 200, "previous_mode": "100G", "retune_year": 2027}, "it is fixed"),
        (0, {"mode": "900G", "bitrate_gbps": 900}, "it fails QoT"),
        (0, {"previous_mode": "", "retune_year": None}, "was moved, changed or removed"),
        (0, {"previous_mode": "300G"}, "was moved, changed or removed"),
        (0, {"retune_year": 2030}, "its retune_year is none of the plan's"),
        (0, {"launch_dbm": 3.0103, "psd_uw_per_ghz": 31.25}, "its power was changed"),
        (1, {"retune_year": 2027}, "no previous_mode"),
    ],
)
def test_an_edit_of_the_retunes_fails_the_check(two_years, tmp_path, row, cells, problem):
    two_years.save(tmp_path)
    table = pd.read_csv(tmp_path / "lightpaths.csv", dtype={"previous_mode": object})
    for column, value in cells.items():
        table.loc[row, column] = value
    table.to_csv(tmp_path / "lightpaths.csv", index=False)
    assert any(problem in text for text in jesm.check(tmp_path).problems)


def test_a_retune_must_be_allowed_paid_for_and_in_time():
    forecast = pd.DataFrame({"source": ["A"], "target": ["B"], "2027": [200], "2028": [200]})
    for change, problem in (
        (lambda plan: plan.summary["settings"].update(retune="none"), "the setting retune is 'none'"),
        (lambda plan: plan.summary["settings"].update(retune_cost=0.5), "The cost is understated"),
        (lambda plan: plan.lightpaths.replace({"retune_year": {2027: 2028}}, inplace=True), "unmet in year 2027"),
    ):
        change(plan := plan_of(lit("A>B"), forecast))
        assert any(problem in text for text in jesm.check(plan).problems)


@pytest.mark.parametrize("part", ["", "lightpaths.csv"])
def test_a_channel_in_a_cheaper_mode_keeps_what_its_transceiver_can_do(tmp_path, part):
    modes, channels = MODES.assign(cost=[2, 1, 2, 2]), lit("A>B")
    for number, gbps in enumerate([200, 200, 300]):
        plan = plan_of(channels, traffic(AB=gbps), modes=modes)
        assert plan.summary["cost"] == 0
        plan.save(tmp_path / str(number))
        channels = tmp_path / str(number) / part
    assert plan.lightpaths["previous_mode"].tolist() == ["200G (ordered as 100G)"]


def test_a_retune_leaves_room_for_restorations():
    links, modes = LINKS.assign(length_km=[400, 100, 100]), MODES.assign(threshold_db=[8, 14, 18, 20.7])
    modes = modes.assign(bitrate_gbps=[100, 200, 300, 400])
    study = {"modes": modes, "slots": 32, "restoration": "link"}
    study["traffic"] = traffic(AB=200, AC=800).assign(restored=["no", "yes"])
    found, by_hand = (
        jesm.plan(links, lit=lit("A>B", center_thz=193.675, mode=mode), **STUDY | study) for mode in ("100G", "200G")
    )
    assert found.summary["cost"] == by_hand.summary["cost"]


def test_a_note_says_when_nothing_can_be_retuned_or_clients_of_two_sizes_would_gain():
    notes = plan_of(lit("A>B"), traffic(AB=200), modes=MODES.assign(cost=[1, 2, 3, 4])).summary["notes"]
    assert any("No lit channel can be retuned" in note for note in notes)
    clients = pd.concat([traffic(AB=300), traffic(AB=100)]).assign(client_gbps=[300, 100])
    assert any("retune=mode" in note for note in plan_of(lit(*["A>B"] * 4), clients, retune="none").summary["notes"])
