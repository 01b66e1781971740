"""Poses one failure as an ordinary planning problem, and finds the routes and connections that could restore it.

The network lacks the failed links, the surviving lightpaths are lit, and the traffic is the needs: the Gb/s that each
pair of nodes has lost. The routes are the k shortest paths, shortest paths that avoid congested links, and paths that
meet the demands' rules. With the modes that reach, they give the candidate connections that the search chooses from.
"""

import numpy as np

from jesm.base.arrays import Array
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

_ROUTES = 6  # the number of shortest routes for each need, and for each of its sets of rules
_CONGESTION_POWERS = (0.0, 1.0, 3.0)  # further routes weigh a link by its fullness to these powers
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


def case_of(line_system: LineSystem, needs: list[Need], widely: bool) -> Case:
    """Build the optimiser's problem, whose pairs are the needs in their order. `widely` adds more routes."""
    graph, pairs, settings = LinkGraph(line_system), Pairs(line_system), line_system.settings
    if not graph.usable.any():
        return Case(line_system.inputs, Routes.of([]), settings, line_system, pairs)
    count = max(1, round(_ROUTES * settings.effort**0.5)) if settings.routes == "auto" else settings.routes
    found = [shortest_routes(graph, pairs.source, pairs.target, count)[0], _within_rules(graph, needs, count)]
    scarcity = 1 / (line_system.grid.free.mean(axis=1) + 0.02)
    for power in _CONGESTION_POWERS if settings.routes == "auto" else ():
        lightest = graph.lightest(graph.weights(scarcity**power), pairs.source, pairs.target)
        found.append(unprotected(pairs.source, pairs.target, lightest))
    if widely and settings.routes == "auto":
        found += _by_window(graph, pairs, graph.length_km) + _by_window(graph, pairs, graph.weights(scarcity))
    if line_system.regenerator_sites.any():
        found.append(connected(graph, pairs))
    case = Case(line_system.inputs, routes := merged(graph, *found), settings, line_system, pairs)
    if len(routes.source) and len((more := last_resorts(graph, case)).source):
        return Case(line_system.inputs, merged(graph, routes, more), settings, line_system, pairs)
    return case


def _by_window(graph: LinkGraph, pairs: Pairs, weight: Array) -> list[Routes]:
    """For each window of slots across the band, find the least-weight routes on which that window is free."""
    runs, width = room(graph.line_system.grid.free), int(np.median(graph.line_system.modes.slots))
    is_free = np.unique(runs[:, :: max(1, width // 2)] >= width, axis=1).T
    lightest = (graph.lightest(np.where(own, weight, np.inf), pairs.source, pairs.target) for own in is_free)
    return [unprotected(pairs.source, pairs.target, links) for links in lightest]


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


def offered(case: Case, step: int, node_price: Array) -> tuple[Candidates, Array]:
    """Return the candidate connections, and the level of noise at which each first works. Level 0 is the worst case.

    `node_price[node, mode]` steers the regenerators to the nodes that have transceivers to spare.
    """
    links, segments = case.inputs.network.links, case.segments.directions[0]
    ends_price = node_price[links.source[segments.firsts]] + node_price[links.target[segments.lasts]]
    return by_level(case, step, _LEVELS, lambda usable: connections(case, usable, ends_price))
