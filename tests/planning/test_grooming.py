"""Grooming on small networks, with values worked by hand."""

import json

import pandas as pd
import pytest

import jesm
from jesm.verify.folder import check_folder
from tests.helpers import random_graph

LINE = "source,target,length_km\nA,B,80\nB,C,80\n"
RING = LINE + "C,D,80\nD,A,80\n"
MODES = "mode,baud_gbd,slots,bitrate_gbps,threshold_db,cost\n400G,32,4,400,{},1\n"
THREE = "source,target,demand\nA,B,100\nB,C,100\nA,C,100\n"


@pytest.fixture
def plan_of(write):
    def plan_of(traffic=THREE, links=LINE, threshold_db=10, **settings):
        files = {"modes": write("modes.csv", MODES.format(threshold_db)), "traffic": write("traffic.csv", traffic)}
        settings = {"objective": "cost", "slots": 32, "grooming": "any"} | settings
        return jesm.plan(write("links.csv", links), **files, **settings)

    return plan_of


def flows_of(plan):
    return sorted(
        ("".join(stops), round(gbps, 4)) for stops, gbps in zip(plan.flows["stops"], plan.flows["gbps"], strict=True)
    )


def new_hops(plan):
    new = plan.lightpaths[~plan.lightpaths["lit"] & (plan.lightpaths["role"] == "working")]
    return sorted(new["demand_source"] + new["demand_target"])


def test_three_demands_share_two_lightpaths(plan_of, tmp_path):
    plan = plan_of(grooming=["B"])
    assert flows_of(plan) == [("AB", 100), ("ABC", 100), ("BC", 100)]
    assert [plan.summary[key] for key in ("cost", "cost_floor", "direct_cost", "transit_gbps")] == [2, 2, 3, 100]
    plan.save(tmp_path / "plan")
    pd.testing.assert_frame_equal(
        jesm.load(tmp_path / "plan").flows.map(str).iloc[:, :5], plan.flows.map(str).iloc[:, :5]
    )
    assert flows_of(jesm.load(tmp_path / "plan")) == flows_of(plan)
    demands = pd.read_csv(tmp_path / "plan/demands.csv")
    assert demands["latency_ms"][1] == pytest.approx(2 * demands["latency_ms"][0])


@pytest.mark.slow
@pytest.mark.parametrize(("price", "cost"), [(0.004, 2.4), (0.02, 3), (1e9, 3)])
def test_transit_is_bought_only_where_it_is_cheaper(plan_of, price, cost):
    summary = plan_of(transit_cost_per_gbps=price).summary
    assert summary["cost"] == cost
    assert summary["cost_floor"] == 3 if cost == 3 else 2 <= summary["cost_floor"] <= cost


def test_without_grooming_a_note_suggests_it_for_lightpaths_that_are_under_half_full(plan_of):
    for gbps_per_unit, is_noted in ((1, True), (2.1, False)):
        plan = plan_of(grooming="none", gbps_per_unit=gbps_per_unit)
        assert plan.flows is None
        assert any("grooming=any" in note for note in plan.summary["notes"]) == is_noted


def test_tiny_demands_take_a_tree_and_no_plan_takes_less(plan_of):
    traffic = "source,target,demand\n" + "".join(f"{a},{b},1\n" for a in "ABCD" for b in "ABCD" if a < b)
    summary = plan_of(traffic, RING, bidirectional=True).summary
    assert summary["cost"] == summary["cost_floor"] == 6


def test_a_client_is_not_split(plan_of):
    traffic = "source,target,demand\nA,B,250\nB,C,250\nA,C,150\n"
    assert [plan_of(traffic, client_gbps=gbps).summary["cost"] for gbps in (None, 50, 100)] == [2, 2, 3]
    plan = plan_of("source,target,demand\nA,B,310\n", grooming="none", client_gbps=150)
    assert (plan.summary["cost"], plan.summary["throughput_gbps"], flows_of(plan)) == (2, 310, [("AB", 450)])


def test_room_in_lit_connections_is_used_first(plan_of, tmp_path):
    plan_of("source,target,demand\nA,B,100\nB,C,100\n", grooming="none").save(tmp_path / "first")
    plan = plan_of(lit=tmp_path / "first")
    assert (plan.summary["cost"], plan.summary["cost_floor"], new_hops(plan)) == (0, 0, [])


