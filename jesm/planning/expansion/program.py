"""Chooses what to build by a mixed-integer linear program (MILP) on the candidate connections.

It counts each cable's slots and ignores their positions, so the packing has to correct it. A tiny problem has whole
connections and every year. A larger one has fractions of connections, and only its last year and each year before some
link becomes available.
"""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case, measures
from jesm.optimise.linear import Program
from jesm.optimise.provisioning.counts import cells_of
from jesm.optimise.provisioning.loads import Loads
from jesm.optimise.records import Candidates
from jesm.planning.expansion.fibre_pairs import FibrePairs

_TINY = 600  # candidates times years, at an effort of 1
_FILL = 0.88  # the part of its slots that a fibre is expected to hold, in a problem that is not tiny
_NODES, _TINY_NODES = 3, 2000  # of branch and bound
# These options save two thirds of the time, and the packing changes the answer by more than they do.
_QUICKLY = {"mip_rel_gap": 0.01, "mip_allow_restart": False, "mip_pscost_minreliable": 0}
_QUICKLY |= {"mip_heuristic_run_rins": False, "mip_heuristic_run_root_reduced_cost": False}


class Sizing(NamedTuple):
    """This is the program's answer."""

    schedule: Array  # in a problem that is not tiny, everything is built as soon as it can be
    bought: Array | None  # in a tiny one, the connections by [year, candidate]
    slot_price: Array  # [cable, band]: what a slot is worth in the last year


def stage_ends(pairs: FibrePairs) -> Array:
    """List the last year, and each year after which some link becomes available."""
    return np.union1d(pairs.first_year[pairs.first_year > 0] - 1, [pairs.never - 1])


