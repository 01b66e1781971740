from itertools import combinations

import networkx as nx
import pytest

import jesm
from jesm.optimise.routing.column_generation import do_as_well
from tests.exhaustive import Cable, Mode, Tiny
from tests.helpers import case_of


def test_two_dense_cities_use_all_three_cables_between_them(tmp_path):
    west, east = "ABCDE", "VWXYZ"
    cables = [Cable(a, b, 10) for city in (west, east) for a, b in combinations(city, 2)]
    cables += [Cable("A", "V", 200), Cable("B", "W", 400), Cable("C", "X", 600)]
    tiny = Tiny(cables, [Mode("far", 1, 100, 1, 5000)], {("D", "Y"): 1, ("E", "Z"): 1}, {"slots": 8})
    by_price, shortest = (tiny.plan(tmp_path, routes=routes).summary for routes in ("auto", 10))
    assert (by_price["throughput_gbps"], shortest["throughput_gbps"]) == (3 * 8 * 100, 8 * 100)
    assert 2400 <= by_price["ceiling_gbps"] < 2500
    assert shortest["ceiling_gbps"] >= 2400


@pytest.mark.slow
def test_where_detours_gain_nothing_the_plan_is_that_of_the_ten_shortest_routes():
    auto, ten = (jesm.plan("nsfnet", routes=routes, slots=200, margin="excessive") for routes in ("auto", 10))
    assert auto.lightpaths.equals(ten.lightpaths)


@pytest.mark.slow
@pytest.mark.parametrize("demand", [90, 170])
def test_the_ceiling_of_one_cable_is_at_most_its_slots_at_the_fastest_mode(demand, write):
    traffic = write("t.csv", f"source,target,demand\nA,B,{demand}\nB,A,1")
    graph = nx.Graph([("A", "B", {"length_km": 300})])
    settings = {"traffic": traffic, "bands": ["C", "L"], "baud_gbd": 32, "effort": 0.3}
    case = case_of(graph, **settings)
    full_gbps = case.band.usable.sum() * (case.modes.bitrate_gbps / case.modes.slots).max()
    assert jesm.plan(graph, **settings).summary["ceiling_gbps"] <= full_gbps * (demand + 1) / demand


@pytest.mark.parametrize(("slots", "falls_back"), [(4, False), (400, True)])
def test_detours_are_kept_where_the_demands_only_just_fit(slots, falls_back):
    case = case_of("ring4", slots=slots, baud_gbd=16, routes=10)
    assert do_as_well(case.line_system, case.options, case.options) == falls_back
