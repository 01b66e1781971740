"""Shares some commodities' Gb/s among their flow paths in every year, by a linear program.

It minimises the Gb/s that leave a flow path, and far behind that the flows' lengths. It is solved again with more
weight on the small moves and the small flows that remain, which gathers them into few. That is iteratively reweighted
L1 minimisation. Whole clients are then found one year at a time, by an integer program.
"""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged
from jesm.optimise.linear import Program
from jesm.planning.grooming.commodities import Commodities

_SMALL_MOVES = 0.05, 0.05, 0.015  # each reweighting takes a move as at least this part of its commodity
_LENGTH_WEIGHT = 1e-3  # of a flow path as long as the longest hop, beside a whole commodity that moves
_SPLIT_WEIGHT = 0.3  # of a flow path that a commodity has not yet used, likewise
_WHOLE_CLIENTS = {"mip_max_nodes": 50, "mip_rel_gap": 0.02, "mip_allow_restart": False}


@dataclass(frozen=True)
class Choices(Columns):
    """This table has a row for each flow path that a commodity may take. Its Gb/s have a column for each year."""

    commodity: Array
    protected: Array
    hops: Ragged
    length: Array  # as a part of the longest hop's
    gbps: Array  # that the search gave it
    earlier_gbps: Array  # that the lit plan gave it
    need_gbps: Array  # of its commodity
    directions: Array  # the Gb/s of the commodity's two directions together, over those of the larger

    def loads_gbps(self, gbps: Array, hops: int) -> Array:
        """Add up these Gb/s of the flow paths, by [year, hop, protected]."""
        found = np.zeros((hops, 2, gbps.shape[1]))
        np.add.at(found, (self.hops.values, self.protected[self.hops.owners]), gbps[self.hops.owners])
        return found.transpose(2, 0, 1)


