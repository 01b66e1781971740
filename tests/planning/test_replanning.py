"""Planning again on a plan's own output buys nothing and loses nothing, and a summary says what its table carries."""

import pytest

import jesm
from jesm.verify.folder import check_folder

ONE_MODE = "mode,transceiver,baud_gbd,slots,bitrate_gbps,osnr_db,cost\nslow,X,32,4,100,12,1\n"
MODES = """mode,transceiver,baud_gbd,slots,bitrate_gbps,osnr_db,cost
m100,X,32,4,100,12,2
m200,X,32,4,200,20,3
m400,Y,64,6,400,24,5
m300,Y,64,6,300,21,5
"""
MESH = "source,target,km\nA,B,300\nB,C,450\nC,D,200\nD,E,500\nA,E,300\nA,C,600\nB,D,700\n"
FULL = {"objective": "throughput", "slots": 36, "effort": 0.2}
# Each is its links, its traffic, its modes and its settings.
PROBLEMS = {
    "two demands take turns on one lightpath": (
        "source,target,km\nA,B,100\nA,C,100\nC,B,100\n",
        "name,source,target,2027,2028,disjoint_from\nx,A,B,100,10,z\ny,A,B,10,100,\nz,A,B,10,10,\n",
        ONE_MODE,
        {},
    ),
    "restoration needs the demands where they were": (
        "source,target,km,srlg\nA,B,100,\nA,C,100,g\nC,B,100,\nD,E,100,\nD,F,100,g\nF,E,100,\nB,D,100,\n",
        "name,source,target,demand,avoid,restored,protected,disjoint_from\n"
        "p,B,A,100,E,no,,\nx,A,B,100,,,no,\ny,D,E,100,,,no,x\n",
        ONE_MODE,
        {"restoration": "link", "protection": "link", "bidirectional": True},
    ),
    "demands with rules share a full network": (
        MESH,
        "name,source,target,demand,via,max_latency_ms\na,D,A,2,,\nb,D,A,5,C,\nc,D,A,30,B,\nd,D,A,10,,5\n",
        MODES,
        FULL,
    ),
    "groomed circuits are restored over the years": (
        MESH,
        "source,target,demand\nA,B,30\nC,A,40\nB,C,120\nA,D,20\nD,B,10\n",
        MODES,
        {"two_way": True, "grooming": "any", "restoration": "link", "years": 2, "growth": 1, "effort": 0.1},
    ),
}


def planner(write, links, traffic, modes, settings):
    files = {"network": write("l.csv", links), "traffic": write("t.csv", traffic), "modes": write("m.csv", modes)}
    return lambda **more: jesm.plan(**files, **{"objective": "cost"} | settings | more)


@pytest.mark.slow
@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("seed", [0, 1], ids=["the same settings", "another seed"])
def test_planning_again_buys_nothing_and_loses_nothing(write, tmp_path, problem, seed):
    plan_with = planner(write, *PROBLEMS[problem])
    (first := plan_with()).save(tmp_path / "first")
    again = plan_with(lit=tmp_path / "first", lit_year=first.summary["by_year"][-1]["year"], seed=seed)
    gain_gbps = again.summary["throughput_gbps"] - first.summary["throughput_gbps"]
    assert (again.summary["status"], again.summary["cost"] > 0) == ("ok", gain_gbps > 1e-6)
    assert -1e-6 <= gain_gbps <= (1e9 if seed else 1e-6)  # another search may find room that the first did not
    assert first.flows is None or again.flows.equals(first.flows)
    again.save(tmp_path / "again")
    assert check_folder(tmp_path / "again").failures == []
    assert b"lit_plan" not in (tmp_path / "again" / "inputs" / "extras.json").read_bytes()


def test_more_traffic_or_a_new_rule_is_still_planned_for(write, tmp_path):
    links, traffic, modes, _ = PROBLEMS["two demands take turns on one lightpath"]
    planner(write, links, traffic, modes, {})().save(tmp_path / "first")
    lit = {"lit": tmp_path / "first", "lit_year": 2028}
    assert planner(write, links, traffic + "w,A,C,5,5,\n", modes, lit)().summary["cost"] >= 1
    both_by_c = "name,source,target,demand,via\nx,A,B,100,C\nz,A,B,100,C\n"
    assert planner(write, links, both_by_c, modes, lit)().summary["cost"] == 1


