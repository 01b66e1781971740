"""Proves a floor on the cost that counts the fibres and bands which have to be built, by Lagrangian relaxation.

Each slot of each link gets a rent in each year, which is no more than it would cost to have built a slot there. A
connection pays the rents of its slots from its year on, and the slots that are there already earn theirs. No plan then
costs less than each pair's cheapest connections at these rents, less those earnings. Any rents give a valid floor. A
linear program on the routes at hand finds good ones.
"""

import numpy as np

from jesm.base.arrays import Array, common_divisor
from jesm.optimise.case import Case
from jesm.optimise.linear import Program
from jesm.optimise.provisioning.counts import cells_of
from jesm.optimise.provisioning.loads import Loads
from jesm.optimise.records import Candidates
from jesm.optimise.routing.connection_prices import ConnectionPrices

_MOST_UNITS = 2000  # of capacity in a pair's dynamic program. Past it, the rates are rounded up to coarser units.


class BuildFloor:
    def __init__(
        self, case: Case, candidates: Candidates, prices: ConnectionPrices, yearly_gbps: Array, least: Array
    ) -> None:
        """`yearly_gbps` is by [year, pair]. No connection costs less than `least`, by [pair, rate]."""
        self.case, self.candidates, self.connection_prices = case, candidates, prices
        self.yearly_gbps = np.maximum(yearly_gbps, 0.0)  # it is negative where the lit channels have room to spare
        self.least, self.loads = least.reshape(case.pairs.count, -1), Loads.of(case, candidates, case.grid.cable)
        cell, links = int(np.gcd.reduce(case.modes.slots)), case.inputs.network.links
        self.is_paid_for = links.to_build(case.band.names)
        self.slots_there = cells_of(case.grid.possible, case.band.edges, cell) * cell * ~self.is_paid_for
        self.slots_of_a_pair = cells_of(case.line_system.empty_slots, case.band.edges, cell) * cell
        self._rents: dict[bytes, Array] = {}

    def _most_rents(self, discounts: Array) -> Array:
        """Give by [year, link, band] what it costs to have one more slot there in that year, or inf.

        A new pair's price beyond that of its bands is spread over them all. One-way traffic shares it among two fibres.
        """
        case, links = self.case, self.case.inputs.network.links
        pair, band = (
            -np.diff(own.by_year(discounts), axis=0, append=0.0) for own in (case.prices.new_pair, case.prices.new_band)
        )
        beyond = np.maximum((pair - band).min(axis=2, keepdims=True), 0.0) / band.shape[2]
        may_get_pair = (links.is_new | (case.line_system.more_pairs > 0))[:, None]
        price = np.where(may_get_pair, np.minimum(band + beyond, pair), np.inf)
        price = np.where(self.is_paid_for & ~links.is_new[:, None], np.minimum(price, band), price)[:, links.pair]
        fibres = 1 + ((links.reverse >= 0) & (not case.settings.bidirectional))
        return price / np.maximum(self.slots_of_a_pair * fibres[:, None], 1)

    def _good_rents(self, need_gbps: Array, most: Array) -> Array:
        """Give the dual prices of the slots in one year's linear program, in which more cost the `most` rent."""
        if (key := np.append(need_gbps, most).astype(np.float32).tobytes()) not in self._rents:
            pair, rate_gbps, program = self.candidates.pair, self.candidates.rate_gbps, Program()
            price, fastest = self.case.price_of(self.candidates), np.full(len(need_gbps), 1e-9)
            np.maximum.at(fastest, pair, rate_gbps)
            need = np.where(np.isin(np.arange(len(need_gbps)), pair), need_gbps / fastest, 0.0)
            connections, slots = program.columns(0.0, np.inf, price), program.rows(-np.inf, self.slots_there.ravel())
            program.put(program.rows(need, np.inf)[pair], connections, rate_gbps / fastest[pair])
            program.put(program.rows(np.ceil(need - 1e-9), np.inf)[pair], connections, 1.0)
            program.put(slots[self.loads.place], connections[self.loads.candidate], self.loads.slots)
            program.put(slots, program.columns(0.0, np.inf, np.minimum(most.ravel(), price.max())), -1.0)
            is_solved = program.solve(False)[0] is not None
            self._rents[key] = -program.row_duals[slots].reshape(most.shape) if is_solved else np.zeros(most.shape)
        return np.clip(self._rents[key], 0.0, most)

    def floor(self, discounts: Array) -> float:
        """Give a floor on the cost, with each year's spending weighted like this."""
        if not len(self.candidates.pair):
            return 0.0
        weights, most = self.case.prices.weights(discounts), self._most_rents(discounts)
        rents = np.zeros(most.shape)
        for year, weight in enumerate((-np.diff(weights, append=0.0)).tolist()):
            if weight > 1e-12:
                rents[year] = weight * self._good_rents(self.yearly_gbps[year], most[year] / weight)
        charges = [
            np.maximum(self.connection_prices.charges(own.ravel(), weight)[0], weight * self.least)
            for own, weight in zip(rents[::-1].cumsum(axis=0)[::-1], weights, strict=True)
        ]
        return self._cheapest(np.minimum.accumulate(charges)) - float((rents * self.slots_there).sum())

    def _cheapest(self, charges: Array) -> float:
        """Add up each pair's cheapest purchases by dynamic programming. The charges are by [year, pair, rate]."""
        rates_gbps = self.connection_prices.rates
        unit_gbps = max(common_divisor(rates_gbps), self.yearly_gbps.max() / _MOST_UNITS, 1e-9)
        rates, needs = (np.ceil(own / unit_gbps - 1e-7).astype(np.int64) for own in (rates_gbps, self.yearly_gbps))
        pair, rates = np.arange(needs.shape[1]), np.clip(rates, 1, max(needs.max(), 1))
        rest = np.zeros((needs.max() + rates.max() + 1, len(pair)))  # what is still to pay, by [capacity so far, pair]
        for capacity in range(needs.max() - 1, -1, -1):
            year = np.minimum((needs <= capacity).sum(axis=0), len(needs) - 1)
            least = (charges[year, pair] + rest[capacity + rates].T).min(axis=1)
            rest[capacity] = np.where(capacity < needs[-1], least, 0.0)
        return float(rest[0, np.isfinite(rest[0])].sum())
