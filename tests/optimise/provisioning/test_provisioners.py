import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import jesm
from jesm.base.arrays import Ragged
from jesm.optimise.case import measures
from jesm.optimise.case.pairs import Demand
from jesm.optimise.precalc import precalc
from jesm.optimise.provisioning import fast, heuristic, ilp
from jesm.optimise.provisioning.counts import CountModel
from jesm.optimise.provisioning.fast.throughput import tight_bound
from jesm.optimise.provisioning.problem import Parts, Problem
from jesm.settings import Settings
from scripts.reference import paper_settings
from tests.helpers import case_of, provisioned

EXACT = Settings(mip_gap=0)


def tiny(seed):
    """Three pairs with two candidates each, of mixed widths, on three links with a blocked slot."""
    random = np.random.default_rng(seed)
    usable = np.arange(7) != random.integers(-2, 7)
    slots = random.choice([2, 2, 3], 6)
    share = random.dirichlet([4, 4, 4])
    links = [random.choice(3, random.choice([1, 1, 2]), replace=False).tolist() for _ in range(6)]
    return plain_problem(
        share, usable, np.repeat(np.arange(3), 2), links, slots, 12.5 * slots * random.integers(2, 7, 6)
    )


def plain_problem(share, usable, pair, links, slots, rate_gbps):
    zeros = np.zeros(len(pair), int)
    return Problem(
        demand=Demand(share[:, None], np.zeros((len(share), 1))),
        usable=np.tile(usable, (3, 1)),
        band_edges=np.array([[0, len(usable)]]),
        most_slots=np.full((3, 1), len(usable)),
        pair=pair,
        rate_gbps=rate_gbps,
        cost=np.ones(len(pair)),
        parts_of=Ragged.counted(zeros + 1),
        parts=Parts(Ragged.of(links), slots, 10.0 * slots, zeros, zeros, zeros + len(usable)),
    )


def footprint(problem, candidate, slot):
    return {
        (link, s)
        for link in problem.parts.links.row(candidate)
        for s in range(slot, slot + problem.parts.slots[candidate])
    }


def brute_force(problem):
    """The most throughput, and the fewest lightpaths that carry it, over every conflict-free set."""
    options = [
        (c, footprint(problem, c, slot))
        for c, slot in itertools.product(range(6), range(7))
        if problem.usable[0, slot : slot + problem.parts.slots[c]].sum() == problem.parts.slots[c]
    ]

    def best(start, taken, chosen):
        capacity = np.zeros(3)
        np.add.at(capacity, problem.pair[chosen], problem.rate_gbps[chosen])
        found = [(round((capacity / problem.demand.share[:, 0]).min(), 6), -len(chosen))]
        for index, (c, cells) in enumerate(options[start:], start):
            if not cells & taken:
                found.append(best(index + 1, taken | cells, [*chosen, c]))
        return max(found)

    gbps, fewest = best(0, set(), [])
    return gbps, -fewest


def assert_packed(problem, packing):
    cells = [cell for pair in zip(packing.candidate, packing.slot, strict=True) for cell in footprint(problem, *pair)]
    assert len(cells) == len(set(cells))
    assert all(problem.usable[0, slot] for _, slot in cells)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_against_brute_force(seed):
    problem = tiny(seed)
    gbps, fewest = brute_force(problem)
    assert CountModel(problem).bound().gbps >= gbps - 1e-6
    for module in (fast, ilp):
        packing = module.max_throughput(problem, EXACT)
        assert problem.throughput_gbps(packing) == pytest.approx(gbps)
        assert packing.bound_gbps >= gbps - 1e-6
        if gbps:
            packing = module.remove_redundant(problem, packing, EXACT)
            assert_packed(problem, packing)
            assert (problem.throughput_gbps(packing), len(packing.slot)) == (pytest.approx(gbps), fewest)
    # Unless it is thorough, `fast` has no exact finisher to fall back on.
    for packing in (
        fast.max_throughput(replace(problem, thorough=False), EXACT),
        heuristic.max_throughput(problem, EXACT),
    ):
        assert_packed(problem, packing)
        assert problem.throughput_gbps(packing) <= gbps + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(("slots", "baud_gbd"), [(30, [16]), (44, [32]), (14, [16, 64])])
def test_fast_equals_ilp_at_zero_gap_on_the_ring(slots, baud_gbd):
    results = []
    for name in ("fast", "ilp"):
        case = case_of("ring4", physics="paper", slots=slots, baud_gbd=baud_gbd, provisioner=name, mip_gap=0)
        lightpaths = provisioned(case)
        results.append(
            (measures.throughput_gbps(case, lightpaths), len(lightpaths.route), lightpaths.outcome.timed_out)
        )
    assert results[0] == results[1]


