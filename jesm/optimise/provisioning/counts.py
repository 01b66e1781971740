"""The count model: whole lightpaths under link capacities, with no slot positions.

Every packing satisfies it, so a throughput that it rules out is impossible. The proof is a set of link prices
at which the cheapest way to serve the pairs costs more than all the spectrum is worth.
"""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, common_divisor
from jesm.network.band import room
from jesm.optimise.linear import Program
from jesm.optimise.provisioning import count_search
from jesm.optimise.provisioning.problem import Problem

_MOST_UNITS = 480  # in the fastest candidate
_EXACT_COVER = 1024


@dataclass(frozen=True)
class Bound:
    gbps: float
    link_price: Array  # sums to 1
    pair_cost: Array  # each pair's part of the priced spectrum


class CountModel:
    """A problem in whole numbers. A cell is the most slots that divide every width; a unit, likewise, of rates."""

    def __init__(self, problem: Problem) -> None:
        self.share, self.link_count, self.effort = problem.share, problem.link_count, problem.effort
        self.row = np.lexsort((problem.slots, -problem.rate_gbps, problem.pair))  # into the problem's candidates
        self.pair, self.pair_start = problem.pair[self.row], problem.pair_start
        self.links = problem.links.take(self.row)

        cell = int(np.gcd.reduce(problem.slots))
        self.width = problem.slots[self.row] // cell
        ahead = room(problem.usable)
        behind = room(problem.usable[::-1])[::-1] - 1
        self.cell_slot = np.flatnonzero((ahead >= cell) & (behind % cell == 0))
        self.cell_room = ahead[self.cell_slot] // cell
        self.cells = len(self.cell_slot)

        rate_gbps = problem.rate_gbps[self.row]
        self.unit_gbps = common_divisor(rate_gbps)
        if rate_gbps.max() > _MOST_UNITS * self.unit_gbps:
            self.unit_gbps = rate_gbps.max() / _MOST_UNITS
        # Rates with no handy common divisor are rounded down to plan with, and up to prove with.
        self.rate = np.maximum(1, np.floor(rate_gbps / self.unit_gbps + 1e-6)).astype(np.int64)
        self.rate_up = np.maximum(1, np.ceil(rate_gbps / self.unit_gbps - 1e-6)).astype(np.int64)
        self.candidates = (self.pair_start, *self.links, self.width, self.rate)  # as the kernels take them
        self.size = len(self.links.values) + 200 * len(self.share)  # about the work of one sweep

    def need(self, throughput_gbps: float) -> Array:
        return np.maximum(1, np.ceil(throughput_gbps * self.share / self.unit_gbps - 1e-6)).astype(np.int64)

    def throughput_gbps(self, units: Array) -> float:
        """Of pairs with this many units each."""
        return float((units * self.unit_gbps / self.share).min())

    def carried(self, count: Array) -> Array:
        return np.add.reduceat(count * self.rate, self.pair_start[:-1])

    def next_above(self, throughput_gbps: float) -> float:
        """The least throughput above this one that whole units can give."""
        return self.throughput_gbps(np.floor(throughput_gbps * self.share / self.unit_gbps + 1e-6) + 1)

    def _priced(self, need: Array, price: Array, exact: int = _EXACT_COVER) -> tuple[Array, Array]:
        return count_search.priced_load(self.pair_start, *self.links, self.width, self.rate_up, need, price, exact)

    def _most_at(self, price: Array) -> float:
        """The highest throughput that these prices, which sum to 1, do not rule out."""

        def affordable(throughput_gbps: float) -> bool:
            return bool(self._priced(self.need(throughput_gbps), price)[0].sum() <= self.cells * (1 + 1e-9))

        if not affordable(0.0):
            return 0.0
        low = self.throughput_gbps(self.need(0.0))
        high = self.cells * self.link_count * self.unit_gbps * self.rate_up.max() + 1.0
        while (above := self.next_above(low)) < high:
            trial = max(above, np.sqrt(low * high))
            if affordable(trial):
                low = self.throughput_gbps(self.need(trial))
            else:
                high = trial
        return low

    def at_prices(self, other: Bound) -> float:
        """A quick bound, from the prices found for a similar problem."""
        return round(self._most_at(other.link_price), 6)

    def bound(self) -> Bound:
        """Raise the prices of overloaded links by multiplicative weights, and keep those that prove the most."""
        price = np.full(self.link_count, 1 / self.link_count)
        best_price, best_gbps = price, self._most_at(price)
        rounds = int(np.clip(self.effort * 4e7 / self.size, 40, 300))
        for step, exact in ((1.0, 0.0), (0.3, 0.0), (0.1, 1.0), (0.03, 1.0)):
            need, highest = self.need(best_gbps), -1.0
            # The early passes only locate the bottlenecks, so they cover large needs fractionally.
            exact_units = int(min(_EXACT_COVER, (3 + 30 * exact) * self.rate_up.max()))
            found = price = 0.999 * best_price + 0.001 / self.link_count
            momentum = np.zeros(self.link_count)
            for turn in range(rounds if best_gbps else 0):
                spent, load = self._priced(need, price, exact_units)
                if spent.sum() > highest:
                    highest, found = spent.sum(), price
                momentum = 0.7 * momentum + 0.3 * np.minimum(load / spent.sum() - 1, 2.0)
                price = price * np.exp(step * (1 - 0.85 * turn / rounds) * momentum) + 1e-12
                price /= price.sum()
            if (gbps := self._most_at(found)) <= best_gbps:
                best_price, best_gbps = found, gbps
        spent = self._priced(self.need(best_gbps), best_price)[0]
        return Bound(round(best_gbps, 6), best_price, spent / spent.sum())

    def branch(self, need: Array, price: Array, columns: int, nodes: int, seed: int) -> Array | None:
        """Counts that cover `need`, by branch and bound on the candidates that waste least at these prices."""
        least = self._priced(need, price)[0]
        waste = self.links.total(price) * self.width - least[self.pair]
        for rate in np.unique(self.rate):
            rest = self._priced(np.maximum(0, need - rate), price)[0]
            waste[self.rate == rate] += rest[self.pair[self.rate == rate]]
        kept = np.sort(np.argsort(waste, kind="stable")[:columns])
        links, program = self.links.take(kept), Program()
        count = program.columns(0, self.cells, links.lengths * self.width[kept])
        capacity, covered = program.rows(np.zeros(self.link_count), self.cells), program.rows(need, np.inf)
        program.put(capacity[links.values], count[links.owners], self.width[kept][links.owners])
        program.put(covered[self.pair[kept]], count, self.rate[kept])
        found, _ = program.solve(True, mip_max_improving_sols=1, mip_max_nodes=nodes, random_seed=seed)
        return None if found is None else np.bincount(kept, found.round(), len(self.row)).astype(np.int64)
