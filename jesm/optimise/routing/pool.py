"""The routes found so far."""

import numpy as np

from jesm.base.arrays import Array, Ragged, fingerprints, first_of_each
from jesm.model.routes import Routes
from jesm.optimise.routing.graph import LinkGraph


def unprotected(source: Array, target: Array, links: Ragged) -> Routes:
    """Those of the paths that exist."""
    routes = Routes.between(source, target, links, Ragged.counted(np.zeros(len(source), dtype=np.int64)))
    return routes.take(np.flatnonzero(links.lengths))


def merged(graph: LinkGraph, *found: Routes) -> Routes:
    """Each route once, sorted by pair and then by length."""
    routes = found[0]
    for more in found[1:]:
        routes = routes.then(more)
    keys = fingerprints(routes.links.fingerprints()) + fingerprints(routes.backup.fingerprints())
    routes = routes.take(first_of_each(keys))
    length_km = sum(
        np.bincount(paths.owners, graph.length_km[paths.values], len(routes.source))
        for paths in (routes.links, routes.backup)
    )
    return routes.take(np.lexsort((np.round(length_km, 7), routes.target, routes.source)))
