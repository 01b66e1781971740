"""These compiled kernels assign slots to given connections, by first fit and weighted min-conflicts local search.

Each lightpath (a *part* of its connection) needs the same contiguous slots on all links of its route. One that finds
none free evicts the lightpaths in its way, which join a queue to be placed again. A connection gains weight each time
it has to evict, and the lightest are evicted first, so those that are hard to place end up staying.

Spectrum is counted in *places*, each of which is one slot or an equal group of slots. `slot_map[link, place]` holds the
number of the part that lies there, or FREE, or DARK where no lightpath may go.
"""

from typing import Any, NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import LEAN, kernel
from jesm.optimise.provisioning.counts.count_search import Columns

FREE, DARK = -1, -2
_CHANGE_COST = 0.01  # of taking another candidate, where a new connection weighs 1. It keeps the counts steady.
_WEIGHT_GROWTH = 0.02  # more makes a hard connection settle sooner, and harder to dislodge if it is misplaced
_index: Any = np.uint64


class Shapes(NamedTuple):
    """These arrays give the links, width and tuning range of each candidate's parts, counted in places."""

    part_start: Array  # [candidate]
    link_start: Array  # [part]
    link: Array
    width: Array  # [part]
    low: Array  # [part]: the first place of its tuning range
    high: Array  # [part]: the place after its last
    room: Array  # [place]: how many places follow on from there without a jump in frequency


@kernel(**LEAN)
def _mark(shapes: Shapes, slot_map: Array, part: int, place: int, value: int) -> None:
    """Write `value` into the places that this part takes on all its links."""
    for k in range(shapes.link_start[part], shapes.link_start[part + 1]):
        for t in range(place, place + shapes.width[part]):
            slot_map[shapes.link[k], t] = value


@kernel(**LEAN)
def _best_place(
    shapes: Shapes, slot_map: Array, part: int, offset: int, least: float, weight: Array, seen: Array, stamp: Array
) -> tuple[float, int, int]:
    """Find the place at which the part evicts the least weight, trying first the one at `offset`.

    Return that weight, the place (-1 if none is below `least`) and the work done. `weight` and `seen` begin with
    entries for DARK and FREE.
    """
    low, width = shapes.low[part], shapes.width[part]
    places = shapes.high[part] - width - low + 1
    best, work, mark = -1, 0, stamp[0]
    links, room = shapes.link[shapes.link_start[part] : shapes.link_start[part + 1]], shapes.room
    offset, first_link = offset % max(places, 1), slot_map[links[0]]
    for n in range(places):
        s = low + (n + offset if n + offset < places else n + offset - places)
        if room[_index(s)] < width:
            continue
        # Most places fail by what lies at either end on the first link.
        left, right = first_link[_index(s)] - DARK, first_link[_index(s + width - 1)] - DARK
        if weight[_index(left)] + weight[_index(right if right != left else FREE - DARK)] >= least:
            work += width
            continue
        cost = 0.0
        mark += 1
        for link in links:
            work += width
            for t in range(s, s + width):
                q = _index(slot_map[_index(link), _index(t)] - DARK)
                more = weight[q]
                cost += more if seen[q] != mark else 0.0
                seen[q] = mark
            if cost >= least:
                break
        if cost < least:
            least, best = cost, s
            if cost == 0:
                break
    stamp[0] = mark
    return least, best, work


