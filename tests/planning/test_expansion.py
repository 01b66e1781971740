"""Fibres, bands and candidate cables are built where they pay, and in the year that needs them."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import jesm
from tests.failures import assert_failures_hold
from tests.formats.gnpy.files import needs_gnpy
from tests.questions import networks

MODES = pd.DataFrame({"mode": ["100G"], "baud_gbd": 32, "slots": 4, "bitrate_gbps": 100, "threshold_db": 6})
PRICES = pd.DataFrame({"item": ["degree", "fibre_km"], "price": [2, 0.05]})
STUDY = {"modes": MODES, "objective": "cost", "slots": 8, "two_way": True, "prices": PRICES, "expansion": ["fibres"]}
BANDS = [{"name": "C", "low_thz": 193.6, "high_thz": 193.7}, {"name": "L", "low_thz": 188.0, "high_thz": 188.1}]


def links(*cables, **columns):
    return pd.DataFrame([(*own, 100) for own in cables], columns=["source", "target", "length_km"]).assign(**columns)


def traffic(**gbps):
    return pd.DataFrame([(*ends, own) for ends, own in gbps.items()], columns=["source", "target", "demand"])


def plan_of(network, demands, **settings):
    return jesm.plan(
        network, traffic=demands, **{key: own for key, own in (STUDY | settings).items() if own is not None}
    )


def builds(plan):
    return [(own["year"], own["source"] + own["target"], own["fibre"], own["band"]) for own in plan.summary["builds"]]


@pytest.fixture(scope="module")
def growing():
    """A fibre holds two channels, and A to B asks for 1, 2, 4 and 8."""
    return plan_of(links("AB", "BC"), traffic(AB=100, BC=10), years=4, growth=1)


def test_each_pair_is_built_in_the_year_that_needs_it(growing):
    assert builds(growing) == [(3, "AB", 1, "C"), (4, "AB", 2, "C"), (4, "AB", 3, "C")]
    assert growing.years["cost"].tolist() == [4, 2, 4 + 9, 8 + 18]
    assert growing.summary["discounted_floor"] == pytest.approx(growing.summary["discounted_cost"])


def test_max_fibres_limits_a_cable_and_the_shortfall_is_then_proven():
    plan = plan_of(links("AB"), traffic(AB=800), max_fibres=3)
    assert (len(builds(plan)), plan.summary["unserved_gbps"], plan.summary["proven"]) == (2, 200, True)


def test_a_lightpath_before_its_fibres_year_fails_the_check(growing, tmp_path):
    growing.save(tmp_path)
    plan = jesm.load(tmp_path)
    plan.lightpaths.loc[plan.lightpaths["year"] == 3, "year"] = 2
    assert any("(fibre 1) in year 2, and that is there only from year 3" in own for own in jesm.check(plan).problems)
    table = pd.read_csv(tmp_path / "builds.csv")
    table.assign(year=4).to_csv(tmp_path / "builds.csv", index=False)
    assert any("builds.csv" in problem for problem in jesm.check(tmp_path).problems)


def test_what_an_earlier_plan_has_built_is_not_paid_for_again(growing):
    later = plan_of(links("AB", "BC"), traffic(AB=600, BC=10), lit=growing, lit_year=3)
    assert (builds(later), later.summary["cost"]) == ([(1, "AB", 2, "C")], 4 + 9)
    last = plan_of(links("AB", "BC"), traffic(AB=600, BC=10), lit=later, expansion=[])
    assert (last.summary["status"], last.summary["cost"]) == ("ok", 0)


def test_a_band_is_added_only_where_it_is_lacking_and_the_note_names_those_links():
    network, study = links("AB", "BC", bands=["C|L", "C"]), {"slots": None, "bands": BANDS, "years": 2, "growth": 1}
    plan = plan_of(network, traffic(AC=200), expansion=["bands", "fibres"], **study)
    assert (builds(plan), plan.summary["builds"][0]["cost"]) == ([(2, "BC", 0, "L")], 4)
    (note,) = (
        own for own in plan_of(network, traffic(AC=200), expansion=[], **study).summary["notes"] if "fills" in own
    )
    assert "get the band L" in note
    assert ("B → C" in note, "A → B" in note) == (True, False)


def test_a_band_that_only_one_direction_has_is_not_added_to_the_other():
    network = links("AB", "BA", bands=["L", "C"])
    assert builds(plan_of(network, traffic(AB=100), slots=None, bands=BANDS[:1], max_fibres=1)) == []


@pytest.mark.parametrize("survival", [{"restoration": "link"}, {"protection": "link"}])
def test_the_cheaper_candidate_is_built_only_to_survive_a_cut(survival, tmp_path):
    network = links("AB", "BC", "AC", "AD", "DC", candidate=["", "", "yes", "yes", "yes"], build_cost=[0, 0, 50, 9, 9])
    assert builds(plan_of(network, traffic(AC=100), expansion=[])) == []
    plan = plan_of(network, traffic(AC=100), expansion=[], **survival)
    assert (plan.summary["status"], builds(plan)) == ("ok", [(1, "AD", 0, "C"), (1, "CD", 0, "C")])
    if plan.restorations is not None:
        plan.save(tmp_path)
        assert_failures_hold(tmp_path)


def test_a_new_pair_is_cut_with_its_cable():
    plan = plan_of(links("AB"), traffic(AB=400), restoration="link")
    assert [(own["failure"], own["unserved_gbps"]) for own in plan.summary["by_failure"]] == [("A – B", 400)]
    assert plan_of(links("AB"), traffic(AB=100), protection="link").lightpaths.empty


def test_a_link_is_not_used_before_it_is_available():
    network = links("AB", "BC", "AC", available_from=[None, None, 3])
    plan = plan_of(network, traffic(AC=100), years=3, growth=1, expansion=[], prices=None)
    assert plan.summary["status"] == "ok"
    assert plan.lightpaths.loc[plan.lightpaths["path"].map(len) == 2, "year"].tolist() == [3] * 4


def test_a_link_restores_from_the_year_in_which_it_is_available():
    network = links("AB", "BC", "AC", available_from=[None, None, 2028])
    demands = pd.DataFrame({"source": "A", "target": ["B", "C"], 2027: [100, 0], 2028: 100})
    summary = plan_of(network, demands, restoration="link", expansion=[], prices=None, slots=32).summary
    assert [(own["failure"], own["target"], own["year"]) for own in summary["unrestored"]] == [("A – B", "B", 2027)]


def test_a_budget_is_shared_between_fibres_and_transceivers():
    found = [plan_of(links("AB"), traffic(AB=1), objective="throughput", budget=own).summary for own in (14, 17, 30)]
    assert [(own["throughput_gbps"], own["cost"]) for own in found] == [(200, 4), (400, 17), (600, 30)]
    assert all(own["throughput_gbps"] <= own["ceiling_gbps"] for own in found)


def test_expansion_with_no_price_for_it_is_refused():
    with pytest.raises(jesm.InputError, match="A → B may get more fibres, and has no price"):
        plan_of(links("AB"), traffic(AB=100), prices=None)


@needs_gnpy
def test_a_pair_beside_a_designed_line_has_that_lines_snr(tmp_path):
    from jesm.commands.crosscheck import compare
    from tests.formats.gnpy.files import EXAMPLES

    files = {"equipment": EXAMPLES / "eqpt_config.json", "max_fibres": 2}
    demands = pd.DataFrame({"source": ["Lannion_CAS"], "target": ["Vannes_KBE"], "demand": [800]})
    plan = plan_of(EXAMPLES / "meshTopologyExampleV2.json", demands, **files)
    assert builds(plan)
    assert compare(plan).failures == []


def least_cost(network, need, channels):
    """Solve the whole problem as an integer program with wavelength continuity, on every loop-free route."""
    years, graph = len(next(iter(need.values()))), nx.Graph()
    graph.add_edges_from((own.source, own.target, {"row": own}) for own in network.itertuples())
    cables, discount = list(map(frozenset, graph.edges)), 1.1 ** -np.arange(years)
    routes = [
        (pair, set(map(frozenset, itertools.pairwise(path))))
        for pair in need
        for path in nx.all_simple_paths(graph, *pair)
    ]
    lit = list(itertools.product(routes, range(channels), range(years)))
    built = list(itertools.product(cables, range(years)))
    rows, low = [], []
    for pair, year in itertools.product(need, range(years)):
        rows.append([route[0] == pair and since <= year for route, _, since in lit] + [0] * len(built))
        low.append(need[pair][year])
    for cable, channel, year in itertools.product(cables, range(channels), range(years)):
        taken = [-(cable in route[1] and own == channel and since <= year) for route, own, since in lit]
        rows.append(taken + [own == cable and since <= year for own, since in built])
        low.append(0 if graph.edges[tuple(cable)]["row"].candidate else -1)
    cost = [2 * discount[year] for *_, year in lit]
    cost += [(4 + 0.05 * graph.edges[tuple(cable)]["row"].length_km) * discount[year] for cable, year in built]
    constraint = LinearConstraint(np.array(rows, dtype=float), low)
    return milp(
        cost, constraints=constraint, integrality=np.ones(len(cost)), bounds=Bounds(0), options={"mip_rel_gap": 0}
    ).fun


@pytest.mark.parametrize("seed", range(12))
def test_a_tiny_forecast_costs_what_an_exact_integer_program_does(seed):
    chance = random.Random(seed)
    network = links("AB", "BC", "CD", "DA", "AC", candidate=["", "", "", chance.choice(["", "yes"]), "yes"])
    network["length_km"] = [chance.randint(20, 300) for _ in network.index]
    gbps = {
        "".join(pair): chance.choice([60, 110, 160])
        for pair in chance.sample(list(itertools.combinations("ABCD", 2)), 3)
    }
    need = {pair: [math.ceil(own * 1.7**year / 100) for year in range(3)] for pair, own in gbps.items()}
    summary = plan_of(network, traffic(**gbps), years=3, growth=0.7, slots=12).summary
    assert summary["status"] == "ok"
    assert summary["discounted_floor"] <= (least := least_cost(network, need, 3)) + 1e-6
    assert summary["discounted_cost"] == pytest.approx(least)


def test_a_candidate_stays_built_through_several_plans_whichever_of_its_pairs_was_taken():
    network = links("AB", "BC", candidate=["no", "yes"], available_from=[None, 2])
    study = {"years": 2, "two_way": False, "max_fibres": 3, "effort": 0.2}
    plan = plan_of(network, demands := traffic(AC=50, BC=50, AB=50), **study)
    assert [build[:2] for build in builds(plan)] == [(2, "BC")]
    for _ in range(3):
        plan = plan_of(network, demands, lit=plan, lit_year=2, **study)
        assert (plan.summary["status"], plan.summary["cost"]) == ("ok", 0)


def test_a_first_year_whose_only_candidate_lacks_the_band_is_unserved():
    links = pd.DataFrame(
        [("A", "B", 100, "", "", 2, None), ("B", "C", 100, "L", "yes", None, 7)],
        columns=["source", "target", "length_km", "bands", "candidate", "available_from", "build_cost"],
    )
    summary = networks.plan_of(networks.traffic(AB=100), links, years=2).summary
    assert [year["unserved_gbps"] for year in summary["by_year"]] == [100, 0]


def test_the_floor_is_nothing_where_a_retune_would_leave_room_to_spare():
    lit = pd.DataFrame({"path": ["A>B"], "center_thz": 193.675, "mode": "100G"})
    modes = networks.MODES[:2].assign(cost=2, bitrate_gbps=[100, 210])
    study = {"modes": modes, "lit": lit, "retune": "mode", "retune_cost": 5, "two_way": False}
    summary = plan_of(links("AB"), traffic(AB=110), **study).summary
    assert (summary["cost"], summary["cost_floor"], summary["retuned_lightpaths"]) == (4, 0, 0)
