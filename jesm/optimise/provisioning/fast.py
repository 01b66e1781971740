"""The default provisioner: settle how many lightpaths take each route, then give them slots.

Every search is limited by work done, so the result depends on the seed alone.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.provisioning.count_search import negotiate
from jesm.optimise.provisioning.counts import Bound, CountModel
from jesm.optimise.provisioning.eviction import assign_cells
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.settings import Settings

# Up to this many route-and-slot choices, the paper's exact model closes whatever gap the search leaves.
_EXACT_BINARIES = 600
_TOLERANCE = 0.002  # the search for a target stops this close to one that failed
_BRANCH_PAIRS, _BRANCH_NODES = 200, 1000
_PRICE_SCALE = 20  # the dearest link's first price, in widest carriers
_PRICE_STEP = 0.25
_FOOTPRINT_COST = 0.3  # the first pull toward routes that take little spectrum


class _Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.model, self.seed = CountModel(problem), seed
        self.random = np.random.default_rng(seed)
        self.footprint = (self.model.width * self.model.links.lengths).astype(float)
        most_sweeps = 3000 * min(1.0, 60 / self.model.rate.max())  # a sweep's covers grow with the units in a rate
        self.sweeps = int(np.clip(problem.effort * 6e7 / self.model.size, 60, most_sweeps))

    def _seed(self) -> int:
        return int(self.random.integers(2**31))

    def counts(self, need: Array, cells: int, start: Array, price: Array, base: Array) -> Array | None:
        """Counts that cover `need` within `cells`, from `start`, and with a low `base` cost."""
        count, fade = start.copy(), 0.01 ** (2 / self.sweeps)
        schedule = (fade, _PRICE_STEP, self.sweeps, self._seed())
        return count if negotiate(*self.model.candidates, need, cells, count, price.copy(), base, *schedule) else None

    def tidy(self, need: Array, cells: int, count: Array, base: Array) -> None:
        """Lower the `base` cost of feasible counts, keeping them feasible."""
        no_price = np.zeros(self.model.link_count)
        schedule = (1.0, 0.0, max(20, self.sweeps // 10), self._seed())
        negotiate(*self.model.candidates, need, cells, count, no_price, base * 1e-3 / base.max(), *schedule)

    def pack(self, need: Array, count: Array, near: Packing) -> Packing | None:
        """Give slots to `count`, starting from those that the same candidates hold in `near`."""
        model = self.model
        order = np.lexsort((-model.links.lengths, -model.width))
        candidate = np.repeat(order, count[order])
        held: dict[int, list[int]] = {}
        for row, cell in zip(
            near.candidate.tolist(), np.searchsorted(model.cell_slot, near.slot).tolist(), strict=True
        ):
            held.setdefault(row, []).append(cell)
        cells = np.array([(held.get(row) or [-1]).pop() for row in model.row[candidate].tolist()], dtype=np.int64)
        arrays = (model.pair, *model.candidates, need, model.cell_room)
        budget = (1e7 + 3e4 * len(cells)) * model.effort
        if assign_cells(*arrays, model.link_count, candidate, cells, budget, self._seed()):
            return None
        return Packing(model.row[candidate], model.cell_slot[cells])

    def count_of(self, packing: Packing) -> Array:
        return np.bincount(packing.candidate, minlength=len(self.model.row))[self.model.row]

    def climb(self, bound: Bound) -> Packing:
        """The best packing found: step down from the bound until one fits, then bisect."""
        model = self.model
        price = _PRICE_SCALE * model.width.max() * bound.link_price / bound.link_price.max()
        best, count = Packing(), np.zeros(len(model.row), dtype=np.int64)
        low, high, drop = 0.0, bound.gbps * (1 + 1e-8), 0.0
        tolerance = _TOLERANCE / min(1.0, model.effort) ** 0.5
        while (above := model.next_above(low)) < high and high > low * (1 + tolerance):
            target = max(above, (low + high) / 2 if len(best.slot) else high * (1 - drop) / (1 + 1e-8))
            drop = min(0.5, max(2 * drop, 2 * tolerance))
            need = model.need(target)
            # Counts that fill links to the last cell are the hardest to give slots to, so leave what room there is.
            spare = int(model.cells * (1 - target / bound.gbps) / 2)
            packing = None
            for cells in sorted({model.cells - spare, model.cells}):
                found = self.counts(need, cells, count, price, _FOOTPRINT_COST * self.footprint)
                if found is not None:
                    self.tidy(need, cells, found, self.footprint)
                    count, packing = found, self.pack(need, found, best)
                    break
            if packing is None:
                # The highest target at which some pair needs less.
                high = float(((need - 1) * model.unit_gbps / model.share).max()) * (1 + 1e-8)
            else:
                best, count = packing, self.count_of(packing)
                low = model.throughput_gbps(model.carried(count))
        # Local search can miss the last step, where the links must come out exactly full.
        need = model.need(model.next_above(low))
        if (
            model.effort >= 1
            and len(need) <= _BRANCH_PAIRS
            and low * (1 + tolerance) < model.throughput_gbps(need) <= bound.gbps * (1 + 1e-8)
        ):
            found = model.branch(need, bound.link_price, 4 * len(need), _BRANCH_NODES, self.seed)
            best = (found is not None and self.pack(need, found, best)) or best
        return best


def _is_tiny(problem: Problem) -> bool:
    return problem.effort >= 1 and len(problem.pair) * len(problem.usable) <= _EXACT_BINARIES


def _exactly(settings: Settings) -> Settings:
    return settings.model_copy(update={"solver": "highs", "mip_gap": 0.0})


def max_throughput(problem: Problem, settings: Settings) -> Packing:
    """With several baud rates, each alone is searched too unless its bound rules it out, so a mix never loses."""
    search = _Search(problem, settings.seed)
    bound = search.model.bound()
    best = search.climb(bound)
    rates = np.unique(problem.baud_gbd)[::-1]
    for baud_gbd in rates if len(rates) > 1 and problem.effort >= 1 else ():
        rows = np.flatnonzero(problem.baud_gbd == baud_gbd)
        single, reached = problem.only(rows), problem.throughput_gbps(best)
        if reached < bound.gbps and not len(single.unserved()) and CountModel(single).at_prices(bound) > reached:
            packing = max_throughput(single, settings)
            if single.throughput_gbps(packing) > reached:
                best = Packing(rows[packing.candidate], packing.slot)
    if _is_tiny(problem) and problem.throughput_gbps(best) < bound.gbps:
        from jesm.optimise.provisioning import ilp

        exact = ilp.max_throughput(problem, _exactly(settings))
        if problem.throughput_gbps(exact) < problem.throughput_gbps(best):
            exact = replace(exact, candidate=best.candidate, slot=best.slot)
        return replace(exact, bound_gbps=min(exact.bound_gbps, bound.gbps))
    return replace(best, bound_gbps=bound.gbps)


def remove_redundant(problem: Problem, packing: Packing, settings: Settings) -> Packing:
    search = _Search(problem, settings.seed)
    model, best = search.model, packing
    count = search.count_of(packing)
    need = np.minimum(model.need(problem.throughput_gbps(packing)), model.carried(count))
    base = 1 + 0.1 * search.footprint / search.footprint.max()  # fewest lightpaths first, then least spectrum
    tidied = count.copy()
    search.tidy(need, model.cells, tidied, base)
    options = [tidied]
    fewest = np.ceil(need / model.rate[model.pair_start[:-1]]).sum()
    if tidied.sum() > fewest:
        no_price = np.zeros(model.link_count)
        fresh = search.counts(need, model.cells, count, no_price, 3.0 * model.width.max() ** 2 * base)
        if fresh is not None:
            search.tidy(need, model.cells, fresh, base)
            options.append(fresh)
    for option in sorted(options, key=lambda counts: (counts * base).sum()):
        smaller = search.pack(need, option, packing)
        if smaller and len(smaller.slot) <= len(packing.slot) and problem.keeps(smaller, packing):
            best = smaller
            break
    best = problem.without_spare(best, problem.throughput_gbps(packing))
    if _is_tiny(problem) and len(best.slot) > fewest:
        from jesm.optimise.provisioning import ilp

        return ilp.remove_redundant(problem, best, _exactly(settings))
    return best
