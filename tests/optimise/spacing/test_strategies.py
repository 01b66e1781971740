import itertools
from dataclasses import replace

import numpy as np
import pytest

import jesm
from jesm.optimise.case import measures
from jesm.optimise.spacing import program
from jesm.optimise.spacing.order import Order
from jesm.optimise.spacing.spectrum import Spectrum
from jesm.optimise.spacing.stage import spacing
from scripts.reference import paper_settings
from tests.helpers import case_of, provisioned, random_graph


def spaced(**settings):
    case = case_of(**paper_settings("nsfnet", load=0.2), provisioner="heuristic", **settings)
    lightpaths = provisioned(case)
    order, first = Order(case, lightpaths), spacing(case, lightpaths).first_slot
    touching = order.packed[order.upper] - order.packed[order.lower] == 2
    return first, 12.5 * (first[order.upper] - first[order.lower]), touching


def test_fix_puts_carriers_on_its_grid():
    first, gaps_ghz, _ = spaced(spacing="fix", spacing_ghz=50)
    assert len(set(first % 4)) == 1
    assert gaps_ghz.min() == 50


@pytest.mark.parametrize("strategy", ["can_opt", "can_random"])
def test_candidates_limit_the_gaps(strategy):
    _, gaps_ghz, touching = spaced(spacing=strategy, spacing_ghz=[37.5, 50, 62.5])
    assert gaps_ghz.min() >= 37.5
    assert gaps_ghz[touching].max() == 62.5


@pytest.mark.parametrize("strategy", ["fix", "can_random"])
def test_a_strategy_that_does_not_fit_is_infeasible(strategy):
    with pytest.warns(UserWarning, match=r"needs \d+ slots, on . → ."):
        assert jesm.plan(**paper_settings("ring4"), spacing=strategy).summary["status"] == "infeasible"


@pytest.mark.parametrize("seed", range(4))
def test_cso_is_never_below_the_stretch_or_the_packed_layout(seed):
    case = case_of(random_graph(seed), slots=70, load=0.5, provisioner="heuristic", baud_policy="random")
    packed = provisioned(case)
    stretch = replace(packed, first_slot=packed.packed_slot * 2)
    assert measures.least_margin_db(case, spacing(case, packed)) >= max(
        measures.least_margin_db(case, packed), measures.least_margin_db(case, stretch)
    )


def line(write, lightpaths, slots, **settings):
    links, traffic = write("l.csv", "source,target,length_km\nA,B,600"), write("t.csv", "source,target,demand\nA,B,1")
    case = case_of(
        links, traffic=traffic, physics="paper", baud_gbd=16, slots=slots, load=2 * lightpaths / slots, **settings
    )
    return case, provisioned(case)


def test_cso_and_the_full_lp_against_every_layout(write):
    case, packed = line(write, 4, 24, spacing_neighbours="all", psd_uw_per_ghz=30)
    inner = (pair for pair in itertools.combinations(range(2, 21), 2) if pair[1] - pair[0] >= 2)
    best = max(measures.least_margin_db(case, replace(packed, first_slot=np.array([0, *pair, 22]))) for pair in inner)
    assert measures.least_margin_db(case, spacing(case, packed)) == pytest.approx(best, abs=1e-9)
    order = Order(case, packed)
    solved, _ = program.solve(case, packed, order, order.touching_gap, np.full(3, np.inf))
    rounded = replace(packed, first_slot=order.nearest(solved, order.touching_gap))
    assert measures.least_margin_db(case, rounded) == pytest.approx(best, abs=0.1)


def test_a_skipped_lp_is_reported():
    notes = jesm.plan("ring4", slots=24, margin="excessive", spacing_lp_max_pairs=1).summary["notes"]
    assert "The spacing LP was left out" in notes[0]


def test_the_optimisers_noise_is_the_verifiers():
    case = case_of(random_graph(1), slots=60, load=0.6, provisioner="heuristic", baud_policy="random")
    random, packed = np.random.default_rng(0), provisioned(case)
    packed = replace(packed, psd=random.uniform(5, 20, len(packed.psd)))
    spectrum, weight = Spectrum(case, packed, random), np.ones(len(packed.psd))
    before = spectrum.nsr.sum()
    spectrum.move(weight, 1e-3, 5000)
    spectrum.update(weight)
    noise = case.physics.noise(case.segments.routes.take(packed.route), packed.mode, spectrum.first, packed.psd)
    assert spectrum.nsr + case.reach.transmitter[packed.mode] == pytest.approx(
        10 ** (-noise.summed_snr_db / 10), rel=1e-12
    )
    assert spectrum.nsr.sum() < before
