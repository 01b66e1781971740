"""Slot assignment by weighted eviction, compiled."""

import numpy as np
from numba import njit

from jesm.base.arrays import Array


@njit(cache=True)
def assign_cells(
    pair: Array,
    pair_start: Array,
    start: Array,
    links: Array,
    width: Array,
    rate: Array,
    need: Array,
    cell_room: Array,
    link_count: int,
    candidate: Array,
    cell: Array,
    budget: float,
    seed: int,
) -> int:
    """Give a first cell to each lightpath whose `cell` is -1, in order. Returns how many are left without.

    A lightpath goes where the lightpaths that it evicts weigh least, and gains weight whenever it has to evict, so
    the hard ones settle first. It may change to another candidate of its pair if the pair keeps its need and
    no link is asked for more cells than it has.
    """
    np.random.seed(seed)
    size, cells = len(candidate), len(cell_room)
    owner = np.full((link_count, cells), -1, np.int32)
    load, spare = np.zeros(link_count, np.int64), -need
    weight, seen, queue = np.ones(size), np.full(size, -1, np.int64), np.empty(size, np.int64)
    head, waiting, stamp = 0, 0, 0
    for p in range(size):
        c = candidate[p]
        spare[pair[c]] += rate[c]
        for k in range(start[c], start[c + 1]):
            load[links[k]] += width[c]
            if cell[p] >= 0:
                owner[links[k], cell[p] : cell[p] + width[c]] = p
        if cell[p] < 0:
            queue[waiting] = p
            waiting += 1

    work, fewest, deadline = 0.0, waiting, budget
    while waiting and work < deadline:
        p = queue[head]
        head, waiting = (head + 1) % size, waiting - 1
        old, d = candidate[p], pair[candidate[p]]
        for k in range(start[old], start[old + 1]):
            load[links[k]] -= width[old]
        least, best, best_cell = np.inf, old, -1
        for turn in range(pair_start[d] - 1, pair_start[d + 1]):
            c = old if turn < pair_start[d] else turn
            if least == 0 or turn == old or spare[d] + rate[c] < rate[old]:
                continue
            fits = True
            for k in range(start[c], start[c + 1]):
                fits = fits and load[links[k]] + width[c] <= cells
            if not fits and c != old:
                continue
            longer = width[c] * (start[c + 1] - start[c]) / (width[old] * (start[old + 1] - start[old]))
            # The first try is first fit; later ones start anywhere, so that ties fall differently.
            offset = np.random.randint(cells) if weight[p] > 1 else 0
            for n in range(cells):
                s = n + offset if n + offset < cells else n + offset - cells
                if cell_room[s] < width[c]:
                    continue
                cost = 0.0 if c == old else max(0.01, longer - 1)
                stamp += 1
                for k in range(start[c], start[c + 1]):
                    work += width[c]
                    for t in range(s, s + width[c]):
                        q = owner[links[k], t]
                        if q >= 0 and seen[q] != stamp:
                            seen[q] = stamp
                            cost += weight[q]
                    if cost >= least:
                        break
                if cost < least:
                    least, best, best_cell = cost, c, s
                    if cost == 0:
                        break
        if best_cell < 0:
            return waiting + 1
        candidate[p], cell[p] = best, best_cell
        spare[d] += rate[best] - rate[old]
        if least >= 1:
            weight[p] += 1 + 0.02 * weight[p] * np.random.random()
        for k in range(start[best], start[best + 1]):
            load[links[k]] += width[best]
            for t in range(best_cell, best_cell + width[best]):
                q = owner[links[k], t]
                if q >= 0:
                    c = candidate[q]
                    for j in range(start[c], start[c + 1]):
                        owner[links[j], cell[q] : cell[q] + width[c]] = -1
                    cell[q] = -1
                    queue[(head + waiting) % size] = q
                    waiting += 1
                owner[links[k], t] = p
        work += 20
        if waiting < fewest:  # progress earns more time
            fewest, deadline = waiting, work + budget
    return waiting
