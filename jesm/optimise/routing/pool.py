"""These helpers build and merge the pool of routes that routing has found so far."""

from functools import reduce

import numpy as np

from jesm.base.arrays import Array, Ragged, fingerprints, first_of_each
from jesm.model.routes import Routes
from jesm.optimise.case import Case
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.routing.graph import LinkGraph


def unprotected(source: Array, target: Array, links: Ragged) -> Routes:
    """Make routes with no backup from these paths, leaving out the empty ones."""
    routes = Routes.between(source, target, links, Ragged.counted(np.zeros(len(source), dtype=np.int64)))
    return routes.take(np.flatnonzero(links.lengths))


def case_of_all_pairs(line_system: LineSystem, routes: Routes) -> Case:
    """Make the planning problem on these routes, with no pair dropped for being out of reach."""
    settings = line_system.settings.model_copy(update={"unreachable": "error"})
    return Case(line_system.inputs, routes, settings, line_system)


def merged(graph: LinkGraph, *found: Routes) -> Routes:
    """Merge these routes without duplicates, sorted by pair of nodes and then by length."""
    routes = reduce(Routes.then, found)
    keys = fingerprints(routes.links.fingerprints()) + fingerprints(routes.backup.fingerprints())
    routes = routes.take(first_of_each(keys))
    length_km = sum(
        np.bincount(paths.owners, graph.length_km[paths.values], len(routes.source))
        for paths in (routes.links, routes.backup)
    )
    return routes.take(np.lexsort((np.round(length_km, 7), routes.target, routes.source)))
