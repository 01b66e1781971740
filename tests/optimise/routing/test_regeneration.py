from itertools import pairwise

import pytest

from tests.exhaustive import Cable, Mode, Optimum, Tiny

LINE = [Cable(a, b, 200) for a, b in pairwise("ABCDEF")]
SLOW, FAST = Mode("slow", 1, 100, 1, 400), Mode("fast", 1, 400, 1, 200)


def paths(plan):
    return ["".join(path) for path in plan.lightpaths.sort_values(["connection", "role", "segment"])["path"]]


@pytest.mark.parametrize(("margin", "limited_by"), [("excessive", "dispersion"), ("per_lightpath", "noise")])
def test_for_throughput_they_go_wherever_they_raise_it(tmp_path, margin, limited_by):
    """With as few as reach, it would carry a quarter as much."""
    settings = {"slots": 1, "regenerators": "any", "margin": margin}
    tiny = Tiny(LINE, [SLOW, FAST], {("A", "C"): 1, ("F", "A"): 1}, settings, limited_by=limited_by)
    plan = tiny.plan(tmp_path)
    assert plan.lightpaths.groupby("demand_source").size().to_dict() == {"A": 2, "F": 5}
    assert (plan.summary["throughput_gbps"], plan.summary["regenerators"]) == (800, 5)
    assert plan.summary["ceiling_gbps"] >= Optimum(tiny).most_throughput() == 800


def test_only_the_backup_that_is_out_of_reach_has_one(tmp_path):
    cables = [*LINE[:2], Cable("A", "D", 300), Cable("D", "C", 300)]
    tiny = Tiny(cables, [SLOW, FAST], {("A", "C"): 1}, {"slots": 1, "regenerators": "any", "protection": "node"})
    assert paths(tiny.plan(tmp_path)) == ["AD", "DC", "ABC"]


@pytest.mark.parametrize(
    ("gbps", "settings", "expected"),
    [
        (100, {"objective": "cost"}, ["ABC"]),
        (400, {"objective": "cost"}, ["AB", "BC"]),
        (1, {"budget": 1}, ["ABC"]),
        (1, {"budget": 2}, ["AB", "BC"]),
    ],
)
def test_where_cost_counts_they_go_wherever_they_pay(tmp_path, gbps, settings, expected):
    tiny = Tiny(LINE[:2], [SLOW, FAST], {("A", "C"): gbps}, {"slots": 4, "regenerators": "any", **settings})
    assert paths(tiny.plan(tmp_path)) == expected


@pytest.mark.parametrize(("objective", "routes"), [("throughput", 1), ("cost", "auto")])
@pytest.mark.parametrize(
    ("more", "expected"),
    [([Cable("A", "S", 400), Cable("S", "D", 400)], ["AS", "SD"]), ([Cable("X", "S", 100)], ["ABXS", "SXCD"])],
    ids=["on a longer route", "on a spur"],
)
def test_a_site_off_the_shortest_route_is_found(tmp_path, more, expected, objective, routes):
    cables = [Cable("A", "B", 200), Cable("B", "X", 100), Cable("X", "C", 100), Cable("C", "D", 200), *more]
    tiny = Tiny(cables, [SLOW], {("A", "D"): 100}, {"slots": 1, "regenerators": ["S"], "routes": routes})
    plan = tiny.plan(tmp_path, objective=objective)
    assert paths(plan) == expected
    assert [plan.summary[key] for key in ("throughput_gbps", "cost", "cost_floor")] == [100, 2, 2]


@pytest.mark.parametrize("objective", ["throughput", "cost"])
def test_a_detour_to_a_site_may_take_one_cable_twice(tmp_path, objective):
    """With `bidirectional`, the way to the site and the way back each need slots of their own on the spur."""
    cables = [Cable("A", "X", 300), Cable("X", "D", 300), Cable("X", "S", 100)]
    tiny = Tiny(cables, [SLOW], {("A", "D"): 900}, {"slots": 5, "regenerators": ["S"], "bidirectional": True})
    assert tiny.plan(tmp_path, objective=objective).summary["throughput_gbps"] == Optimum(tiny).most_throughput() == 200
