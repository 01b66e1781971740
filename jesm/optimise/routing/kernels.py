"""Finds paths through the network for routing. The searches are compiled, and take the graph as plain arrays.

They are Dijkstra's shortest paths, Suurballe's shortest pair of disjoint paths, and a label-setting search for the
cheapest path within a limit on noise (a resource-constrained shortest path). Parallel fibres are just more links, and a
link of infinite weight is left out.
"""

import heapq
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import kernel


class Graph(NamedTuple):
    """This is a directed graph in compressed sparse row form."""

    start: Array  # [node]: its first link; links are sorted by source
    source: Array
    target: Array


@kernel
def tree(graph: Graph, weight: Array, origin: int) -> tuple[Array, Array]:
    """Run Dijkstra's algorithm. Return each node's distance, and the link by which it is reached, or -1."""
    distance, via = np.full(len(graph.start) - 1, np.inf), np.full(len(graph.start) - 1, -1)
    distance[origin] = 0.0
    heap = [(0.0, np.int64(origin))]
    while heap:
        reached, node = heapq.heappop(heap)
        if reached > distance[node]:
            continue
        for link in range(graph.start[node], graph.start[node + 1]):
            onward = graph.target[link]
            if reached + weight[link] < distance[onward]:
                distance[onward], via[onward] = reached + weight[link], link
                heapq.heappush(heap, (distance[onward], onward))
    return distance, via


