"""Find the cheapest series of lightpaths between two nodes, with regenerators where they are allowed.

This is a resource-constrained shortest-path problem, solved by a label-setting search that is compiled with Numba. The
resources are the noise-to-signal ratio (NSR) and the impairments that a lightpath has accumulated. A regenerator resets
them, at the cost of a new lightpath, whose mode is chosen anew. The search takes the graph, the modes with their costs
and tolerances, and the regenerator sites. It returns the cost and the links of the cheapest path.
"""

import heapq
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import kernel
from jesm.optimise.routing.kernels import Graph

_ROUNDING = 1e-6


class Tolerances(NamedTuple):
    """These tables say what each mode tolerates.

    Beside noise, four kinds of impairment add up along a lightpath: dispersion, PMD², PDL² and hops.
    """

    tolerated: Array  # [mode]: the NSR, with no penalty
    transmitter: Array  # [mode]: its NSR
    dropping: Array  # [kind]: what the last node adds
    up_to: Array  # [mode, kind, point]: the penalties' tables, by PMD and PDL and not by their squares
    penalty_db: Array
    compounds: bool


class Offer(NamedTuple):
    """An offer lists the modes that a search may use, with their costs and noise."""

    mode: Array
    cost: Array  # of a lightpath
    ends: Array  # the least NSR of its two nodes
    weight: Array  # [link]: what a lightpath pays there
    noise: Array  # [link, one of these modes]


@kernel(inline="always")
def _tolerable(tolerances: Tolerances, mode: int, accumulated: Array, ends: float) -> float:
    """Return the most noise that a lightpath's links may add, after its penalties, or -1 if it is past a limit."""
    total_db, up_to, penalty_db = 0.0, tolerances.up_to, tolerances.penalty_db
    for kind in range(len(accumulated)):
        value = accumulated[kind] + tolerances.dropping[kind]
        value = (np.sqrt(value) if 1 <= kind <= 2 else value) - _ROUNDING
        if value > up_to[mode, kind, -1]:
            return -1.0
        point = 0
        while up_to[mode, kind, point] < value:
            point += 1
        total_db += penalty_db[mode, kind, point]
        if point:
            rise_db = penalty_db[mode, kind, point] - penalty_db[mode, kind, point - 1]
            above, below = up_to[mode, kind, point], up_to[mode, kind, point - 1]
            total_db -= rise_db / (above - below) * (above - value)
    nsr = (
        tolerances.tolerated[mode] * (10 ** (-total_db / 10) if total_db else 1.0) - tolerances.transmitter[mode] - ends
    )
    return np.log1p(nsr) if tolerances.compounds and nsr > 0 else nsr


@kernel
def tolerable_noise(tolerances: Tolerances, accumulated: Array, ends: Array) -> Array:
    """Return the most noise that a lightpath's links may add, by [row, mode].

    `accumulated` holds its impairments by [row, kind], and `ends` the NSR of its end nodes by [row, mode].
    """
    found = np.empty(ends.shape)
    for row in range(len(accumulated)):
        own = accumulated[row]
        for mode in range(ends.shape[1]):
            found[row, mode] = _tolerable(tolerances, mode, own, ends[row, mode])
    return found


@kernel
def cheapest_regenerated_path(
    graph: Graph,
    tolerances: Tolerances,
    offer: Offer,
    per_link: Array,
    is_site: Array,
    is_open: Array,
    source: int,
    target: int,
    most_labels: int,
) -> tuple[float, Array, int]:
    """Return the cheapest path's cost, its links, and the number of labels that finding it took.

    The path may make a detour to a regenerator site and come back. A label is a path to a node, with the mode and the
    accumulated impairments of its last lightpath. One that an earlier label dominates goes no further. Past
    `most_labels` the search stops, with no links and a lower bound on the cost.
    """
    kinds, modes = per_link.shape[1], len(offer.mode)
    node_of, mode_of, link_of, parent, beside = [np.empty(most_labels, np.int64) for _ in range(5)]
    noise, accumulated = np.empty(most_labels), np.empty((most_labels, kinds))
    settled = np.full((len(is_site), modes), -1)  # the last label there; `beside` leads to the earlier ones
    regenerated, labels = np.zeros(len(is_site), np.bool_), 1
    node_of[0], mode_of[0], link_of[0], parent[0] = source, -1, -1, -1
    heap = [(0.0, np.int64(0))]
    while heap:
        paid, label = heapq.heappop(heap)
        node, mode = node_of[label], mode_of[label]
        if node == target:
            links = [np.int64(0) for _ in range(0)]
            while label >= 0:
                if link_of[label] >= 0:
                    links.append(link_of[label])
                label = parent[label]
            return paid, np.array(links[::-1], dtype=np.int64), labels
        if mode >= 0 and _is_beaten(label, settled[node, mode], beside, noise, accumulated):
            continue
        if labels + modes + graph.start[node + 1] - graph.start[node] > most_labels:
            return paid, np.zeros(0, np.int64), labels
        if not regenerated[node] and (is_site[node] or mode < 0):
            regenerated[node] = True
            for fresh in range(modes):
                node_of[labels], mode_of[labels], link_of[labels], parent[labels] = node, fresh, -1, label
                noise[labels], accumulated[labels] = 0.0, 0.0
                heapq.heappush(heap, (paid + offer.cost[fresh], np.int64(labels)))
                labels += 1
        if mode < 0:
            continue
        beside[label], settled[node, mode] = settled[node, mode], label
        for link in range(graph.start[node], graph.start[node + 1]):
            onward = graph.target[link]
            noise[labels] = noise[label] + offer.noise[link, mode]
            for kind in range(kinds):
                accumulated[labels, kind] = accumulated[label, kind] + per_link[link, kind]
            if not is_open[link] or _is_beaten(labels, settled[onward, mode], beside, noise, accumulated):
                continue
            if noise[labels] <= _tolerable(tolerances, offer.mode[mode], accumulated[labels], offer.ends[mode]):
                node_of[labels], mode_of[labels], link_of[labels], parent[labels] = onward, mode, link, label
                heapq.heappush(heap, (paid + offer.weight[link], np.int64(labels)))
                labels += 1
    return np.inf, np.zeros(0, np.int64), labels


@kernel(inline="always")
def _is_beaten(label: int, other: int, beside: Array, noise: Array, accumulated: Array) -> bool:
    """Tell whether `other`, or an earlier label of its node and mode, is no worse in noise and every impairment."""
    while other >= 0:
        beats = noise[other] <= noise[label]
        for kind in range(accumulated.shape[1]):
            beats = beats and accumulated[other, kind] <= accumulated[label, kind]
        if beats:
            return True
        other = beside[other]
    return False
