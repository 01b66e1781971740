"""Chooses how many connections of each candidate to light, so that every node pair gets its need and no link overflows.

Spectrum contiguity is left out here: a link is only a number of cells, each of a few slots. That makes the problem an
integer multi-commodity flow. With a price on each link it falls apart into a covering knapsack for each pair: choose
connections whose rates add up to the need, at the least cost. `_cover` solves that by dynamic programming.
`cheapest_covers` gives the Lagrangian bound from it, and `negotiate` searches for a feasible choice by an augmented
Lagrangian, like the negotiated congestion routing of chip design.

Rates and needs are whole units, and each pair's candidates are sorted by falling rate. The kernels are compiled.
"""

from typing import Any, NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import LEAN, kernel

LONGEST_COVER = 4096
_MOST_REMOVED = 9  # connections in one move. More find rarer rearrangements, in slower moves.
_JITTER = 0.01  # on costs, so that ties fall differently each time
_index: Any = np.uint64  # an unsigned index spares Numba's test for a negative one


class Columns(NamedTuple):
    """Entries `start[c]` up to `start[c + 1]` say how many cells candidate c takes on which link."""

    pair_start: Array
    rate: Array
    start: Array
    link: Array
    width: Array


@kernel(**LEAN)
def _cover(first: int, last: int, rate: Array, cost: Array, need: int, items: Array, total: Array, pick: Array) -> None:
    """Fill `total[n]`, the least cost of n units from one pair's candidates, and `pick[n]`, one of those chosen."""
    kept, cheapest = 0, np.inf
    for c in range(first, last):
        if cost[_index(c)] < cheapest:
            cheapest = cost[c]
            if kept and rate[items[kept - 1]] == rate[c]:
                kept -= 1
            items[kept] = c
            kept += 1
    total[0], best_value, streak = 0.0, first, 0
    for i in range(kept):
        if i == 0 or cost[items[i]] * rate[best_value] < cost[best_value] * rate[items[i]]:
            best_value = items[i]
    # Once the best value has been right for as many units in a row as the fastest has, it stays so.
    fastest = rate[items[0]] if kept else need + 1
    for n in range(1, need + 1):
        least, best = cost[_index(best_value)] + total[_index(max(0, n - rate[_index(best_value)]))], best_value
        if streak < fastest:
            with_best_value, least = least, np.inf
            for i in range(kept):
                c = _index(items[i])
                value = cost[c] + total[_index(max(0, n - rate[c]))]
                if value < least:
                    least, best = value, items[i]
            streak = streak + 1 if with_best_value <= least * (1 + 1e-14) else 0
        total[n], pick[n] = least, best


@kernel(**LEAN)
def _best_per_unit(first: int, last: int, rate: Array, cost: Array) -> int:
    best, best_cost, best_rate = first, cost[first], rate[first]
    for c in range(first + 1, last):
        if cost[_index(c)] * best_rate < best_cost * rate[_index(c)]:
            best, best_cost, best_rate = c, cost[c], rate[c]
    return best


