"""This module finds the cheapest connections for each node pair, as if no other pair competed for spectrum.

A *cover* is a choice of the pair's candidate connections whose rates add up to at least its *need*, the new capacity
that it must get. The cheapest cover is an unbounded knapsack problem, which count_search.py solves by dynamic
programming. For that, rates and needs are counted in whole *units*, the greatest common divisor of the rates. Bisection
on the throughput then gives the most traffic that a given sum can pay for.
"""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, common_divisor, starts_of
from jesm.optimise.case.pairs import Demand
from jesm.optimise.provisioning.counts.count_search import cheapest_covers, cover_costs

_MOST_UNITS = 480  # in the fastest candidate. More follow odd rates more closely, in slower searches.
EXACT_COVER = 1024  # units. A larger need gets a quicker estimate, which may prove a little less.
_FIRST_DROP = 0.002
_ENDLESS = 2**52  # units. It stands for an infinite need.


class Cover(NamedTuple):
    spent: Array  # each pair's least cost, which no real cover is below
    chosen: Array  # the candidates that it takes
    amount: Array  # and how many of each

    def amounts(self, candidates: int) -> Array:
        """Return the amount of every candidate, chosen or not."""
        return np.bincount(self.chosen, self.amount, candidates)


class Covers:
    """This class converts between Gb/s and units, and prices covers.

    The candidates must be sorted by pair and falling rate.
    """

    def __init__(self, demand: Demand, pair: Array, rate_gbps: Array) -> None:
        self.demand, self.pair = demand, pair
        self.pair_start = np.searchsorted(pair, np.arange(len(demand.share) + 1))
        self.unit_gbps = common_divisor(rate_gbps) if len(rate_gbps) else 1.0
        if rate_gbps.max(initial=0) > _MOST_UNITS * self.unit_gbps:
            self.unit_gbps = rate_gbps.max() / _MOST_UNITS
        # Rates with no handy common divisor are rounded down to plan with, and up to prove with.
        self.rate = np.maximum(1, np.floor(rate_gbps / self.unit_gbps + 1e-6)).astype(np.int64)
        self.rate_up = np.maximum(1, np.ceil(rate_gbps / self.unit_gbps - 1e-6)).astype(np.int64)
        self.idle = demand.allows_gbps(np.zeros(len(demand.share))) == 0  # [pair]: no lit channel serves it

    def units(self, need_gbps: Array) -> Array:
        """Convert needs in Gb/s to units, rounding up."""
        units = np.ceil(np.minimum(need_gbps / self.unit_gbps, _ENDLESS) - 1e-9)
        return np.maximum(units, 0).astype(np.int64)

    def need(self, throughput_gbps: float) -> Array:
        """Return each pair's need in units. Any throughput at all takes a unit for a pair with nothing lit."""
        return np.maximum(self.units(self.demand.need_gbps(throughput_gbps) - 1e-6 * self.unit_gbps), self.idle)

    def throughput_gbps(self, units: Array) -> float:
        """Return the throughput that the pairs allow with this many new units each."""
        return float(self.demand.allows_gbps(units * self.unit_gbps).min())

    def next_above(self, throughput_gbps: float) -> float:
        """Return the least throughput above this one that whole units can give."""
        short = (throughput_gbps * self.demand.share - self.demand.lit_gbps) / self.unit_gbps
        units = np.where(self.demand.share > 0, np.floor(short * (1 + 1e-12) + 1e-6) + 1, 0)
        return self.throughput_gbps(np.maximum(units, 0).max(axis=1))

    def last_below(self, need: Array) -> float:
        """Return the highest throughput at which some pair needs less than `need`."""
        return float(self.demand.allows_gbps((need - 1) * self.unit_gbps)[need > 0].max(initial=0.0))

    def carried(self, count: Array) -> Array:
        """Return the units that each pair gets from this count of each candidate."""
        return np.bincount(self.pair, count * self.rate, len(self.idle)).astype(np.int64)

    def cheapest(self, cost: Array, need: Array, exact: int = EXACT_COVER) -> Cover:
        """Cover each pair's need. A need of more than `exact` units is covered with a fraction of a connection."""
        return Cover(*cheapest_covers(self.pair_start, self.rate_up, cost, need, exact, exact == EXACT_COVER))

    def _most_in_fractions(self, cost: Array, allowance: float) -> float:
        """Return a throughput that the allowance cannot exceed even with fractions of connections."""
        has_candidates = np.flatnonzero(np.diff(self.pair_start))
        per_gbps = np.minimum.reduceat(cost / self.rate_up, self.pair_start[has_candidates]) / self.unit_gbps
        pair, per_gbps = has_candidates[np.isfinite(per_gbps)], per_gbps[np.isfinite(per_gbps)]
        larger = pair, self.demand.share[pair].argmax(axis=1)
        free_gbps = self.demand.lit_gbps[larger] + 1e-5 * self.unit_gbps  # `need` forgives a little
        slope = per_gbps @ self.demand.share[larger]
        return float((allowance * (1 + 1e-8) + per_gbps @ free_gbps) / slope) if slope > 1e-200 else np.inf

    def most_within(self, cost: Array, allowance: float, high: float) -> float:
        """Return the highest throughput, up to `high`, whose cheapest covers cost no more than the allowance."""
        high = min(high, self._most_in_fractions(cost, allowance)) * (1 + 1e-9) + 1e-6  # it may have been rounded down
        start = starts_of(1 + np.minimum(self.need(high), EXACT_COVER))
        table = cover_costs(self.pair_start, self.rate_up, cost, start)

        def affordable(throughput_gbps: float) -> bool:
            need = self.need(throughput_gbps)
            is_large = need > EXACT_COVER
            spent = table[start[:-1] + need * ~is_large].sum()
            if is_large.any():
                spent += self.cheapest(cost, need * is_large).spent.sum()
            return bool(spent <= allowance * (1 + 1e-9))

        if not affordable(0.0):
            return 0.0
        low = self.throughput_gbps(self.need(0.0))
        drop = 1e-8  # the answer is usually just below `high`, so the search gallops down before it bisects
        while (above := self.next_above(low)) < high:
            trial = max(above, np.sqrt(low * high), high * (1 - drop))
            drop = max(8 * drop, _FIRST_DROP)
            if affordable(trial):
                low = max(above, self.throughput_gbps(self.need(trial)))
            else:
                high = trial
        return low
