"""Restoration on small networks, with values worked by hand."""

import json

import pandas as pd
import pytest

import jesm
from jesm.commands.crosscheck import compare
from jesm.results.summary import verdict
from jesm.verify.folder import check_folder
from tests.failures import assert_failures_hold
from tests.restoring import HEAD, MODES, RING, causes, planner, restored, spares

SMALL = "source,target,demand\nA,B,200\n"


@pytest.fixture
def plan_of(write):
    return planner(write)


def test_a_freed_transceiver_goes_the_other_way_for_nothing(plan_of, tmp_path):
    plan = plan_of(SMALL)
    assert (plan.summary["status"], plan.summary["cost"], spares(plan)) == ("ok", 2, [])
    assert restored(plan) == [("ADCB", "slow")]
    plan.save(tmp_path / "plan")
    failures = pd.read_csv(tmp_path / "plan/failures.csv").set_index("failure")
    assert failures["lost_gbps"].to_dict() == {"A – B": 200, "A – D": 0, "B – C": 0, "C – D": 0}
    assert json.loads(failures["links"]["A – B"]) == [["A", "B"], ["B", "A"]]
    assert failures["min_q_db"]["A – B"] == pytest.approx(plan.restorations["q_db"].min())
    assert list(plan.restorations) == ["failure", *plan.lightpaths]
    assert restored(jesm.load(tmp_path / "plan")) == restored(plan)


def test_spares_are_bought_for_the_worst_failure_and_shared_by_the_others(plan_of, tmp_path):
    plan = plan_of("source,target,demand\nA,B,400\nB,C,400\n")
    assert restored(plan) == [("ADCB", "slow")] * 2
    assert spares(plan) == [("A", 1, 1), ("B", 1, 1), ("C", 1, 1)]
    assert [plan.summary[key] for key in ("cost", "spare_cost", "cost_floor", "unrestored_gbps")] == [7, 3, 4, 0]
    plan.save(tmp_path / "plan")
    orders = pd.read_csv(tmp_path / "plan/transceivers.csv").groupby("node")
    assert orders["spare_transceivers"].sum().to_dict() == {"A": 1, "B": 1, "C": 1}
    assert check_folder(tmp_path / "plan").cost == 7


@pytest.mark.parametrize(("device", "cost", "spare_cost"), [("x", 2, 0), ("x", 3, 6), ("y", 2, 4)])
def test_a_transceiver_is_retuned_only_within_its_device_and_cost(plan_of, write, device, cost, spare_cost):
    modes = HEAD + f"fast,x,32,4,400,8,2,10000\nslow,{device},32,4,200,6,{cost},\n"
    plan = plan_of(SMALL, modes=modes, lit=write("lit.csv", "path,center_thz,mode,two_way\nA>B,193.7,fast,yes\n"))
    assert (plan.summary["status"], plan.summary["cost"]) == ("ok", spare_cost)


def test_a_freed_transceiver_may_take_another_far_end(plan_of):
    """The demand that is not restored leaves one at A, and the one to D leaves one at B."""
    traffic = "source,target,demand,restored\nA,B,400,yes\nA,C,200,no\nB,D,200,no\n"
    links = "source,target,length_km\nA,B,400\nB,C,50\nA,D,50\nA,E,600\nE,B,600\n"
    plan = plan_of(traffic, links)
    assert restored(plan) == [("AEB", "slow")] * 2
    assert (plan.summary["status"], spares(plan)) == ("ok", [])


def test_a_demand_that_is_cut_off_makes_the_plan_partial_and_that_is_proven(plan_of, tmp_path):
    traffic, links = "source,target,demand,restored\nA,B,200,\nA,E,100,{}\n", RING + "A,E,80,\n"
    plan = plan_of(traffic.format("yes"), links)
    assert causes(plan) == [("A – E", "AE", 100, "cut off")]
    assert verdict(plan.summary) == "No plan serves every demand in every failure"
    assert (plan.summary["unserved_gbps"], plan.summary["unrestored_gbps"]) == (0, 100)
    plan.save(tmp_path / "plan")
    assert "no fibre is left from A to E" in (tmp_path / "plan/unrestored.csv").read_text()
    assert plan_of(traffic.format("no"), links).summary["status"] == "ok"


