"""The path searches, against NetworkX's list of all simple paths."""

from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest

from jesm.base.arrays import Ragged
from jesm.optimise.routing import kernels

NODES, SEEDS = 6, range(15)
PAIRS = list(permutations(range(NODES), 2))


def random_links(random):
    """Two-way cables, some of them parallel, and two one-way fibres."""
    cables = [tuple(random.choice(NODES, 2, replace=False)) for _ in range(random.integers(6, 12))]
    source, target = np.array(sorted(cables + [ends[::-1] for ends in cables[2:]])).T.copy()
    return kernels.Graph(np.searchsorted(source, np.arange(NODES + 1)), source, target)


def simple_paths(graph, weight, source, target):
    links = nx.MultiDiGraph()
    links.add_nodes_from(range(NODES))
    links.add_edges_from((graph.source[k], graph.target[k], k, {}) for k in np.flatnonzero(np.isfinite(weight)))
    return [[link for *_, link in path] for path in nx.all_simple_edge_paths(links, source, target)]


@pytest.mark.parametrize("nodes_apart", [False, True])
def test_disjoint_finds_the_lightest_two_paths(nodes_apart):
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        graph = random_links(random)
        weight = random.choice([1, 1, 1, 2, 3, 5, 9, np.inf], len(graph.source))
        found = Ragged(*kernels.disjoint(graph, weight, *np.array(PAIRS).T.copy(), nodes_apart))
        for row, pair in enumerate(PAIRS):
            weights = {
                frozenset((tuple(one), tuple(other))): weight[one + other].sum()
                for one, other in combinations(simple_paths(graph, weight, *pair), 2)
                if not set(one) & set(other)
                and not (nodes_apart and set(graph.target[one[:-1]]) & set(graph.target[other[:-1]]))
            }
            lightest = [both for both in weights if weights[both] == min(weights.values())] or [{()}]
            assert {tuple(found.row(2 * row + path)) for path in (0, 1)} in lightest, (seed, pair)


@pytest.mark.parametrize("most_labels", [1000, 4])
def test_cheapest_within_is_exact_and_if_cut_short_never_too_dear(most_labels):
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        graph = random_links(random)
        price, noise = (random.choice([0, 1, 2, 3, 5, 9], len(graph.source)).astype(float) for _ in range(2))
        noise[random.integers(len(noise))] = np.inf
        most_noise = random.integers(0, 16, (NODES, 3)).astype(float)
        least, label, link, parent = kernels.cheapest_within(graph, price, noise, 0, most_noise, most_labels)
        for node in range(1, NODES):
            paths = simple_paths(graph, noise, 0, node)
            for mode, most in enumerate(most_noise[node]):
                quiet = [path for path in paths if noise[path].sum() <= most]
                true, step = min((price[path].sum() for path in quiet), default=np.inf), label[node, mode]
                if step < 0:
                    assert least[node, mode] <= true if most_labels == 4 else least[node, mode] == true == np.inf
                    continue
                path = []
                while link[step] >= 0:
                    path, step = [link[step], *path], parent[step]
                assert path in quiet
                assert least[node, mode] == price[path].sum() == true
