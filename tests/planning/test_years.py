"""Forecasts on small networks, with values worked by hand."""

import json

import numpy as np
import pandas as pd
import pytest

import jesm
from jesm.commands.crosscheck import compare
from jesm.formats import openroadm
from jesm.verify.folder import check_folder
from tests.formats.gnpy.files import needs_gnpy
from tests.helpers import random_graph

LINKS = "source,target,length_km\nA,B,80\nB,C,80\n"
MODES = "mode,baud_gbd,slots,bitrate_gbps,threshold_db,cost\nsmall,32,4,100,8,1\nlarge,32,4,400,12,3\n"


@pytest.fixture
def plan_of(write):
    def plan_of(traffic, **settings):
        files = {"modes": write("modes.csv", MODES), "traffic": write("traffic.csv", traffic)}
        return jesm.plan(write("links.csv", LINKS), **files, **{"objective": "cost", "slots": 32} | settings)

    return plan_of


def built(plan):
    new = plan.lightpaths[~plan.lightpaths["lit"]]
    return list(zip(new["year"], new["source"] + new["target"], new["mode"], strict=True))


@pytest.mark.parametrize(
    ("rate", "modes", "cost"), [(0.1, [(2027, "large")], 3), (1.0, [(2027, "small"), (2029, "large")], 1 + 3 / 4)]
)
def test_buying_large_early_pays_only_at_a_low_discount_rate(plan_of, rate, modes, cost):
    plan = plan_of("source,target,2027,2029\nA,B,100,400\n", discount_rate=rate)
    assert plan.summary["discounted_cost"] == plan.summary["discounted_floor"] == cost
    assert built(plan) in (
        [(year, "AB", mode) for year, mode in modes],
        [(y, "AB", "small") for y in (2027, *[2029] * 3)],
    )


def test_demands_may_appear_late_or_shrink(plan_of, tmp_path):
    plan = plan_of("source,target,1,2,3,4\nA,B,0,400,100,0\nB,C,0,0,0,100\n")
    assert built(plan) == [(2, "AB", "large"), (4, "BC", "small")]
    plan.save(tmp_path / "plan")
    years = pd.read_csv(tmp_path / "plan/years.csv")
    assert years.iloc[:, :4].to_numpy().tolist() == [[1, 0, 0, 0], [2, 400, 0, 3], [3, 100, 0, 0], [4, 100, 0, 1]]
    assert years["min_q_db"].isna().tolist() == [True, False, False, False]
    orders = pd.read_csv(tmp_path / "plan/transceivers.csv")
    assert orders[["year", "node", "transceivers"]].to_numpy().tolist() == [
        [2, "A", 1],
        [2, "B", 1],
        [4, "B", 1],
        [4, "C", 1],
    ]
    assert check_folder(tmp_path / "plan").failures == []


def test_an_early_demand_goes_before_two_larger_later_ones(plan_of):
    plan = plan_of("source,target,1,2\nA,C,100,100\nA,B,0,400\nB,C,0,400\n", slots=4)
    assert [(each["unserved_gbps"], each["cost"]) for each in plan.summary["by_year"]] == [(0, 1), (800, 0)]
    assert (plan.summary["status"], plan.summary["proven"]) == ("partial", True)


def test_a_forecast_that_does_not_fit_names_the_year_and_the_link(plan_of):
    summary = plan_of("source,target,demand\nA,B,1000\nB,C,100\n", years=4, growth=1).summary
    assert [each["unserved_gbps"] for each in summary["by_year"]] == [0, 0, 800, 4800]
    assert summary["notes"] == [
        "The network fills in year 3, when this plan has no room for 800 Gb/s. "
        "These links would have to grow first, by a fibre or a band: A → B.",
        "With prices and expansion, JESM chooses what to add, and when.",
    ]


@pytest.mark.slow
def test_planning_again_from_a_year_of_a_saved_plan(plan_of, tmp_path):
    traffic = "source,target,2027,2028,2029\nA,B,400,800,1200\n"
    plan_of(traffic).save(saved := tmp_path / "plan")
    for lit in (saved, saved / "lightpaths.csv"):
        again = plan_of("source,target,2029,2030\nA,B,900,900\n", lit=lit, lit_year=2028)
        assert (again.summary["lit_lightpaths"], built(again)) == (2, [(2029, "AB", "small")])
        assert again.summary["warnings"] == []
        (warning,) = plan_of(traffic, lit=lit, lit_year=2028).summary["warnings"]
        assert "built up to 2028, but the traffic starts in 2027" in warning
    with pytest.raises(jesm.InputError, match=r"plans the years 2027 to 2029\. Set lit_year"):
        plan_of(traffic, lit=saved)
    with pytest.raises(jesm.InputError, match="lit_year is 2, and its years are 2027, 2028, 2029"):
        plan_of(traffic, lit=saved, lit_year=2)