def test_a_demand_with_rules_goes_direct_and_others_ride_with_it(plan_of):
    traffic = "name,source,target,demand,max_latency_ms\nfast,A,C,100,5\nx,B,A,100,\ny,B,C,100,\n"
    plan = plan_of(traffic)
    assert ("AC", 100) in flows_of(plan)
    assert plan.summary["cost"] == 2
    assert sorted(map(len, plan.lightpaths["demands"])) == [2, 2]


@pytest.mark.parametrize(("protection", "cost"), [("link", 4), ("node", 6)])
def test_a_protected_demand_rides_protected_connections(plan_of, protection, cost):
    plan = plan_of(links=RING, protection=protection)
    assert plan.summary["cost"] == plan.summary["cost_floor"] == cost
    assert (plan.lightpaths["role"] == "backup").sum() == cost / 2


def test_flows_change_from_year_to_year_and_lightpaths_stay(plan_of):
    plan = plan_of("source,target,1,2\nA,B,100,400\nB,C,100,400\nA,C,100,400\n")
    assert [year["cost"] for year in plan.summary["by_year"]] == [2, 1]
    assert plan.summary["discounted_cost"] == plan.summary["discounted_floor"] == pytest.approx(2 + 1 / 1.1)
    assert plan.flows.groupby("year")["stops"].agg(lambda own: max(map(len, own))).tolist() == [3, 2]


def test_a_site_brings_a_pair_within_reach_and_a_no_is_proven_only_without_one(plan_of):
    far = {"links": LINE.replace(",80", ",1000"), "threshold_db": 15.3, "traffic": "source,target,demand\nA,C,100\n"}
    assert flows_of(plan_of(**far)) == [("ABC", 100)]
    summary = plan_of(**far | {"threshold_db": 17}, grooming=["A"]).summary
    assert (summary["status"], summary["proven"], summary["ceiling_gbps"]) == ("partial", True, 0)
    assert summary["shortfalls"][0]["reason"].endswith("allow more of them, or raise max_transits.")
    ruled = plan_of(**far | {"traffic": "name,source,target,demand,max_latency_ms\nfast,A,C,100,50\n"}).summary
    assert "It is not groomed, since it has rules" in ruled["shortfalls"][0]["reason"]


@pytest.mark.filterwarnings("ignore:Found no plan")
@pytest.mark.parametrize(("objective", "status"), [("throughput", "infeasible"), ("cost", "partial")])
def test_a_hop_that_no_mode_reaches_is_no_verdict_on_a_demand_that_may_be_groomed(plan_of, objective, status):
    # The backup is too long, and the way round through C shares its risk with the direct cable.
    links = "source,target,length_km,srlg\nA,B,80,duct\nA,C,80,duct\nC,B,80,duct\nA,B,5000,\n"
    traffic = "source,target,demand\nA,B,100\n"
    summary = plan_of(traffic, links, threshold_db=15.3, protection="link", objective=objective).summary
    assert (summary["status"], summary["proven"]) == (status, False)
    said = " ".join([summary.get("reason", ""), *(each["reason"] for each in summary["shortfalls"])]).lower()
    assert "no mode reaches directly" in said
    assert "out of reach" not in said


def test_the_only_demand_loses_a_hop_to_the_worst_case_margin(plan_of):
    links, traffic = "source,target,length_km\nA,B,900\nB,C,1500\n", "source,target,demand\nA,C,100\n"
    with pytest.warns(UserWarning, match="Found no plan") as caught:
        plan_of(traffic, links, threshold_db=15.3, objective="throughput", unreachable="drop", margin="excessive")
    (warning,) = caught
    assert str(warning.message).endswith("grooming nodes were dropped; set unreachable to error to see why.")


