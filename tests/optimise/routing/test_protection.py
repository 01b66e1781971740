import pandas as pd
import pytest

from jesm.optimise.routing.connection_search import ConnectionSearch, Found
from tests.exhaustive import Cable, Mode, Optimum, Tiny

MODES = [Mode("far", 1, 100, 1, 2000)]
COST = {"objective": "cost"}


def protected(cables, demands=("ST",), **settings):
    """Each cable is its two ends, its length in hundreds of km, and its risk groups."""
    cables = [Cable(text[0], text[1], 100 * int(text[2]), "|".join(text[3:])) for text in cables.split()]
    return Tiny(cables, MODES, dict.fromkeys(map(tuple, demands), 100), {"slots": 2, "protection": "link", **settings})


def paths(plan):
    return {"".join(path) for path in plan.lightpaths["path"]}


@pytest.mark.parametrize("routes", ["auto", 1])
@pytest.mark.parametrize("protection", ["link", "node"])
def test_a_trap_is_avoided(tmp_path, protection, routes):
    tiny = protected("SA1 AB1 BT1 SB4 AT4", protection=protection, routes=routes, effort=0.05)
    plan = tiny.plan(tmp_path)
    assert paths(plan) == {"SAT", "SBT"}
    assert plan.summary["throughput_gbps"] == Optimum(tiny).most_throughput() == 200
    assert tiny.plan(tmp_path, **COST).summary["cost"] == 2


def test_risk_groups_that_defeat_the_quick_searches(tmp_path, monkeypatch):
    """Each of the two shortest routes shares a group with every other route."""
    tiny = protected("SA1xy AT1 SB1xy BT2 SC3x CT3 SD4y DT4", routes=1)
    plan = tiny.plan(tmp_path)
    assert paths(plan) == {"SCT", "SDT"}
    assert plan.summary["throughput_gbps"] == 200
    monkeypatch.setattr(ConnectionSearch, "connect", lambda *_: Found(0.0, ()))  # so that the exact search is not tried
    assert tiny.plan(tmp_path).summary["status"] == "infeasible"


@pytest.mark.parametrize("bidirectional", [False, True])
@pytest.mark.parametrize(
    ("cables", "used"),
    [("ST1 ST2", {"ST"}), ("ST1x ST2y", {"ST"}), ("ST1x ST2x SA1 AT1", {"ST", "SAT"})],
)
def test_parallel_cables_are_apart_unless_they_share_a_group(tmp_path, cables, used, bidirectional):
    tiny = protected(cables, protection="node", bidirectional=bidirectional, effort=0.05)
    plan = tiny.plan(tmp_path)
    assert {min(path, path[::-1]) for path in paths(plan)} == used
    assert plan.summary["throughput_gbps"] == Optimum(tiny).most_throughput() == 200


def test_only_node_protection_keeps_transit_nodes_apart(tmp_path):
    tiny = protected("SA1 SA1 AT1 AT1 SB5 BT5", **COST, routes=1)
    assert "SBT" in paths(tiny.plan(tmp_path, protection="node"))
    tiny.modes = [Mode("near", 1, 100, 1, 500)]
    assert paths(tiny.plan(tmp_path)) == {"SAT"}
    (short,) = tiny.plan(tmp_path, protection="node").summary["shortfalls"]
    assert "on its backup" in short["reason"]


def test_the_protected_column_chooses_by_demand(tmp_path):
    tiny = protected("ST1 SA1 AT1", ("ST", "SA"), **COST)
    tiny.unprotected = [("S", "A")]
    plan = tiny.plan(tmp_path)
    table = plan.lightpaths
    assert sorted(zip(table["path"].map("".join), table["role"], strict=True)) == [
        ("SA", "working"),
        ("SAT", "backup"),
        ("ST", "working"),
    ]
    plan.save(tmp_path / "plan")
    demands = pd.read_csv(tmp_path / "plan" / "demands.csv")
    assert dict(zip(demands["target"], demands["protected"], strict=True)) == {"T": True, "A": False}


@pytest.mark.parametrize(
    ("cables", "protection", "named"),
    [
        ("SA1 SA1 AT1", "link", "every route passes the bridge A – T"),
        ("SA1 SA1 AT1 AT1", "node", "every route passes the node A"),
        ("SA1 SA1 AT1x AT1x", "link", "every route passes the group x"),
        ("SA1 SA1 AT1xy AT2yz AT3xz", "link", "any two routes share a risk group, such as the group y"),
    ],
)
def test_a_pair_that_cannot_be_protected_is_named(tmp_path, cables, protection, named):
    tiny = protected(cables, ("ST", "SA"), protection=protection, effort=0.05)
    refused = tiny.plan(tmp_path).summary
    assert refused["status"] == "infeasible"
    assert f"cannot be protected: S → T ({named})" in refused["reason"]
    dropped = tiny.plan(tmp_path, unreachable="drop").summary
    assert (dropped["status"], dropped["dropped_pairs"], dropped["throughput_gbps"]) == ("ok", [["S", "T"]], 200)
    partial = tiny.plan(tmp_path, **COST).summary
    assert (partial["status"], partial["unserved_gbps"], partial["cost"]) == ("partial", 100, 2)
    for summary in (dropped, partial):
        (short,) = summary["shortfalls"]
        assert (short["target"], short["cause"]) == ("T", "protection")
        assert named in short["reason"]
