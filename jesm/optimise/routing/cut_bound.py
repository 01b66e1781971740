"""Prove from the links' capacities alone, before any route is sought, that not every pair of nodes can be served.

The proof is a dual solution of the multicommodity flow problem, which generalises a cut. Give each link a price. Each
pair needs at least the narrowest signal along its cheapest route, and if all that costs more than the links' whole
spectrum is worth, no plan exists. The prices are sought by multiplicative weights, which raise those of overloaded
links. This runs only under the throughput objective, and for many pairs.
"""

import math

import numpy as np

from jesm.base import limits
from jesm.base.errors import listing
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.provisioning.counts import cells_of
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.pool import case_of_all_pairs, unprotected

_MANY_PAIRS = 2000  # with fewer, routes are quickly found, and give a message with a tested remedy
_ROUNDS = 30


def refusal(line_system: LineSystem) -> str:
    """Say why no plan can give every pair a lightpath, if some link prices prove that. Otherwise return ""."""
    pairs, settings, band = Pairs(line_system), line_system.settings, line_system.physics.band
    if settings.objective != "throughput" or pairs.count <= _MANY_PAIRS:
        return ""
    graph, cable, width = LinkGraph(line_system), line_system.grid.cable, int(line_system.carriers.slots.min())
    counted = pairs.demand.allows_gbps(np.zeros(pairs.count)) == 0
    if settings.unreachable == "drop":  # only the pairs that are sure to stay
        shortest = unprotected(pairs.source, pairs.target, graph.lightest(graph.length_km, pairs.source, pairs.target))
        case = case_of_all_pairs(line_system, shortest)
        counted &= case.pairs_in_reach(case.reach.assumed_nsr(0))
        counted &= ~pairs.protected
    source, target = pairs.source[counted], pairs.target[counted]
    capacity = cells_of(line_system.grid.possible, band.edges, width).sum(axis=1) + 1e-9
    price, best, best_price = (graph.usable & (cable == np.arange(len(cable)))).astype(float), 0.0, np.zeros(0)
    for turn in range(_ROUNDS):
        paths = graph.lightest(graph.weights(price[cable]), source, target)
        load = np.bincount(cable[paths.values], minlength=len(cable))
        if (load <= capacity).all():
            return ""
        if (excess := (price @ load) / (price @ capacity)) > best:
            best, best_price = excess, price
        price = price * np.exp(np.minimum(load / (excess * capacity) - 1, 2.0) / math.sqrt(1 + turn))
    if best <= 1 + 1e-9:
        return ""
    fullest = map(line_system.inputs.network.link_name, np.argsort(-best_price, kind="stable")[:4].tolist())
    remedy = "Use a traffic file with fewer pairs, or objective=cost to serve what fits"
    if settings.bands is None and (slots := math.ceil(best * band.slots)) <= limits.SLOTS and best < 1e6:
        remedy += f". It would take more than {slots:,} slots"
    return (
        f"Too little spectrum: no routes can give all {len(source):,} pairs a lightpath, since that takes at least "
        f"{min(best, 1e6):,.2f} times what the links hold. The fullest links are {listing(fullest)}. {remedy}."
    )
