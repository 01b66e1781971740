import itertools

import networkx as nx
import numpy as np
import pytest

import jesm
from jesm.base.arrays import Ragged
from jesm.optimise.case import measures
from jesm.optimise.precalc import precalc
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.rerouting import rerouted
from scripts.generate import write_network, write_traffic
from scripts.reference import paper_settings
from tests.helpers import case_of


@pytest.mark.slow
def test_never_below_the_loop_or_the_heuristic_with_skewed_traffic(tmp_path):
    files = {
        "network": write_network(tmp_path / "n.csv", 12),
        "traffic": write_traffic(tmp_path / "t.csv", 12, 40, 2.0),
        "slots": 64,
    }
    default, heuristic = (
        jesm.plan(**files).summary,
        jesm.plan(**files, provisioner="heuristic", baud_policy="low_first", margin="just_enough").summary,
    )
    assert default["throughput_gbps"] >= default["just_enough_throughput_gbps"] >= heuristic["throughput_gbps"] > 0


def test_powers_keep_within_both_limits():
    plan = jesm.plan(
        **paper_settings("ring4", load=0.6), power="per_lightpath", psd_max_uw_per_ghz=18, fibre_power_max_dbm=9
    )
    power_mw = {}
    for row in plan.lightpaths.itertuples():
        for hop in itertools.pairwise(row.path):
            power_mw[hop] = power_mw.get(hop, 0) + 10 ** (row.launch_dbm / 10)
    assert 10 * np.log10(max(power_mw.values())) == pytest.approx(9, abs=0.3)
    assert 10 * np.log10(max(power_mw.values())) <= 9 + 1e-9
    assert plan.lightpaths["psd_uw_per_ghz"].max() <= 18
    assert plan.lightpaths["psd_uw_per_ghz"].nunique() > 1


@pytest.mark.slow
def test_under_the_papers_margin_power_only_raises_q():
    uniform, powered = (
        jesm.plan(**paper_settings("ring4"), margin="just_enough", power=p).summary
        for p in ("uniform", "per_lightpath")
    )
    assert powered["throughput_gbps"] == uniform["throughput_gbps"]
    assert powered["min_q_db"] > uniform["min_q_db"] + 0.1


@pytest.mark.slow
@pytest.mark.parametrize("length_km", [300, 900, 2500])
def test_no_layout_passes_the_ceiling_and_the_plan_is_the_best(length_km, write):
    settings = {
        "traffic": write("t.csv", "source,target,demand\nA,B,1"),
        "slots": 8,
        "load": 0.75,
        "baud_gbd": 16,
        "psd_uw_per_ghz": 20,
    }
    graph = nx.Graph([("A", "B", {"length_km": length_km})])
    case, best = case_of(graph, **settings), 0
    for first in itertools.combinations(range(7), 3):
        if min(np.diff(first)) >= 2:
            snr_db = case.physics.noise(
                Ragged.of([[0]] * 3), np.zeros(3, int), np.array(first), np.full(3, 20.0)
            ).snr_db
            best = max(best, sum(case.modes.bitrate_gbps[case.modes.threshold_db <= snr].max() for snr in snr_db))
    summary = jesm.plan(graph, **settings).summary
    assert summary["throughput_gbps"] == best <= summary["ceiling_gbps"]


@pytest.mark.slow
def test_the_bridge_is_named_as_the_bottleneck():
    graph = nx.barbell_graph(3, 0)
    nx.set_edge_attributes(graph, 200, "length_km")
    summary = jesm.plan(graph, slots=48, baud_gbd=16).summary
    assert {frozenset((link["source"], link["target"])) for link in summary["bottleneck_links"]} == {frozenset("23")}
    assert (summary["bottleneck_pairs"][0]["source"] < "3") != (summary["bottleneck_pairs"][0]["target"] < "3")


def test_rerouting_makes_room_for_a_pair_whose_only_route_is_full(write):
    links = write("l.csv", "source,target,length_km\nA,B,100\nB,C,100\nA,C,100\n")
    traffic = write("t.csv", "source,target,demand\nA,B,1\nA,C,1\n")
    modes = write("m.csv", "mode,baud_gbd,slots,bitrate_gbps,threshold_db\nm,32,4,100,15\n")
    case = case_of(links, traffic=traffic, modes=modes, slots=8, routes=2)
    candidates = precalc(case, 0)
    hops = case.segments.routes.lengths[candidates.route.values]
    # A → B may only go direct, and A → C fills that link with a detour.
    direct, detour = (np.flatnonzero((candidates.pair == pair) & (hops == 1 + pair))[0] for pair in (0, 1))
    plan = Lightpaths.chosen(candidates, np.array([detour, detour]), np.array([0, 4]), case.psd)
    offered = candidates.take(np.flatnonzero((candidates.pair == 1) | (np.arange(len(hops)) == direct)))
    found = rerouted(case, plan, np.array([200.0, 200.0]), offered, None, seed=0)
    assert measures.capacity_gbps(case, found).tolist() == [200, 200]
    assert measures.link_slots(case, found).max() == 8
    assert rerouted(case, plan, np.array([300.0, 200.0]), offered, None, seed=0) is None
