"""Solves the multi-period capacity expansion problem of one node pair, by A* search.

Given the Gb/s that the pair needs in each year, and kinds of connection with a bit rate, a price and perhaps a limited
number, it chooses what to buy and when, at the least discounted cost. A state is the capacity so far with what is still
available. The estimate of the remaining cost buys what is lacking fractionally, at the best price for a Gb/s, so the
first complete purchase is optimal. If the search grows too large, it falls back on buying greedily by that price.
"""

import heapq
import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array

_MOST_STATES = 3000  # more find the best purchase of a larger need, slowly


class Offer(NamedTuple):
    rate_gbps: float
    cost: float
    available: float = math.inf


class Purchase(NamedTuple):
    bought: list[tuple[int, int]]  # each an offer and a year, counted from 0
    cost: float  # discounted, and inf if the offers do not cover the need
    least_cost: float  # of any purchase. It is `cost` unless the search ran out of work.


class Requirement:
    """What is bought stays, so a purchase is a sequence: each is bought in the first year that needs more."""

    def __init__(self, need_gbps: Array, discounts: Array) -> None:
        """Both arguments are by year. The need must not fall."""
        self.need_gbps, self.discounts = (need_gbps * (1 - 1e-12) - 1e-9).tolist(), discounts.tolist()
        weighed = np.diff(np.maximum(self.need_gbps, 0.0), prepend=0.0) * discounts
        self._after = (weighed.sum() - weighed.cumsum()).tolist()  # [year]: the later years' discounted Gb/s

    def _short_year(self, capacity_gbps: float) -> int:
        return bisect_right(self.need_gbps, capacity_gbps)

    def _lacking(self, capacity_gbps: float) -> float:
        """Return the Gb/s that are yet to be bought, discounted."""
        if (year := self._short_year(capacity_gbps)) == len(self.need_gbps):
            return 0.0
        return float((self.need_gbps[year] - capacity_gbps) * self.discounts[year] + self._after[year])

    def cheapest(self, offers: Sequence[Offer]) -> Purchase:
        """Return the purchase with the least discounted cost."""
        if sum(offer.rate_gbps * offer.available for offer in offers) < self.need_gbps[-1]:
            return Purchase([], math.inf, math.inf)
        price, seen = min((offer.cost / offer.rate_gbps for offer in offers), default=0.0), set[object]()
        waiting = [(0.0, 0.0, 0.0, tuple(offer.available for offer in offers), list[tuple[int, int]]())]
        while True:
            # Of equal estimates, the one with the most capacity comes first.
            estimate, less_gbps, cost, available, bought = heapq.heappop(waiting)
            if (year := self._short_year(-less_gbps)) == len(self.need_gbps):
                return Purchase(bought, cost, cost)
            if (state := (round(less_gbps, 6), available)) in seen:
                continue
            if len(seen) * (1 + len(bought) / 100) > _MOST_STATES:
                return self._by_price(offers)._replace(least_cost=estimate)
            seen.add(state)
            for number, offer in enumerate(offers):
                if available[number]:
                    capacity_gbps, spent = offer.rate_gbps - less_gbps, cost + offer.cost * self.discounts[year]
                    left = (*available[:number], available[number] - 1, *available[number + 1 :])
                    estimate = spent + price * self._lacking(capacity_gbps)
                    heapq.heappush(waiting, (estimate, -capacity_gbps, spent, left, [*bought, (number, year)]))

    def _by_price(self, offers: Sequence[Offer]) -> Purchase:
        bought, capacity_gbps, cost = list[tuple[int, int]](), 0.0, 0.0
        for number, offer in sorted(enumerate(offers), key=lambda each: each[1].cost / each[1].rate_gbps):
            available = offer.available
            while available and (year := self._short_year(capacity_gbps)) < len(self.need_gbps):
                bought.append((number, year))
                capacity_gbps, available = capacity_gbps + offer.rate_gbps, available - 1
                cost += offer.cost * self.discounts[year]
        return Purchase(bought, cost, 0.0)
