"""Forecasts against brute force. JESM_OPTIMA sets how many seeds each kind of tiny problem gets."""

import itertools
import math
import random

import numpy as np
import pytest

from jesm.optimise.provisioning.purchases import Offer, Requirement
from tests.exhaustive_years import YearsOptimum, seeded_forecast
from tests.optimise.test_optima import KINDS, SEEDS


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "seed"), [(kind, seed) for kind in KINDS for seed in SEEDS])
@pytest.mark.parametrize("slots", [(3, 5), (8, 10)], ids=["scarce", "roomy"])
def test_each_year_in_turn_is_served_and_then_the_discounted_cost_is_least(tmp_path, kind, seed, slots):
    tiny = seeded_forecast(seed, slots=slots, **KINDS[kind])
    optimum, summary = YearsOptimum(tiny), tiny.plan(tmp_path).summary
    best = optimum.unserved_and_cost()
    found = [*(year["unserved_gbps"] for year in summary["by_year"]), summary["discounted_cost"]]
    assert found == pytest.approx(best, abs=1e-2)
    assert not summary["proven"] or sum(best[:-1]) > 1e-2

    summary = tiny.plan(tmp_path, routes=1).summary  # a worse plan, whose floor must hold all the same
    short = {(each["source"], each["target"], each["year"]): each["unserved_gbps"] for each in summary["shortfalls"]}
    served = [
        [gbps - short.get((*pair, year), 0) for pair, gbps in asked.items()]
        for year, asked in enumerate(optimum.years, 2030)
    ]
    assert summary["discounted_floor"] <= optimum.cost_of_serving(served) + 1e-3


@pytest.mark.parametrize("seed", range(30))
def test_a_purchase_is_the_cheapest_of_all_counts_by_year(seed):
    chance = random.Random(seed)
    offers = [
        Offer(chance.choice([100, 150, 400]), chance.randint(0, 9), chance.choice([1, 2, math.inf])) for _ in "ab"
    ]
    need_gbps, discounts = np.sort([chance.choice([0, 90, 250, 400, 500]) for _ in range(3)]), 0.7 ** np.arange(3)
    counts = np.array(list(itertools.product(range(6), repeat=6))).reshape(-1, 3, 2)  # [purchase, year, offer]
    rates, costs, stock = np.array(offers).T
    enough = (counts.cumsum(axis=1) @ rates >= need_gbps).all(axis=1) & (counts.sum(axis=1) <= stock).all(axis=1)
    purchase = Requirement(need_gbps, discounts).cheapest(offers)
    assert purchase.cost == pytest.approx((counts[enough] @ costs @ discounts).min(initial=np.inf))


def test_a_need_too_large_to_search_is_still_covered():
    offers, need_gbps = [Offer(100.3, 1.01), Offer(333.7, 3.3), Offer(71.9, 0.72)], np.array([3e5, 9e5])
    purchase = Requirement(need_gbps, np.array([1, 0.5])).cheapest(offers)
    bought = np.bincount([year for _, year in purchase.bought], [offers[n].rate_gbps for n, _ in purchase.bought])
    assert (bought.cumsum() >= need_gbps).all()
    fractional = 3.3 / 333.7 * 6e5
    assert fractional * (1 - 1e-9) <= purchase.least_cost <= purchase.cost <= fractional + 3.3
