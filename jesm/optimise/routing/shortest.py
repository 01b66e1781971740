"""Find the K shortest loop-free routes of each pair of nodes, by Yen's algorithm as SciPy implements it."""

import math
from collections import defaultdict

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Array
from jesm.base.errors import InputError
from jesm.model.routes import Routes
from jesm.optimise.routing.graph import LinkGraph


def shortest_routes(graph: LinkGraph, sources: Array, targets: Array, count: int) -> tuple[Routes, Array]:
    """Return up to K = `count` routes from each source to its target, and each route's rank by length, from 0.

    Parallel fibres do not use up the count, and the shortest of them decides the rank. The route then comes several
    times with that rank, taking the fibres in rotation, so that each is used but not every combination is listed.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import yen

    if len(sources) * count > limits.ROUTES:
        raise InputError(
            f"{len(sources):,} pairs with {count} routes each are past the limit of {limits.ROUTES:,} routes. "
            "Lower the setting routes, or give a traffic file with fewer pairs."
        )
    fibres: dict[tuple[int, int], list[int]] = defaultdict(list)
    for link in np.flatnonzero(graph.usable).tolist():
        fibres[int(graph.arrays.source[link]), int(graph.arrays.target[link])].append(link)
    hops = np.array(list(fibres), dtype=np.int32).reshape(-1, 2)
    lengths = np.array([graph.length_km[group].min() for group in fibres.values()])
    matrix = csr_array((lengths, (hops[:, 0], hops[:, 1])), shape=(graph.size, graph.size))

    rows: list[tuple[int, int, tuple[int, ...], tuple[int, ...]]] = []
    ranks, has_parallel = [], len(fibres) < graph.usable.sum()
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
        for rank, before in enumerate(yen(matrix, source, target, count, return_predecessors=True)[1].tolist()):
            groups, node = [], target
            while node != source:
                groups.append(fibres[before[node], node])
                node = before[node]
            variants = min(math.lcm(*map(len, groups)), 2 * max(map(len, groups))) if has_parallel else 1
            for variant in range(variants):
                rows.append((source, target, tuple([group[variant % len(group)] for group in reversed(groups)]), ()))
                ranks.append(rank)
    return Routes.of(rows), np.array(ranks, dtype=np.int64)
