"""These compiled kernels place regenerators along fixed paths, by dynamic programming.

A path's *stops* are its two ends and the regenerator sites between them, numbered from 0. A *piece* is a transparent
segment from one stop to a later one. `even_cuts` minimises the largest accumulated impairment of a piece, and
`lightest_cuts` finds a shortest path over given pieces.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import kernel


@kernel
def even_cuts(start: Array, impairment: Array, earliest: Array, wanted: Array, more_parts: Array) -> Array:
    """Cut each `wanted` path as evenly as its stops allow. Return the pieces as rows of path, first and last stop.

    `start` divides the next two arrays by path. They have an entry for each stop after a path's first: the accumulated
    impairment up to there, as a fraction of the reach, and the earliest stop from which a piece may lead there. A path
    is cut once for each entry of `more_parts`: into that many pieces more than the fewest that are all within reach.
    """
    pieces, count = np.empty((len(impairment) * len(more_parts), 3), np.int64), 0
    for path in np.flatnonzero(wanted):
        first, stops = start[path], start[path + 1] - start[path]
        at = np.zeros(stops + 1)
        at[1:] = impairment[first : first + stops]
        worst, before = np.full((stops + 1, stops + 1), np.inf), np.zeros((stops + 1, stops + 1), np.int64)
        worst[0, 0], fewest = 0.0, stops
        for parts in range(1, stops + 1):
            if parts > fewest + more_parts.max():
                break
            for end in range(parts, stops + 1):
                for begin in range(earliest[first + end - 1], end):
                    largest = max(worst[parts - 1, begin], at[end] - at[begin])
                    if largest < worst[parts, end]:
                        worst[parts, end], before[parts, end] = largest, begin
            if worst[parts, stops] <= 1:
                fewest = min(fewest, parts)
        taken = np.zeros((stops + 1, stops + 1), np.bool_)
        for more in more_parts:
            left = min(max(fewest + more, 1), stops)
            stop = stops if np.isfinite(worst[left, stops]) else 0
            while stop:
                taken[stop, before[left, stop]] = True
                stop, left = before[left, stop], left - 1
        for end in range(stops + 1):
            for begin in range(end):
                if taken[end, begin]:
                    pieces[count, 0], pieces[count, 1], pieces[count, 2] = path, begin, end
                    count += 1
    return pieces[:count]


@kernel
def choose_lightest_modes(
    modes: Array, usable: Array, each: Array, per_link: Array, hops: Array, weight: Array, mode_of_route: Array
) -> bool:
    """Give each route one of these modes if that weighs no more than its present one. Tell whether any route took one.

    A lightpath weighs `each[route, mode]`, where one row may serve all routes, and `per_link[mode]` for each link.
    """
    has_changed = False
    for route in range(len(hops)):
        for mode in modes:
            value = each[min(route, len(each) - 1), mode] + per_link[mode] * hops[route]
            if usable[route, mode] and value <= weight[route]:
                weight[route], mode_of_route[route], has_changed = value, mode, True
    return has_changed


@kernel
def lightest_cuts(start: Array, begin: Array, end: Array, weight: Array, stops: Array) -> tuple[Array, Array]:
    """Return each path's least total weight, and mark the pieces that give it. `start` divides the pieces by path."""
    least, chosen = np.full(len(stops), np.inf), np.zeros(len(begin), np.bool_)
    total, last = np.empty(stops.max() + 1), np.empty(stops.max() + 1, np.int64)
    for path in range(len(stops)):
        total[0], total[1 : stops[path] + 1] = 0.0, np.inf
        for piece in range(start[path], start[path + 1]):
            value = total[begin[piece]] + weight[piece]
            if value <= total[end[piece]]:
                total[end[piece]], last[end[piece]] = value, piece
        least[path], stop = total[stops[path]], stops[path]
        while stop and np.isfinite(least[path]):
            chosen[last[stop]], stop = True, begin[last[stop]]
    return least, chosen