def test_what_a_search_cannot_restore_has_its_cause_and_is_not_called_proven(plan_of):
    plan = plan_of(modes=HEAD + "fast,x,32,4,400,8,1,10000\n")
    assert (causes(plan), plan.summary["proven"]) == ([("A – B", "AB", 400, "reach")], False)
    plan = plan_of(slots=4)
    assert (causes(plan), plan.summary["proven"]) == ([("A – B", "AB", 200, "spectrum")], False)


def test_a_risk_group_takes_all_its_cables(plan_of):
    links = RING.replace("A,B,400,", "A,B,400,duct").replace("C,D,400,", "C,D,400,duct") + "A,C,700,\n"
    plan = plan_of(SMALL, links)
    assert restored(plan, "risk group duct") == [("ACB", "slow")]
    assert [len(each["links"]) for each in plan.summary["by_failure"]] == [2, 2, 2, 2, 2, 4]


def test_regenerators_are_spares_too(plan_of):
    plan = plan_of(modes=HEAD + "fast,x,32,4,400,8,1,10000\n", regenerators="any")
    assert restored(plan) == [("AD", "fast"), ("CB", "fast"), ("DC", "fast")]
    assert spares(plan) == [("C", 1, 2), ("D", 1, 2)]


def test_a_protected_demand_needs_no_restoration(plan_of):
    plan = plan_of("source,target,demand,protected\nA,B,200,yes\nC,D,200,no\n", protection="link")
    assert (restored(plan), restored(plan, "C – D")) == ([], [("CBAD", "slow")])
    assert plan.summary["cost"] == 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "value", "path"),
    [("avoid", "C", "AEB"), ("max_latency_ms", 6, "ADCB"), ("max_latency_ms", 5, None), ("avoid", "C|E", None)],
)
def test_rules_hold_in_a_failure(plan_of, rule, value, path):
    plan = plan_of(f"name,source,target,demand,{rule}\ngold,A,B,200,{value}\n", RING + "A,E,900,\nE,B,900,\n")
    assert restored(plan) == ([(path, "slow")] if path else [])
    assert causes(plan) == ([] if path else [("A – B", "gold", 200, "rules")])


def test_a_restoration_keeps_off_the_risks_of_a_disjoint_demand(plan_of):
    traffic = "name,source,target,demand,disjoint_from\none,A,B,200,two\ntwo,C,D,200,\n"
    assert restored(plan_of(traffic, RING + "A,E,900,\nE,B,900,\n")) == [("AEB", "slow")]


def test_every_year_survives_and_a_spare_is_bought_when_it_is_first_needed(plan_of):
    plan = plan_of("source,target,2027,2028,2029\nA,B,100,200,400\n", discount_rate=1)
    assert sorted(plan.restorations["year"]) == [2027, 2027, 2029, 2029]
    assert spares(plan) == [("A", 2029, 1), ("B", 2029, 1)]
    assert [each["cost"] for each in plan.summary["by_year"]] == [2, 0, 2]
    assert plan.summary["discounted_cost"] == 2.5


def test_groomed_flows_keep_their_stops(plan_of):
    traffic = "source,target,demand\nA,B,100\nB,C,100\nA,C,100\n"
    plan = plan_of(traffic, grooming=["B"])
    assert (plan.summary["status"], plan.summary["cost"]) == ("ok", 4)
    assert restored(plan) == [("ADCB", "slow")]
    assert {each["failure"]: each["lost_gbps"] for each in plan.summary["by_failure"]}["A – B"] == 200


def test_grooming_is_given_up_where_a_cut_would_strand_its_stop(plan_of):
    traffic = "source,target,demand,restored\nA,E,100,no\nC,E,100,no\nA,C,100,yes\n"
    links = RING.replace("400", "80") + "B,E,80,\n"
    assert plan_of(traffic, links, grooming=["E"], restoration="none").summary["cost"] == 4
    plan = plan_of(traffic, links, grooming=["E"])
    assert (plan.summary["status"], plan.summary["unrestored_gbps"]) == ("ok", 0)


