"""Finds the candidate routes of every pair of nodes, once, for the later stages to choose from.

It starts from the K shortest routes (Yen's algorithm), and gives protected pairs backups that share no risk. For
regenerated, protected and out-of-reach pairs it adds routes from a search that knows each mode's reach. With
`routes: auto`, column generation then prices the links by the dual of the capacity problem, and adds detours round the
bottlenecks. If they raise the bound on throughput too little, the ten shortest routes are kept instead, as in
arXiv:2106.07536. Last, demands with constraints of their own, such as a latency limit, get routes that meet them.
"""

from copy import copy

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Array
from jesm.model.expansion import first_years
from jesm.model.inputs import Inputs
from jesm.model.routes import Routes
from jesm.optimise.case import Case
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.routing.column_generation import do_as_well, generate_routes
from jesm.optimise.routing.connection_search import ConnectionSearch
from jesm.optimise.routing.cut_bound import refusal
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.impairments import Impairments, lone_noise
from jesm.optimise.routing.pool import case_of_all_pairs, merged, unprotected
from jesm.optimise.routing.protection import Protection
from jesm.optimise.routing.rules.groups import for_demands
from jesm.optimise.routing.shortest import shortest_routes
from jesm.settings import Settings

_PAPER_ROUTES = 10
_COMPARED_SIZE = 150_000  # pairs × nodes. Past it, finding ten routes a pair takes longer than all the pricing does.
# At an effort of 1, `auto` shares the first number of shortest routes among the pairs, and gives each between the other
# two. More give spectrum assignment more alternatives, and make every search slower.
_FIRST_ROUTES, _FEWEST, _MOST = 4000, 3, 10
# Under the throughput objective, there are about this many reach-aware searches, each with this many branches.
_SEARCHES, _QUICK_BRANCHES = 2000, 4
_AVOIDED_KM = 1e7  # more than any route's length


def routes(inputs: Inputs, settings: Settings, given: Routes | None = None) -> Routes:
    """Find the routes, or none if it is proven that no plan exists even with the whole band.

    Runs with any load, budget and margin share them, so those settings are given fixed values here. A
    network that was chosen for a layout of the traffic comes with `given` routes.
    """
    if given is not None:
        return given
    graph = _graph(inputs, settings)
    if not graph.usable.any() or refusal(graph.line_system):
        return Routes.of([])
    found = _of_pairs(graph, Pairs(graph.line_system), settings)
    return _there_in_time(inputs, for_demands(graph, found) if inputs.traffic.is_named else found)


def _there_in_time(inputs: Inputs, found: Routes) -> Routes:
    """Leave out the routes with a link that comes later than their pair's traffic, unless it has no other."""
    if not (first_year := first_years(inputs)).any():
        return found
    traffic, size = inputs.traffic, len(inputs.network.nodes.name)
    asked_from, there_from = np.full((size, size), len(inputs.years)), np.zeros(len(found.source), dtype=np.int64)
    np.minimum.at(asked_from, (traffic.source, traffic.target), (inputs.demand_by_year > 0).argmax(axis=0))
    for paths in (found.links, found.backup):
        np.maximum.at(there_from, paths.owners, first_year[paths.values])
    is_in_time = there_from <= np.minimum(asked_from, asked_from.T)[found.source, found.target]
    pair = (found.group * size + found.source) * size + found.target
    return found.take(np.flatnonzero(is_in_time | ~np.isin(pair, pair[is_in_time])))


def routes_with_fewest_builds(inputs: Inputs, settings: Settings) -> Routes:
    """Find the routes of a network with candidate cables. Short routes over those must not crowd out the others."""
    graph, links = _graph(inputs, settings), inputs.network.links
    if not graph.usable.any():
        return Routes.of([])
    pairs, is_later = Pairs(graph.line_system), links.is_new | (first_years(inputs) > 0)
    found = _of_pairs(graph, pairs, settings)
    if is_later.any():
        prices, ends = graph.line_system.prices, (pairs.source[~pairs.protected], pairs.target[~pairs.protected])
        price = prices.in_search(prices.new_pair).min(axis=1) * links.is_new
        more = [found]
        for toll in (price / max(price.max(), 1e-9), first_years(inputs)):
            weight = graph.length_km + _AVOIDED_KM * toll
            more.append(unprotected(*ends, graph.lightest(weight, *ends)))
            if pairs.protected.any():
                more.append(
                    Protection(graph, pairs.source[pairs.protected], pairs.target[pairs.protected]).by_weight(weight)
                )
        existing = copy(graph)
        existing.usable = graph.usable & ~is_later
        existing.length_km = existing.weights(graph.length_km)
        found = merged(graph, *more, *([_of_pairs(existing, pairs, settings)] if existing.usable.any() else []))
    return for_demands(graph, found) if inputs.traffic.is_named else found


def _graph(inputs: Inputs, settings: Settings) -> LinkGraph:
    at_full_load: dict[str, float | None] = {"load": 1.0, "budget": None, "margin_step_db": 0.5}
    if settings.psd_uw_per_ghz != "auto":  # a fixed PSD may keep the power limit only at the run's own load
        at_full_load["fibre_power_max_dbm"] = None
    return LinkGraph(LineSystem(inputs, settings.model_copy(update=at_full_load)))


