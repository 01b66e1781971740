"""Decide where the map draws each node."""

from functools import lru_cache

import numpy as np

from jesm.base.arrays import Array
from jesm.model.topology import Network


@lru_cache(maxsize=16)
def _drawn_by_length(size: int, edges: tuple[tuple[int, int, float], ...]) -> Array:
    """Lay the nodes out by link length (Kamada-Kawai), or by springs if the network is large or disconnected."""
    import networkx as nx

    graph = nx.empty_graph(size)
    floor_km = np.median([km for *_, km in edges]) / 5 + 1  # keeps co-located nodes apart
    graph.add_weighted_edges_from((a, b, km + floor_km) for a, b, km in edges)
    placed = (
        nx.kamada_kawai_layout(graph)
        if size <= 250 and nx.is_connected(graph)
        else nx.spring_layout(graph, weight=None, seed=0)
    )
    return np.array([placed[node] for node in range(size)])


def places(network: Network) -> tuple[Array, bool]:
    """Return where to draw the nodes, and whether that is where the file puts them."""
    nodes, links = network.nodes, network.links
    place = np.column_stack([nodes.x, nodes.y])
    if not np.isfinite(place).all() or not np.ptp(place, axis=0).any():
        edges = zip(links.source.tolist(), links.target.tolist(), links.length_km.tolist(), strict=True)
        return _drawn_by_length(len(place), tuple(edges)), False
    if (np.abs(place) <= [180, 90]).all():
        place[:, 0] *= np.cos(np.radians(place[:, 1].mean()))
    return place, True
