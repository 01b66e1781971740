"""Solve the pricing subproblem of column generation: the cheapest of all routes, at given dual prices of the links.

A mode reaches only on routes whose noise it tolerates, so this is a resource-constrained shortest-path problem. A
label-setting search solves it for each source and each carrier (a signal width in one band). Where modes have a limit
on dispersion, a second search takes that as the resource, and the higher of the two prices holds. The result is, for
each source, target and mode, a lower bound on the price of one slot from end to end, and the path that gave it.
"""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.routing import kernels
from jesm.optimise.routing.impairments import Impairments

_MOST_KEPT = 4e6  # the most values of tolerable noise that are cached for later calls
_LABELS_PER_NODE = 200  # past this a search gives a lower bound in place of the price


@dataclass(frozen=True)
class Cheapest:
    """This holds the least prices, and the labels from which their paths can be traced back."""

    price: Array  # [source, node, mode], for one slot; inf where the mode reaches on no route
    label: Array  # [source, node, mode]: the path's last step, or -1
    link: Array  # [label]
    parent: Array  # [label]

    def paths(self, label: Array) -> Ragged:
        """Trace the links of the paths that end in these labels."""
        steps = []
        while (onward := self.link[label] >= 0).any():
            steps.append(np.where(onward, self.link[label], -1))
            label = np.where(onward, self.parent[label], label)
        table = np.array(steps[::-1], dtype=np.int64).reshape(len(steps), len(label)).T
        return Ragged.counted((table >= 0).sum(axis=1), table[table >= 0])


class PricingSubproblem:
    """No real route is cheaper than this finds, since each penalty is the least that any route to the node has."""

    def __init__(self, impairments: Impairments) -> None:
        self.impairments, self.graph, self.line_system = impairments, impairments.graph, impairments.line_system
        self._known: dict[int, Array] = {}
        self.most_dispersion = impairments.tolerances.up_to[:, 0, -1] + 1e-6

    def most_noise(self, source: int) -> Array:
        """Return the most noise that a path from this source may gather on its links, by [node, mode]."""
        if source in self._known:
            return self._known[source]
        impairments, least = self.impairments, np.zeros((self.graph.size, len(self.impairments.is_limiting)))
        for kind in np.flatnonzero(impairments.is_limiting).tolist():
            weight = self.graph.weights(impairments.per_link[:, kind])
            least[:, kind] = kernels.tree(self.graph.arrays, weight, source)[0]
        most_noise = impairments.tolerable(least, impairments.added[source] + impairments.dropped)
        if len(self._known) * most_noise.size < _MOST_KEPT:
            self._known[source] = most_noise
        return most_noise

    def cheapest(self, price: Array, sources: Array) -> Cheapest:
        """Find the cheapest paths from these sources to every node. `price` is that of a slot, by [link, band]."""
        line_system, size = self.line_system, self.graph.size
        least = np.zeros((len(sources), size, len(line_system.modes.price)))
        label, links, parents, labels = np.full(least.shape, -1, np.int32), [], [], 0
        by_band, noises = np.ascontiguousarray(price.T), np.ascontiguousarray(self.impairments.noise.T)
        of_carrier = [np.flatnonzero(line_system.modes.carrier == carrier) for carrier in range(len(noises))]
        for place, source in enumerate(sources.tolist()):
            most_noise = self.most_noise(source)
            for modes, noise, band in zip(of_carrier, noises, line_system.carriers.band.tolist(), strict=True):
                searches = [(noise, np.ascontiguousarray(most_noise[:, modes]))]
                if self.most_dispersion[modes].min() < 1e300:
                    dispersion = np.where(np.isfinite(noise), self.impairments.per_link[:, 0], np.inf)
                    searches.append((dispersion, np.tile(self.most_dispersion[modes], (size, 1))))
                for search, (resource, most) in enumerate(searches):
                    paid, found, link, parent = kernels.cheapest_within(
                        self.graph.arrays, by_band[band], resource, source, most, _LABELS_PER_NODE * size
                    )
                    found = np.where(found >= 0, found + labels, -1)
                    if search:  # the higher of the two prices holds
                        found = np.where(paid > least[place][:, modes], found, label[place][:, modes])
                        paid = np.maximum(paid, least[place][:, modes])
                    least[place][:, modes], label[place][:, modes] = paid, found
                    links.append(link.astype(np.int32))  # a large network has millions
                    parents.append((parent + labels).astype(np.int32))
                    labels += len(link)
        return Cheapest(least, label, np.concatenate(links), np.concatenate(parents))


def link_prices(line_system: LineSystem, price: Array) -> Array:
    """Arrange the count model's dual prices by [link, band]. Both fibres of a two-way cable have the cable's price."""
    return price.reshape(len(line_system.grid.cable), -1)[line_system.grid.cable]
