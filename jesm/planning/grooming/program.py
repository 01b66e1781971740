"""Chooses flows and connections together, by the path formulation of capacitated multi-commodity network design.

It is a mixed-integer linear program (MILP) over a given list of flow paths, and finds what simulated annealing misses.
Each commodity (the like demands of a node pair) is split among its flow paths. The load on each hop (two nodes that a
connection could join) must fit its free capacity and the connections that are bought for it, which are called offers.
The objective is the least cost, or the largest multiple of the traffic. The flow paths that are used come out.
"""

import math
from itertools import permutations
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.linear import Program
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.step_costs import Offers
from jesm.planning.runs import FlowPaths

_LIMITS = {"mip_max_nodes": 500, "mip_feasibility_tolerance": 1e-9}
_THROUGHPUT_GAP = 0.005
NO_OFFERS = Offers(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))


class Spectrum(NamedTuple):
    """This says which cables and slots each offered connection takes, and how many slots there are."""

    cables: Ragged  # these two are [offer]
    slots: Array
    room: Array  # [link], in slots


def every_flow_path(commodities: Commodities, chosen: Array, most: int) -> FlowPaths | None:
    """List all flow paths of the chosen commodities. Return None if they have none, or more than `most`."""
    sites, rows, nodes = set(commodities.sites.tolist()), list[int](), list[list[int]]()
    for commodity in chosen.tolist():
        source, target = commodities.source[commodity], commodities.target[commodity]
        others = sorted(sites - {source, target})
        for transits in range(commodities.transits[commodity] + 1):
            if len(rows) + math.perm(len(others), transits) > most:
                return None
            nodes += [[source, *between, target] for between in permutations(others, transits)]
            rows += [commodity] * (len(nodes) - len(rows))
    return FlowPaths(np.array(rows), np.ones(len(rows)), Ragged.of(nodes)) if rows else None


class FlowProgram:
    """This program must serve every commodity that has one of its flow paths. It can be solved only once."""

    def __init__(
        self,
        commodities: Commodities,
        flow_paths: FlowPaths,
        row_gbps: Array,
        free_gbps: Array,
        offers: Offers,
        spectrum: Spectrum | None,
    ) -> None:
        self.commodities, self.flow_paths, self.row_gbps, self.program = commodities, flow_paths, row_gbps, Program()
        self.free_gbps, self.offers, self.spectrum = free_gbps, offers, spectrum
        by_direction = commodities.by_direction(row_gbps)
        self.commodity_gbps, self.transits = by_direction.max(axis=1), flow_paths.nodes.lengths - 2
        both_directions = by_direction.sum(axis=1)[flow_paths.commodity] / self.commodity_gbps[flow_paths.commodity]
        self.price = commodities.prices.transit_per_gbps * both_directions * self.transits  # a Gb/s, by flow path

    def cheapest(self, about_cost: float) -> FlowPaths | None:
        """Return the flow paths of least cost. Among equals, those with the fewest transits win."""
        price = self.price + 1e-5 * about_cost / self.commodity_gbps.sum() * self.transits
        flow, _ = self._model(price, self.offers.cost, self.program.columns(1, 1))
        found = self.program.solve(True, mip_rel_gap=0.0, **_LIMITS)[0]
        return None if found is None else self._used_paths(found[flow])

    def most(self, budget: float | None) -> tuple[FlowPaths, float] | None:
        """Return the flow paths that carry the largest multiple of the traffic, and that multiple.

        Among equals, those with the fewest transits and the least spectrum win.
        """
        scale, slot_cost = self.program.columns(0, np.inf, -1.0, continuous=True), np.zeros(len(self.offers.cost))
        if self.spectrum:
            slot_cost = 1e-3 * self.spectrum.cables.lengths * self.spectrum.slots / max(self.spectrum.room.sum(), 1)
        flow, bought = self._model(1e-4 * self.transits / self.commodity_gbps.sum(), slot_cost, scale)
        if budget is not None:
            spent = self.program.rows(-np.inf, budget)
            self.program.put(spent, flow, self.price * self._unit_gbps)
            self.program.put(spent, bought, self.offers.cost)
        found = self.program.solve(bool(len(bought)), mip_rel_gap=_THROUGHPUT_GAP, **_LIMITS)[0]
        if found is None or not 1e-6 < found[scale[0]] < np.inf:
            return None
        return self._used_paths(found[flow]), float(found[scale[0]])

    @property
    def _unit_gbps(self) -> float:
        return self.commodities.settings.client_gbps or 1.0

    def _model(self, flow_cost: Array, offer_cost: Array, scale: Array) -> tuple[Array, Array]:
        """Add the demand, capacity and spectrum rows. Return the columns of the flows, and those of the offers."""
        commodities, flow_paths, offers, program = self.commodities, self.flow_paths, self.offers, self.program
        flow = program.columns(0, np.inf, flow_cost * self._unit_gbps, continuous=not commodities.settings.client_gbps)
        bought = program.columns(0, np.inf, offer_cost)
        served, place = np.unique(flow_paths.commodity, return_inverse=True)
        asked = program.rows(np.zeros(len(served)), np.inf)
        program.put(asked[place], flow, self._unit_gbps)
        program.put(asked, scale, -self.commodity_gbps[served])
        hops = commodities.hops_of(flow_paths)
        for kind in (0, 1):  # each hop has a row for all its traffic, and one for the protected part
            room = program.rows(-np.inf, self.free_gbps[:, kind:].sum(axis=1))
            loads, holds = commodities.protected[flow_paths.commodity][hops.owners] >= kind, offers.function % 2 >= kind
            program.put(room[hops.values[loads]], flow[hops.owners[loads]], self._unit_gbps)
            program.put(room[offers.function[holds] // 2], bought[holds], -offers.rate_gbps[holds])
        if self.spectrum:
            cables, slots, room = self.spectrum
            program.put(program.rows(-np.inf, room)[cables.values], bought[cables.owners], slots[cables.owners])
        return flow, bought

    def _used_paths(self, flow: Array) -> FlowPaths:
        """Return the flow paths that carry something, in proportion only: `Commodities.rescaled` gives them Gb/s."""
        return FlowPaths(self.flow_paths.commodity, flow, self.flow_paths.nodes).take(np.flatnonzero(flow > 1e-7))
