"""The cheapest route of all for each pair and mode, at given link prices."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.routing import kernels
from jesm.optimise.routing.impairments import Impairments

_MOST_KEPT = 1e6  # numbers that are kept for the next prices
_LABELS_PER_NODE = 200  # past this a search gives a lower bound in place of the price


@dataclass(frozen=True)
class Cheapest:
    price: Array  # [source, node, mode], for one slot; inf where the mode reaches on no route
    label: Array  # [source, node, mode]: the path's last step, or -1
    link: Array  # [label]
    parent: Array  # [label]

    def paths(self, label: Array) -> Ragged:
        steps = []
        while (onward := self.link[label] >= 0).any():
            steps.append(np.where(onward, self.link[label], -1))
            label = np.where(onward, self.parent[label], label)
        table = np.array(steps[::-1], dtype=np.int64).reshape(len(steps), len(label)).T
        return Ragged.counted((table >= 0).sum(axis=1), table[table >= 0])


class PricingSubproblem:
    """No real route is cheaper than it says. Each penalty is taken at the least that any route to a node has."""

    def __init__(self, impairments: Impairments) -> None:
        self.impairments, self.graph, self.line_system = impairments, impairments.graph, impairments.line_system
        self._known: dict[int, Array] = {}
        self.most_dispersion = impairments.tolerances.up_to[:, 0, -1] + 1e-6

    def _most_noise(self, source: int) -> Array:
        """[node, mode]."""
        impairments, met = self.impairments, np.zeros((self.graph.size, len(self.impairments.minded)))
        for kind in np.flatnonzero(impairments.minded).tolist():
            met[:, kind] = kernels.tree(self.graph.arrays, self.graph.weights(impairments.met[:, kind]), source)[0]
        return impairments.tolerable(met, impairments.added[source] + impairments.dropped)

    def cheapest(self, price: Array, sources: Array) -> Cheapest:
        """`price` is [link, band]."""
        line_system, size = self.line_system, self.graph.size
        least = np.zeros((len(sources), size, len(line_system.modes.price)))
        label, links, parents, labels = np.full(least.shape, -1, np.int32), [], [], 0
        by_band, by_carrier = np.ascontiguousarray(price.T), np.ascontiguousarray(self.impairments.noise.T)
        of_carrier = [np.flatnonzero(line_system.modes.carrier == carrier) for carrier in range(len(by_carrier))]
        for place, source in enumerate(sources.tolist()):
            most_noise = self._known[source] if source in self._known else self._most_noise(source)
            if len(self._known) * most_noise.size < _MOST_KEPT:
                self._known[source] = most_noise
            for modes, noise, band in zip(of_carrier, by_carrier, line_system.carriers.band.tolist(), strict=True):
                searches = [(noise, np.ascontiguousarray(most_noise[:, modes]))]
                if self.most_dispersion[modes].min() < 1e300:
                    dispersion = np.where(np.isfinite(noise), self.impairments.met[:, 0], np.inf)
                    searches.append((dispersion, np.tile(self.most_dispersion[modes], (size, 1))))
                for turn, (burden, most) in enumerate(searches):
                    paid, found, link, parent = kernels.cheapest_within(
                        self.graph.arrays, by_band[band], burden, source, most, _LABELS_PER_NODE * size
                    )
                    dearer = (paid > least[place][:, modes]) | (turn == 0)
                    least[place][:, modes] = np.where(dearer, paid, least[place][:, modes])
                    label[place][:, modes] = np.where(
                        dearer, np.where(found >= 0, found + labels, -1), label[place][:, modes]
                    )
                    links.append(link.astype(np.int32))  # a large network has millions
                    parents.append((parent + labels).astype(np.int32))
                    labels += len(link)
        return Cheapest(least, label, np.concatenate(links), np.concatenate(parents))


def link_prices(line_system: LineSystem, price: Array) -> Array:
    """[link, band], from the count model's prices. Both fibres of a two-way cable have the cable's."""
    return price.reshape(len(line_system.grid.cable), -1)[line_system.grid.cable]
