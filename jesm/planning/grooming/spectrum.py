"""Estimates the optical layer for the grooming search, before any lightpath is planned.

A hop is a virtual link: two nodes that a connection could join. A commodity is a group of demands with the same ends
and protection. This module gives what a connection of each rate pays on a hop in money and in spectrum, from a shortest
path within its reach; the capacity that is lit already; how congested the links would be under given loads, by the
multiplicative weights method; and the routes and modes that a small problem's MILP may choose from.
"""

import math
from functools import cached_property

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.routing.connection_prices import ConnectionPrices
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.impairments import Impairments
from jesm.optimise.routing.shortest import shortest_routes
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.program import Spectrum
from jesm.planning.grooming.step_costs import Offers

_ROUNDS, _ROUTES = 30, 3


class HopPrices:
    """This prices the cheapest connection of each rate on each hop, under a given noise by [link, carrier]."""

    def __init__(self, commodities: Commodities, graph: LinkGraph, noise: Array) -> None:
        self.commodities, self.line_system = commodities, graph.line_system
        self.kinds = np.unique(commodities.protected)
        source, target = (np.tile(end, len(self.kinds)) for end in (commodities.hop_source, commodities.hop_target))
        is_protected = np.repeat(self.kinds > 0, len(commodities.hop_source))
        self.connection_prices = ConnectionPrices(Impairments(graph, noise), source, target, is_protected)
        self.rates = self.connection_prices.rates

    def charges(self, link_price: Array, cost_weight: float) -> Array:
        """Return what a connection pays, by [hop, protected, rate]: its slots at these prices, and its weighted cost.

        The charge is inf where the rate does not reach, or where no commodity has that kind of protection.
        """
        price = np.repeat(link_price, len(self.line_system.physics.band.edges))
        found = np.full((len(self.commodities.hop_source), 2, len(self.rates)), np.inf)
        charges = self.connection_prices.charges(price, cost_weight)[0]
        found[:, self.kinds] = charges.reshape(len(self.kinds), -1, len(self.rates)).swapaxes(0, 1)
        return found

    @cached_property
    def costs(self) -> Array:
        """Return the charges in money alone."""
        return self.charges(np.zeros(len(self.line_system.grid.cable)), 1.0)


def lit_gbps(commodities: Commodities, line_system: LineSystem) -> Array:
    """Return the lit capacity by [direction, hop, protected]. Without `bidirectional` there is one direction."""
    found = np.zeros((1 + line_system.settings.bidirectional, len(commodities.hop_source), 2))
    for lit in line_system.lit.serving:
        if (hop := commodities.hop[lit.ends]) >= 0:
            is_protected = lit.survives and line_system.settings.protection != "none"
            found[int(commodities.hop_source[hop] != lit.ends[0]), hop, int(is_protected)] += lit.rate_gbps
    return found


def in_both_directions(room_gbps: Array) -> Array:
    """Return the spare capacity that every direction has. Surplus protected capacity counts as unprotected."""
    protected_gbps = room_gbps[..., 1].min(axis=0)
    return np.column_stack([room_gbps.sum(axis=2).min(axis=0) - protected_gbps, protected_gbps])


def congestion(commodities: Commodities, graph: LinkGraph, slots: Array) -> tuple[float, Array]:
    """Route hops that need these `slots[hop, protected]`. Return the fullest link's share in use, and link prices.

    This is the multiplicative weights method for the multi-commodity flow of least congestion. Each round routes every
    hop on its cheapest path, or its cheapest two if it is protected, and a link's price grows exponentially with its
    load. Both results are averages over the rounds, and the mean price of the usable cables is 1.
    """
    line_system, (hop, protected) = graph.line_system, np.nonzero(slots)
    cable, capacity = line_system.grid.cable, np.maximum(line_system.power.slot_limits().sum(axis=1), 0.1)
    source, target, is_protected = commodities.hop_source[hop], commodities.hop_target[hop], protected > 0
    is_cable = graph.usable & (cable == np.arange(len(cable)))
    price, mean_price, mean_load = is_cable / capacity, np.zeros(len(cable)), np.zeros(len(cable))
    if not is_cable.any():
        return 0.0, price
    for turn in range(_ROUNDS):
        weight = graph.weights(price[cable] + 1e-9 * price.max())
        plain = graph.lightest(weight, source[~is_protected], target[~is_protected])
        paths = Ragged.then(plain, Ragged.then(*graph.disjoint(weight, source[is_protected], target[is_protected])))
        own = slots[hop, protected]
        load = paths._replace(values=cable[paths.values]).by_value(
            np.concatenate([own[~is_protected], own[is_protected], own[is_protected]]), len(cable)
        )
        mean_load += (load - mean_load) * 2 / (turn + 2)
        mean_price += (price / price[is_cable].mean() - mean_price) * 2 / (turn + 2)
        mean_share = max((price @ load) / (price @ capacity), 1e-300)
        price = price * np.exp(np.minimum(load / (mean_share * capacity) - 1, 2.0) / math.sqrt(1 + turn))
    return float((mean_load / capacity).max()), mean_price


def routed_offers(commodities: Commodities, graph: LinkGraph, noise: Array) -> tuple[Offers, Spectrum]:
    """Offer each hop transparent connections on its few shortest routes, and for protection on two disjoint ones."""
    line_system, modes, impairments = graph.line_system, graph.line_system.modes, Impairments(graph, noise)
    routes = shortest_routes(graph, commodities.hop_source, commodities.hop_target, _ROUTES)[0]
    function = 2 * commodities.hop[routes.source, routes.target]  # hop h has 2h, and 2h + 1 if protected
    links, usable = routes.links, impairments.usable(routes.links)
    if commodities.protected.any():
        paths = graph.disjoint(graph.length_km, commodities.hop_source, commodities.hop_target)
        hop = np.flatnonzero(paths[1].lengths)
        working, backup = (own.take(hop) for own in paths)
        links = links.then(Ragged.of([[*working.row(row), *backup.row(row)] for row in range(len(hop))]))
        function = np.append(function, 2 * hop + 1)
        usable = np.vstack([usable, impairments.usable(working) & impairments.usable(backup)])
    # `beats[mode, other]` says that the other is as good in every figure, and better in one or listed first.
    figures = np.column_stack([-modes.bitrate_gbps, modes.slots, modes.price])
    as_good = (figures[None] <= figures[:, None]).all(axis=2)
    beats = as_good & (~as_good.T | np.tri(len(figures), k=-1, dtype=bool))
    route, mode = np.nonzero(usable & ~(usable @ beats.T))
    backup_price = line_system.switch_price if line_system.settings.switches else modes.price[mode]
    offers = Offers(function[route], modes.bitrate_gbps[mode], modes.price[mode] + function[route] % 2 * backup_price)
    cables = links._replace(values=line_system.grid.cable[links.values]).take(route)
    return offers, Spectrum(cables, modes.slots[mode], line_system.power.slot_limits().sum(axis=1))
