"""Find the nodes at which a demand ends, also where a GNPy transceiver is multi-homed, that is, on several ROADMs."""

import math
from functools import cached_property
from itertools import pairwise, product
from typing import Any

from jesm.formats.draft import Draft
from jesm.formats.source import Source
from jesm.formats.traffic.demands import Demand, NodeNames
from jesm.model.topology import Network


class DemandEnds:
    """DemandEnds chooses one ROADM for each end of a demand.

    Light cannot pass between the ROADMs of a multi-homed transceiver, so they stay separate nodes.
    """

    def __init__(self, source: Source, draft: Draft, network: Network, names: NodeNames) -> None:
        self.source, self.network, self.names, self.roadms_of = source, network, names, draft.multi_homed
        self.transceivers = NodeNames(draft.multi_homed, {})

    def ends_of(self, entry: Demand) -> tuple[str, str]:
        """Return a demand's two nodes. As in GNPy, they are the ROADMs between which its route is shortest."""
        choices = list(product(self._nodes(entry.source, entry.where), self._nodes(entry.target, entry.where)))
        if len(choices) == 1:
            return choices[0]
        hops = [hop.name for hop in entry.via if hop.name in self.names and hop.name not in self.roadms_of]
        via = [self.names.node(self.source, name, entry.where) for name in hops]
        return min(
            choices, key=lambda ends: (ends[0] == ends[1], self._length_km([ends[0], *via, ends[1]]), sorted(ends))
        )

    def _nodes(self, name: str, where: str) -> list[str]:
        if name not in self.transceivers or (name not in self.roadms_of and name in self.names.names):
            return [self.names.node(self.source, name, where)]
        transceiver = self.transceivers.node(self.source, name, where)
        self.source.warn(
            f"the transceiver {transceiver!r} is on the ROADMs {', '.join(self.roadms_of[transceiver])}. Each demand "
            "was given the one with its shortest route, and the plan and its limits take no account of the others. To "
            "choose, name the ROADM as the demand's end."
        )
        return self.roadms_of[transceiver]

    @cached_property
    def _distances_km(self) -> Any:
        import networkx as nx

        names, links, graph = self.network.nodes.name, self.network.links, nx.MultiDiGraph()
        graph.add_nodes_from(names)
        graph.add_weighted_edges_from(zip(names[links.source], names[links.target], links.length_km, strict=True))
        return dict(nx.all_pairs_dijkstra_path_length(graph))

    def _length_km(self, nodes: list[str]) -> float:
        return float(sum(self._distances_km[start].get(end, math.inf) for start, end in pairwise(nodes)))
