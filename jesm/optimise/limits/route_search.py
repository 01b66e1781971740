"""Finds the least that a lightpath pays on any route, when its price is the highest of several sums over its links.

This is a multi-criteria shortest-path problem, solved by a compiled label-setting search. A label is a path, with each
of the sums and with its noise. One that an earlier label at its node beats in all of them goes no further.
"""

import heapq

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import LEAN, kernel
from jesm.optimise.routing.kernels import Graph


@kernel(**LEAN)
def _is_beaten(label: int, other: int, beside: Array, sums: Array) -> bool:
    """Tell whether `other`, or an earlier label of its node, is no worse in any sum."""
    while other >= 0:
        column = sums.shape[1] - 1
        while column >= 0 and sums[other, column] <= sums[label, column]:
            column -= 1
        if column < 0:
            return True
        other = beside[other]
    return False


@kernel
def least_of_highest(
    graph: Graph, paid: Array, refund: Array, noise: Array, origin: int, most_noise: Array, most_labels: int
) -> tuple[Array, Array, Array, Array]:
    """Find by [node, mode] the least price of a path whose noise is within `most_noise`, or inf if there is none.

    A path's price is the highest, over k, of Σ paid[link, k] − refund[k] · most_noise. Nothing paid may be negative,
    and refund[0] must be 0. Past `most_labels` the search stops, and no price is then above the first sum that it had
    reached, which every other path's price is at least. Return the prices, their labels (or -1), and each label's link
    and parent.
    """
    least, prices, limit = np.full(most_noise.shape, np.inf), len(refund), most_noise.max()
    sums = np.empty((most_labels + len(noise), prices + 1))  # the last column is the noise
    sums[0] = 0.0
    link_of, parent, beside = np.full(len(sums), -1), np.full(len(sums), -1), np.full(len(sums), -1)
    found = np.full(most_noise.shape, -1)
    settled = np.full(len(most_noise), -1)  # the last label at a node; `beside` leads to the earlier ones
    heap, labels = [(0.0, np.int64(0))], 1
    while heap:
        first_sum, label = heapq.heappop(heap)
        node = graph.target[link_of[label]] if label else origin
        if _is_beaten(label, settled[node], beside, sums):
            continue
        if labels > most_labels:
            least = np.minimum(least, first_sum)
            break
        beside[label], settled[node] = settled[node], label
        for mode in range(most_noise.shape[1]):
            if sums[label, prices] <= most_noise[node, mode]:
                highest = 0.0
                for k in range(prices):
                    highest = max(highest, sums[label, k] - refund[k] * most_noise[node, mode])
                if highest < least[node, mode]:
                    least[node, mode], found[node, mode] = highest, label
        for link in range(graph.start[node], graph.start[node + 1]):
            for k in range(prices):
                sums[labels, k] = sums[label, k] + paid[link, k]
            sums[labels, prices], link_of[labels], parent[labels] = sums[label, prices] + noise[link], link, label
            if sums[labels, prices] <= limit and not _is_beaten(labels, settled[graph.target[link]], beside, sums):
                heapq.heappush(heap, (sums[labels, 0], np.int64(labels)))
                labels += 1
    return least, found, link_of[:labels].copy(), parent[:labels].copy()