def test_spare_lit_capacity_goes_only_to_a_demand_whose_rules_it_meets(write, tmp_path):
    """The lit channel passes C, which `strict` avoids. That `loose` ends frees nothing for it."""
    plan = jesm.plan(
        write("links.csv", LINKS + "A,C,100\n"),
        modes=write("modes.csv", MODES),
        traffic=write("traffic.csv", "name,source,target,1,2,avoid\nloose,A,B,400,0,\nstrict,A,B,100,400,C\n"),
        lit=write("lit.csv", "path,center_thz,mode\nA>C>B,193.7,large\n"),
        objective="cost",
    )
    assert (plan.summary["status"], built(plan)) == ("ok", [(1, "AB", "large")])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        ({0: 2028}, "A → B is unmet in year 2027"),
        ({1: 2029}, "A → B is unmet in year 2028"),
        ({2: 2027}, "discounted_cost is understated"),
        ({2: 2031}, "its year is none of the plan's"),
    ],
)
def test_an_edit_of_a_year_fails_the_check(plan_of, tmp_path, edit, fault):
    plan_of("source,target,2027,2028,2029\nA,B,400,800,1200\n").save(tmp_path / "plan")
    table = pd.read_csv(path := tmp_path / "plan/lightpaths.csv")
    table.loc[list(edit), "year"] = list(edit.values())
    table.to_csv(path, index=False)
    assert fault in check_folder(tmp_path / "plan").failures[0]


def test_both_directions_must_be_lit_together(plan_of, tmp_path):
    plan = plan_of("source,target,1,2\nA,B,100,100\n", bidirectional=True)
    plan.lightpaths.loc[1, "year"] = 2
    plan.save(tmp_path / "plan")
    assert "from the same year" in check_folder(tmp_path / "plan").failures[0]


def test_a_year_whose_shortfall_is_understated_fails_the_check(plan_of, tmp_path):
    plan_of("source,target,demand\nA,B,1000\n", years=4, growth=1).save(tmp_path / "plan")
    summary = json.loads((path := tmp_path / "plan/summary.json").read_text())
    summary["by_year"][2]["unserved_gbps"] = 0
    path.write_text(json.dumps(summary))
    assert check_folder(tmp_path / "plan").failures == ["unserved_gbps is understated in year 3: it is 800."]


def test_one_year_spends_no_margin_that_saves_nothing(plan_of):
    plan = plan_of("source,target,demand\nA,B,1200\n", slots=384)
    assert plan.lightpaths["first_slot"].tolist() == [0, 4, 8]
    assert (plan.summary["step"], plan.summary["fail_when_full"]) == (0, 0)


def test_q_when_full_is_the_q_on_a_link_that_is_full(write):
    files = {"modes": write("modes.csv", MODES), "traffic": write("traffic.csv", "source,target,demand\nA,B,400\n")}
    one, full = (
        jesm.plan(write("links.csv", LINKS), **files, objective="cost", slots=32, gbps_per_unit=n) for n in (1, 8)
    )
    assert one.lightpaths["q_full_db"][0] == pytest.approx(full.lightpaths["q_db"][0])
    assert one.lightpaths["q_full_db"][0] < one.lightpaths["q_db"][0] - 0.1
    assert full.lightpaths["q_full_db"].tolist() == pytest.approx(full.lightpaths["q_db"].tolist())