@pytest.mark.parametrize("network", ["ring4", "nsfnet"])
def test_a_mix_is_never_below_one_baud_rate_at_the_same_margin(network):
    case = case_of(**paper_settings(network, load=0.4) | {"baud_gbd": [16, 32, 64]})
    problem = Problem.of(case, precalc(case, 1))
    mixed = problem.throughput_gbps(fast.max_throughput(problem, case.settings))
    for baud in (16, 32, 64):
        single = problem.only(np.flatnonzero(problem.parts.baud_gbd == baud))
        assert mixed >= single.throughput_gbps(fast.max_throughput(single, case.settings)) > 0


def test_the_heuristic_reaches_the_papers_figure():
    case = case_of(**paper_settings("cost239"), provisioner="heuristic")
    assert measures.throughput_gbps(case, provisioned(case)) >= 210_000


def test_option_ii_widens_a_lightpath_when_no_new_one_fits():
    problem = plain_problem(
        np.ones(1), np.ones(3, bool), np.zeros(2, int), [[0], [0]], np.array([2, 3]), np.array([50.0, 100.0])
    )
    assert list(heuristic.max_throughput(problem, Settings(baud_policy="low_first")).candidate) == [1]


def test_baud_policies_differ_as_named():
    def mean_baud(policy):
        case = case_of("nsfnet", provisioner="heuristic", baud_policy=policy, slots=200)
        return case.modes.baud_gbd[provisioned(case).mode].mean()

    assert mean_baud("low_first") < mean_baud("random") < mean_baud("high_first")


def test_no_mode_can_be_lowered_after_remove_redundant():
    case = case_of(**paper_settings("nsfnet", load=0.2))
    lightpaths = provisioned(case)
    capacity = measures.capacity_gbps(case, lightpaths)
    assert (capacity - measures.throughput_gbps(case, lightpaths) * case.pairs.demand.share[:, 0]).max() < 12.5


def test_a_time_out_is_not_called_infeasibility():
    with pytest.warns(UserWarning, match="does not show that none exists"):
        plan = jesm.plan(
            **paper_settings("cost239", load=0.2) | {"routes": 2},
            provisioner="ilp",
            time_limit_s=0.01,
            margin="excessive",
        )
    assert plan.summary["time_limit_reached"]


def test_a_missing_solver_is_named():
    with pytest.raises(jesm.InputError, match="cannot find solver 'nonesuch'"):
        jesm.plan("ring4", slots=12, provisioner="ilp", solver="nonesuch")


def cut_in_two(problem, edge):
    """Every candidate on both sides of a slot, which lightpaths may lie across."""
    twice = problem.only(np.repeat(np.arange(len(problem.pair)), 2))
    edges, side = np.array([[0, edge], [edge, problem.usable.shape[1]]]), np.arange(len(twice.pair)) % 2
    parts = replace(twice.parts, band=side, low_slot=edges[side, 0], high_slot=edges[side, 1])
    return replace(twice, band_edges=edges, most_slots=np.tile(np.diff(edges).T, (3, 1)), parts=parts, straddling=True)


@pytest.mark.parametrize("seed", range(6))
def test_a_bound_by_zones_holds_for_lightpaths_across_their_edge(seed):
    problem = tiny(seed)
    assert tight_bound(cut_in_two(problem, 3)).gbps >= brute_force(problem)[0] - 1e-6


def test_an_odd_edge_between_zones_costs_the_bound_no_lightpath():
    problem = plain_problem(np.ones(1), np.ones(8, bool), np.zeros(1, int), [[0]], np.array([2]), np.array([100.0]))
    assert tight_bound(cut_in_two(problem, 3)).gbps == 400


@pytest.mark.parametrize("seed", range(4))
def test_hundreds_of_connections_a_pair_come_close_to_the_linear_optimum(seed):
    random = np.random.default_rng(seed)
    pair, share = np.repeat(np.arange(4), 3), random.dirichlet([4] * 4)
    links = [np.sort(random.choice(3, random.choice([1, 1, 2]), replace=False)).tolist() for _ in pair]
    rate_gbps = 5.0 * random.integers(20, 120, len(pair))
    problem = plain_problem(share, np.ones(2000, bool), pair, links, np.full(len(pair), 2), rate_gbps)
    loads = [[2 * (link in route) for route in links] + [0] for link in range(3)]
    needs = [[*(-rate_gbps * (pair == d)), share[d]] for d in range(4)]
    most_gbps = -linprog([0] * len(pair) + [-1], loads + needs, [2000] * 3 + [0] * 4).fun

    packing = fast.max_throughput(replace(problem, thorough=False), EXACT)
    assert_packed(problem, packing)
    assert 0.99 * most_gbps < problem.throughput_gbps(packing) <= packing.bound_gbps <= most_gbps * (1 + 1e-6)
