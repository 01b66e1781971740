"""Named demands with rules, from the table to the plan. The expected routes are worked by hand, or by brute force."""

import os
import random
from itertools import pairwise

import networkx as nx
import pandas as pd
import pytest

from jesm.model.rules import Place
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.rules import diversity
from jesm.optimise.routing.rules.paths import shortest_via
from tests import exhaustive_rules
from tests.helpers import case_of, random_graph
from tests.ruled import routes_of, ruled_plan

OPTIMA = int(os.environ.get("JESM_OPTIMA", "4"))


@pytest.mark.parametrize(
    ("rules", "route"),
    [
        (",,,", "AB"),
        ("C,,,", "ACB"),
        ("E|D,,,", "AEDB"),
        (",duct,,", "ADB"),
        (",duct|D,,", None),
        ("D,,2.5,", "ADB"),
    ],
)
def test_a_demand_takes_the_shortest_route_that_its_rules_allow(write, rules, route):
    plan = ruled_plan(write, f"one,A,B,100,{rules}")
    assert routes_of(plan, "one") == ({route} if route else set())


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["cost", "throughput"])
@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        (",,0.3,", "the shortest route takes 0.5 ms, and max_latency_ms is 0.3"),
        (",,0.48,", "the shortest route takes 0.5 ms"),
        ("D,,1.9,", "the shortest route that its other rules allow takes 2.0 ms"),
        (",duct|D,,", "every route passes one of D, duct, which it must avoid"),
        ("F,,,", "no route passes F without passing a node twice"),
    ],
)
def test_a_rule_that_cannot_be_met_is_the_reason_and_the_rest_is_planned(write, tmp_path, objective, rules, reason):
    plan = ruled_plan(write, f"one,A,B,100,{rules}", "other,A,B,100,,,,", objective=objective)
    assert (plan.summary["status"], plan.summary["proven"]) == ("partial", True)
    plan.save(tmp_path / "plan")
    demands = pd.read_csv(tmp_path / "plan" / "demands.csv", index_col="name")
    assert reason in demands["reason"]["one"]
    assert (demands["carried_gbps"]["one"], demands["carried_gbps"]["other"] >= 100) == (0, True)


def test_a_regenerator_lets_a_route_turn_back_at_a_stub(write):
    plan = ruled_plan(write, "one,A,B,100,F,,,", regenerators="any")
    assert ["".join(path) for path in plan.lightpaths["path"]] == ["ACF", "FCB"]


def test_disjoint_demands_share_no_cable_and_no_risk_group(write):
    plan = ruled_plan(write, "main,A,B,100,,,,", "spare,A,B,100,,,,main")
    assert routes_of(plan, "main") | routes_of(plan, "spare") == {"AB", "ADB"}  # A–C is in the duct with A–B
    assert plan.summary["cost"] == plan.summary["cost_floor"] == 2
    assert ruled_plan(write, "main,A,B,100,,,,", "far,E,B,100,,,,main").summary["status"] == "ok"


def test_two_that_must_pass_one_bridge_cannot_both_be_served(write):
    summary = ruled_plan(write, "main,A,F,200,,,,", "spare,B,F,100,,,,main").summary
    assert [(each["name"], each["reason"]) for each in summary["shortfalls"]] == [
        ("spare", "it must be disjoint from 'main', and both must pass the cable C – F")
    ]
    assert summary["proven"]


def test_demands_share_a_connection_that_meets_the_rules_of_all(write):
    plan = ruled_plan(
        write, "a,A,B,100,,,,", "b,A,B,100,,,2.5,", "c,A,B,100,C,,,", "back,B,A,400,,,,", bidirectional=True
    )
    assert plan.lightpaths["demands"].tolist() == [["a", "b", "c"], ["back"]]
    assert routes_of(plan, "a") == {"ACB"}


def test_via_binds_the_working_path_and_the_other_rules_the_backup_too(write):
    plan = ruled_plan(write, "one,A,B,100,D,,2.5,", protection="link")
    assert dict(zip(plan.lightpaths["role"], map("".join, plan.lightpaths["path"]), strict=True)) == {
        "working": "ADB",
        "backup": "AB",
    }
    assert (
        "take 2.0 ms" in ruled_plan(write, "one,A,B,100,,,1.5,", protection="link").summary["shortfalls"][0]["reason"]
    )
    assert ruled_plan(write, "one,A,B,100,,D,,", protection="link").summary["status"] == "partial"


def test_a_lit_channel_serves_only_a_demand_whose_rules_it_meets(write):
    lit = write("lit.csv", "path,center_thz,mode\nA>D>B,193.7,400G\n")
    plan = ruled_plan(write, "quick,A,B,100,,,1,", "any,A,B,400,,,,", lit=lit)
    assert list(zip(plan.lightpaths["lit"], plan.lightpaths["demands"], strict=True)) == [
        (False, ["quick"]),
        (True, ["any"]),
    ]


def test_a_second_year_leaves_each_service_on_its_own_connection(write, tmp_path):
    rows = ["main,A,B,300,,,,", "spare,A,B,300,,,,main"]
    (first := ruled_plan(write, *rows)).save(tmp_path / "first")
    for listed in (rows, rows[::-1]):
        second = ruled_plan(write, *listed, lit=tmp_path / "first", gbps_per_unit=2)
        assert [routes_of(second, name) for name in ("main", "spare")] == [
            routes_of(first, name) for name in ("main", "spare")
        ]
        assert second.summary["cost"] == 2


