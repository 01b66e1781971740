"""The count model relaxes routing and spectrum assignment to an integer multi-commodity flow over paths.

It asks only how many connections of each candidate (a route and modes for a node pair) fit the links' capacities, and
ignores slot positions. Every real packing satisfies it, so a throughput that it rules out is impossible.

`CountModel.bound` proves such a limit for a `Problem` by Lagrangian relaxation of the link capacities. The proof is a
set of link prices at which the cheapest connections that serve the pairs cost more than all the spectrum is worth. The
prices are found by multiplicative weights.

Spectrum is counted in *cells*: a cell is the greatest common divisor of the carriers' widths in slots. Rates and needs
are counted in whole *units* (see covers.py). With several bands, each band of each link counts as a link here.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.band import room
from jesm.optimise.provisioning.counts import count_search
from jesm.optimise.provisioning.counts.covers import EXACT_COVER, Covers
from jesm.optimise.provisioning.problem import Problem


class _Pass(NamedTuple):
    """A pass is one run of the multiplicative weights, with these parameters."""

    step: float  # how far a price moves in a round: a long step finds the bottlenecks, a short one settles on them
    exact_rates: int  # needs up to this many of the fastest rate are covered exactly, which is slower


_PASSES = (_Pass(1.0, 3), _Pass(0.3, 3), _Pass(0.1, 33), _Pass(0.03, 33))
_PRICING_WORK, _MOST_ROUNDS = 1.5e7, 100  # for each pass. More give a tighter bound.
LEAST_GAIN = 0.001  # of a pass, for another to follow, where the bound only guides a search
_CUT_SHARES = (0.5, 0.2, 0.05)  # of the highest price: the links above each are tried as a cut
_REGENERATOR_CELLS = 0.1  # what an avoidable regenerator adds to a candidate's footprint
_MOMENTUM = 0.7  # more damps the prices' swings, and slows their way to the bottlenecks


@dataclass(frozen=True)
class Bound:
    """A bound is a throughput that no packing exceeds, with the link prices that prove it."""

    gbps: float
    link_price: Array  # sums to 1
    pair_cost: Array  # each pair's share of the priced spectrum


def cell_starts(usable: Array, cell: int) -> Array:
    """Mark the slots at which cells begin, if each run of usable slots is cut into cells from its start."""
    if cell == 1:
        return usable
    behind = room(usable[..., ::-1])[..., ::-1] - 1
    return (room(usable) >= cell) & (behind % cell == 0)


def cells_of(usable: Array, band_edges: Array, cell: int) -> Array:
    """Count the whole cells in the usable slots, by [link, band]."""
    return np.column_stack([cell_starts(usable[:, low:high], cell).sum(axis=1) for low, high in band_edges])


class CountModel(Covers):
    """The model holds a problem's link capacities in cells, and the cells that each candidate takes.

    Its candidates are sorted by pair, falling rate and width, and all its arrays follow that order.
    """

    def __init__(self, problem: Problem) -> None:
        self.effort, self.budget = problem.effort, problem.budget
        widths = problem.parts_of.total(problem.parts.slots)
        self.row = np.lexsort((widths, -problem.rate_gbps, problem.pair))  # into the problem's candidates
        self.sorted = ordered = problem.only(self.row)
        super().__init__(problem.demand, ordered.pair, ordered.rate_gbps)
        parts = ordered.parts
        self.cell = 1 if problem.straddling else int(np.gcd.reduce(parts.slots)) or 1
        cells = np.minimum(cells_of(problem.usable, problem.band_edges, self.cell), problem.most_slots // self.cell)
        self.cells = cells.ravel()
        link, hops = parts.links.values, parts.links.lengths
        if len(problem.band_edges) > 1:  # with one band, a copy would only add to a large network's memory
            link = link * len(problem.band_edges) + np.repeat(parts.band, hops)
        self.links = Ragged(parts.links.start[ordered.parts_of.start], link)
        # Small types keep more of a large network's entries in the processor's cache.
        width = np.repeat((parts.slots // self.cell).astype(np.int16), hops)
        self.columns = count_search.Columns(self.pair_start, self.rate, self.links.start, link.astype(np.int32), width)
        self.widest = int(self.columns.width.max(initial=1))
        # A candidate's footprint is its cells, summed over its links. Fewer regenerators break a tie.
        lightpaths = ordered.parts_of.lengths
        fewest = np.full(problem.pair_count, lightpaths.max(initial=0))
        np.minimum.at(fewest, ordered.pair, lightpaths)
        self.footprint = ordered.spectrum // self.cell + _REGENERATOR_CELLS * (lightpaths - fewest[ordered.pair])
        self.size = len(link) + 200 * problem.pair_count  # about the work of one sweep over all pairs
        self.in_use = np.bincount(link, minlength=len(self.cells)) > 0

    @cached_property
    def _tree(self) -> count_search.RouteTree:
        parts = self.sorted.parts
        parent, link, node = count_search.prefix_tree(parts.links.start, self.columns.link, len(self.cells))
        return count_search.RouteTree(
            parent, link, node, (parts.slots // self.cell).astype(np.int16), self.sorted.parts_of.start
        )

    def load(self, amount: Array, chosen: Array | None = None) -> Array:
        """Return the cells that these amounts take on each link. They are of all candidates, or of the `chosen`."""
        if chosen is None:
            amount = amount[chosen := np.flatnonzero(amount)]
        load: Array = count_search.loaded(self.columns, chosen, amount.astype(float), len(self.cells))
        return load

    def load_at(self, price: Array, amount: Array, chosen: Array) -> Array:
        """Return the load of the chosen candidates at these prices. Only in a subclass does it depend on them."""
        return self.load(amount, chosen)

    def priced(self, price: Array) -> Array:
        """Return what each candidate's cells cost at these link prices."""
        cost: Array = count_search.priced(self._tree, price)
        return cost

    def most_at(self, price: Array, high: float = np.inf) -> float:
        """Return the highest throughput, up to `high`, that these link prices and the budget do not rule out."""
        most_gbps = self.cells.sum() * self.unit_gbps * self.rate_up.max(initial=0)
        high = min(high, float(self.demand.allows_gbps(np.full(len(self.idle), most_gbps)).min()))
        if self.budget is not None:
            high = self.most_within(self.sorted.cost, self.budget, high)
        return self.most_within(self.priced(price), price @ self.cells, high)

    def improve(self, price: Array, need: Array, step: float, rounds: int, exact: int) -> Array:
        """Raise the prices of overloaded links by multiplicative weights, and return those that proved the most.

        Prices prove more the higher the cost of covering `need` is, over the worth of all cells. Needs of up to `exact`
        units are covered exactly.
        """
        highest, found, momentum = -1.0, price, np.zeros(len(price))
        capacity = np.maximum(self.cells, 0.25)
        for turn in range(rounds):
            spent, chosen, amount = self.cheapest(self.priced(price), need, exact)
            cost_ratio = spent.sum() / (price @ capacity)
            if not 0 < cost_ratio < np.inf:
                break
            if cost_ratio > highest:
                highest, found = cost_ratio, price
            overload = np.minimum(self.load_at(price, amount, chosen) / (cost_ratio * capacity) - 1, 2.0)
            momentum = _MOMENTUM * momentum + (1 - _MOMENTUM) * overload
            price = price * np.exp(step * (1 - 0.85 * turn / rounds) * momentum) + 1e-12 * self.in_use
            price /= price.sum()
        return found

    def _with_cut_prices(self, price: Array, gbps: float) -> tuple[Array, float]:
        """Try prices on the most expensive links alone, and return the best prices with their bound.

        Where one cut is the bottleneck, its links alone prove the most. The weights approach that only slowly.
        """
        best_price = price
        for share in _CUT_SHARES:
            in_cut = price > share * price.max()
            for cut_price in (in_cut + 1e-12, in_cut * price + 1e-12):
                spent = self.cheapest(self.priced(cut_price), self.need(gbps)).spent.sum()
                if spent > (cut_price @ self.cells) * (1 + 1e-9):
                    best_price, gbps = cut_price / cut_price.sum(), self.most_at(cut_price, gbps)
        return best_price, gbps

    def bound(self, start: Array | None = None, beat_gbps: float = 0.0, least_gain: float = LEAST_GAIN) -> Bound:
        """Prove an upper bound on the throughput.

        Prices from a similar problem, given as `start`, save the first pass. The search stops once it has proven that
        `beat_gbps` cannot be exceeded, or a later pass lowers the bound by less than the share `least_gain`.
        """
        even = (self.in_use + 1e-12) / (self.in_use + 1e-12).sum()
        best_price = even if start is None else start
        best_gbps = self.most_at(best_price)
        rounds = int(np.clip(_PRICING_WORK / self.size, 30, _MOST_ROUNDS) * min(self.effort, 10) ** 0.5)
        for step, exact_rates in _PASSES if start is None else _PASSES[1:]:
            if best_gbps <= beat_gbps:
                break
            exact, before_gbps = int(min(EXACT_COVER, exact_rates * self.rate_up.max(initial=1))), best_gbps
            found = self.improve(0.999 * best_price + 0.001 * even, self.need(best_gbps), step, rounds, exact)
            if (gbps := self.most_at(found, 1.001 * best_gbps)) <= best_gbps:
                best_price, best_gbps = found, gbps
            best_price, best_gbps = self._with_cut_prices(best_price, best_gbps)
            if step < _PASSES[0].step and best_gbps > before_gbps * (1 - least_gain):
                break
        return self.proven(best_price, best_gbps)

    def proven(self, price: Array, gbps: float) -> Bound:
        """Build the `Bound` for a throughput limit that these prices have proven."""
        spent = self.cheapest(self.priced(price), self.need(gbps)).spent
        spent[np.isinf(spent)] = 0.0
        return Bound(round(gbps, 6), price, spent / max(spent.sum(), 1e-300))
