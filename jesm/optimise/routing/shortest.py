"""The K shortest routes of each pair."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Ragged
from jesm.base.errors import InputError
from jesm.network.inputs import Inputs
from jesm.network.routes import Routes

# Keeps a link between co-located nodes in the sparse graph, and breaks ties toward fewer hops.
_HOP_KM = 1e-6


def find_routes(inputs: Inputs, count: int, bidirectional: bool) -> Routes:
    """Routes for every pair with demand; if `bidirectional`, one way only and over two-way cables.

    Parallel fibres do not use up the count: each route comes once for each way to spread over them.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import yen

    links, traffic = inputs.network.links, inputs.traffic
    ends = zip(traffic.source.tolist(), traffic.target.tolist(), strict=True)
    pairs = sorted({(min(pair), max(pair)) if bidirectional else pair for pair in ends})
    if len(pairs) * count > limits.ROUTES:
        raise InputError(
            f"{len(pairs):,} pairs with {count} routes each are past the limit of {limits.ROUTES:,} routes. "
            "Lower routes, or give a traffic file with fewer pairs."
        )
    fibres: dict[tuple[int, int], list[int]] = defaultdict(list)
    for link in np.flatnonzero((links.reverse >= 0) | (not bidirectional)).tolist():
        fibres[int(links.source[link]), int(links.target[link])].append(link)
    hops = np.array(list(fibres), dtype=np.int32).reshape(-1, 2)
    lengths = np.array([links.length_km[group].min() + _HOP_KM for group in fibres.values()])
    graph = csr_array((lengths, (hops[:, 0], hops[:, 1])), shape=(len(inputs.network.nodes.name),) * 2)

    found: list[tuple[int, int]] = []
    rows: list[list[int]] = []
    for source, target in pairs:
        for before in yen(graph, source, target, count, return_predecessors=True)[1].tolist():
            path = [target]
            while path[-1] != source:
                path.append(before[path[-1]])
            groups = [fibres[hop] for hop in pairwise(reversed(path))]
            sizes = [len(group) for group in groups]
            for turn in range(min(math.lcm(*sizes), 2 * max(sizes))):
                found.append((source, target))
                rows.append([group[turn % len(group)] for group in groups])
    source_of, target_of = np.array(found, dtype=np.int64).reshape(-1, 2).T
    return Routes(source_of, target_of, Ragged.of(rows))
