"""Adds the constraints on cross-channel interference (XCI) to the count model, in order to find good prices for them.

Each constraint of interference.py counts as one more link, scaled to hold as many cells as its real link does. What a
lightpath takes of it depends on the prices, since the lightpath spends its slack on the dearest links first. The model
knows only the routes at hand, so it proves nothing by itself: the ceiling and the floor try its prices on all routes.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, first_of_each
from jesm.base.compiled import LEAN, kernel
from jesm.optimise.candidates import connections, fingerprints_of
from jesm.optimise.case import Case
from jesm.optimise.limits.interference import Interference
from jesm.optimise.provisioning.counts import CountModel
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.records import Candidates
from jesm.optimise.routing.impairments import Impairments

_BORNE = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)  # the candidates have the fastest modes that bear these parts of the worst case


class _Parts(NamedTuple):
    """These arrays describe the candidates' lightpaths. A row is one band of one link."""

    part_start: Array  # [candidate]
    row_start: Array  # [part]
    row: Array
    carrier: Array  # [part]
    slack: Array  # [part]
    baud_gbd: Array  # [carrier]
    slope: Array  # [row, carrier]
    worst: Array


@kernel(**LEAN)
def _bear(parts: _Parts, part: int, price: Array, borne: Array) -> None:
    """Fill `borne` with the XCI that this lightpath bears on each of its links, the dearest first."""
    rows, carrier = parts.row[parts.row_start[part] : parts.row_start[part + 1]], parts.carrier[part]
    excess = -parts.slack[part]
    for hop in range(len(rows)):
        borne[hop] = parts.worst[rows[hop], carrier]
        excess += borne[hop]
    while excess > 0:  # what it cannot bear is taken off the cheapest links
        cheapest = -1
        for hop in range(len(rows)):
            if borne[hop] > 0 and (cheapest < 0 or price[rows[hop]] < price[rows[cheapest]]):
                cheapest = hop
        if cheapest < 0:
            break
        less = min(excess, borne[cheapest])
        borne[cheapest] -= less
        excess -= less


@kernel
def _taken(parts: _Parts, price: Array, chosen: Array, amount: Array) -> tuple[Array, Array]:
    """Return what each chosen candidate pays for the constraints, and what these amounts take of each constraint."""
    paid, load, borne = np.zeros(len(chosen)), np.zeros(len(price)), np.empty(len(price))
    for place, candidate in enumerate(chosen):
        for part in range(parts.part_start[candidate], parts.part_start[candidate + 1]):
            _bear(parts, part, price, borne)
            carrier, first = parts.carrier[part], parts.row_start[part]
            for hop in range(parts.row_start[part + 1] - first):
                row = parts.row[first + hop]
                taken = parts.baud_gbd[carrier] * (parts.slope[row, carrier] - borne[hop])
                paid[place] += price[row] * taken
                load[row] += amount[place] * taken
    return paid, load


class InterferenceModel(CountModel):
    """Its prices and its cells run over the links' capacities first, and then over their constraints on XCI."""

    def __init__(self, case: Case, impairments: Impairments, rows: Interference, most_gbps: float | None) -> None:
        """Given `most_gbps`, the candidates that are wider than that throughput needs are left out."""
        routes, carrier = case.segments.directions[0], case.modes.carrier
        slack, worst = impairments.slack(routes), routes.total(rows.worst)[:, carrier]
        candidates = reduce(Candidates.then, (connections(case, slack >= part * worst) for part in _BORNE))
        distinct = first_of_each(fingerprints_of(case, candidates))
        candidates = candidates.take(distinct[np.argsort(candidates.pair[distinct], kind="stable")])
        problem = Problem.of(case, candidates)
        useful = np.arange(len(problem.pair)) if most_gbps is None else problem.right_sized(most_gbps)
        super().__init__(problem.only(useful))
        candidates, bands = candidates.take(useful[self.row]), len(case.band.edges)
        self._parts = _Parts(
            part_start=candidates.route.start,
            row_start=self.sorted.parts.links.start,
            row=self.columns.link,
            carrier=carrier[candidates.mode.values],
            slack=slack[candidates.route.values, candidates.mode.values],
            baud_gbd=case.carriers.baud_gbd,
            slope=rows.slope.repeat(bands, axis=0),
            worst=rows.worst.repeat(bands, axis=0),
        )
        offset = rows.offset.ravel()
        self._cells_per_unit = np.divide(self.cells, offset, out=np.zeros(len(offset)), where=offset > 0)
        self._every = np.arange(len(self.row))
        self.size *= 3
        self.cells, self.in_use = np.tile(self.cells, 2), np.append(self.in_use, self.in_use & (offset > 0))

    def split(self, price: Array) -> tuple[Array, Array]:
        """Turn this model's prices into those of a slot and of a unit of the constraints on XCI."""
        of_cell, of_xci = np.split(price, 2)
        return of_cell / self.cell, of_xci * self._cells_per_unit

    def priced(self, price: Array) -> Array:
        paid: Array = _taken(self._parts, self.split(price)[1], self._every, np.zeros(len(self._every)))[0]
        return super().priced(price) + paid

    def load_at(self, price: Array, amount: Array, chosen: Array) -> Array:
        of_xci = _taken(self._parts, self.split(price)[1], chosen, amount)[1] * self._cells_per_unit
        return np.append(self.load(amount, chosen)[: len(of_xci)], of_xci)
