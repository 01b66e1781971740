"""These are the two phases of the `fast` provisioner: choosing counts of connections, and assigning their slots.

A *count* says how many connections a candidate (a route and modes for a node pair) gets. Counts must cover each pair's
`need`, in whole units of rate, within each link's `cells`, which are equal groups of slots. `Search.counts` finds them
by local search on an augmented Lagrangian (count_search.py), and `Search.tidy` lowers their cost by descent.
`Search.pack` then assigns slots by first fit with eviction (eviction.py).
"""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.band import room
from jesm.optimise.provisioning.counts import CountModel, cell_starts, cells_of
from jesm.optimise.provisioning.counts.count_search import negotiate
from jesm.optimise.provisioning.fast import eviction
from jesm.optimise.provisioning.problem import Packing, Problem

_COUNT_WORK = 3e7  # for one count search. More reaches tighter targets, and makes each failure slower.
_FEWEST_SWEEPS, _MOST_SWEEPS = 60, 1500
_PATIENCE, _LEAST_PATIENCE = 0.3, 15  # a count search gives up after this share of its sweeps, or so many, with no gain
_TIDYING_SWEEPS = 6  # at least. More leave a little more spectrum free.
_PRICE_STEP = 0.25  # more resolves an overload sooner, and makes the loads swing
_FINAL_BASE_SHARE = 1e-4  # the share of the base cost that is left in the last sweep over the pairs
_PACK_WORK, _PACK_WORK_EACH = 5e6, 8e3  # how long the slot search goes on without progress
_WORK_FOR_DEMANDS = 5  # times that, where a connection that finds no slots would leave a given demand unserved


class Search:
    """A search holds one problem's count model, its map of free slots and the random numbers.

    It is limited by work done and not by time, so the result depends on the seed alone.
    """

    def __init__(self, problem: Problem, seed: int, in_cells: bool = True) -> None:
        """Unless `in_cells`, a lightpath may start at any slot, as it does once carriers have been moved."""
        self.problem, self.model, self.seed = problem, CountModel(problem), seed
        self.random = np.random.default_rng(seed)
        # A sweep's covers grow with the units in a rate.
        most_sweeps = _MOST_SWEEPS * min(1.0, 60 / self.model.rate.max(initial=1))
        self.sweeps = max(20, int(problem.effort * np.clip(_COUNT_WORK / self.model.size, _FEWEST_SWEEPS, most_sweeps)))
        self._build_slot_map(self.model.cell if in_cells else problem.channel_slots)

    def _build_slot_map(self, grain: int) -> None:
        """Build the map of free places, and the parts' widths and tuning ranges counted in places.

        A place is a whole cell if cells line up on all links and tuning ranges, and a single slot if not.
        """
        problem, parts = self.problem, self.model.sorted.parts
        anywhere = problem.usable.max(axis=0)
        starts = np.concatenate(
            [low + np.flatnonzero(cell_starts(anywhere[low:high], grain)) for low, high in problem.band_edges]
        )
        is_open = room(problem.usable)[:, starts] >= grain
        size = problem.usable.shape[1] + 1
        windows = np.column_stack(np.divmod(np.unique(parts.low_slot * size + parts.high_slot), size))
        within = (starts >= windows[:, :1]) & (starts + grain <= windows[:, 1:])
        if len(windows) and (is_open.astype(int) @ within.T < cells_of(problem.usable, windows, grain)).any():
            grain, starts = 1, np.flatnonzero(anywhere)
            is_open = problem.usable[:, starts]
        self.slot_of_place = starts
        self.slot_map = np.ascontiguousarray(np.where(is_open, eviction.FREE, eviction.DARK), dtype=np.int32)
        self.shapes = eviction.Shapes(
            part_start=self.model.sorted.parts_of.start,
            link_start=parts.links.start,
            link=parts.links.values,
            width=parts.slots // grain,
            low=np.searchsorted(starts, parts.low_slot),
            high=np.searchsorted(starts, parts.high_slot - grain, side="right"),
            room=1 + room(np.append(np.diff(starts) == grain, False))[: len(starts)],
        )

    def _seed(self) -> int:
        return int(self.random.integers(2**31))

    def counts(self, need: Array, cells: Array, start: Array, price: Array, base: Array) -> Array | None:
        """Search from `start` for counts that cover `need` within `cells`, with a low `base` cost.

        `base` is by candidate. The link prices in `price` are updated in place. Return None if a link stays overloaded.
        """
        count, fade = start.copy(), _FINAL_BASE_SHARE ** (1 / self.sweeps)
        schedule = (fade, _PRICE_STEP, self.sweeps, max(_LEAST_PATIENCE, int(_PATIENCE * self.sweeps)), self._seed())
        return None if negotiate(self.model.columns, need, cells, count, price, base, *schedule) else count

    def tidy(self, need: Array, cells: Array, count: Array, base: Array) -> None:
        """Lower the `base` cost of feasible counts in place, keeping them feasible."""
        no_price = np.zeros(len(cells))
        sweeps = max(_TIDYING_SWEEPS, self.sweeps // 10)
        schedule = (1.0, 0.0, sweeps, sweeps, self._seed())
        negotiate(self.model.columns, need, cells, count, no_price, base * 1e-3 / base.max(), *schedule)

    def count_of(self, packing: Packing) -> Array:
        """Count the packing's connections of each candidate, in the count model's order."""
        return np.bincount(packing.candidate, minlength=len(self.model.row))[self.model.row]

    def _inherited_places(self, candidate: Array, near: Packing) -> Array:
        """Return the places that the same candidates have in the packing `near`, or -1, by [connection, part]."""
        parts = self.problem.parts_of.lengths
        place = np.full((len(candidate), parts.max(initial=1)), -1)
        if len(near.slot) and np.isin(near.slot, self.slot_of_place).all():
            places = Ragged.counted(parts[near.candidate], np.searchsorted(self.slot_of_place, near.slot))
            holders = Ragged.grouped(near.candidate, len(parts))
            row = self.model.row[candidate]
            turn = np.arange(len(row)) - np.maximum.accumulate(
                np.where(np.diff(row, prepend=-1), np.arange(len(row)), 0)
            )
            matched = np.flatnonzero(turn < holders.lengths[row])
            taken = places.take(holders.values[holders.start[row[matched]] + turn[matched]])
            place[matched[taken.owners], np.arange(len(taken.values)) - taken.start[taken.owners]] = taken.values
        return place

    def pack(self, need: Array, count: Array, near: Packing, price: Array | None = None) -> tuple[Packing, bool]:
        """Assign slots, starting from those of `near`. Return the connections that got slots, and whether all did.

        A connection may change to another candidate of its pair, but not to one with a higher `price`.
        """
        model = self.model
        widest = model.sorted.parts_of.largest(model.sorted.parts.slots)
        order = np.lexsort((-model.links.lengths, -widest))
        candidate = np.repeat(order, count[order])
        place = self._inherited_places(candidate, near)
        price = np.zeros(len(order)) if price is None else price
        budget = (_PACK_WORK + _PACK_WORK_EACH * len(candidate)) * model.effort
        if self.problem.thorough and self.problem.total_gbps is not None:
            budget *= _WORK_FOR_DEMANDS
        arrays = (model.columns, self.shapes, model.pair, need, model.cells, price, self.slot_map.copy())
        lacking = eviction.assign(*arrays, candidate, place, budget, self._seed())
        whole = (place >= 0).sum(axis=1) == model.sorted.parts_of.lengths[candidate]
        place = place[whole]
        return Packing(model.row[candidate[whole]], self.slot_of_place[place[place >= 0]]), not lacking