class SizingProgram:
    """Its columns count what is there by each of its years, so each pays what that year adds over the next."""

    def __init__(self, case: Case, candidates: Candidates, pairs: FibrePairs) -> None:
        self.case, self.candidates, self.pairs = case, candidates, pairs
        self.is_tiny = len(candidates.pair) * pairs.never <= _TINY * case.settings.effort
        self.years = np.arange(pairs.never) if self.is_tiny else stage_ends(pairs)
        # The pairs beside one cable are alike, so the first stands for them all.
        self.kinds = np.flatnonzero(pairs.copy <= 1)
        self.alike = np.where(pairs.copy > 0, np.bincount(pairs.link)[pairs.link] - 1, 1)[self.kinds]
        self.loads, self.price = Loads.of(case, candidates, pairs.cable_of_link), case.price_of(candidates)
        self.first_year = self._first_years()

    def _first_years(self) -> Array:
        """Give each year of the program the year in which what it adds is taken to be bought."""
        if self.is_tiny or self.pairs.never == 1:
            return self.years
        first = np.append(0, self.years[:-1] + 1)
        return (first + 2 * self.years + 1) // 3  # traffic grows, so most is bought late

    def _held(self, price_by_year: Array) -> Array:
        """Turn prices by the year of purchase into prices for being there by each of the program's years."""
        return -np.diff(price_by_year[self.first_year], axis=0, append=0.0)

    def _model(self, fixed: Array | None = None) -> tuple[Program, Array, Array, Array]:
        """Return the program, its columns of connections and of bands by year, and its rows of slots."""
        case, pairs, kinds, program = self.case, self.pairs, self.kinds, Program()
        is_by_cost = case.settings.objective == "cost"
        weight = 1.0 if is_by_cost else 1e-4 / max(self.price.max(), pairs.first_price.max(), 1e-9)

        def columns(low: Array | float, high: Array | float, price: Array, continuous: bool = False) -> Array:
            low, high = (np.broadcast_to(own, price.shape).ravel() for own in (low, high))
            own = program.columns(low, high, weight * price.ravel(), continuous).reshape(price.shape)
            if len(own) > 1:  # what is there stays
                stays = program.rows(np.zeros(own[1:].size), np.inf)
                program.put(stays, own[1:].ravel(), 1.0)
                program.put(stays, own[:-1].ravel(), -1.0)
            if budget is not None:
                program.put(budget, own.ravel(), price.ravel())
            return own

        budget = None if case.settings.budget is None else program.rows(-np.inf, case.settings.budget)
        connections = columns(0.0, np.inf, self._held(np.outer(case.prices.weights(), self.price)), not self.is_tiny)
        most = pairs.may_have[kinds] * self.alike[:, None] * (pairs.first_year[kinds] <= self.years[:, None])[..., None]
        least, most = (most * ~pairs.is_paid_for[kinds], most) if fixed is None else (fixed, fixed)
        bands = columns(least, most, self._held(pairs.band_price[:, kinds]))
        fibre_price = (pairs.first_price - pairs.band_price)[:, kinds, pairs.first_band]
        fibres = columns(0.0, self.alike, self._held(fibre_price))
        has_fibre = program.rows(np.zeros(bands.size), np.inf).reshape(bands.shape)
        has_a_band = program.rows(np.zeros(fibres.size), np.inf).reshape(fibres.shape)
        program.put(has_fibre, fibres[..., None], 1.0)
        program.put(has_fibre, bands, -1.0)
        program.put(has_a_band[..., None], bands, 1.0)
        program.put(has_a_band, fibres, -1.0)
        slot_rows = self._add_capacities(program, connections, bands)
        (self._add_demands if is_by_cost else self._add_throughput)(program, connections)
        return program, connections, bands, slot_rows

    def _add_capacities(self, program: Program, connections: Array, bands: Array) -> Array:
        pairs, loads, edges = self.pairs, self.loads, self.case.band.edges
        cell = int(np.gcd.reduce(self.case.modes.slots[self.candidates.mode.values]))
        slots = cells_of(pairs.open_slots, edges, cell) * cell * (1.0 if self.is_tiny else _FILL)
        rows = program.rows(-np.inf, np.zeros(len(self.years) * self.case.link_count * len(edges)))
        rows = rows.reshape(len(self.years), self.case.link_count, len(edges))
        program.put(rows.reshape(len(rows), -1)[:, loads.place], connections[:, loads.candidate], loads.slots)
        fibres = np.flatnonzero(pairs.copy[pairs.pair_of_fibre] <= 1)
        kind = np.searchsorted(self.kinds, pairs.pair_of_fibre[fibres])
        program.put(rows[:, pairs.cable_of_fibre[fibres]], bands[:, kind], -slots[fibres])
        return rows

    def _add_demands(self, program: Program, connections: Array) -> None:
        """A pair needs its Gb/s, and the fewest connections that hold them. A lack costs more than any build."""
        case, pair, unit_gbps = self.case, self.candidates.pair, self.case.line_system.unit_gbps or 1.0
        need = np.ceil(measures.asked_in_turn(case)[self.years] / unit_gbps - 1e-9)
        need *= np.isin(np.arange(case.pairs.count), pair)
        rate = self.candidates.rate_gbps / unit_gbps
        fastest = np.ones(case.pairs.count)
        np.maximum.at(fastest, pair, rate)
        penalty = 10 * (self.pairs.first_price[0, self.kinds].max(axis=1).sum() + self.price.max() + 1e-3)
        for wanted, each in ((need, rate), (np.ceil(need / fastest - 1e-9), np.ones(len(pair)))):
            rows = program.rows(wanted.ravel(), np.inf).reshape(wanted.shape)
            program.put(rows[:, pair], connections, each)
            program.put(rows.ravel(), program.columns(0.0, wanted.ravel(), penalty, True), 1.0)

    def _add_throughput(self, program: Program, connections: Array) -> None:
        """Every pair in reach gets its share of the throughput, and at least one connection unless some is lit."""
        demand, pair, rate_gbps = self.case.pairs.demand, self.candidates.pair, self.candidates.rate_gbps
        in_reach = np.isin(np.arange(len(demand.share)), pair)
        throughput = program.columns(0.0, np.inf, -1.0, True)  # in units of the slowest connection
        rows = program.rows(-demand.lit_gbps.ravel() / rate_gbps.min(), np.inf).reshape(demand.share.shape)
        program.put(rows[pair], connections[0, :, None], rate_gbps[:, None] / rate_gbps.min())
        program.put(rows, throughput, -demand.share * in_reach[:, None])
        rows = program.rows(in_reach & (demand.allows_gbps(np.zeros(len(in_reach))) == 0), np.inf)
        program.put(rows[pair], connections[0], 1.0)

    def solve(self) -> Sizing | None:
        program, connections, bands, _ = self._model()
        nodes = round((_TINY_NODES if self.is_tiny else _NODES) * self.case.settings.effort) + 1
        solution, _ = program.solve(True, mip_max_nodes=nodes, **({"mip_rel_gap": 1e-7} if self.is_tiny else _QUICKLY))
        if solution is None:
            return None
        pairs, count = self.pairs, solution[bands].round()
        kind = np.searchsorted(self.kinds, np.arange(len(pairs.copy)), "right") - 1
        is_there = count[:, kind] >= np.maximum(pairs.copy, 1)[:, None]  # [year, pair, band]
        if self.is_tiny:
            bought = np.diff(solution[connections].round().astype(np.int64), axis=0, prepend=0)
            return Sizing((~is_there).sum(axis=0), bought, np.zeros((self.case.link_count, count.shape[2])))
        program, _, _, slot_rows = self._model(count)
        program.solve(False)
        return Sizing(pairs.schedule_of(is_there[-1]), None, -program.row_duals[slot_rows].sum(axis=0))
