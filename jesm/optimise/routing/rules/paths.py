"""Find the shortest paths that pass given nodes or links in order, and pass no node twice.

The method is A* search over partial paths. Its estimate of the distance left comes from Dijkstra's algorithm on a
layered graph, in which nodes may repeat. A path's layer, or stage, is the number of required places that it has passed.
The problem is NP-hard, so the search limits its work, and reports whether its answer is exact.
"""

import heapq
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.model.routes import Path
from jesm.model.rules import Place
from jesm.optimise.routing import kernels
from jesm.optimise.routing.graph import LinkGraph

# For each path that is asked for, so many partial paths that end in one link are extended. With no limit the search is
# exact, and can take exponential time.
_PREFIXES, _FEWEST_PREFIXES = 4, 24


class Found(NamedTuple):
    """A search gives these paths, and says whether they are proven to be the shortest."""

    paths: list[Path]  # shortest first
    is_exact: bool  # no shorter path was missed; if there is none, none exists
    walk: Path  # the shortest walk, which may pass a node twice, as a regenerated connection can; or none


def shortest_via(
    graph: LinkGraph, ends: tuple[int, int], via: Sequence[Place], barred: Iterable[int], count: int
) -> Found:
    """Find up to `count` shortest paths between `ends` that pass `via` in order and take no barred link."""
    length_km = graph.length_km.copy()
    length_km[list(barred)] = np.inf
    length_km[(graph.arrays.target == ends[0]) | (graph.arrays.source == ends[1])] = np.inf
    onward = _next_stages(graph, via)
    left_km, walk = _shortest_walks(graph, ends, length_km, onward)
    start, heads, km = graph.arrays.start.tolist(), graph.arrays.target.tolist(), length_km.tolist()
    stage_of = {place.node: stage for stage, place in enumerate(via)} | {ends[1]: len(via)}
    paths, tried, is_exact = list[Path](), Counter[tuple[int, int]](), True
    heap: list[tuple[float, float, Path, int, int]] = [(0.0, 0.0, (), 0, 1 << ends[0])]
    while heap and len(paths) < count:
        _, so_far_km, path, stage, visited = heapq.heappop(heap)
        node = heads[path[-1]] if path else ends[0]
        if node == ends[1]:
            paths.append(path)
            continue
        tried[key := (stage, path[-1] if path else -1)] += 1
        if tried[key] > max(_PREFIXES * count, _FEWEST_PREFIXES):
            is_exact &= bool(paths)
            continue
        for link in range(start[node], start[node + 1]):
            head, after = heads[link], int(onward[stage, link])
            is_early = stage_of.get(head, -1) >= after + (head == ends[1])  # it could not come back to pass it in turn
            at_least_km = so_far_km + km[link] + left_km[after][head]
            if not visited >> head & 1 and not is_early and at_least_km < np.inf:
                heapq.heappush(heap, (at_least_km, so_far_km + km[link], (*path, link), after, visited | 1 << head))
    return Found(paths, is_exact, walk)


def _next_stages(graph: LinkGraph, via: Sequence[Place]) -> Array:
    """Return the stage that a path has at the end of each link, by [stage before it, link]."""
    onward = np.full((len(via) + 1, len(graph.length_km)), len(via))
    for stage, place in reversed(list(enumerate(via))):
        onward[stage] = stage + (graph.arrays.target == place.node)
        if place.node < 0:
            onward[stage, list(place.links)] = onward[stage + 1, list(place.links)]
    return onward


def _shortest_walks(
    graph: LinkGraph, ends: tuple[int, int], length_km: Array, onward: Array
) -> tuple[list[list[float]], Path]:
    """Return the km left to the target if nodes may repeat, by [stage][node], and that walk from the source."""
    stages, links = onward.shape
    tail = (np.arange(stages)[:, None] * graph.size + graph.arrays.source).ravel()
    head = (onward * graph.size + graph.arrays.target).ravel()
    order = np.argsort(head, kind="stable")
    backwards = kernels.Graph(
        np.searchsorted(head[order], np.arange(stages * graph.size + 1)), head[order], tail[order]
    )
    left_km, step = kernels.tree(backwards, np.tile(length_km, stages)[order], (stages - 1) * graph.size + ends[1])
    walk, place = [], ends[0]
    while step[place] >= 0:
        walk.append(int(order[step[place]] % links))
        place = backwards.source[step[place]]
    return left_km.reshape(stages, -1).tolist(), tuple(walk)
