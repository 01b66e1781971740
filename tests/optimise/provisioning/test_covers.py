import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from jesm.optimise.provisioning.counts.count_search import cheapest_covers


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