def _of_pairs(graph: LinkGraph, pairs: Pairs, settings: Settings) -> Routes:
    """Find each pair's routes with no regard to any demand's rules."""
    line_system = graph.line_system
    by_price = settings.routes == "auto" and settings.provisioner not in ("ilp", "heuristic")
    count = _PAPER_ROUTES if settings.routes == "auto" else settings.routes
    if by_price:
        count = int(np.clip(_FIRST_ROUTES * settings.effort / pairs.count, _FEWEST, _MOST))
    # With no protection and no regenerators, the ten shortest routes may do as well as those found by link prices.
    plain = settings.objective == "throughput" and not pairs.protected.any() and not line_system.regenerator_sites.any()
    compared = by_price and plain and pairs.count * graph.size <= _COMPARED_SIZE * settings.effort
    compared &= pairs.count * _PAPER_ROUTES <= limits.ROUTES
    shortest, rank = shortest_routes(graph, pairs.source, pairs.target, _PAPER_ROUTES if compared else count)
    found = shortest.take(np.flatnonzero(rank < count))
    protection = None
    if pairs.protected.any():
        protection = Protection(graph, pairs.source[pairs.protected], pairs.target[pairs.protected])
        protected = pairs.protected[pairs.of(found)]
        backed_up = protection.among(found.take(np.flatnonzero(protected)), 2 * count)
        found = merged(graph, found.take(np.flatnonzero(~protected)), backed_up, protection.by_weight(graph.length_km))
    if line_system.regenerator_sites.any() or (protection and by_price and settings.objective == "cost"):
        found = merged(graph, found, connected(graph, pairs))
    if by_price or protection or line_system.regenerator_sites.any():
        found = merged(graph, found, last_resorts(graph, case_of_all_pairs(line_system, found)))
    if not by_price:
        return found
    found = generate_routes(graph, found, protection)
    return shortest if compared and do_as_well(line_system, shortest, found) else found


def _noise_levels(line_system: LineSystem) -> tuple[Array, Array, Array]:
    """Return the links' noise at three rising levels: for a lone lightpath, in between, and in the worst case."""
    lone, worst = lone_noise(line_system), line_system.worst_case_noise
    return lone, np.sqrt(lone * worst), worst


def connected(graph: LinkGraph, pairs: Pairs) -> Routes:
    """Find routes through regenerator sites, and working paths with backups, on which a pair's useful modes reach."""
    line_system, found = graph.line_system, Routes.of([])
    rates, cost = np.unique(line_system.modes.bitrate_gbps)[::-1], line_system.modes.price
    if line_system.settings.objective == "cost":
        least = np.tile([cost[line_system.modes.bitrate_gbps >= rate].min() for rate in rates], (pairs.count, 1))
        for noise in _noise_levels(line_system):  # costs rise with the noise, so `least` stays a lower bound
            search = ConnectionSearch(Impairments(graph, noise), cost)
            least, routes = search.covers(pairs, pairs.demand.need_gbps(pairs.total_gbps), rates, least)
            found = found.then(routes)
        return found
    search, rows = ConnectionSearch(Impairments(graph, line_system.worst_case_noise)), []
    tried = int(np.clip(_SEARCHES * line_system.settings.effort / pairs.count, 1, len(rates)))
    ends = list(zip(pairs.source.tolist(), pairs.target.tolist(), pairs.protected, strict=True))
    for rate_gbps in rates[np.linspace(len(rates) - 1, 0, tried).round().astype(int)].tolist():
        for source, target, protected in ends:
            if (own := search.connect(source, target, rate_gbps, protected, _QUICK_BRANCHES)).paths:
                rows.append(search.as_row(source, target, own))
    return Routes.of(rows)


def last_resorts(graph: LinkGraph, case: Case) -> Routes:
    """Find routes that may work for the pairs that are out of reach on all of the case's routes."""
    line_system, pairs = graph.line_system, case.pairs
    unreached = ~case.pairs_in_reach(case.reach.assumed_nsr(0))
    unreached &= pairs.protected | (line_system.settings.routes == "auto") | line_system.regenerator_sites.any()
    if not unreached.any():
        return Routes.of([])
    searches, rows = [ConnectionSearch(Impairments(graph, noise)) for noise in _noise_levels(line_system)], []
    for pair in np.flatnonzero(unreached).tolist():
        ends = int(pairs.source[pair]), int(pairs.target[pair])
        for search in searches:  # least noise first, since a failure there holds for the others
            if not (own := search.connect(*ends, 0.0, pairs.protected[pair])).paths:
                break
            rows.append(search.as_row(*ends, own))
    plain = np.flatnonzero(unreached & ~pairs.protected & (line_system.settings.routes == "auto"))
    ends_of_plain = pairs.source[plain], pairs.target[plain]
    least_noisy = graph.lightest(searches[0].impairments.noise.min(axis=1) + 1e-30, *ends_of_plain)
    return Routes.of(rows).then(unprotected(*ends_of_plain, least_noisy))
