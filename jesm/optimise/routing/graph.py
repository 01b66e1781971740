"""The network as the path searches take it."""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.routing import kernels

HOP_KM = 1e-6  # keeps a link between co-located nodes in a sparse graph, and breaks ties toward fewer hops


def usable_links(line_system: LineSystem) -> Array:
    """Those that can carry some mode, and with `bidirectional` have a fibre back."""
    return line_system.carries.any(axis=1) & (
        (line_system.inputs.network.links.reverse >= 0) | (not line_system.settings.bidirectional)
    )


class LinkGraph:
    def __init__(self, line_system: LineSystem) -> None:
        self.line_system, network = line_system, line_system.inputs.network
        links, self.size = network.links, len(network.nodes.name)
        self.arrays = kernels.Graph(np.searchsorted(links.source, np.arange(self.size + 1)), links.source, links.target)
        self.usable = usable_links(line_system)
        self.length_km = self.weights(links.length_km + HOP_KM)

    def weights(self, per_link: Array) -> Array:
        return np.where(self.usable, per_link, np.inf)

    def lightest(self, weight: Array, source: Array, target: Array) -> Ragged:
        return Ragged(*kernels.lightest(self.arrays, weight, source, target))

    def avoiding(self, weight: Array, source: Array, target: Array, barred: Ragged) -> Ragged:
        return Ragged(*kernels.avoiding(self.arrays, weight, source, target, *barred))

    def disjoint(self, weight: Array, source: Array, target: Array) -> tuple[Ragged, Ragged]:
        """Weights must be positive. The two paths may still share a risk group."""
        both = Ragged(
            *kernels.disjoint(self.arrays, weight, source, target, self.line_system.settings.protection == "node")
        )
        rows = 2 * np.arange(len(source))
        return both.take(rows), both.take(rows + 1)
