"""The moves that `fast` is made of: find counts, tidy them, and give them slots."""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.band import room
from jesm.optimise.provisioning.counts import CountModel, cell_starts, cells_of
from jesm.optimise.provisioning.counts.count_search import negotiate
from jesm.optimise.provisioning.fast import eviction
from jesm.optimise.provisioning.problem import Packing, Problem

_COUNT_WORK = 3e7  # for one count search. More reaches tighter targets, and makes each failure slower.
_FEWEST_SWEEPS, _MOST_SWEEPS = 60, 1500
_PRICE_STEP = 0.25  # more resolves an overload sooner, and makes the loads swing
_FINAL_PULL = 1e-4  # what is left of the base cost in the last sweep
_PACK_WORK, _PACK_WORK_EACH = 1e7, 3e4  # how long the slot search goes on without progress


class Search:
    """Every search is limited by work done, so the result depends on the seed alone."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.model, self.seed = problem, CountModel(problem), seed
        self.random = np.random.default_rng(seed)
        # A sweep's covers grow with the units in a rate.
        most_sweeps = _MOST_SWEEPS * min(1.0, 60 / self.model.rate.max(initial=1))
        self.sweeps = max(20, int(problem.effort * np.clip(_COUNT_WORK / self.model.size, _FEWEST_SWEEPS, most_sweeps)))
        self._lay_board()

    def _lay_board(self) -> None:
        """Slots are given out in whole cells if those line up on all links and tuning ranges, and singly if not."""
        problem, parts, grain = self.problem, self.model.sorted.parts, self.model.cell
        anywhere = problem.usable.max(axis=0)
        starts = np.concatenate(
            [low + np.flatnonzero(cell_starts(anywhere[low:high], grain)) for low, high in problem.band_edges]
        )
        is_open = room(problem.usable)[:, starts] >= grain
        windows = np.unique(np.column_stack([parts.low_slot, parts.high_slot]), axis=0)
        within = (starts >= windows[:, :1]) & (starts + grain <= windows[:, 1:])
        if len(windows) and (is_open.astype(int) @ within.T < cells_of(problem.usable, windows, grain)).any():
            grain, starts = 1, np.flatnonzero(anywhere)
            is_open = problem.usable[:, starts]
        self.slot_of_place = starts
        self.board = np.ascontiguousarray(np.where(is_open, eviction.FREE, eviction.DARK), dtype=np.int32)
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
        """Counts that cover `need` within `cells`, from `start`, and with a low `base` cost. It moves `price`."""
        count, fade = start.copy(), _FINAL_PULL ** (1 / self.sweeps)
        schedule = (fade, _PRICE_STEP, self.sweeps, self._seed())
        return None if negotiate(self.model.columns, need, cells, count, price, base, *schedule) else count

    def tidy(self, need: Array, cells: Array, count: Array, base: Array) -> None:
        """Lower the `base` cost of feasible counts, keeping them feasible."""
        no_price = np.zeros(len(cells))
        schedule = (1.0, 0.0, max(20, self.sweeps // 10), self._seed())
        negotiate(self.model.columns, need, cells, count, no_price, base * 1e-3 / base.max(), *schedule)

    def count_of(self, packing: Packing) -> Array:
        return np.bincount(packing.candidate, minlength=len(self.model.row))[self.model.row]

    def _held(self, candidate: Array, near: Packing) -> Array:
        """[connection, part]: the places that the same candidates have in `near`, or -1."""
        parts = self.problem.parts_of.lengths
        place = np.full((len(candidate), parts.max(initial=1)), -1)
        if len(near.slot) and np.isin(near.slot, self.slot_of_place).all():
            places = Ragged.counted(parts[near.candidate], np.searchsorted(self.slot_of_place, near.slot))
            holders = Ragged.grouped(near.candidate, len(parts))
            row = self.model.row[candidate]
            turn = np.arange(len(row)) - np.maximum.accumulate(
                np.where(np.diff(row, prepend=-1), np.arange(len(row)), 0)
            )
            heir = np.flatnonzero(turn < holders.lengths[row])
            taken = places.take(holders.values[holders.start[row[heir]] + turn[heir]])
            place[heir[taken.owners], np.arange(len(taken.values)) - taken.start[taken.owners]] = taken.values
        return place

    def pack(self, need: Array, count: Array, near: Packing, price: Array | None = None) -> tuple[Packing, bool]:
        """The connections of `count` that found slots, and whether all did. None changes to a higher `price`."""
        model = self.model
        widest = model.sorted.parts_of.largest(model.sorted.parts.slots)
        order = np.lexsort((-model.links.lengths, -widest))
        candidate = np.repeat(order, count[order])
        place = self._held(candidate, near)
        price = np.zeros(len(order)) if price is None else price
        budget = (_PACK_WORK + _PACK_WORK_EACH * len(candidate)) * model.effort
        arrays = (model.columns, self.shapes, model.pair, need, model.cells, price, self.board.copy())
        lacking = eviction.assign(*arrays, candidate, place, budget, self._seed())
        whole = (place >= 0).sum(axis=1) == model.sorted.parts_of.lengths[candidate]
        place = place[whole]
        return Packing(model.row[candidate[whole]], self.slot_of_place[place[place >= 0]]), not lacking