def test_more_pairs_than_the_band_has_room_for(plan_of):
    with pytest.warns(UserWarning, match="No plan exists"):
        plan_of(objective="throughput", slots=4, grooming="none")
    summary = plan_of(objective="throughput", slots=4).summary
    assert (summary["throughput_gbps"], summary["direct_cost"]) == (600, None)
    assert summary["ceiling_gbps"] == pytest.approx(600)


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "max_transits", "gbps"), [(2, 2, 5600), (3, 1, 8400)])
def test_a_ring_of_few_channels_is_filled_whole(write, channels, max_transits, gbps):
    """The 56 demands cross 128 links in all, on 16 fibres of 400 Gb/s a channel."""
    links = "source,target,length_km\n" + "".join(f"n{node},n{(node + 1) % 8},80\n" for node in range(8))
    settings = {"slots": 4 * channels, "bidirectional": True, "grooming": "any", "max_transits": max_transits}
    plan = jesm.plan(write("links.csv", links), modes=write("modes.csv", MODES.format(6)), **settings)
    assert plan.summary["throughput_gbps"] == pytest.approx(gbps)
    assert plan.summary["ceiling_gbps"] == pytest.approx(gbps)


def test_the_budget_pays_for_transit_too(plan_of):
    summary = plan_of(objective="throughput", budget=2.5, transit_cost_per_gbps=0.005).summary
    assert summary["throughput_gbps"] == pytest.approx(300, rel=0.01)
    assert summary["cost"] <= 2.5
    assert 300 <= summary["ceiling_gbps"] <= 600.1  # two lightpaths carry no more, whatever transit costs


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 5))
def test_grooming_is_never_worse_than_direct_lightpaths(seed):
    settings = {"slots": 48, "effort": 0.2, "modes": "openroadm", "bidirectional": seed % 3 == 0}
    settings |= {"objective": "cost", "gbps_per_unit": [60, 700][seed // 2 % 2]} if seed % 2 else {}
    direct = jesm.plan(random_graph(seed, 4), **settings).summary
    for price in (0, 1):
        groomed = jesm.plan(random_graph(seed, 4), **settings, grooming="any", transit_cost_per_gbps=price).summary
        assert groomed["direct_throughput_gbps"] == pytest.approx(direct["throughput_gbps"])
        assert (round(groomed["throughput_gbps"], 4), -groomed["cost"]) >= (
            round(direct["throughput_gbps"], 4),
            -direct["cost"],
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"gbps": 301.0}, {}, "from A to B are overfilled: the flows take 401 Gb/s"),
        ({"gbps": 99.0}, {}, "A → C is unmet"),
        ({"stops": ["A", "C"]}, {}, "from A to C are overfilled"),
        ({"stops": ["A", "B"]}, {}, "do not lead from its source to its target"),
        ({"stops": ["A", "B", "A", "C"]}, {}, "stops at a node twice"),
        ({"year": 2}, {}, "its year is none of the plan's"),
        ({"name": "other"}, {}, "no such demand"),
        ({}, {"grooming": ["C"]}, "changes lightpaths at B, where grooming allows that to none"),
        ({}, {"max_transits": 0}, "max_transits is 0"),
        ({}, {"client_gbps": 40}, "no whole number of clients of 40"),
        ({}, {"transit_cost_per_gbps": 0.01}, "the modes and the transit cost 3"),
        ({}, {"protection": "link"}, "protected flows take"),
    ],
)
def test_an_edit_fails_the_check(plan_of, tmp_path, change, settings, message):
    plan_of(grooming=["B"]).save(folder := tmp_path / "plan")
    assert check_folder(folder).failures == []
    flows, summary = pd.read_parquet(folder / "flows.parquet"), json.loads((folder / "summary.json").read_text())
    pd.DataFrame([row | (change if len(row["stops"]) == 3 else {}) for row in flows.to_dict("records")]).to_parquet(
        folder / "flows.parquet"
    )
    (folder / "summary.json").write_text(json.dumps(summary | {"settings": summary["settings"] | settings}))
    assert any(message in failure for failure in check_folder(folder).failures)


def test_an_edit_of_the_csv_or_a_lost_file_fails_the_check(plan_of, tmp_path):
    plan_of(grooming=["B"]).save(folder := tmp_path / "plan")
    (folder / "flows.csv").write_text((folder / "flows.csv").read_text().replace(",100.0,", ",250.0,"))
    assert any("overfilled" in failure for failure in check_folder(folder).failures)
    for name in ("flows.csv", "flows.parquet"):
        (folder / name).unlink()
    with pytest.raises(jesm.InputError, match=r"flows\.parquet"):
        check_folder(folder)