@pytest.mark.parametrize("objective", ["cost", "throughput"])
def test_names_alone_change_no_plan(write, objective):
    rows = ["A,B,300", "B,A,100", "C,E,900", "F,D,250"]
    named = ruled_plan(write, *(f"s{n},{row}" for n, row in enumerate(rows)), objective=objective, bidirectional=True)
    unnamed = ruled_plan(write, *(f",{row}" for row in rows), objective=objective, bidirectional=True)
    pd.testing.assert_frame_equal(*(plan.lightpaths.drop(columns="demands") for plan in (named, unnamed)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_paths_through_places_are_the_shortest_of_all_simple_paths(seed):
    case, chance = case_of(random_graph(seed, nodes=7), slots=8), random.Random(seed)
    links, graph = case.inputs.network.links, nx.MultiDiGraph()
    graph.add_edges_from(zip(links.source.tolist(), links.target.tolist(), range(len(links.source)), strict=True))
    source, target, *via = chance.sample(range(7), chance.choice([3, 4]))
    expected = [
        sum(links.length_km[link] for *_, link in hops)
        for hops in nx.all_simple_edge_paths(graph, source, target)
        if [node for _, node, _ in hops if node in via] == via
    ]
    found = shortest_via(LinkGraph(case.line_system), (source, target), [Place("", node, ()) for node in via], (), 3)
    assert [links.length_km[list(path)].sum() for path in found.paths] == pytest.approx(sorted(expected)[:3])
    assert found.is_exact
    assert all(links.target[a] == links.source[b] for path in found.paths for a, b in pairwise(path))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(OPTIMA))
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"slots": (10, 12)},
        {"bidirectional": True, "slots": (6, 10)},
        {"lit": True, "slots": (5, 8)},
        {"protection": "link", "count": 3, "slots": (6, 8)},
        {"regenerators": "any", "count": 3, "slots": (5, 6)},
    ],
    ids=str,
)
def test_tiny_cases_match_brute_force(tmp_path, settings, seed):
    tiny = exhaustive_rules.seeded(seed, **settings)
    summary, (served, cost) = (
        tiny.plan(tmp_path, objective="cost").summary,
        exhaustive_rules.Optimum(tiny).served_and_cost(),
    )
    assert (summary["throughput_gbps"], summary["cost"]) == pytest.approx((served, cost))
    assert summary["cost_floor"] <= cost
    assert not (summary["proven"] and served == sum(each.gbps for each in tiny.named))


def test_a_small_demand_with_a_rule_does_not_confine_a_large_one(write):
    """Six lightpaths fit a link, and A has three links. `fast` must take the direct one."""
    rows = "bulk,A,B,7190,,,,", "fast,A,B,10,,,0.5,"
    assert ruled_plan(write, *rows).summary["cost"] == 18
    most = ruled_plan(write, *rows, objective="throughput").summary
    assert most["throughput_gbps"] == pytest.approx(most["ceiling_gbps"], rel=1e-6)


def test_a_demand_fills_what_two_others_leave_of_their_connections(write):
    plan = ruled_plan(write, "free,A,B,400,,,,", "north,A,B,200,C,,,", "south,A,B,200,D,,,")
    assert (plan.summary["status"], plan.summary["cost"]) == ("ok", 2)
    assert routes_of(plan, "free") == {"ACB", "ADB"}


def test_a_plan_that_is_lit_carries_no_less_than_it_did(write, tmp_path):
    rows = "free,A,B,100,,,,", "north,A,B,50,C,,,"
    first = ruled_plan(write, *rows, objective="throughput")
    first.save(tmp_path / "first")
    again = ruled_plan(write, *rows, objective="throughput", lit=tmp_path / "first")
    assert again.summary["throughput_gbps"] >= first.summary["throughput_gbps"] - 1e-3


def test_demands_that_share_a_route_leave_the_ceiling_as_it_is(write):
    ruled = ruled_plan(write, "a,A,B,100,,,0.5,", "b,A,B,300,,C,0.6,", objective="throughput").summary
    assert ruled["ceiling_gbps"] == ruled_plan(write, "a,A,B,1,,,,", objective="throughput").summary["ceiling_gbps"]


def test_limits_that_allow_the_same_routes_are_one_kind(write, monkeypatch):
    """From A to B the routes take 0.49, 1.47, 1.96 and 2.45 ms, so 300 limits come to four kinds."""
    sizes, solve = [], diversity.DiversityMilp.solve
    monkeypatch.setattr(
        diversity.DiversityMilp, "solve", lambda self, share: sizes.append(len(self.offers)) or solve(self, share)
    )
    plan = ruled_plan(write, *(f"s{number},A,B,1,,,{0.5 + number / 100}," for number in range(300)))
    assert (sizes, plan.summary["status"], plan.summary["cost"]) == ([4], "ok", 1)


@pytest.mark.parametrize("rate", [0.0, 3.0])
def test_the_program_for_rules_sees_the_users_discount_rate(write, monkeypatch, rate):
    seen, solve = [], diversity.DiversityMilp.solve
    monkeypatch.setattr(
        diversity.DiversityMilp, "solve", lambda self, share: seen.append(self.discounts.tolist()) or solve(self, share)
    )
    ruled_plan(write, "x,A,B,100,C,,,", "y,A,B,100,,,,", years=2, discount_rate=rate)
    assert seen == [[1, 1 / (1 + rate)]]
