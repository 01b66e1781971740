import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from jesm.optimise.case.pairs import Demand
from jesm.optimise.provisioning.counts.count_search import cheapest_covers
from jesm.optimise.provisioning.counts.covers import Covers


@pytest.mark.parametrize("seed", range(30))
def test_the_estimate_of_a_cover_is_never_above_its_cost_and_meets_it_for_a_large_need(seed):
    random = np.random.default_rng(seed)
    rate = np.sort(random.integers(2, 30, 5))[::-1].copy()
    cost = rate * random.uniform(1, 1.3, 5)
    for need in (int(random.integers(1, 60)), int(random.integers(900, 2000))):
        least = milp(cost, constraints=LinearConstraint(rate, need), integrality=1, options={"mip_rel_gap": 0}).fun
        estimate = cheapest_covers(np.array([0, 5]), rate, cost, np.array([need]), 0, True)[0][0]
        assert estimate <= least + 1e-6
    assert estimate == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_the_most_within_an_allowance_is_that_of_trying_every_throughput(seed):
    random, pairs = np.random.default_rng(seed), 3
    share = random.dirichlet(np.ones(2 * pairs)).reshape(pairs, 2)
    rate_gbps, cost = np.tile([300.0, 200.0, 50.0], pairs), random.uniform(1, 4, 3 * pairs)
    covers = Covers(Demand(share, random.choice([0.0, 130.0], share.shape)), np.arange(pairs).repeat(3), rate_gbps)
    allowance, most_gbps = random.uniform(12, 60), 0.0
    while covers.cheapest(cost, covers.need(more_gbps := covers.next_above(most_gbps))).spent.sum() <= allowance:
        most_gbps = more_gbps
    assert covers.most_within(cost, allowance, 1e9) == pytest.approx(most_gbps)
