"""The path searches see the network as a directed graph, with one link for each fibre."""

from functools import cached_property

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.risks import Risks
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.routing import kernels

HOP_KM = 1e-6  # keeps a link between co-located nodes in a sparse graph, and breaks ties toward fewer hops


def usable_links(line_system: LineSystem) -> Array:
    """Mark the links that can carry some mode and, with `bidirectional`, have a fibre in the other direction."""
    return line_system.carries.any(axis=1) & (
        (line_system.inputs.network.links.reverse >= 0) | (not line_system.settings.bidirectional)
    )


class LinkGraph:
    """The graph offers shortest-path searches for many pairs of nodes at once, under any link weights."""

    def __init__(self, line_system: LineSystem) -> None:
        self.line_system, network = line_system, line_system.inputs.network
        links, self.size = network.links, len(network.nodes.name)
        self.arrays = kernels.Graph(np.searchsorted(links.source, np.arange(self.size + 1)), links.source, links.target)
        self.usable, self.nodes_apart = usable_links(line_system), line_system.settings.protection == "node"
        self.length_km = self.weights(links.length_km + HOP_KM)

    @cached_property
    def risks(self) -> Risks:
        """Return what a backup must not share with its working path: cables, risk groups and perhaps nodes."""
        return Risks.of(self.line_system.inputs.network, self.nodes_apart)

    @cached_property
    def links_of_risk(self) -> Ragged:
        return self.risks.of_link.transposed(len(self.risks.name))

    def weights(self, per_link: Array) -> Array:
        """Return these link weights, with inf on the links that are not usable."""
        return np.where(self.usable, per_link, np.inf)

    def lightest(self, weight: Array, source: Array, target: Array) -> Ragged:
        """Find each pair's path of least weight, which is empty if there is none."""
        return Ragged(*kernels.lightest(self.arrays, weight, source, target))

    def avoiding(self, weight: Array, source: Array, target: Array, barred: Ragged) -> Ragged:
        """Find each pair's path of least weight that takes none of that pair's barred links."""
        return Ragged(*kernels.avoiding(self.arrays, weight, source, target, *barred))

    def disjoint(self, weight: Array, source: Array, target: Array) -> tuple[Ragged, Ragged]:
        """Find each pair's two disjoint paths of least total weight, by Suurballe's method.

        Weights must be positive. The two paths may still share a risk group.
        """
        both = Ragged(*kernels.disjoint(self.arrays, weight, source, target, self.nodes_apart))
        rows = 2 * np.arange(len(source))
        return both.take(rows), both.take(rows + 1)
