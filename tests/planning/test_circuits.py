"""A two-way circuit takes its Gb/s in both directions, whichever end its row names first."""

import random
from collections import Counter

import pandas as pd
import pytest

import jesm
from jesm.verify.folder import check_folder
from tests.failures import assert_failures_hold
from tests.helpers import read
from tests.questions import networks

LINKS = "source,target,length_km\nA,B,150\nB,C,150\nC,A,150\n"
MODES = "mode,baud_gbd,slots,bitrate_gbps,threshold_db\nm,32,4,400,8\n"
OPPOSITE = "name,source,target,demand\nBank,A,B,400\nUni,B,A,400\n"


@pytest.fixture
def plan_of(write):
    def plan_of(traffic, **settings):
        files = {"traffic": write("traffic.csv", traffic), "modes": write("modes.csv", MODES)}
        return jesm.plan(write("links.csv", LINKS), **files, **{"objective": "cost", "slots": 64} | settings)

    return plan_of


def test_two_circuits_with_opposite_ends_take_two_wavelengths(plan_of, tmp_path):
    plan = plan_of(OPPOSITE, two_way=True)
    assert (plan.summary["cost"], plan.summary["throughput_gbps"], plan.summary["warnings"]) == (4, 800, [])
    assert plan.summary["settings"]["bidirectional"]
    assert {frozenset(names) for names in plan.lightpaths["demands"]} == {frozenset({"Bank", "Uni"})}
    plan.save(tmp_path / "plan")
    demands = pd.read_csv(tmp_path / "plan" / "demands.csv")
    assert demands[["name", "source", "carried_gbps"]].values.tolist() == [["Bank", "A", 400], ["Uni", "B", 400]]


@pytest.mark.parametrize("heading", ["name", "Customer"])
def test_without_two_way_they_share_one_and_get_a_warning(plan_of, heading):
    summary = plan_of(OPPOSITE.replace("name", heading), bidirectional=True).summary
    assert summary["cost"] == 2
    assert "share 400 Gb/s of capacity: 'Bank' and 'Uni'" in summary["warnings"][0]


@pytest.mark.parametrize(
    "traffic",
    ["source,target,demand\nA,B,400\nB,A,400\n", "name,source,target,demand,two_way\nup,A,B,400,no\ndown,B,A,400,no\n"],
)
def test_the_two_directions_of_one_service_get_no_warning(plan_of, traffic):
    summary = plan_of(traffic, bidirectional=True).summary
    assert (summary["cost"], summary["warnings"]) == (2, [])


def test_a_row_may_be_a_circuit_by_itself(plan_of):
    summary = plan_of("source,target,demand,two_way\nA,B,300,yes\nB,A,200,\nA,C,400,no\nC,A,400,no\n").summary
    assert (summary["cost"], summary["throughput_gbps"]) == (4 + 2, 1300)


def test_a_table_of_both_directions_is_warned_of_under_two_way(write):
    inputs = read(write("l.csv", LINKS), traffic=write("t.csv", ",A,B\nA,,5\nB,5,\n"), two_way=True)
    assert (inputs.traffic.demand.tolist(), "each of the two a circuit" in inputs.warnings[0]) == ([10], True)
    assert read(write("l.csv", LINKS), two_way=True).traffic.demand.tolist() == [1, 1, 1]


@pytest.mark.parametrize(("back", "cost"), [("", 2), ("B > C > A,193.7,m\n", 2), ("B > A,193.6,m\n", 0)])
def test_a_lit_channel_carries_a_circuit_only_with_one_that_returns(plan_of, write, back, cost):
    lit = write("lit.csv", f"path,center_thz,mode\nA > B,193.7,m\n{back}")
    assert plan_of("source,target,demand\nA,B,400\n", two_way=True, lit=lit).summary["cost"] == cost


def test_a_turned_circuit_keeps_its_rules_and_its_ends(plan_of):
    traffic = "name,source,target,demand,via,max_latency_ms\nx,A,B,9,,\ny,B,A,400,C,\nz,B,A,1,,0.1\n"
    plan = plan_of(traffic, two_way=True)
    assert sorted("".join(row.path) for row in plan.lightpaths.itertuples() if "y" in row.demands) == ["ACB", "BCA"]
    assert [(each["name"], each["source"]) for each in plan.summary["shortfalls"]] == [("z", "B")]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_both_directions_hold_every_flow_also_in_a_failure(plan_of, tmp_path, seed):
    chance = random.Random(seed)
    rows = [(f"s{number}", *chance.sample("ABC", 2), chance.choice([40, 150, 400])) for number in range(6)]
    traffic = "name,source,target,demand\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    plan = plan_of(traffic, two_way=True, grooming="any", restoration="link", effort=0.1)
    room = Counter()
    for row in plan.lightpaths.itertuples():
        room[row.source, row.target] += row.bitrate_gbps
    for flow in plan.flows.itertuples():
        assert (flow.name, flow.stops[0], flow.stops[-1]) in {row[:3] for row in rows}
        for hop in zip(flow.stops, flow.stops[1:], strict=False):
            room.subtract({hop: flow.gbps, hop[::-1]: flow.gbps})
    assert min(room.values()) >= -1e-6
    assert plan.flows["gbps"].sum() == pytest.approx(sum(row[3] for row in rows))
    plan.save(tmp_path / "plan")
    assert check_folder(tmp_path / "plan").failures == []
    assert_failures_hold(tmp_path / "plan")


def test_a_lone_direction_takes_no_other_circuits_way_back():
    """The 300G channel has no way back. Taking that of the 100G circuit would leave `bank` with nothing."""
    rows = [("A>B", 193.6, "300G", ""), ("A>B", 193.7, "100G", "bank"), ("B>A", 193.7, "100G", "bank")]
    lit = pd.DataFrame(rows, columns=["path", "center_thz", "mode", "demands"])
    plan = networks.plan_of(networks.traffic(AB=100).assign(name="bank"), lit=lit)
    assert plan.summary["cost"] == 0
    assert plan.lightpaths.query("mode == '300G'")["demands"].tolist() == [[]]