@kernel
def assign(
    columns: Columns,
    shapes: Shapes,
    pair: Array,
    need: Array,
    cells: Array,
    price: Array,
    slot_map: Array,
    candidate: Array,
    place: Array,
    budget: float,
    seed: int,
) -> int:
    """Give a place to each part whose `place[connection, part]` is -1. Return how many connections still lack one.

    A part goes where the parts that it evicts weigh least. A connection may change to another candidate of its node
    pair if the pair keeps its need, its `price` does not rise, and no link is asked for more cells than it has.
    `candidate` and `place` are updated in place. The search gives up after `budget` of work without progress.
    """
    np.random.seed(seed)
    pair_start, rate, start, links, width = columns
    size, most_parts = place.shape
    load, spare, footprint = np.zeros(len(cells), np.int64), -need, np.zeros(len(rate))
    for c in range(len(rate)):
        footprint[c] = width[start[c] : start[c + 1]].sum()
    of_cell = np.ones(size * most_parts - DARK)
    of_cell[0], of_cell[FREE - DARK] = np.inf, 0.0
    weight, seen, stamp = of_cell[-DARK:], np.full(len(of_cell), -1, np.int64), np.zeros(1, np.int64)
    queue, queued = np.empty(size, np.int64), np.zeros(size, np.bool_)
    tried, chosen = np.empty(most_parts, np.int64), np.empty(most_parts, np.int64)
    head, waiting = 0, 0
    for p in range(size):
        c = candidate[p]
        spare[pair[c]] += rate[c]
        for k in range(start[c], start[c + 1]):
            load[links[k]] += width[k]
        for j in range(shapes.part_start[c + 1] - shapes.part_start[c]):
            if place[p, j] >= 0:
                _mark(shapes, slot_map, shapes.part_start[c] + j, place[p, j], p * most_parts + j)
            elif not queued[p]:
                queue[waiting], queued[p] = p, True
                waiting += 1

    work, fewest, deadline, stuck = 0.0, waiting, budget, 0
    while waiting and work < deadline:
        p = queue[head]
        head, waiting, queued[p] = (head + 1) % size, waiting - 1, False
        old, d, own_weight = candidate[p], pair[candidate[p]], weight[p * most_parts]
        for k in range(start[old], start[old + 1]):
            load[links[k]] -= width[k]
        weight[p * most_parts : (p + 1) * most_parts] = 0.0  # its own parts give way if it changes
        least, best = np.inf, -1
        for turn in range(pair_start[d] - 1, pair_start[d + 1]):
            c = old if turn < pair_start[d] else turn
            if least == 0 or turn == old or spare[d] + rate[c] < rate[old] or price[c] > price[old]:
                continue
            fits = True
            for k in range(start[c], start[c + 1]):
                load[links[k]] += width[k]
                fits = fits and load[links[k]] <= cells[links[k]]
            for k in range(start[c], start[c + 1]):
                load[links[k]] -= width[k]
            if not fits and c != old:
                continue
            cost = 0.0 if c == old else max(_CHANGE_COST, footprint[c] / footprint[old] - 1)
            for j in range(shapes.part_start[c + 1] - shapes.part_start[c]):
                tried[j] = place[p, j] if c == old else -1
                if tried[j] < 0 and cost < least:
                    # The first try is first fit; later ones start anywhere, so that ties fall differently.
                    offset = np.random.randint(slot_map.shape[1]) if own_weight > 1 else 0
                    if c == old:
                        weight[p * most_parts : (p + 1) * most_parts] = own_weight
                    more, tried[j], done = _best_place(
                        shapes, slot_map, shapes.part_start[c] + j, offset, least - cost, of_cell, seen, stamp
                    )
                    weight[p * most_parts : (p + 1) * most_parts] = 0.0
                    cost, work = cost + more if tried[j] >= 0 else np.inf, work + done
            if cost < least:
                least, best = cost, c
                chosen[:] = tried
        if least >= 1:
            own_weight += 1 + _WEIGHT_GROWTH * own_weight * np.random.random()
        weight[p * most_parts : (p + 1) * most_parts] = own_weight
        work += 20
        if best < 0:
            stuck += 1
            continue
        if best != old:
            for j in range(shapes.part_start[old + 1] - shapes.part_start[old]):
                if place[p, j] >= 0:
                    _mark(shapes, slot_map, shapes.part_start[old] + j, place[p, j], FREE)
            place[p] = -1
        candidate[p] = best
        spare[d] += rate[best] - rate[old]
        for k in range(start[best], start[best + 1]):
            load[links[k]] += width[k]
        lacking = place[p] < 0
        for j in range(shapes.part_start[best + 1] - shapes.part_start[best]):
            part = shapes.part_start[best] + j
            if not lacking[j]:
                continue
            for k in range(shapes.link_start[part], shapes.link_start[part + 1]):
                for t in range(chosen[j], chosen[j] + shapes.width[part]):
                    if slot_map[shapes.link[k], t] >= 0:
                        q, i = divmod(slot_map[shapes.link[k], t], most_parts)
                        _mark(shapes, slot_map, shapes.part_start[candidate[q]] + i, place[q, i], FREE)
                        place[q, i] = -1
                        if not queued[q]:
                            queue[(head + waiting) % size], queued[q] = q, True
                            waiting += 1
            _mark(shapes, slot_map, part, chosen[j], p * most_parts + j)
            place[p, j] = chosen[j]
        if waiting < fewest:  # progress earns more time
            fewest, deadline = waiting, work + budget
    return waiting + stuck