def test_the_summarys_throughput_is_what_the_table_carries(write, tmp_path):
    links = "source,target,km\nB,C,450\nC,D,200\nD,E,500\nA,C,600\n"
    traffic = "name,source,target,demand,max_latency_ms,disjoint_from,via\n"
    traffic += "a,E,B,10,,,\nb,E,B,2,5,,\nc,E,B,30,,b,\nd,E,B,2,,,A\ne,E,B,5,6,,\nf,E,B,5,,,D\n"
    (plan := planner(write, links, traffic, MODES, FULL)()).save(tmp_path / "plan")
    assert plan.summary["throughput_gbps"] == pytest.approx(check_folder(tmp_path / "plan").throughput_gbps) == 1800


@pytest.mark.slow
@pytest.mark.parametrize("client_gbps", [40, None])
def test_allowing_grooming_never_raises_the_cost_with_its_spares(write, client_gbps):
    links = "source,target,km\nA,B,680\nA,E,240\nB,C,760\nB,D,560\nC,D,520\nD,E,720\n"
    traffic = "name,source,target,demand\na,A,E,50\nb,A,E,400\nc,A,C,30\n"
    settings = {"slots": 96, "restoration": "link", "client_gbps": client_gbps, "years": 3, "growth": 0.8}
    plan_with = planner(write, links, traffic, MODES, settings | {"effort": 0.2})
    direct, groomed = plan_with().summary, plan_with(grooming="any").summary
    assert groomed["status"] == direct["status"] == "ok"
    assert groomed["discounted_cost"] <= direct["discounted_cost"]


@pytest.mark.slow
def test_rules_years_protection_grooming_and_restoration_together_come_to_an_end(write):
    links = "source,target,km\nA,B,340\nA,D,240\nA,E,340\nB,C,200\nB,E,800\nC,D,640\nD,E,220\n"
    traffic = "name,source,target,2027,2028,2030,protected,via,disjoint_from\n"
    traffic += "a,B,E,700,100,10,no,,\nb,B,E,250,100,700,no,,\nc,B,E,10,100,700,no,,\nd,E,B,0,50,250,no,D,\n"
    traffic += "e,D,C,700,30,150,no,,\nf,B,E,10,250,30,no,,a\ng,E,A,30,30,250,no,,\n"
    settings = {"slots": 48, "restoration": "link", "protection": "node", "grooming": "any", "effort": 0.2}
    files = {"traffic": write("t.csv", traffic), "modes": "openroadm"}
    summary = jesm.plan(write("l.csv", links), **files, objective="cost", **settings).summary
    assert (summary["status"], summary["time_limit_reached"]) == ("ok", False)


def test_the_lit_plan_is_kept_with_its_limits_where_the_searches_find_no_plan():
    study = {"objective": "cost", "slots": 24, "effort": 0.2}
    lit = jesm.plan("ring4", gbps_per_unit=100, **study)
    summary = jesm.plan("ring4", gbps_per_unit=1000, lit=lit, spacing="fix", spacing_ghz=500, **study).summary
    assert (summary["status"], summary["cost"]) == ("partial", 0)
    assert 1200 <= summary["throughput_gbps"] <= summary["bound_gbps"]


def test_the_limits_of_a_kept_plan_are_for_the_pairs_that_it_does_not_drop(write):
    """With no design margin B reaches C, but the lit channels leave it no slot."""
    links = write("l.csv", "source,target,km\nA,B,1500\nA,C,1500\n")
    study = {"modes": write("m.csv", ONE_MODE), "slots": 4, "unreachable": "drop", "effort": 0.2}
    lit = jesm.plan(links, design_margin_db=7, **study)
    assert lit.summary["dropped_pairs"] == [["B", "C"], ["C", "B"]]
    summary = jesm.plan(links, lit=lit, **study).summary
    assert [summary[key] for key in ("throughput_gbps", "bound_gbps", "ceiling_gbps")] == pytest.approx([400] * 3)


def test_a_lit_plan_whose_modes_have_changed_is_said_to_be_judged_by_the_present_ones(write):
    study = {"objective": "cost", "gbps_per_unit": 100, "slots": 24, "effort": 0.2}
    lit = jesm.plan("ring4", modes=write("then.csv", ONE_MODE), **study)
    for osnr_db, is_said in (("12", False), ("13", True)):
        again = jesm.plan("ring4", modes=write("now.csv", ONE_MODE.replace("12", osnr_db)), lit=lit, **study)
        assert any("judged by the present ones" in note for note in again.summary["assumptions"]) == is_said
