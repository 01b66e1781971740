"""Poses one failure as an ordinary planning problem, and finds the routes and connections that could restore it.

The network lacks the failed links, the surviving lightpaths are lit, and the traffic is the needs: the Gb/s that each
pair of nodes has lost. The routes are the k shortest paths, shortest paths that avoid congested links, and paths that
meet the demands' rules. With the modes that reach, they give the candidate connections that the search chooses from.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from jesm.base.arrays import Array, fingerprints, first_of_each
from jesm.model.band import room
from jesm.model.inputs import Traffic
from jesm.model.routes import Path, Routes
from jesm.model.rules import Rules
from jesm.optimise.candidates import by_level, connections
from jesm.optimise.case import Case
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.records import Candidates
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.pool import merged, unprotected
from jesm.optimise.routing.rules.paths import shortest_via
from jesm.optimise.routing.shortest import shortest_routes
from jesm.optimise.routing.stage import connected, last_resorts
from jesm.planning.restoration.needs import Need

# Each need, and each of its sets of rules, gets between so many shortest routes: the work divided by the nodes. In a
# large network they are slow to find, and nearly alike.
_ROUTES, _ROUTE_WORK = (2, 6), 450
_CONGESTION_POWERS = (0.0, 1.0, 3.0)  # further routes weigh a link by its fullness to these powers
_WINDOW_WORK = 5e4  # the most windows × needs × nodes to search
_LEVELS = 3  # modes are offered at so many levels of noise, from the worst case to the least that `margin` allows


def traffic_of(needs: list[Need]) -> Traffic:
    """Make a traffic table with an unprotected row for each need, as large as in its worst year."""
    size, blank = len(needs), np.full(len(needs), "", dtype=object)
    return Traffic(
        source=np.array([need.source for need in needs]),
        target=np.array([need.target for need in needs]),
        demand=np.array([need.total_gbps(need.short_gbps).max() for need in needs]),
        protected=np.zeros(size),
        restored=np.ones(size),
        name=blank,
        rules=blank,
        two_way=np.zeros(size, dtype=bool),
        is_turned=np.zeros(size, dtype=bool),
    )


def case_of(line_system: LineSystem, needs: list[Need]) -> Case:
    """Build the optimiser's problem, whose pairs are the needs in their order."""
    graph, pairs, settings = LinkGraph(line_system), Pairs(line_system), line_system.settings
    if not graph.usable.any():
        return Case(line_system.inputs, Routes.of([]), settings, line_system, pairs)
    count = settings.routes
    if count == "auto":
        count = max(1, round(np.clip(_ROUTE_WORK / graph.size, *_ROUTES) * settings.effort**0.5))
    found = [shortest_routes(graph, pairs.source, pairs.target, count)[0], _within_rules(graph, needs, count)]
    for power in _CONGESTION_POWERS if settings.routes == "auto" else ():
        lightest = graph.lightest(graph.weights(_scarcity(line_system) ** power), pairs.source, pairs.target)
        found.append(unprotected(pairs.source, pairs.target, lightest))
    if line_system.regenerator_sites.any():
        found.append(connected(graph, pairs))
    case = Case(line_system.inputs, routes := merged(graph, *found), settings, line_system, pairs)
    if len(routes.source) and len((more := last_resorts(graph, case)).source):
        return Case(line_system.inputs, merged(graph, routes, more), settings, line_system, pairs)
    return case


def _scarcity(line_system: LineSystem) -> Array:
    return 1 / (line_system.grid.free.mean(axis=1) + 0.02)


def widened(case: Case, blocked: list[int]) -> Case:
    """Add the `window_routes`."""
    graph = LinkGraph(case.line_system)
    if case.settings.routes != "auto" or not graph.usable.any():
        return case
    routes = merged(graph, case.options, *window_routes(graph, case.pairs, blocked))
    return Case(case.inputs, routes, case.settings, case.line_system, case.pairs)


