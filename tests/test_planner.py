import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import jesm
from jesm.results.summary import verdict
from jesm.verify.folder import check_folder
from tests.helpers import random_graph

ODD_MODES = """mode,baud_gbd,slots,bitrate_gbps,threshold_db,tx_osnr_db
a,28,3,100,6,36
b,28,3,133.33,11,36
c,55,5,200,7.5,
d,55,5,300,12,
e,55,5,400,17,34
"""


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_any_mix_of_settings_gives_a_valid_plan_or_a_reason(seed, write, tmp_path):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    settings = {
        "physics": pick("paper", "realistic"),
        "slots": pick(61, 80),
        "load": pick(0.4, 0.6, 1.0),
        "modes": pick(None, write("modes.csv", ODD_MODES)),
        "provisioner": pick("fast", "fast", "heuristic"),
        "spacing": pick("cso", "cso", "fix", "can_opt", "can_random", "none"),
        "power": pick("uniform", "per_lightpath"),
        "bidirectional": pick(False, True),
        "blocked_thz": pick([], [[192.3, 192.33], [193.5, 193.54]]),
        "routes": 3,
        "margin_step_db": 1,
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan = jesm.plan(random_graph(seed), **settings)
    summary = plan.summary
    assert [str(w.message) for w in caught] == (
        [] if summary["status"] == "ok" else [f"{verdict(summary)}. {summary['reason']}"]
    )
    if summary["status"] != "ok":
        assert "→" in summary["reason"]
        return
    plan.save(tmp_path / "plan")
    assert check_folder(tmp_path / "plan").failures == []
    assert plan.iterations["passed"][0]
    assert (
        summary["excessive_throughput_gbps"]
        <= summary["throughput_gbps"]
        <= summary["bound_gbps"]
        <= summary["ceiling_gbps"]
    )
    grid_steps = (plan.lightpaths["center_thz"] - 193.1) / 0.00625
    assert grid_steps.to_numpy() == pytest.approx(grid_steps.round(), abs=1e-6)
    for low, high in settings["blocked_thz"]:
        distance = (plan.lightpaths["center_thz"] - (low + high) / 2).abs()
        assert (distance >= (high - low) / 2 + plan.lightpaths["slots"] * 0.00625 - 1e-9).all()


@pytest.mark.slow
def test_the_same_seed_gives_the_same_plan():
    first, second = (jesm.plan(random_graph(3), slots=40, power="per_lightpath") for _ in range(2))
    pd.testing.assert_frame_equal(first.lightpaths, second.lightpaths, check_exact=True)


def test_parallel_cables_add_capacity():
    def gbps(cables):
        graph = nx.MultiGraph([(a, b, {"length_km": 300}) for a, b in ("AB", "BC")] * cables)
        return jesm.plan(graph, slots=24, baud_gbd=16, routes=1, margin="excessive").summary["throughput_gbps"]

    assert gbps(2) >= 2 * gbps(1)


@pytest.mark.slow
def test_the_design_margin_raises_every_threshold():
    plain, careful = (jesm.plan("ring4", slots=24, design_margin_db=db).lightpaths for db in (0, 0.01))
    shared = plain.merge(careful, on="mode")
    assert len(shared)
    assert (shared["threshold_db_y"] - shared["threshold_db_x"]).to_numpy() == pytest.approx(0.01)


def reason(network, **settings):
    with pytest.warns(UserWarning, match="No plan exists"):
        return jesm.plan(network, **settings).summary["reason"]


def test_a_far_pair_is_named_and_can_be_dropped(write):
    links = write("l.csv", "source,target,length_km\nA,B,100\nB,Far,49000")
    assert re.search(r"Out of reach.*A → Far \(49,100 km\).*unreachable=drop", reason(links, slots=24))
    summary = jesm.plan(links, slots=24, unreachable="drop").summary
    assert summary["dropped_pairs"] == [["A", "Far"], ["B", "Far"], ["Far", "A"], ["Far", "B"]]
    assert summary["throughput_gbps"] > 0


@pytest.mark.parametrize("settings", [{}, {"unreachable": "drop"}])
def test_a_disconnected_pair_is_named(write, settings):
    links, traffic = (
        write("l.csv", "source,target,length_km\nA,B,100\nC,D,100"),
        write("t.csv", "from,to,demand\nA,C,1"),
    )
    assert "disconnected: there is no route for A → C" in reason(links, traffic=traffic, slots=24, **settings)


@pytest.mark.parametrize("provisioner", ["fast", "heuristic"])
def test_too_little_spectrum_names_links_and_a_remedy_that_works(provisioner):
    settings = {"margin": "excessive", "provisioner": provisioner, "baud_gbd": 32}
    text = reason("nsfnet", slots=12, **settings)
    assert re.search(r"Too little spectrum.*fullest links are \w+ → \w+", text)
    assert jesm.plan("nsfnet", slots=int(re.search(r"slots=(\d+)", text)[1]), **settings).summary["status"] == "ok"


def test_the_loop_goes_on_past_steps_that_reach_no_pair():
    graph = nx.Graph([("A", "B", {"length_km": 19_000})])
    plan = jesm.plan(graph, physics="paper", slots=60, load=0.1, baud_gbd=16, psd_uw_per_ghz=25, margin="just_enough")
    assert (plan.iterations["throughput_gbps"][0], plan.iterations["passed"][0]) == (0, True)
    assert plan.summary["throughput_gbps"] > 0


def test_a_mode_is_not_used_past_its_dispersion_limit(write):
    modes = write(
        "m.csv",
        "mode,baud_gbd,width_ghz,bitrate_gbps,osnr_db,max_cd_ps_per_nm\nshort,60,75,400,15,2400\nlong,60,75,200,15,",
    )
    table = jesm.plan(write("l.csv", "source,target,length_km\nA,B,100\nB,C,100"), modes=modes, slots=36).lightpaths
    assert set(table["mode"][table["length_km"] > 150]) == {"long"}
    assert "short" in set(table["mode"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("links", "settings"),
    [
        (None, {"slots": 21, "baud_gbd": 32, "bidirectional": True}),
        (
            "source,target,length_km\nA,B,80\nA,B,80\n",
            {
                "physics": "paper",
                "slots": 19,
                "baud_gbd": [32, 64],
                "blocked_thz": [[192.48, 192.5]],
                "fibre_power_max_dbm": 3,
                "margin": "excessive",
            },
        ),
    ],
)
def test_slots_that_are_no_whole_number_of_carriers_give_a_valid_plan(links, settings, write, tmp_path):
    plan = jesm.plan(write("links.csv", links) if links else "ring4", **settings)
    plan.save(tmp_path / "plan")
    assert plan.summary["status"] == "ok"
    assert check_folder(tmp_path / "plan").failures == []


def test_a_rounded_bound_does_not_rule_out_the_throughput_that_it_stands_for(write):
    links = write("links.csv", "source,target,length_km\nA,B,80\nB,C,894\nC,D,785\n")
    traffic = write("traffic.csv", "source,target,demand\nA,D,1\nB,A,50\nC,D,900\nD,A,50\n")
    summary = jesm.plan(links, traffic=traffic, slots=7, psd_uw_per_ghz=96.58, effort=0.3).summary
    assert summary["bound_gbps"] == summary["throughput_gbps"] == pytest.approx(150 * 1001 / 900)


def test_the_ceiling_is_that_of_the_cut_when_one_cut_is_the_bottleneck(write):
    # 16 pairs cross three cables of 16 slots each way: three lightpaths of 100 Gb/s for each, of the 56 pairs in all.
    graph = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(4))
    graph.add_edges_from([(0, 4), (1, 5), (2, 6)])
    nx.set_edge_attributes(graph, 10, "length_km")
    modes = write("modes.csv", "baud_gbd,slots,bitrate_gbps,threshold_db\n10,1,100,3\n")
    summary = jesm.plan(graph, modes=modes, slots=16, margin="excessive", spacing="none").summary
    assert summary["throughput_gbps"] == summary["ceiling_gbps"] == 56 * 300
