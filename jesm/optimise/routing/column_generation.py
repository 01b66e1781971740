"""Add routes that avoid the bottlenecks, by heuristic column generation.

The shortest routes of a pair of nodes are near copies of each other, and crowd the same links. So each round finds dual
prices for the links by multiplicative weights on the count model, which counts whole connections against link
capacities and ignores slot positions. It then adds each pair's cheapest routes by a blend of price and length: by
Dijkstra's algorithm, or Suurballe's for a protected pair. Every third round also solves the pricing subproblem, which
knows each mode's reach. A pool of routes goes in, and a larger one comes out once the new routes have stopped
being cheaper than the known ones.
"""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.model.routes import Routes
from jesm.optimise.candidates import connections
from jesm.optimise.case import Case
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.provisioning.counts import CountModel
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.impairments import Impairments
from jesm.optimise.routing.pool import case_of_all_pairs, merged, unprotected
from jesm.optimise.routing.pricing import PricingSubproblem, link_prices
from jesm.optimise.routing.protection import Protection

_ROUNDS = 12  # at most. More find further detours, and give the provisioner more routes to sift.
_PATIENCE, _LEAST_SAVING = 3, 0.002  # so many rounds in a row whose routes save less than this share end the search
_MANY_UNITS = 10**9  # a need so large that whole connections cost no more than fractions
_PRICE_UPDATES = 25  # in each round
# How much length counts beside price. A little finds the detours that relieve a bottleneck; more finds those that
# still allow a fast mode.
_LENGTH_WEIGHTS = (0.02, 0.3)
# A smaller gain in the bound is lost in the scatter of the searches, and short routes gain more from a lower margin.
_LEAST_GAIN = 0.01
_PACKING_LOSS, _THROUGHPUT_LOSS = 0.03, 0.1  # shares of the spectrum, and of the throughput


class _Priced(NamedTuple):
    """This is the outcome of pricing the links on one pool of routes."""

    link_price: Array
    per_gbps: Array  # [pair]: the least that a Gb/s costs at those prices, or 0 if the pair has no connection
    saving: float  # the share of the traffic's cost that this pool saved over the last, at the last one's prices


def generate_routes(graph: LinkGraph, routes: Routes, protection: Protection | None) -> Routes:
    """Return these routes together with those that the rounds of pricing find."""
    line_system, settings = graph.line_system, graph.line_system.settings
    pricing = PricingSubproblem(Impairments(graph, line_system.worst_case_noise))
    length = graph.length_km / graph.length_km[graph.usable].mean()
    summed = np.zeros((len(length), len(line_system.physics.band.names)))
    priced, in_vain = None, 0
    for turn in range(max(1, round(_ROUNDS * settings.effort**0.5))):
        case = Case(line_system.inputs, routes, settings, line_system)
        if (priced := _priced(case, priced)) is None:
            break
        in_vain = in_vain + 1 if priced.saving < _LEAST_SAVING else 0
        if in_vain >= _PATIENCE * settings.effort**0.5:
            break
        price = priced.link_price
        latest = link_prices(line_system, price) / max(link_prices(line_system, price)[graph.usable].mean(), 1e-300)
        summed += latest
        pairs, found = case.pairs, [routes]
        plain = np.flatnonzero(~pairs.protected)
        for by_band in (latest, summed / (turn + 1)):
            for length_weight in _LENGTH_WEIGHTS:
                weight = by_band.mean(axis=1) + length_weight * length
                ends = pairs.source[plain], pairs.target[plain]
                found.append(unprotected(*ends, graph.lightest(weight, *ends)))
                if protection:
                    found.append(protection.by_weight(weight))
        if len(plain) and turn % 3 == 2:
            found.append(_best_value(pricing, case, summed / (turn + 1) + _LENGTH_WEIGHTS[0] * length[:, None], plain))
        routes = merged(graph, *found)
    return routes


def do_as_well(line_system: LineSystem, shortest: Routes, by_price: Routes) -> bool:
    """Tell whether the shortest routes have about the same throughput bound as those by price, and room to spare.

    Both are judged under the worst-case margin.
    """
    if (model := _model(line_system, shortest)) is None:
        return False
    bound = model.bound()
    # Where a few slots fewer would lose much, as when each pair just gets its one lightpath, the packing needs detours.
    fewer_cells = (1 - _PACKING_LOSS) * (bound.link_price @ model.cells)
    if (
        model.most_within(model.priced(bound.link_price), fewer_cells, bound.gbps)
        <= (1 - _THROUGHPUT_LOSS) * bound.gbps
    ):
        return False
    enough_gbps = bound.gbps * (1 + _LEAST_GAIN / line_system.settings.effort**0.5)
    model = _model(line_system, by_price)
    return model is None or model.bound(beat_gbps=enough_gbps).gbps <= enough_gbps


def _model(line_system: LineSystem, routes: Routes) -> CountModel | None:
    """Build the count model on these routes under the worst-case margin, or return None if they leave out a pair."""
    case = case_of_all_pairs(line_system, routes)
    found = connections(case, case.reach.usable_when_full)
    return CountModel(Problem.of(case, found)) if 0 < len(np.unique(found.pair)) == case.pairs.count else None


def _priced(case: Case, last: _Priced | None) -> _Priced | None:
    """Improve the last round's link prices, or return None if no pair has a connection.

    Connections keep the worst-case margin, or no margin for a pair that reaches only so.
    """
    found = connections(case, case.reach.usable_when_full)
    if len(np.unique(found.pair)) < case.pairs.count:
        optimistic = connections(case, case.reach.usable(case.reach.linear_nsr))
        found = found.then(optimistic.take(np.flatnonzero(~np.isin(optimistic.pair, found.pair))))
        found = found.take(np.argsort(found.pair, kind="stable"))
    if not len(found.pair):
        return None
    model = CountModel(Problem.of(case, found))
    reachable = np.diff(model.pair_start) > 0
    even = (model.in_use + 1e-12) / model.in_use.sum()
    share = case.pairs.demand.share.max(axis=1) * reachable

    def per_gbps(price: Array) -> Array:
        return model.cheapest(model.priced(price), _MANY_UNITS * reachable, 0).spent / (_MANY_UNITS * model.unit_gbps)

    price = even if last is None else 0.99 * last.link_price + 0.01 * even
    throughput_gbps = case.pairs.total_gbps
    if case.settings.objective == "throughput":  # about what fits at these prices
        throughput_gbps = (price @ model.cells) / (share @ per_gbps(price))
    need = np.maximum(model.need(throughput_gbps), 1) * reachable
    price = model.improve(price, need, 1.0 if last is None else 0.5, _PRICE_UPDATES, 3 * int(model.rate_up.max()))
    saving = np.inf
    if last and len(last.per_gbps) == len(share) and ((last.per_gbps > 0) == reachable).all():
        saving = 1 - (share @ per_gbps(last.link_price)) / (share @ last.per_gbps)
    return _Priced(price, per_gbps(price), saving)


def _best_value(pricing: PricingSubproblem, case: Case, price: Array, pairs: Array) -> Routes:
    """Find each pair's route with the most Gb/s for its price. It need not be the cheapest, as reach counts too."""
    source, target = case.pairs.source[pairs], case.pairs.target[pairs]
    sources, place = np.unique(source, return_inverse=True)
    cheapest = pricing.cheapest(price, sources)
    mode = (cheapest.price[place, target] * case.modes.slots / case.modes.bitrate_gbps).argmin(axis=1)
    label = cheapest.label[place, target, mode]
    return unprotected(source[label >= 0], target[label >= 0], cheapest.paths(label[label >= 0]))