def test_margin_is_spent_only_by_the_lightpath_that_saves(write):
    """On 2,900 km `large` works alone, and not in a full band."""
    links = write("links.csv", "source,target,length_km\nA,B,2900\nB,C,80\n")
    traffic = write("traffic.csv", "source,target,demand\nA,B,400\nB,C,800\n")
    plan = jesm.plan(links, modes=write("modes.csv", MODES), traffic=traffic, objective="cost")
    table = plan.lightpaths
    assert (plan.summary["excessive_cost"], plan.summary["cost"], plan.summary["fail_when_full"]) == (10, 9, 1)
    assert table[table["q_full_db"] >= 0]["first_slot"].tolist() == [0, 4]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_forecast_is_no_worse_than_year_by_year_or_than_subsets_of_its_last_year(seed, tmp_path):
    graph, base = random_graph(seed), {"objective": "cost", "modes": "openroadm", "slots": 96, "bidirectional": True}
    demands, discounts = 60 * 1.8 ** np.arange(5), 1.1 ** -np.arange(5)
    summary = jesm.plan(graph, **base, gbps_per_unit=60, years=5, growth=0.8).summary
    together = [*(round(each["unserved_gbps"], 3) for each in summary["by_year"]), summary["discounted_cost"] - 1e-6]

    singles = []
    for year, gbps in enumerate(demands):
        plan = jesm.plan(graph, **base, gbps_per_unit=gbps, lit=tmp_path / str(year - 1) if year else None)
        plan.save(tmp_path / str(year))
        singles.append(plan.summary)
    assert together <= [
        *(round(each["unserved_gbps"], 3) for each in singles),
        discounts @ [s["cost"] for s in singles],
    ]

    last, unserved, cost = (
        jesm.plan(graph, **base, gbps_per_unit=demands[-1]).lightpaths,
        np.outer(demands, [1] * 20),
        0,
    )
    for pair, (_, own) in enumerate(last.groupby(["source", "target"])):
        capacity = np.append(0, own["bitrate_gbps"].sort_values(ascending=False).cumsum())
        cost += discounts @ np.diff(np.searchsorted(capacity, demands).clip(0, len(own)), prepend=0)
        unserved[:, pair] = np.maximum(demands - capacity[-1], 0)
    assert together <= [*unserved.sum(axis=1).round(3), cost]


def test_an_edit_that_breaks_the_snr_of_a_middle_year_alone_fails_the_check(write, tmp_path):
    """Raman scattering drains the C band into the L band. Year 3 lights the band above, which feeds it."""
    edges = {"L": 187.0, "C": 193.0, "S": 199.0}
    bands = [{"name": name, "low_thz": low, "high_thz": low + 1} for name, low in edges.items()]
    modes = write("modes.csv", MODES + "frail,32,4,400,24.28,9\n")
    files = {"modes": modes, "traffic": write("t.csv", "source,target,1,2,3\nA,B,400,400,24000\n")}
    settings = {"bands": bands, "objective": "cost", "raman_per_w_km_thz": 0.06, "margin": "excessive"}
    plan = jesm.plan(write("links.csv", "source,target,length_km\nA,B,100\n"), **files, **settings)
    table = plan.lightpaths
    table["year"] = table["band"].map({"L": 2, "C": 1, "S": 3})
    table.loc[table.index[table["band"] == "C"][-1], "mode"] = "frail"
    plan.save(tmp_path / "plan")
    failing = [failure for failure in check_folder(tmp_path / "plan").failures if "fails QoT" in failure]
    assert failing
    assert all("in year 2" in failure for failure in failing)


@needs_gnpy
def test_gnpy_propagates_each_year(plan_of):
    comparison = compare(plan_of("source,target,2027,2028,2029\nA,B,400,800,1200\n"))
    assert (comparison.years, len(comparison.q_db), comparison.failures) == (3, 1 + 2 + 3, [])
    assert np.abs(comparison.difference_db).max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("links", "traffic", "cost"),
    [
        ("A,B,200\nB,C,300\nA,C,600", "d0,A,C,,,400,600\nd1,A,C,B,,0,1300", 1 + 2 / 1.1),
        (
            "A,B,200\nB,C,300\nA,C,600",
            "d0,A,C,,,600,1000\nd1,A,C,,,100,100\nd2,A,C,,B,1300,100\nd3,A,C,,,0,1300",
            3 + 1 / 1.1,
        ),
        (
            "A,B,400\nB,C,80\nC,D,600\nD,E,600\nE,A,200\nA,C,80\nB,E,80",
            ",B,E,,,300,300\n,C,E,,,700,700\n,A,D,,,2200,2200\n,C,D,,,1500,2100",
            7 + 1 / 1.1,
        ),
    ],
)
def test_a_forecast_costs_no_more_than_its_years_planned_in_turn(write, links, traffic, cost):
    network = write("links.csv", f"source,target,length_km\n{links}\n")
    traffic = write("traffic.csv", f"name,source,target,via,avoid,1,2\n{traffic}\n")
    modes = write("modes.csv", openroadm.PATH.read_text().replace("steps,191.325,196.125", "linear,,"))
    plan = jesm.plan(network, traffic=traffic, modes=modes, objective="cost", slots=96)
    assert plan.summary["status"] == "ok"
    assert plan.summary["discounted_cost"] == pytest.approx(cost)
