"""Gives the cost of a hop of the virtual topology as a step function of its load.

A hop joins two nodes at which traffic may change lightpaths. Its capacity is bought in whole connections, each of which
is one lightpath or a regenerated chain of them. The cheapest set of connections for a load is a covering knapsack with
real-valued bit rates. A kind of connection can be bought any number of times while the topology is designed, and only
once when flows are fitted to a finished plan. The Nemhauser-Ullmann algorithm tabulates the answers: it adds one
connection at a time, and keeps the sets that no other beats in both capacity and cost. A load beyond the table is
estimated by repeating the connection with the lowest cost for a Gb/s.

Hop h has two functions: number 2h for unprotected connections, and 2h + 1 for 1+1 ones, whose spare capacity
unprotected traffic may use too.
"""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import LEAN, kernel

SLACK_GBPS = 1e-7  # by which a load may pass a capacity, for rounding
# With unlimited supply, the table runs to this many of the fastest rate, with at most so many of each connection.
_EXACT_RATES, _MOST_COPIES = 3, 30


class Offers(NamedTuple):
    """These are the connections that can be had, sorted by the step function that they belong to."""

    function: Array
    rate_gbps: Array
    cost: Array


class StepCosts(NamedTuple):
    start: Array  # [function]: the index of its first step, which is the lit capacity and costs nothing
    gbps: Array  # [step]
    cost: Array
    bulk_gbps: Array  # [function]: the connection that is repeated past its last step; 0 if there is none
    bulk_cost: Array


@kernel
def _with_one_more(steps: Array, rate_gbps: float, cost: float, most_gbps: float) -> Array:
    """Merge the sets with and without this connection, and keep the unbeaten ones. Each row is Gb/s and cost."""
    merged, count = np.empty((2 * len(steps), 2)), 0
    without, within = 0, 0
    while without < len(steps) or within < len(steps):
        if within == len(steps) or (without < len(steps) and steps[without, 1] <= steps[within, 1] + cost):
            gbps, spent = steps[without, 0], steps[without, 1]
            without += 1
        else:
            gbps, spent = steps[within, 0] + rate_gbps, steps[within, 1] + cost
            within += 1
        if count and (gbps <= merged[count - 1, 0] + SLACK_GBPS or merged[count - 1, 0] >= most_gbps):
            continue
        if count and spent <= merged[count - 1, 1] * (1 + 1e-12):
            count -= 1
        merged[count, 0], merged[count, 1] = gbps, spent
        count += 1
    return merged[:count]


@kernel
def step_costs_of(free_gbps: Array, offers: Offers, unlimited: bool) -> StepCosts:
    """Build the functions. Each offer can be had once, unless they are `unlimited`. Costs must be positive."""
    count = len(free_gbps)
    start, bulk_gbps, bulk_cost = np.zeros(count + 1, np.int64), np.zeros(count), np.zeros(count)
    first, every = np.searchsorted(offers.function, np.arange(count + 1)), np.empty((2 * count + 64, 2))
    for own in range(count):
        rate_gbps, cost = offers.rate_gbps[first[own] : first[own + 1]], offers.cost[first[own] : first[own + 1]]
        steps, most_gbps = np.zeros((1, 2)), np.inf
        if unlimited and len(cost):
            best = np.argmin(cost / rate_gbps)
            bulk_gbps[own], bulk_cost[own], most_gbps = rate_gbps[best], cost[best], _EXACT_RATES * rate_gbps.max()
        for offer in range(len(cost)):
            for _ in range(int(min(most_gbps / rate_gbps[offer] + 1, _MOST_COPIES)) if unlimited else 1):
                steps = _with_one_more(steps, rate_gbps[offer], cost[offer], most_gbps)
        start[own + 1] = start[own] + len(steps)
        while start[own + 1] > len(every):
            every = np.concatenate((every, every))
        for place in range(len(steps)):
            every[start[own] + place, 0] = steps[place, 0] + free_gbps[own]
            every[start[own] + place, 1] = steps[place, 1]
    return StepCosts(start, every[: start[count], 0].copy(), every[: start[count], 1].copy(), bulk_gbps, bulk_cost)


@kernel(**LEAN)
def step_for(step_costs: StepCosts, own: int, load_gbps: float) -> tuple[float, float]:
    """Return the capacity and the cost of the lowest step that holds this load. The cost is inf if none does."""
    low, high, repeats = step_costs.start[own], step_costs.start[own + 1] - 1, 0.0
    load_gbps -= SLACK_GBPS
    if load_gbps > step_costs.gbps[high]:
        if step_costs.bulk_gbps[own] == 0:
            return 0.0, np.inf
        repeats = np.ceil((load_gbps - step_costs.gbps[high]) / step_costs.bulk_gbps[own])
        load_gbps -= repeats * step_costs.bulk_gbps[own]
    while low < high:
        middle = (low + high) // 2
        if step_costs.gbps[middle] >= load_gbps:
            high = middle
        else:
            low = middle + 1
    capacity_gbps = step_costs.gbps[low] + repeats * step_costs.bulk_gbps[own]
    return capacity_gbps, step_costs.cost[low] + repeats * step_costs.bulk_cost[own]


@kernel(**LEAN)
def cover(
    step_costs: StepCosts, hop: int, unprotected_gbps: float, protected_gbps: float
) -> tuple[float, float, float]:
    """Return the least cost found for a hop with these loads, and the unprotected and protected capacity it buys.

    Larger steps of protected capacity are tried too, but only one more where the supply is unlimited.
    """
    best, wanted_gbps = (np.inf, 0.0, 0.0), protected_gbps
    while True:
        safe_gbps, safe_cost = step_for(step_costs, 2 * hop + 1, wanted_gbps)
        if safe_cost >= best[0]:
            return best
        other_gbps, other_cost = step_for(step_costs, 2 * hop, unprotected_gbps + protected_gbps - safe_gbps)
        if safe_cost + other_cost < best[0]:
            best = safe_cost + other_cost, other_gbps, safe_gbps
        if other_cost == 0 or (step_costs.bulk_gbps[2 * hop + 1] and wanted_gbps > protected_gbps):
            return best
        wanted_gbps = safe_gbps * (1 + 1e-9) + 2 * SLACK_GBPS