@kernel
def _append_path(graph: Graph, via: Array, node: int, links: list[int]) -> None:
    begin = len(links)
    while via[node] >= 0:
        links.append(via[node])
        node = graph.source[via[node]]
    for i in range((len(links) - begin) // 2):
        links[begin + i], links[-1 - i] = links[-1 - i], links[begin + i]


@kernel
def lightest(graph: Graph, weight: Array, source: Array, target: Array) -> tuple[Array, Array]:
    """Find each pair's path of least weight, or an empty one, as the two arrays of a `Ragged`.

    Consecutive pairs with one source share their shortest-path tree, so sorted sources are quickest.
    """
    start, links, via = np.zeros(len(source) + 1, np.int64), [np.int64(0) for _ in range(0)], np.zeros(0, np.int64)
    for pair in range(len(source)):
        if pair == 0 or source[pair] != source[pair - 1]:
            via = tree(graph, weight, source[pair])[1]
        _append_path(graph, via, target[pair], links)
        start[pair + 1] = len(links)
    return start, np.array(links, dtype=np.int64)


@kernel
def avoiding(
    graph: Graph, weight: Array, source: Array, target: Array, barred_start: Array, barred: Array
) -> tuple[Array, Array]:
    """Find paths as `lightest` does, but with each pair's own barred links left out."""
    start, links = np.zeros(len(source) + 1, np.int64), [np.int64(0) for _ in range(0)]
    for pair in range(len(source)):
        own = weight.copy()
        own[barred[barred_start[pair] : barred_start[pair + 1]]] = np.inf
        _append_path(graph, tree(graph, own, source[pair])[1], target[pair], links)
        start[pair + 1] = len(links)
    return start, np.array(links, dtype=np.int64)


@kernel
def _augment(graph: Graph, weight: Array, used: Array, origin: int, end: int, nodes_apart: bool) -> bool:
    """Add a second path to the one in `used`, which it may undo in part, and tell whether there is one.

    This is Bhandari's form of Suurballe's step, with Bellman-Ford for negative weights. Node n is split into an entry,
    2n, and an exit, 2n + 1, so that the paths can be kept node-disjoint.
    """
    size = len(graph.start) - 1
    arrives = np.full(size, -1)
    for taken in np.flatnonzero(used):
        arrives[graph.target[taken]] = taken
    distance, before, via = np.full(2 * size, np.inf), np.full(2 * size, -1), np.full(2 * size, -1)
    queue, queued, head, waiting = np.empty(2 * size, np.int64), np.zeros(2 * size, np.bool_), 0, 1
    queue[0], distance[2 * origin + 1] = 2 * origin + 1, 0.0
    while waiting:
        state = queue[head]
        head, waiting, queued[state] = (head + 1) % (2 * size), waiting - 1, False
        node, is_exit = state // 2, state % 2 == 1
        on_first = arrives[node] >= 0
        # Move 0 crosses the node. The others leave an exit by an unused link, or an entry back along the first path.
        for move in range(1 + graph.start[node + 1] - graph.start[node] if is_exit else 2):
            if move == 0:
                possible = on_first if is_exit else not (on_first and nodes_apart)
                onward, link, cost = state ^ 1, -1, 0.0
            elif is_exit:
                link = graph.start[node] + move - 1
                possible, onward, cost = not used[link], 2 * graph.target[link], weight[link]
            else:
                link = arrives[node]
                possible, onward, cost = on_first, 2 * graph.source[link] + 1, -weight[link]
            if (
                possible
                and state != 2 * end
                and distance[state] + cost < distance[onward] - 1e-13 * (abs(cost) + abs(distance[state]))
            ):
                distance[onward], before[onward], via[onward] = distance[state] + cost, state, link
                if not queued[onward]:
                    queue[(head + waiting) % (2 * size)], queued[onward] = onward, True
                    waiting += 1
    state = 2 * end
    for _ in range(2 * size if np.isfinite(distance[state]) else 0):
        if via[state] >= 0:
            used[via[state]] = not used[via[state]]
        state = before[state]
        if state == 2 * origin + 1:
            return True
    return False


@kernel
def disjoint(graph: Graph, weight: Array, source: Array, target: Array, nodes_apart: bool) -> tuple[Array, Array]:
    """Find for each pair the two link-disjoint, or with `nodes_apart` node-disjoint, paths of least weight.

    Pair i has rows 2i and 2i + 1 of a `Ragged`. Both are empty if there are no such paths.
    """
    first_start, first = lightest(graph, weight, source, target)
    start, links = np.zeros(2 * len(source) + 1, np.int64), [np.int64(0) for _ in range(0)]
    for pair in range(len(source)):
        used = np.zeros(len(weight), np.bool_)
        used[first[first_start[pair] : first_start[pair + 1]]] = True
        found = used.any() and _augment(graph, weight, used, source[pair], target[pair], nodes_apart)
        for row in range(2 * pair, 2 * pair + 2):
            node = source[pair]
            while found and node != target[pair]:
                link = graph.start[node] + used[graph.start[node] : graph.start[node + 1]].argmax()
                used[link], node = False, graph.target[link]
                links.append(link)
            start[row + 1] = len(links)
    return start, np.array(links, dtype=np.int64)


@kernel
def cheapest_within(
    graph: Graph, price: Array, noise: Array, origin: int, most_noise: Array, most_labels: int
) -> tuple[Array, Array, Array, Array]:
    """Find for each node and transceiver mode the least price of a path whose NSR is within `most_noise`.

    This label-setting search keeps every path that no other beats in both price and noise. It returns the prices, their
    labels, and each label's link and parent. Past `most_labels` it stops; what it has not found then gets the price
    that the search had reached, which is no more than the true one, and the label -1.
    """
    least, found = np.full(most_noise.shape, np.inf), np.full(most_noise.shape, -1)
    least_noise, limit = np.full(len(most_noise), np.inf), most_noise.max()
    link_of, parent = np.empty(most_labels, np.int64), np.empty(most_labels, np.int64)
    heap, labels = [(0.0, 0.0, np.int64(-1), np.int64(-1))], 0
    while heap:
        paid, path_noise, link, before = heapq.heappop(heap)
        node = origin if link < 0 else graph.target[link]
        if path_noise >= least_noise[node]:
            continue
        if labels == most_labels:
            return np.minimum(least, paid), found, link_of, parent
        least_noise[node], link_of[labels], parent[labels] = path_noise, link, before
        for mode in range(most_noise.shape[1]):
            if found[node, mode] < 0 and path_noise <= most_noise[node, mode]:
                least[node, mode], found[node, mode] = paid, labels
        for onward in range(graph.start[node], graph.start[node + 1]):
            next_noise = path_noise + noise[onward]
            if next_noise <= limit and next_noise < least_noise[graph.target[onward]]:
                heapq.heappush(heap, (paid + price[onward], next_noise, np.int64(onward), np.int64(labels)))
        labels += 1
    return least, found, link_of[:labels], parent[:labels]
