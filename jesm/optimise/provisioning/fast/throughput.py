"""Maximises the throughput for the `fast` provisioner, and then reduces the number of lightpaths. Both are heuristics.

The throughput is the total Gb/s, of which each node pair must get a fixed share: its need. The count model leaves out
slot positions, and counts a link's capacity in cells as wide as the greatest common divisor of the carriers. Its dual
link prices prove an upper bound. Targets step down from that bound, and are then bisected. An attempt finds how many
connections of each candidate cover the needs, by local search or by rounding the LP relaxation, and then assigns their
slots. The prices of a failed attempt may lower the bound. In a small problem, branch and bound may try for the next
higher throughput. To reduce the lightpaths, the same local search runs again with a cost for each of them.
"""

from collections.abc import Callable

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.provisioning.counts import LEAST_GAIN, Bound, CountModel, programs
from jesm.optimise.provisioning.fast.search import Search
from jesm.optimise.provisioning.problem import Packing, Problem

# The search for a target stops within this share of one that failed, at an effort of 1. A search that is not thorough
# has only estimates of the rates, whose errors are larger than a finer step.
_TOLERANCE, _ROUGH_TOLERANCE = 0.002, 0.003
_SECOND_CHANCE = 0.01  # how far above the last failure it looks again, once it has a packing to start from
_BRANCH_PAIRS, _BRANCH_NODES = 200, 300  # the most node pairs for a branch and bound, and the most nodes of its tree
_BRANCH_GAIN = 0.0075  # a last step that would gain less is not worth a branch and bound
_PRICE_SCALE = 20  # the highest starting link price, as a multiple of the widest carrier's cells
_FOOTPRINT_COST = 0.3  # the starting cost of a cell in a count search, which favours routes that take little spectrum
_ROUNDING_COST = 0.01  # the same cost, where the counts to start from are already good
_LIGHTPATH_COST = 3.0  # the starting cost of a lightpath, as a multiple of the square of those cells
_JUST_ABOVE = 1 + 1e-8  # makes an exclusive upper limit that still admits the value itself


class BoundedSearch(Search):
    """This search also keeps the best upper bound on the throughput, and the link prices that prove it."""

    def __init__(self, problem: Problem, seed: int, bound: Bound) -> None:
        super().__init__(problem, seed)
        self.most_gbps, self.link_price = bound.gbps, bound.link_price

    def learn(self, link_price: Array) -> None:
        """Keep these prices if they prove a tighter bound. Those that a failed count search ends with often do."""
        price = link_price + 1e-12
        if (gbps := round(self.model.most_at(price, self.most_gbps), 6)) < self.most_gbps:
            self.most_gbps, self.link_price = gbps, price / price.sum()


def highest_target(search: BoundedSearch, attempt: Callable[[Array, float, Packing], Packing | None]) -> Packing:
    """Return the best packing that `attempt(need, target, best so far)` finds, or an empty one.

    The target steps down from the bound until an attempt succeeds, and is then bisected. Only targets above `beat_gbps`
    are tried.
    """
    model = search.model
    low = max(search.problem.beat_gbps, model.throughput_gbps(np.zeros(len(model.idle))))
    best, drop, high = Packing(), 0.0, search.most_gbps * _JUST_ABOVE
    tolerance = (_TOLERANCE if search.problem.thorough else _ROUGH_TOLERANCE) / model.effort**0.5
    while (above := model.next_above(low)) < high and high > low * (1 + tolerance):
        target = max(above, (low + high) / 2 if len(best.slot) else high * (1 - drop) / _JUST_ABOVE)
        drop = min(0.5, max(2 * drop, 2 * tolerance))
        need = model.need(target)
        if (packing := attempt(need, target, best)) is None:
            high = min(model.last_below(need) * _JUST_ABOVE, target)
            if search.most_gbps * _JUST_ABOVE < high:
                high, drop = search.most_gbps * _JUST_ABOVE, 0.0
        else:
            if not len(best.slot) and search.problem.thorough:  # a target that failed may fit from this packing
                high = min(search.most_gbps * _JUST_ABOVE, high * (1 + _SECOND_CHANCE))
            best, low = packing, max(above, model.throughput_gbps(model.carried(search.count_of(packing))))
    return best


def _counts(search: BoundedSearch, need: Array, cells: Array, start: Array) -> tuple[Array | None, Array]:
    """Search for counts, starting at the bound's link prices. Return them, or None, and the prices as it left them."""
    model = search.model
    price = _PRICE_SCALE * model.widest * search.link_price / search.link_price.max()
    return search.counts(need, cells, start, price, _FOOTPRINT_COST * model.footprint), price


def _rounded(search: Search, relaxed: programs.Relaxed, need: Array, target: float) -> Array | None:
    """Scale the LP's counts to the target and round them down. A count search makes up what that loses."""
    model = search.model
    start = (relaxed.amount * min(1.0, target / relaxed.gbps)).astype(np.int64)
    return search.counts(need, model.cells, start, np.zeros(len(model.cells)), _ROUNDING_COST * model.footprint)


