"""Routes that lead from one regenerator site to the next."""

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.routing import kernels
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.oracle import Oracle


def burdens(oracle: Oracle) -> Array:
    """[mode, link]: the part of the mode's reach that each link takes, by noise or by dispersion."""
    modes = oracle.plant.modes
    tolerated = oracle.tolerated - (oracle.added.max() + oracle.dropped.max()) * modes.baud_gbd
    by_noise = oracle.noise[:, modes.carrier].T / np.maximum(tolerated, 1e-30)[:, None]
    return np.maximum(by_noise, np.abs(oracle.dispersion) / oracle.most_dispersion[:, None]) + 1e-9


class Relay:
    """Paths with the fewest regenerators for one mode. A path may go out of its way to a site, and back."""

    def __init__(self, graph: LinkGraph, burden: Array) -> None:
        self.graph, self.burden = graph, np.where(burden <= 1, burden, np.inf)
        self._trees: dict[int, tuple[Array, Array]] = {}

    def _tree(self, node: int) -> tuple[Array, Array]:
        if node not in self._trees:
            self._trees[node] = kernels.tree(self.graph.arrays, self.burden, node)
        return self._trees[node]

    def path(self, source: int, target: int) -> tuple[int, ...]:
        """Of those with the fewest regenerators, the one with the least noise; none if the sites are too far apart."""
        unvisited = self.graph.plant.regenerator_sites.copy()
        unvisited[target], unvisited[source] = True, False
        total, before, frontier = np.zeros(self.graph.size), np.full(self.graph.size, -1), np.array([source])
        while len(frontier) and unvisited[target]:
            distance = np.array([self._tree(node)[0] for node in frontier.tolist()])
            distance = np.where(distance <= 1, distance + total[frontier, None], np.inf)
            reached = np.flatnonzero(unvisited & np.isfinite(distance.min(axis=0)))
            total[reached], before[reached] = distance.min(axis=0)[reached], frontier[distance.argmin(axis=0)[reached]]
            unvisited[reached], frontier = False, reached
        links, node = [], target
        while not unvisited[target] and node != source:
            stop = int(before[node])
            while node != stop:
                links.append(int(self._tree(stop)[1][node]))
                node = int(self.graph.arrays.source[links[-1]])
        return tuple(reversed(links))