@pytest.mark.parametrize("center_thz", [193.7, 193.70625])
def test_a_lit_channel_is_restored_with_its_own_transceivers(plan_of, write, center_thz):
    lit = write("lit.csv", f"path,center_thz,mode,two_way\nA>B,{center_thz},slow,yes\nC>D,{center_thz},slow,no\n")
    plan = plan_of(SMALL, lit=lit)
    assert (plan.summary["cost"], restored(plan)) == (0, [("ADCB", "slow")])
    assert plan.summary["warnings"] == [
        "These lit channels are not restored, since they have no mode or no row of traffic: C → D."
    ]


def test_a_lit_channel_with_no_mode_is_said_not_to_be_restored_though_its_pair_has_traffic(plan_of, write):
    plan = plan_of(SMALL, lit=write("lit.csv", "path,center_thz,width_ghz,launch_dbm\nA>B,193.7,50,0\n"))
    assert "are not restored, since they have no mode or no row of traffic: A → B." in plan.summary["warnings"][-1]


def test_a_restoration_takes_no_margin_that_a_lit_channel_needs(plan_of, write):
    """The lit channel fills half the band of C – D, and has 0.02 dB to spare."""
    lit, settings = write("lit.csv", "path,center_thz,mode,two_way\nC>D,193.675,old,yes\n"), {"slots": 8}
    roomy = plan_of(SMALL, modes=MODES + "old,z,32,4,10,5,99,\n", lit=lit, **settings)
    assert roomy.summary["status"] == "ok"
    threshold_db = roomy.lightpaths["snr_db"][roomy.lightpaths["lit"]].min() - 0.02
    tight = plan_of(SMALL, modes=MODES + f"old,z,32,4,10,{threshold_db},99,\n", lit=lit, **settings)
    assert causes(tight) == [("A – B", "AB", 200, "margin")]


def test_a_survivor_that_fails_for_the_loss_of_its_neighbours_counts_as_lost(plan_of, write):
    """The channels in the C band pump the one in the L band, which has 0.02 dB to spare with them."""
    pumps = "".join(f"A>B>C,{195 + 0.05 * number:.2f},slow,6\n" for number in range(8))
    lit = write("lit.csv", f"path,center_thz,mode,launch_dbm\nB>C,187,old,0\n{pumps}")
    traffic, settings = "source,target,demand\nB,C,10\n", {"slots": None, "bands": ["C", "L"], "bidirectional": False}
    roomy = plan_of(traffic, modes=MODES + "old,z,32,4,10,5,99,\n", lit=lit, **settings)
    assert restored(roomy) == []
    modes = MODES + f"old,z,32,4,10,{roomy.lightpaths['snr_db'][0] - 0.02},99,\n"
    plan = plan_of(traffic, modes=modes, lit=lit, **settings)
    assert restored(plan) == [("BC", "slow")]
    assert "under their thresholds when these fail: A – B." in plan.summary["warnings"][-1]


@pytest.mark.slow
def test_a_later_plan_has_the_spares_of_the_one_that_it_builds_on(plan_of, tmp_path):
    plan_of().save(tmp_path / "first")
    later = plan_of(lit=tmp_path / "first")
    assert (later.summary["status"], later.summary["cost"], len(restored(later))) == ("ok", 0, 2)
    later.save(tmp_path / "second")
    assert check_folder(tmp_path / "second").failures == []
    assert plan_of(lit=tmp_path / "second").summary["cost"] == 0
    assert "its restorations need" in plan_of(lit=tmp_path / "first", restoration="none").summary["warnings"][0]