class _Model:
    """The columns count whole clients, or else parts of each year's need. Arrays are by [flow path, year]."""

    def __init__(self, choices: Choices, room_gbps: Array, commodities: Commodities) -> None:
        self.choices, self.has_price, need_gbps = choices, commodities.prices.transit_per_gbps > 0, choices.need_gbps
        self.room_gbps = room_gbps[..., ::-1].cumsum(axis=2)[..., ::-1]  # for all traffic, and for the protected part
        self.size_gbps = np.where(need_gbps > 0, need_gbps, need_gbps.max(axis=1, keepdims=True))
        self.unit_gbps = np.broadcast_to(commodities.settings.client_gbps or self.size_gbps, need_gbps.shape)
        self.first, self.owner = np.unique(choices.commodity, return_index=True, return_inverse=True)[1:]
        self.is_open = choices.hops.smallest(self.room_gbps[..., 0].T) > 0

    def program(
        self, weight: Array, low_gbps: Array | float, high_gbps: Array, is_whole: Array | bool
    ) -> tuple[Program, Array]:
        """Return the program and its columns: the flows, and then the parts that leave a flow path, as in `weight`."""
        choices, program, unit_gbps, shape = self.choices, Program(), self.unit_gbps, self.unit_gbps.shape
        part = unit_gbps / self.size_gbps
        low, high = ((own / unit_gbps).ravel() for own in (low_gbps, high_gbps))
        is_continuous = ~np.broadcast_to(is_whole, shape).ravel()
        flow = program.columns(low, high, weight[0].ravel(), is_continuous).reshape(shape)
        need = (choices.need_gbps / unit_gbps)[self.first].ravel()
        program.put(program.rows(need, need).reshape(-1, shape[1])[self.owner], flow, 1.0)

        leaving, earlier = program.columns(0.0, np.inf, weight[1].ravel(), True).reshape(shape), np.zeros(shape)
        earlier[:, 0] = choices.earlier_gbps
        before_gbps = np.column_stack([self.size_gbps[:, 0], self.size_gbps[:, :-1]])
        stays = program.rows((earlier / before_gbps).ravel(), np.inf).reshape(shape)
        program.put(stays, leaving, 1.0)
        program.put(stays, flow, unit_gbps / before_gbps)
        program.put(stays[:, 1:], flow[:, :-1], -part[:, :-1])

        (used, hop), path, scale_gbps = (
            np.unique(choices.hops.values, return_inverse=True),
            choices.hops.owners,
            np.median(unit_gbps),
        )
        for kind in range(1 + choices.protected.max()):
            room = program.rows(-np.inf, self.room_gbps[:, used, kind].T.ravel() / scale_gbps).reshape(-1, shape[1])
            counts = choices.protected[path] >= kind
            program.put(room[hop[counts]], flow[path[counts]], unit_gbps[path[counts]] / scale_gbps)
        if self.has_price:
            transits = (choices.hops.lengths - 1.0)[:, None] * choices.directions / scale_gbps
            program.put(program.rows(-np.inf, (transits * choices.gbps).sum(axis=0)), flow, transits * unit_gbps)
        return program, np.array([flow, leaving])

    @property
    def first_weights(self) -> Array:
        by_length = _LENGTH_WEIGHT * self.choices.length[:, None] * self.unit_gbps / self.size_gbps
        return np.array([by_length, np.ones(by_length.shape)])

    def reweighted(self, gbps: Array, least: float) -> Array:
        """Weigh more heavily the moves that are small, and the flow paths that carry little."""
        change_gbps = np.diff(gbps, axis=1, prepend=self.choices.earlier_gbps[:, None])
        left, entered = (np.add.reduceat(np.maximum(own, 0.0), self.first) for own in (-change_gbps, change_gbps))
        moved = np.minimum(left, entered)[self.owner] / self.size_gbps
        share = np.maximum.accumulate(gbps / self.size_gbps, axis=1)
        by_use = _SPLIT_WEIGHT * least / (share + least) * self.unit_gbps / self.size_gbps
        return np.array([self.first_weights[0] + by_use, 0.2 / (moved + least)])

    def made_exact(self, gbps: Array) -> Array | None:
        """Make up for the solver's tolerance, and give None if the Gb/s then lack room."""
        choices = self.choices
        gbps = np.where(gbps > 1e-7 * self.size_gbps, gbps, 0.0)
        totals_gbps = np.add.reduceat(gbps, self.first)[self.owner]
        gbps = gbps * choices.need_gbps / np.where(totals_gbps > 0, totals_gbps, 1.0)
        loads_gbps = choices.loads_gbps(gbps, self.room_gbps.shape[1])[..., ::-1].cumsum(axis=2)[..., ::-1]
        fits = (loads_gbps <= np.maximum(self.room_gbps, 0.0) * (1 + 1e-11) + 2e-7).all()
        return gbps if fits and np.allclose(totals_gbps, choices.need_gbps, rtol=1e-5, atol=0.0) else None


def least_moves(choices: Choices, room_gbps: Array, commodities: Commodities) -> Array | None:
    """Give the Gb/s by [flow path, year], or None if the solver fails. `room_gbps` is by [year, hop, protected]."""
    model = _Model(choices, room_gbps, commodities)
    program, columns = model.program(weight := model.first_weights, 0.0, choices.need_gbps * model.is_open, False)
    if (found := program.solve(False, solver="ipm")[0]) is None:
        return None
    gbps = found[columns[0]] * model.unit_gbps
    for least in _SMALL_MOVES:
        if (found := program.solve_again(columns, weight := model.reweighted(gbps, least))) is None:
            break
        gbps = found[columns[0]] * model.unit_gbps
    for year in range(gbps.shape[1]) if commodities.settings.client_gbps else ():
        clients = gbps[:, year] / model.unit_gbps[:, year]
        if not np.allclose(clients, clients.round(), rtol=0.0, atol=1e-6):
            is_year = np.arange(gbps.shape[1]) == year
            is_used = (gbps.max(axis=1) > 1e-6) | (choices.gbps[:, year] > 0)  # the search's flows are a solution
            bounds = gbps * ~is_year, np.where(is_year, choices.need_gbps * is_used[:, None], gbps)
            program, columns = model.program(weight, *bounds, is_year)
            found = program.solve(True, **_WHOLE_CLIENTS)[0]
            clients = choices.gbps[:, year] / model.unit_gbps[:, year] if found is None else found[columns[0, :, year]]
        gbps[:, year] = clients.round() * model.unit_gbps[:, year]
    return model.made_exact(gbps)
