"""Finds contiguous slots that are free on every link of a route: the continuity and contiguity constraints.

These compiled kernels take the free slots as a mask by [link, slot]. A window is the slots from `low` up to `high`.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import LEAN, kernel


@kernel(**LEAN)
def _intersect(free: Array, links: Array, common: Array) -> None:
    common[:] = True
    for link in links:
        row = free[link]
        for slot in range(len(common)):
            common[slot] &= row[slot]


@kernel
def longest_runs(free: Array, start: Array, links: Array, low: Array, high: Array) -> Array:
    """Return the most contiguous free slots by [route, window]. `start` divides `links` by route."""
    longest, common = np.zeros((len(start) - 1, len(low)), np.int64), np.empty(free.shape[1], np.bool_)
    for route in range(len(longest)):
        _intersect(free, links[start[route] : start[route + 1]], common)
        for window in range(len(low)):
            if window and low[window] == low[window - 1] and high[window] == high[window - 1]:
                longest[route, window] = longest[route, window - 1]
                continue
            run, most = 0, 0
            for is_free in common[low[window] : high[window]]:
                run = (run + 1) * is_free
                most = max(most, run)
            longest[route, window] = most
    return longest


@kernel
def fitting_runs(free: Array, links: Array, low: int, high: int, width: int, step: int) -> tuple[Array, Array]:
    """Return the first slots, in multiples of `step`, at which this width fits, and the free run from each."""
    common, found = np.empty(free.shape[1], np.bool_), np.empty((2, free.shape[1]), np.int64)
    _intersect(free, links, common)
    run, place = 0, free.shape[1]
    for slot in range(min(high, len(common)) - 1, low - 1, -1):
        run = (run + 1) * common[slot]
        if run >= width and (step == 1 or slot % step == 0):
            place -= 1
            found[0, place], found[1, place] = slot, run
    return found[0, place:], found[1, place:]