def test_the_plan_gives_up_a_margin_that_its_failures_need(plan_of):
    """One fast lightpath serves C – D with 0.02 dB to spare, which leaves no way past it. Two slow ones do."""
    traffic, settings = "source,target,demand\nA,B,200\nC,D,400\n", {"slots": 12, "psd_uw_per_ghz": 40}
    plain = plan_of(traffic, restoration="none", **settings)
    threshold_db = plain.lightpaths["snr_db"].min() - 0.02
    modes = MODES.replace("400,8,", f"400,{threshold_db},")
    assert plan_of(traffic, modes=modes, restoration="none", **settings).summary["cost"] == 4
    plan = plan_of(traffic, modes=modes, **settings)
    assert (plan.summary["status"], plan.summary["cost"], plan.summary["cost_floor"]) == ("ok", 6, 4)
    assert set(plan.lightpaths["mode"]) == {"slow"}


@pytest.mark.parametrize(("flexible_cost", "cost"), [(2, 4), (3, 6)])
def test_the_plan_lights_the_transceiver_that_its_restoration_needs(plan_of, flexible_cost, cost):
    modes = HEAD + f"plug,x,32,3,200,8,2,10000\nflexible,y,32,4,200,6,{flexible_cost},\n"
    plan = plan_of(SMALL, modes=modes)
    assert (plan.summary["cost"], spares(plan), set(plan.lightpaths["mode"])) == (cost, [], {"flexible"})


def test_the_plan_takes_another_route_of_the_same_cost_to_leave_its_failures_slots(plan_of):
    """Each link holds one lightpath. If A → C goes by D, nothing is left for A → E when its own cable fails."""
    links = "source,target,length_km\nA,B,120\nA,E,100\nA,D,100\nB,C,100\nC,D,100\nD,E,100\n"
    plan = plan_of("source,target,demand\nA,C,200\nA,E,200\n", links, slots=4)
    assert (plan.summary["status"], plan.summary["cost"]) == ("ok", 4)


def test_a_demand_gives_way_to_the_restoration_of_one_that_it_is_disjoint_from(plan_of):
    links = "source,target,length_km\nA,B,100\nA,C,100\nC,B,100\nA,D,400\nD,B,400\n"
    traffic = "name,source,target,demand,disjoint_from,restored,max_latency_ms\nx,A,B,100,y,yes,2\ny,A,B,100,,no,\n"
    plan = plan_of(traffic, links)
    assert (plan.summary["status"], plan.summary["cost"]) == ("ok", 4)


def test_what_a_later_year_buys_anyway_is_lit_early_in_place_of_a_spare(plan_of):
    """From 2028 the cut of A – B takes two transceivers at each end. In 2029 the plan has two anyway."""
    traffic = "name,source,target,2027,2028,2029,restored\nx,A,B,200,400,400,yes\ny,A,B,0,0,400,no\n"
    plan = plan_of(traffic)
    assert (plan.summary["status"], plan.summary["cost"], spares(plan)) == ("ok", 4, [])


@pytest.mark.slow
@pytest.mark.parametrize("bands", [None, ["C", "L"]])
def test_gnpy_and_a_second_opinion_pass_every_failure(plan_of, tmp_path, bands):
    pytest.importorskip("gnpy")
    more = {"slots": None, "bands": bands} if bands else {}
    plan = plan_of("source,target,demand\nA,B,400\nC,D,600\n", RING.replace("400", "80"), **more)
    plan.save(tmp_path / "plan")
    assert_failures_hold(tmp_path / "plan")
    comparison = compare(plan)
    assert (comparison.failure_states, comparison.failures) == (4, [])
    assert abs(comparison.difference_db).max() < 0.3


@pytest.mark.parametrize(
    "settings", [{"objective": "throughput"}, {"provisioner": "ilp"}, {"provisioner": "heuristic"}]
)
def test_settings_that_cannot_restore_are_refused(plan_of, settings):
    with pytest.raises(jesm.InputError, match="restoration"):
        plan_of(**settings)


def test_a_restored_column_without_the_setting_gets_a_warning(plan_of):
    plan = plan_of("source,target,demand,restored\nA,B,200,yes\n", restoration="none")
    assert plan.restorations is None
    assert "restoration is 'none'" in plan.summary["warnings"][0]
