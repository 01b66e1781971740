"""The verifier on named demands: each rule, broken by an edit of a saved plan."""

import random

import networkx as nx
import pandas as pd
import pytest

import jesm
from jesm.base.flow_assignment import FlowAssignment
from jesm.verify.folder import check_folder
from tests.ruled import ruled_plan


def failures(plan, folder, name, **cells):
    """With these cells changed in the first lightpath that carries the name."""
    row = next(row.Index for row in plan.lightpaths.itertuples() if name in row.demands)
    for column, value in cells.items():
        plan.lightpaths.at[row, column] = value
    plan.save(folder)
    return "\n".join(check_folder(folder).failures)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rules", "path", "message"),
    [
        ("C,,,", "AB", "it carries 'one', which must pass C."),
        ("E|D,,,", "ADB", "must pass E, then D."),
        (",C,,", "ACB", "does not avoid C on its working path"),
        (",duct,,", "ACB", "does not avoid duct"),
        (",,1.5,", "ADB", "takes 1.96 ms on its working path, over max_latency_ms 1.5"),
    ],
)
def test_a_route_that_breaks_a_rule_fails(write, tmp_path, rules, path, message):
    assert message in failures(ruled_plan(write, f"one,A,B,100,{rules}"), tmp_path / "plan", "one", path=list(path))


def test_a_shared_risk_group_fails(write, tmp_path):
    plan = ruled_plan(write, "main,A,B,100,,,0.5,", "spare,A,B,100,,,,main")
    found = failures(plan, tmp_path / "plan", "spare", path=list("ACB"))
    assert found == "The demands 'main' and 'spare' must be disjoint, and share the group duct."


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([], "'main' (A → B) is unmet"),
        (["main", "spare"], "must be disjoint"),
        (["main", "x"], "names 'x', which is no"),
    ],
)
def test_an_edit_of_the_names_is_checked(write, tmp_path, names, message):
    plan = ruled_plan(write, "main,A,B,100,,,,", "spare,A,B,100,,,,main")
    assert message in failures(plan, tmp_path / "plan", "main", demands=names)


def test_a_slow_backup_fails(write, tmp_path):
    plan = ruled_plan(write, "one,A,B,100,,,2,", protection="link")
    plan.lightpaths.at[1, "path"] = list("AEDB")
    assert "2.45 ms on its backup path" in failures(plan, tmp_path / "plan", "one")


def test_a_lit_channel_cannot_be_given_a_demand_whose_rules_it_breaks(write, tmp_path):
    lit = write("lit.csv", "path,center_thz,mode\nA>D>B,193.7,400G\n")
    plan = ruled_plan(write, "quick,A,B,100,,,1,", "any,A,B,100,D,,,", lit=lit)
    assert "it carries 'quick', which takes 1.96 ms" in failures(
        plan, tmp_path / "plan", "any", demands=["any", "quick"]
    )


@pytest.mark.parametrize("objective", ["cost", "throughput"])
def test_one_connection_does_not_count_in_full_for_each_of_its_demands(write, tmp_path, objective):
    plan = ruled_plan(write, "a,A,B,300,,duct|E,,", "b,A,B,300,,duct|E,,", objective=objective, slots=8)
    plan.lightpaths = plan.lightpaths[:1]
    assert {"cost": "is unmet", "throughput": "limits it to 400"}[objective] in failures(plan, tmp_path / "plan", "a")


def test_names_stay_text_and_an_edit_of_the_csv_counts(write, tmp_path):
    names = ["=1+1", "007", '<b>"x", y']
    plan = ruled_plan(write, "=1+1,A,B,100,,,,", "007,A,B,100,,,,", '"<b>""x"", y",A,B,100,,,1,')
    plan.save(folder := tmp_path / "plan")
    assert jesm.load(folder).lightpaths["demands"].tolist() == [names]
    demands = pd.read_csv(folder / "demands.csv", dtype={"name": str})
    assert (demands["name"].tolist(), demands["latency_ms"].tolist()) == (["'=1+1", *names[1:]], [0.49] * 3)
    (folder / "lightpaths.csv").write_text((folder / "lightpaths.csv").read_text().replace('""007"", ', ""))
    assert "'007' (A → B) is unmet" in check_folder(folder).failures[0]


@pytest.mark.parametrize("seed", range(20))
def test_the_allotment_is_a_maximum_flow(seed):
    chance, graph = random.Random(seed), nx.DiGraph()
    bearers = [(tuple(sorted(chance.sample(range(6), chance.randint(1, 3)))), chance.randint(1, 9)) for _ in range(5)]
    assignment = FlowAssignment(bearers)
    for row in range(6):
        graph.add_edge("in", row, capacity=(gbps := chance.randint(1, 9)))
        assignment.raise_to(row, gbps)
    for number, (rows, gbps) in enumerate(bearers):
        graph.add_edges_from((row, ("bearer", number)) for row in rows)
        graph.add_edge(("bearer", number), "out", capacity=gbps)
    assert sum(map(assignment.carried_gbps, range(6))) == nx.maximum_flow_value(graph, "in", "out")
