"""This part of the `fast` provisioner meets given demands at least cost, or serves as much of them as fits.

It starts from each node pair's cheapest *cover*: the connections that would meet the pair's need if it were alone,
which is a knapsack problem. Where those overload a link, the counts of connections are changed by local search, or in a
small problem by branch and bound. The connections then get slots.

If not all demands fit, bisection finds the years of a forecast that do. A linear program (an integer one if it is
small) and rounding serve most of the next year, and greedy first fit fills what is left. Needs are in the count model's
whole units of rate unless their name says Gb/s, and link capacities are in its cells of slots.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.provisioning.counts import programs
from jesm.optimise.provisioning.counts.count_search import LONGEST_COVER, cheapest_covers
from jesm.optimise.provisioning.counts.covers import Cover
from jesm.optimise.provisioning.fast.search import Search
from jesm.optimise.provisioning.occupancy import Occupancy
from jesm.optimise.provisioning.problem import Packing, needed

# The weight of the most expensive candidate at the start of a count search, against the penalty for overload, in
# squares of the widest carrier. A larger weight ends nearer to the least cost, and takes longer to clear an overload.
_COST_WEIGHT = 60.0
_SPARE_CELLS = (0.0, 0.03, 0.08)  # shares of each link left free, tried in turn to make slots easier to assign
_SMALL_COLUMNS = 400  # up to here branch and bound solves the count model in about a second
_BRANCH_NODES = 300
# In the year that the network fills: the shares of the pairs, tried in turn, that get more than the year before took.
_GROWING = (1.0, 0.9, 0.8, 0.65, 0.45, 0.2)


class LeastCost:
    """This search minimises the cost of the connections first, and their spectrum second."""

    def __init__(self, search: Search) -> None:
        self.search, self.model, self.problem = search, search.model, search.problem
        model, cost = search.model, search.model.sorted.cost
        steps = np.diff(np.unique(np.round(np.append(cost, 0.0), 9)))
        least_step = max(steps.min(initial=np.inf), 1e-4 * cost.max()) if len(steps) else 1.0
        # Cost first, and then spectrum: all of a connection's cells weigh far less than the least step in cost.
        self.base = cost / least_step + 0.02 * model.footprint / model.footprint.max(initial=1)
        self.small = self.problem.thorough and len(model.row) <= _SMALL_COLUMNS * model.effort
        self._limits = {
            "mip_max_nodes": int(_BRANCH_NODES * model.effort) + 1,
            "mip_rel_gap": 0.0,
            "random_seed": search.seed,
        }

    def _unconstrained(self, need: Array) -> Array:
        """Return the counts of each pair's cheapest cover, as if it were alone.

        Most of a large need goes to the candidate with the lowest cost for a Gb/s.
        """
        model = self.model
        exact = min(LONGEST_COVER, 8 * int(model.rate.max()))

        def amounts(units: Array, exact: int) -> Array:
            cover = Cover(*cheapest_covers(model.pair_start, model.rate, self.base, units, exact, False))
            return cover.amounts(len(self.base))

        bulk = np.floor(amounts(np.maximum(need - exact // 2, 0), 0)) * (need[model.pair] > exact)
        rest = np.maximum(need - model.carried(bulk), 0)
        return (bulk + np.ceil(amounts(rest, exact))).astype(np.int64)

    def _counts(self, need: Array, cells: Array, start: Array) -> Array | None:
        """Return `start` if it fits within `cells`, and otherwise cheap counts that do, if any are found."""
        model, search = self.model, self.search
        if (model.load(start) <= cells).all():
            return start
        weight = _COST_WEIGHT * model.widest**2 / self.base.max()
        found = search.counts(need, cells, start, np.zeros(len(cells)), weight * self.base)
        if found is not None:
            search.tidy(need, cells, found, self.base)
        return found

    def meet(self, need: Array, near: Packing) -> Packing | None:
        """Return a cheap packing that covers all of `need`, if one is found. Slots start from those of `near`."""
        model, search = self.model, self.search
        if not need.any():
            return Packing()
        if self._ruled_out(need):
            return None
        start = self._unconstrained(need)
        options = []
        if self.small and (model.load(start) > model.cells).any():
            options.append(programs.cover(model, need, np.arange(len(model.row)), self.base, **self._limits))
        for spare in _SPARE_CELLS:
            cells = model.cells - np.ceil(spare * model.cells).astype(np.int64)
            options.append(self._counts(need, cells, start))
            for count in (option for option in options if option is not None):
                for price in (self.base, model.sorted.cost):  # a longer route only if need be
                    packing, whole = search.pack(need, count, near, price)
                    if whole:
                        return self._without_spare(packing, need)
            if (last := options[-1]) is None:
                break
            options, start = [], last
        return self._at_any_cost(need, start, near)

    def _at_any_cost(self, need: Array, count: Array, near: Packing) -> Packing | None:
        """Assign slots as a last resort, where a connection may change to any candidate, whatever it costs."""
        if (self.model.load(count) > self.model.cells).any():
            return None
        packing, whole = self.search.pack(need, count, near)
        return self._without_spare(packing, need) if whole else None

    def _without_spare(self, packing: Packing, need: Array) -> Packing:
        """Drop the connections that `need` can do without."""
        problem, chosen = self.problem, packing.candidate
        rate = self.model.rate[np.argsort(self.model.row)[chosen]]
        return problem.keep(packing, needed(problem.pair[chosen], rate, need))

    def _ruled_out(self, need: Array) -> bool:
        """Tell whether a quick search for link prices proves that `need` cannot fit."""
        model = self.model
        even = model.in_use / model.in_use.sum()
        price = model.improve(even, need, 0.5, 40, 3 * int(model.rate_up.max()))
        return bool(model.cheapest(model.priced(price), need).spent.sum() > (price @ model.cells) * (1 + 1e-9))

    def serve(self, total_gbps: float) -> Packing:
        """Serve all of the traffic that has candidates if it fits, and otherwise as many Gb/s as there is room for.

        Of a forecast, serve all the years that fit whole, and then as much as possible of each later year in turn.
        """
        model = self.model
        reachable = np.diff(model.pair_start) > 0
        yearly_gbps = self.problem.demand.in_turn(total_gbps) * reachable[:, None]
        yearly_gbps = np.minimum(yearly_gbps * (1 - 1e-12), model.cells.sum() * self.problem.rate_gbps.max())
        *earlier, need = model.units(yearly_gbps.max(axis=2))
        if (packing := self.meet(need, Packing())) is not None:
            return packing
        short, whole = self._years_that_fit(earlier)
        packing = self._most_of(yearly_gbps[short], earlier[short - 1] if short else 0 * need, whole)
        for need_gbps in yearly_gbps[short:]:
            packing = self._filled(packing, need_gbps.max(axis=1))
        # What is served is settled. Now lower its cost.
        count = self.search.count_of(packing)
        kept = np.minimum(need, model.carried(count))
        self.search.tidy(kept, model.cells, count, self.base)
        cheaper = self.meet(kept, packing) if self.small else None
        options = (packing, self.search.pack(kept, count, packing, model.sorted.cost)[0], cheaper or Packing())
        return max(map(self.problem.without_spare, options), key=self.problem.rank)

    def _years_that_fit(self, needs: list[Array]) -> tuple[int, Packing]:
        """Find by bisection how many of these rising needs can be met, and the packing for the last of them."""
        low, high, whole = 0, len(needs), Packing()
        while low < high:
            if (packing := self.meet(needs[year := (low + high) // 2], whole)) is None:
                high = year
            else:
                low, whole = year + 1, packing
        return low, whole

    def _most_of(self, need_gbps: Array, least: Array, whole: Packing) -> Packing:
        """Serve as much of `need_gbps` as is found to fit, and all of `least`, which the packing `whole` covers."""
        model, need = self.model, self.model.units(need_gbps.max(axis=1))
        count = self._most_counts(need_gbps, least)
        kept = np.minimum(need, model.carried(count))
        if not least.any():
            return self.search.pack(kept, count, Packing())[0]
        cells_per_unit = np.bincount(model.pair, count * model.footprint, len(need)) / np.maximum(kept, 1)
        growing = np.flatnonzero(kept > least)
        growing = growing[np.argsort(cells_per_unit[growing], kind="stable")]
        for share in _GROWING:
            aim, some = least.copy(), growing[: round(share * len(growing))]
            aim[some] = kept[some]
            if (packing := self.meet(aim, whole)) is not None:
                return packing
        return whole

    def is_optimal(self, packing: Packing) -> bool:
        """Tell whether it serves all pairs with candidates, at the cost and spectrum that each would take alone."""
        model, total_gbps = self.model, self.problem.total_gbps or 0.0
        need = model.units(self.problem.demand.need_gbps(total_gbps) * (1 - 1e-12)) * (np.diff(model.pair_start) > 0)
        count = self.search.count_of(packing)
        least = model.cheapest(self.base, need).spent.sum()
        return bool((model.carried(count) >= need).all() and count @ self.base <= least * (1 + 1e-12))

    def _most_counts(self, need_gbps: Array, least: Array) -> Array:
        """Return counts that serve most of `need_gbps`, from the solution of a linear or integer program.

        Its amounts are rounded down, and then up again wherever the links allow, largest fraction first.
        """
        model = self.model
        slight = 1e-5 * (model.footprint / model.footprint.max() + self.base / self.base.max())
        amount = programs.most_served(
            model, need_gbps, least, slight, self.small, **(self._limits if self.small else {})
        )
        count = np.floor(amount + 1e-6).astype(np.int64)
        free, fraction = model.cells - model.load(count), amount - count
        short = model.units(need_gbps.max(axis=1)) - model.carried(count)
        for row in np.argsort(-fraction, kind="stable")[: np.count_nonzero(fraction > 1e-6)].tolist():
            entries = slice(*model.links.start[row : row + 2])
            load = np.bincount(model.links.values[entries], model.columns.width[entries], len(free))
            if short[model.pair[row]] > 0 and (load <= free).all():
                count[row], free = count[row] + 1, free - load
                short[model.pair[row]] -= model.rate[row]
        return count

    def _filled(self, packing: Packing, need_gbps: Array) -> Packing:
        """Add whatever still fits by first fit, starting with the most Gb/s for the spectrum."""
        problem = self.problem
        occupancy = Occupancy.of(problem, packing.candidate, packing.slot)
        short = need_gbps - problem.capacity_gbps(packing.candidate)
        worth = np.minimum(problem.rate_gbps, short[problem.pair]) / problem.spectrum
        candidate, slot = packing.candidate.tolist(), packing.slot.tolist()
        for row in np.argsort(-worth, kind="stable")[: np.count_nonzero(worth > 0)].tolist():
            while short[problem.pair[row]] > 1e-9 and (slots := occupancy.take_first_fit(row)) is not None:
                candidate.append(row)
                slot += slots
                short[problem.pair[row]] -= problem.rate_gbps[row]
        return Packing(np.array(candidate, dtype=np.int64), np.array(slot, dtype=np.int64))