def window_routes(graph: LinkGraph, pairs: Pairs, blocked: list[int]) -> Iterator[Routes]:
    """Find routes that have a window of slots free from end to end. A large network gets fewer, most for the `blocked`.

    Each window gives the shortest route and the least congested one.
    """
    line_system = graph.line_system
    runs, width = room(line_system.grid.free), int(np.median(line_system.modes.slots))
    is_free = width <= runs[:, :: max(1, width // 2)].T  # [window, link]
    is_free = is_free[first_of_each(is_free @ fingerprints(np.arange(len(runs))))]
    weights, work = (graph.length_km, graph.weights(_scarcity(line_system))), _WINDOW_WORK * line_system.settings.effort
    for rows in (np.arange(pairs.count), np.array(blocked, dtype=np.int64)):
        ends = pairs.source[rows], pairs.target[rows]
        count = min(len(is_free), 1 + int(work / (max(len(rows), 1) * graph.size)))
        for window, weight in product(np.linspace(0, len(is_free) - 1, count).round().astype(int), weights):
            yield unprotected(*ends, graph.lightest(np.where(is_free[window], weight, np.inf), *ends))
        if count == len(is_free):
            break


def _within_rules(graph: LinkGraph, needs: list[Need], count: int) -> Routes:
    """Find routes for each client demand with rules, and routes that avoid all that its need's demands avoid."""
    rows, reverse = list[tuple[int, int, Path, Path]](), graph.line_system.inputs.network.links.reverse
    for need in needs:
        ruled = {(client.rules, client.is_back): None for client in need.clients if client.rules != Rules()}
        avoided = {link for rules, _ in ruled for place in rules.avoid for link in place.links}
        for rules, is_back in ruled:
            own = {link for place in rules.avoid for link in place.links}
            ends = (need.target, need.source) if is_back else (need.source, need.target)
            for barred in [own] if own == avoided else [own, avoided]:
                found = shortest_via(graph, ends, rules.via, barred, count)
                for path in filter(
                    None, [*found.paths, found.walk if graph.line_system.regenerator_sites.any() else ()]
                ):
                    onward = tuple(reverse[list(path[::-1])].tolist()) if is_back else path
                    rows.append((need.source, need.target, onward, ()))
    return Routes.of(rows)


def offered(case: Case, step: int, node_price: Array, transceiver_class: Array) -> tuple[Candidates, Array]:
    """Return the candidate connections, and the level of noise that each needs. Level 0 is the worst case.

    `node_price[node, mode]` steers the regenerators to the nodes that have transceivers to spare, and
    `transceiver_class` is by mode.
    """
    links, segments = case.inputs.network.links, case.segments.directions[0]
    ends_price = node_price[links.source[segments.firsts]] + node_price[links.target[segments.lasts]]
    candidates, level = by_level(case, step, _LEVELS, lambda usable: connections(case, usable, ends_price))
    rows = _useful(case, candidates, level, transceiver_class)
    return candidates.take(rows), level[rows]


def _useful(case: Case, candidates: Candidates, level: Array, transceiver_class: Array) -> Array:
    """List the candidates that are worth trying.

    Among the modes of one transceiver class and carrier on a route, there is no use for any that is faster than the
    first to meet the whole need, or for any that is slower than one which works even in a full band.
    """
    single = np.flatnonzero(candidates.route.lengths == 1)
    mode, rate_gbps, pair = candidates.mode.firsts[single], candidates.rate_gbps[single], candidates.pair[single]
    kind = np.unique(transceiver_class + 1j * case.modes.carrier, return_inverse=True)[1][mode]
    key = (candidates.route.firsts[single] * case.pairs.count + pair) * len(transceiver_class) + kind
    groups, group = np.unique(key, return_inverse=True)
    is_safe, need_gbps = level[single] == 0, case.pairs.demand.need_gbps(case.pairs.total_gbps)[pair]
    enough_gbps, safe_gbps = np.full(len(groups), np.inf), np.zeros(len(groups))
    np.minimum.at(enough_gbps, group, np.where(rate_gbps >= need_gbps * (1 - 1e-9), rate_gbps, np.inf))
    np.maximum.at(safe_gbps, group, rate_gbps * is_safe)
    # A faster mode may be the more robust one, so the fastest safe mode stays unless a safe one is enough.
    is_enough = is_safe & (rate_gbps == enough_gbps[group])
    np.minimum.at(safe_gbps, group[is_enough], rate_gbps[is_enough])
    is_useful = (rate_gbps >= safe_gbps[group]) & (rate_gbps <= np.maximum(enough_gbps, safe_gbps)[group])
    return np.delete(np.arange(len(level)), single[~is_useful])