@kernel
def _rounding_cost(first: int, last: int, rate: Array, cost: Array, need: int, best: int) -> float:
    """Return the least that whole connections cost above a fractional number of the `best` value.

    Any number of the best, even a negative one, is allowed, so only the remainder of the rates by its rate matters.
    """
    period, per_unit = rate[best], cost[best] / rate[best]
    extra = np.full(period, np.inf)  # for each remainder
    extra[0], cheapest = 0.0, np.inf
    for c in range(first, last):
        if cost[c] < cheapest:
            cheapest, rings = cost[c], np.gcd(rate[c], period)
            for remainder in range(rings):
                for _ in range(2 * period // rings):
                    after = (remainder + rate[c]) % period
                    extra[after] = min(extra[after], extra[remainder] + max(0.0, cost[c] - per_unit * rate[c]))
                    remainder = after
    return float((extra + per_unit * ((np.arange(period) - need) % period)).min())


@kernel
def cheapest_covers(
    pair_start: Array, rate: Array, cost: Array, need: Array, exact: int, tight: bool
) -> tuple[Array, Array, Array]:
    """Return each pair's least cost of covering its need, the candidates that this takes, and how many of each.

    A need above `exact` units is covered fractionally, which costs no more. With `tight`, what rounding must add
    to that is counted in its cost.
    """
    most = min(len(rate), np.minimum(need, exact + 1).sum())
    spent, chosen, amount, count = np.zeros(len(need)), np.empty(most, np.int64), np.empty(most), 0
    items, total, pick = np.empty(len(rate), np.int64), np.empty(exact + 1), np.empty(exact + 1, np.int64)
    for d in range(len(need)):
        first, last, left, own = pair_start[d], pair_start[d + 1], need[d], count
        if left > 0 and first == last:
            spent[d] = np.inf
        elif left > exact:
            c = chosen[count] = _best_per_unit(first, last, rate, cost)
            amount[count] = left / rate[c]
            spent[d] = amount[count] * cost[c]
            count += 1
            if tight and spent[d] < np.inf:
                spent[d] += _rounding_cost(first, last, rate, cost, left, c)
        elif left > 0:
            _cover(first, last, rate, cost, left, items, total, pick)
            spent[d] = total[left]
            while left > 0:
                place = own
                while place < count and chosen[place] != pick[left]:
                    place += 1
                if place == count:
                    chosen[place], amount[place], count = pick[left], 0.0, count + 1
                amount[place] += 1
                left -= rate[pick[left]]
    return spent, chosen[:count], amount[:count]


@kernel
def cover_costs(pair_start: Array, rate: Array, cost: Array, start: Array) -> Array:
    """Tabulate each pair's least cost of covering 0, 1, 2 and more units. Pair d has the entries from `start[d]` on."""
    table, items = np.empty(start[-1]), np.empty(len(rate), np.int64)
    pick = np.empty(LONGEST_COVER + 1, np.int64)
    for d in range(len(start) - 1):
        own = table[start[d] : start[d + 1]]
        if pair_start[d] < pair_start[d + 1]:
            _cover(pair_start[d], pair_start[d + 1], rate, cost, len(own) - 1, items, own, pick)
        else:
            own[0], own[1:] = 0.0, np.inf
    return table


class RouteTree(NamedTuple):
    """This is a prefix tree of the lightpaths' routes. Routes that begin alike share nodes, and so are priced once."""

    parent: Array  # [node]; node 0 is the empty route, and a parent comes before its children
    link: Array  # [node]: the link by which it extends its parent
    node: Array  # [part]
    width: Array  # [part]
    part_start: Array  # [candidate]


@kernel
def prefix_tree(start: Array, links: Array, link_count: int) -> tuple[Array, Array, Array]:
    """Return each node's parent and link, and the node of each route. `start` divides `links` by route."""
    parent, link_of = np.zeros(len(links) + 1, np.int32), np.zeros(len(links) + 1, np.int32)
    first_child, sibling = np.zeros(len(links) + 1, np.int32), np.zeros(len(links) + 1, np.int32)
    of_first_link, node_of, nodes = np.zeros(link_count, np.int32), np.empty(len(start) - 1, np.int32), 1
    for route in range(len(node_of)):
        node = 0
        for link in links[start[route] : start[route + 1]]:
            child = first_child[node] if node else of_first_link[link]
            while child and link_of[child] != link:
                child = sibling[child]
            if not child:
                child, nodes = nodes, nodes + 1
                parent[child], link_of[child] = node, link
                if node:
                    sibling[child], first_child[node] = first_child[node], child
                else:
                    of_first_link[link] = child
            node = child
        node_of[route] = node
    return parent[:nodes].copy(), link_of[:nodes].copy(), node_of


@kernel
def priced(tree: RouteTree, price: Array) -> Array:
    """Return what each candidate's cells cost at these link prices."""
    parent, link, node, width, part_start = tree
    of_node, cost = np.empty(len(parent)), np.empty(len(part_start) - 1)
    of_node[0] = 0.0
    for own in range(1, len(parent)):
        of_node[_index(own)] = of_node[_index(parent[_index(own)])] + price[_index(link[_index(own)])]
    for c in range(len(cost)):
        value = 0.0
        for part in range(_index(part_start[_index(c)]), _index(part_start[_index(c + 1)])):
            value += of_node[_index(node[part])] * width[part]
        cost[_index(c)] = value
    return cost


@kernel
def loaded(columns: Columns, chosen: Array, amount: Array, link_count: int) -> Array:
    """Return the cells that these amounts of the chosen candidates take on each link."""
    start, link, width, load = columns.start, columns.link, columns.width, np.zeros(link_count)
    for place, c in enumerate(chosen):
        for k in range(start[c], start[c + 1]):
            load[_index(link[_index(k)])] += amount[place] * width[_index(k)]
    return load


@kernel(**LEAN)
def _add(c: int, sign: int, start: Array, links: Array, width: Array, excess: Array, price: Array) -> tuple[float, int]:
    """Add or remove one connection. Returns the change in the penalty and in the cells over capacity."""
    penalty, over = 0.0, 0
    for k in range(start[c], start[c + 1]):
        link = _index(links[_index(k)])
        old, new = excess[link], excess[link] + sign * width[_index(k)]
        excess[link] = new
        penalty += 0.5 * (max(0.0, price[link] + new) ** 2 - max(0.0, price[link] + old) ** 2)
        over += max(0, new) - max(0, old)
    return penalty, over


@kernel
def negotiate(
    columns: Columns,
    need: Array,
    cells: Array,
    count: Array,
    price: Array,
    base: Array,
    fade: float,
    step: float,
    sweeps: int,
    patience: int,
    seed: int,
) -> int:
    """Change `count` until every pair's need is covered and no link holds more than its `cells`.

    Returns the cells that are still over. Every pair with a need must have a candidate.

    In the augmented Lagrangian a link costs ½·max(0, price + load − cells)², and a connection also costs `base`,
    which shrinks by `fade` each sweep. A move removes a few of a pair's connections and covers the gap at least cost.
    After each sweep the prices move by `step` times the excess. With `step` 0 the search only descends. It ends early
    after `patience` sweeps in a row that bring the overload no lower than it has been.
    """
    np.random.seed(seed)
    pair_start, rate, start, links, width = columns
    pairs, pull = len(need), 1.0
    excess, have = -cells, np.zeros(pairs, np.int64)
    cost, items = np.empty(len(rate)), np.empty(len(rate), np.int64)
    total, pick = np.empty(LONGEST_COVER + 1), np.empty(LONGEST_COVER + 1, np.int64)
    changed, signs = np.empty(LONGEST_COVER + 16, np.int64), np.empty(LONGEST_COVER + 16, np.int64)
    jitter = 1 + _JITTER * np.random.random(1024)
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
    if step > 0 and not short and over == 0:
        return 0

    order, least_over, in_vain = np.arange(pairs), np.inf, 0
    while sweeps > 0 and in_vain < patience:
        for i in range(pairs):
            j = np.random.randint(i, pairs)
            d = order[j]
            order[j], order[i] = order[i], d
            first, last = pair_start[d], pair_start[d + 1]
            filling = have[d] < need[d]
            if (short and not filling) or need[d] == 0:
                continue
            moves, gain = 0, 0.0
            if not filling:
                used = 0
                for c in range(first, last):
                    if count[c]:
                        items[used] = c
                        used += 1
                for _ in range(1 + int(_MOST_REMOVED * np.random.random() ** 3)):
                    if not used:
                        break
                    place = int(used * np.random.random())
                    c = items[place]
                    if need[d] - have[d] + rate[c] > LONGEST_COVER:
                        break
                    penalty, more = _add(c, -1, start, links, width, excess, price)
                    count[c] -= 1
                    if not count[c]:
                        used -= 1
                        items[place] = items[used]
                    have[d] -= rate[c]
                    gain, over = gain - penalty + pull * base[c], over + more
                    changed[moves], signs[moves] = c, -1
                    moves += 1
            shift, cheapest = int(1024 * np.random.random()), np.inf
            for c in range(first, last):
                value, factor = 0.0, jitter[_index((c + shift) & 1023)]
                cutoff = 2 * (cheapest / factor - pull * base[_index(c)]) * (1 + 1e-9)  # beside one that is as fast
                for k in range(start[_index(c)], start[_index(c + 1)]):
                    link = _index(links[_index(k)])
                    level = price[link] + excess[link]
                    value += max(0.0, level + width[_index(k)]) ** 2 - max(0.0, level) ** 2
                    if value > cutoff:
                        break
                cost[_index(c)] = (0.5 * value + pull * base[_index(c)]) * factor
                cheapest = min(cheapest, cost[_index(c)])
            left = need[d] - have[d]
            far = filling and left > 3 * rate[first]
            if left > 0 and not far:
                _cover(first, last, rate, cost, left, items, total, pick)
            while left > 0:
                c = _best_per_unit(first, last, rate, cost) if far else pick[left]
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
                return 0
        if not short:
            sweeps -= 1
            least_over, in_vain = min(least_over, over), 0 if over < least_over else in_vain + 1
            pull *= fade
            for link in range(len(price)):
                price[link] = max(0.0, price[link] + step * excess[link])
    return over
