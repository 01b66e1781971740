import networkx as nx
import numpy as np
import pytest

import jesm
from jesm.optimise.case import measures
from jesm.optimise.provisioning import fast
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine import zones
from jesm.optimise.refine.estimate import at_mean_rates
from jesm.optimise.refine.zones import Zones
from jesm.verify.folder import check_folder
from tests.helpers import case_of, provisioned, random_graph

LINE = nx.path_graph("ABCD")
nx.set_edge_attributes(LINE, {("A", "B"): 300, ("B", "C"): 520, ("C", "D"): 780}, "length_km")
WIDE = {"slots": 3000, "baud_gbd": 64, "effort": 0.3}


def test_a_narrow_or_a_flat_band_has_no_zones():
    for settings in (WIDE | {"slots": 384}, WIDE | {"physics": "paper"}):
        case = case_of(LINE, **settings)
        assert Zones.of(case, provisioned(case)) is None


def test_a_zones_noise_brackets_the_exact_models():
    case = case_of(LINE, **WIDE)
    lightpaths = provisioned(case)
    cut = Zones.of(case, lightpaths)
    routes, mode, first_slot, psd = measures.one_way(case, lightpaths)
    exact_db = case.physics.noise(routes, mode, first_slot, psd).snr_db
    place = lightpaths.route, case.modes.carrier[lightpaths.mode]
    transmitter = case.reach.transmitter[lightpaths.mode]
    within = np.zeros(len(mode), dtype=bool)
    for (quiet, noisy), inside in zip(cut.noise(lightpaths), cut.touched(lightpaths), strict=True):
        best_db, worst_db = (-10 * np.log10(nsr[place] + transmitter) for nsr in (quiet, noisy))
        assert (best_db - worst_db).max() < 0.4
        within |= inside & (worst_db - 0.15 < exact_db) & (exact_db < best_db + 0.15)
    ends = [noisy[place] for _, noisy in cut.noise(lightpaths)]
    assert (10 * np.log10(ends[-1] / ends[0])).min() > 1
    assert within.mean() > 0.9


def test_a_connection_is_packed_into_the_zone_that_it_was_offered_for():
    case = case_of(LINE, **WIDE)
    start = provisioned(case)
    cut = Zones.of(case, start)
    candidates, problem = cut.problem([at_mean_rates(case, noisy, noisy) for _, noisy in cut.noise(start)])
    packing = fast.max_throughput(problem, case.settings)
    touched = cut.touched(Lightpaths.chosen(candidates, packing.candidate, packing.slot, case.psd))
    assert (touched.sum(axis=0) == 1).all()
    assert (touched.argmax(axis=0) == problem.parts.band[packing.candidate]).all()


@pytest.mark.slow
def test_zones_carry_more_on_a_wide_band(monkeypatch):
    graph = random_graph(0)
    zoned = jesm.plan(graph, **WIDE).summary
    monkeypatch.setattr(zones, "_MOST_ZONES", 1)
    assert zoned["throughput_gbps"] > 1.005 * jesm.plan(graph, **WIDE).summary["throughput_gbps"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "settings"),
    list(
        enumerate(
            [
                {"slots": 2001, "baud_gbd": [32, 64], "blocked_thz": [[191.31, 191.9]]},
                {"slots": 2000, "bidirectional": True},
                {"slots": 2000, "modes": "openroadm"},
                {"slots": 2000, "fibre_power_max_dbm": 22},
                {"bands": ["C", "L"], "baud_gbd": 32},
                {"bands": ["C", "L"], "baud_gbd": 32, "lit": "lit.csv"},
            ]
        )
    ),
)
def test_a_plan_by_zones_is_valid_and_within_its_limits(seed, settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lit.csv").write_text("path,center_thz,width_ghz,launch_dbm\nn2>n3,193.69375,37.5,0\n")
    plan = jesm.plan(random_graph(seed, 4), effort=0.3, **settings)
    plan.save("plan")
    summary = plan.summary
    assert "zones" in summary["bound_scope"]
    assert check_folder(tmp_path / "plan").failures == []
    assert summary["just_enough_throughput_gbps"] <= summary["throughput_gbps"] <= summary["bound_gbps"]