def tight_bound(problem: Problem, start: Array | None = None, least_gain: float = LEAST_GAIN) -> Bound:
    """Return the count model's bound, lowered by the prices of its LP or of one attempt to reach it."""
    model = CountModel(problem)
    bound = model.bound(start, least_gain=least_gain)
    if not bound.gbps or not np.diff(model.pair_start).all():
        return bound
    search = BoundedSearch(problem.only(problem.right_sized(bound.gbps)), 0, bound)
    nothing = np.zeros(len(search.model.row), dtype=np.int64)
    if relaxed := programs.relaxed(search.model):
        search.learn(relaxed.link_price)
    else:
        found, price = _counts(search, search.model.need(bound.gbps), search.model.cells, nothing)
        if found is None:
            search.learn(price)
    return model.proven(search.link_price, model.most_at(search.link_price, bound.gbps))


def most_throughput(search: BoundedSearch) -> Packing:
    """Return the packing with the most throughput found. It is empty if none carries more than `beat_gbps`."""
    model = search.model
    count = np.zeros(len(model.row), dtype=np.int64)

    slots_were_short = False
    if relaxed := programs.relaxed(model):
        search.learn(relaxed.link_price)

    def attempt(need: Array, target: float, best: Packing) -> Packing | None:
        nonlocal count, slots_were_short
        if relaxed and (found := _rounded(search, relaxed, need, target)) is not None:
            packing, whole = search.pack(need, found, best)
            slots_were_short |= not whole
            return packing if whole else None
        # Counts that fill links to the last cell are the hardest to give slots to. Once that has been the obstacle,
        # leave free half of the share by which the target lies below the bound.
        reduced = model.cells - (model.cells * max(0.0, 1 - target / search.most_gbps) / 2).astype(np.int64)
        for cells in (reduced, model.cells) if slots_were_short and (reduced < model.cells).any() else (model.cells,):
            found, price = _counts(search, need, cells, count)
            if found is not None:
                search.tidy(need, cells, found, model.footprint)
                packing, whole = search.pack(need, found, best)
                count = search.count_of(packing) if whole else found
                slots_were_short |= not whole
                return packing if whole else None
        search.learn(price)
        return None

    best = highest_target(search, attempt)
    # Local search can miss the last step's counts, where the links must come out exactly full.
    low = max(search.problem.beat_gbps, search.problem.throughput_gbps(best))
    need = model.need(model.next_above(low))
    least_gain = _BRANCH_GAIN / max(1.0, model.effort) ** 0.5
    worthwhile = low * (1 + least_gain) < model.throughput_gbps(need) <= search.most_gbps * _JUST_ABOVE
    if search.problem.thorough and len(need) <= _BRANCH_PAIRS and worthwhile and not slots_were_short:
        kept = programs.least_wasteful(model, need, model.priced(search.link_price), max(4 * len(need), 100))
        nodes = int(_BRANCH_NODES * model.effort) + 1
        limits = {"mip_max_improving_sols": 1, "mip_max_nodes": nodes, "random_seed": search.seed}
        if (found := programs.cover(model, need, kept, model.footprint, **limits)) is not None:
            packing, whole = search.pack(need, found, best)
            return packing if whole else best
    return best


def adjusted(search: Search, packing: Packing, need_gbps: Array) -> Packing | None:
    """Return a packing that covers these needs and differs little from the given one, or None if none is found."""
    model = search.model
    need, no_price = model.units(need_gbps), np.zeros(len(model.cells))
    count = search.counts(need, model.cells, search.count_of(packing), no_price, _FOOTPRINT_COST * model.footprint)
    if count is None:
        return None
    packing, whole = search.pack(need, count, packing)
    return packing if whole else None


def fewest_lightpaths(search: Search, packing: Packing) -> Packing:
    """Return a packing with at least the same throughput, and as few lightpaths as are found."""
    model, problem = search.model, search.problem
    count = search.count_of(packing)
    need = np.minimum(model.units(problem.need_gbps(packing)), model.carried(count))
    lightpaths = model.sorted.parts_of.lengths.astype(float)
    base = lightpaths + 0.1 * model.footprint / model.footprint.max()  # fewest lightpaths first, then least spectrum
    search.tidy(need, model.cells, count, base)
    options = [count]
    if count @ lightpaths > model.cheapest(lightpaths, need).spent.sum():
        no_price = np.zeros(len(model.cells))
        fresh = search.counts(need, model.cells, count, no_price, _LIGHTPATH_COST * model.widest**2 * base)
        if fresh is not None:
            search.tidy(need, model.cells, fresh, base)
            options.append(fresh)
    for option in sorted(options, key=lambda counts: counts @ base):
        smaller, whole = search.pack(need, option, packing)
        if whole and problem.rank(smaller)[:-1] >= problem.rank(packing)[:-1]:
            return problem.without_spare(smaller)
    return problem.without_spare(packing)
