"""Compiled searches over lightpath counts, where a link is only a number of cells.

Rates and needs are whole units. Each pair's candidates are sorted by falling rate. The kernels share a file
because Numba's cache does not notice a change in a callee's file.
"""

import numpy as np
from numba import njit

from jesm.base.arrays import Array

LONGEST_COVER = 4096


@njit(cache=True)
def _cover(first: int, last: int, rate: Array, cost: Array, need: int, items: Array, total: Array, pick: Array) -> int:
    """Fill `total[n]`, the least cost of n units from one pair's candidates, and `pick[n]`. Returns the work done."""
    kept, cheapest = 0, np.inf
    for c in range(first, last):
        if cost[c] < cheapest:
            cheapest = cost[c]
            if kept and rate[items[kept - 1]] == rate[c]:
                kept -= 1
            items[kept] = c
            kept += 1
    total[0] = 0.0
    for n in range(1, need + 1):
        total[n] = np.inf
        for i in range(kept):
            c = items[i]
            value = cost[c] + total[max(0, n - rate[c])]
            if value < total[n]:
                total[n], pick[n] = value, c
    return need * kept


@njit(cache=True)
def _best_value(first: int, last: int, rate: Array, cost: Array) -> int:
    best = first
    for c in range(first + 1, last):
        if cost[c] * rate[best] < cost[best] * rate[c]:
            best = c
    return best


@njit(cache=True)
def priced_load(
    pair_start: Array, start: Array, links: Array, width: Array, rate: Array, need: Array, price: Array, exact: int
) -> tuple[Array, Array]:
    """Each pair's least cost of covering its need at these link prices, and the load that results.

    A need above `exact` units is covered fractionally, which costs no more.
    """
    cost, load, spent = np.empty(len(rate)), np.zeros(len(price)), np.zeros(len(need))
    items, total, pick = np.empty(len(rate), np.int64), np.empty(exact + 1), np.empty(exact + 1, np.int64)
    for c in range(len(rate)):
        value = 0.0
        for k in range(start[c], start[c + 1]):
            value += price[links[k]]
        cost[c] = value * width[c]
    for d in range(len(need)):
        first, last, left = pair_start[d], pair_start[d + 1], need[d]
        whole = left <= exact
        if whole:
            _cover(first, last, rate, cost, left, items, total, pick)
        while left > 0:
            c = pick[left] if whole else _best_value(first, last, rate, cost)
            amount = 1.0 if whole else left / rate[c]
            left = left - rate[c] if whole else 0
            spent[d] += amount * cost[c]
            for k in range(start[c], start[c + 1]):
                load[links[k]] += amount * width[c]
    return spent, load


@njit(cache=True)
def _add(c: int, sign: int, start: Array, links: Array, width: Array, excess: Array, price: Array) -> tuple[float, int]:
    """Add or remove one lightpath. Returns the change in the penalty and in the cells over capacity."""
    penalty, over = 0.0, 0
    for k in range(start[c], start[c + 1]):
        link = links[k]
        old, new = excess[link], excess[link] + sign * width[c]
        excess[link] = new
        penalty += 0.5 * (max(0.0, price[link] + new) ** 2 - max(0.0, price[link] + old) ** 2)
        over += max(0, new) - max(0, old)
    return penalty, over


@njit(cache=True)
def negotiate(
    pair_start: Array,
    start: Array,
    links: Array,
    width: Array,
    rate: Array,
    need: Array,
    cells: int,
    count: Array,
    price: Array,
    base: Array,
    fade: float,
    step: float,
    sweeps: int,
    seed: int,
) -> bool:
    """Change `count` until every pair's need is covered and no link holds more than `cells`.

    An augmented Lagrangian: a link costs ½·max(0, price + load − cells)², and a lightpath also costs `base`,
    which shrinks by `fade` each sweep. A move lifts a few of a pair's lightpaths and covers the gap at least cost.
    After each sweep the prices move by `step` times the excess. With `step` 0 the search only descends, for
    all its sweeps.
    """
    np.random.seed(seed)
    pairs, pull = len(need), 1.0
    excess, have = np.full(len(price), -cells), np.zeros(pairs, np.int64)
    cost, items = np.empty(len(rate)), np.empty(len(rate), np.int64)
    total, pick = np.empty(LONGEST_COVER + 1), np.empty(LONGEST_COVER + 1, np.int64)
    changed, signs = np.empty(LONGEST_COVER + 16, np.int64), np.empty(LONGEST_COVER + 16, np.int64)
    over, short = 0, 0
    for d in range(pairs):
        for c in range(pair_start[d], pair_start[d + 1]):
            for _ in range(count[c]):
                if have[d] >= need[d]:
                    count[c] -= 1
                else:
                    have[d] += rate[c]
                    over += _add(c, 1, start, links, width, excess, price)[1]
        short += have[d] < need[d]

    order = np.arange(pairs)
    while sweeps > 0:
        for i in range(pairs):
            j = np.random.randint(i, pairs)
            d = order[j]
            order[j], order[i] = order[i], d
            first, last = pair_start[d], pair_start[d + 1]
            filling = have[d] < need[d]
            if short and not filling:
                continue
            moves, gain = 0, 0.0
            if not filling:
                for _ in range(1 + int(9 * np.random.random() ** 3)):
                    used = 0
                    for c in range(first, last):
                        if count[c]:
                            items[used] = c
                            used += 1
                    if not used:
                        break
                    c = items[np.random.randint(used)]
                    if need[d] - have[d] + rate[c] > LONGEST_COVER:
                        break
                    penalty, more = _add(c, -1, start, links, width, excess, price)
                    count[c] -= 1
                    have[d] -= rate[c]
                    gain, over = gain - penalty + pull * base[c], over + more
                    changed[moves], signs[moves] = c, -1
                    moves += 1
            for c in range(first, last):
                value = 0.0
                for k in range(start[c], start[c + 1]):
                    level = price[links[k]] + excess[links[k]]
                    if level + width[c] > 0:
                        value += (level + width[c]) ** 2 - max(0.0, level) ** 2
                cost[c] = (0.5 * value + pull * base[c]) * (1 + 0.01 * np.random.random())
            left = need[d] - have[d]
            far = filling and left > 3 * rate[first]
            if left > 0 and not far:
                _cover(first, last, rate, cost, left, items, total, pick)
            while left > 0:
                c = _best_value(first, last, rate, cost) if far else pick[left]
                left = 0 if far else left - rate[c]
                penalty, more = _add(c, 1, start, links, width, excess, price)
                count[c] += 1
                have[d] += rate[c]
                gain, over = gain - penalty - pull * base[c], over + more
                changed[moves], signs[moves] = c, 1
                moves += 1
            if filling:
                short -= have[d] >= need[d]
            elif gain < -1e-9 and (over > 0 or step == 0):
                for m in range(moves):
                    c = changed[m]
                    over += _add(c, -signs[m], start, links, width, excess, price)[1]
                    count[c] -= signs[m]
                    have[d] -= signs[m] * rate[c]
            if step > 0 and not short and over == 0:
                return True
        if not short:
            sweeps -= 1
            pull *= fade
            for link in range(len(price)):
                price[link] = max(0.0, price[link] + step * excess[link])
    return over == 0
