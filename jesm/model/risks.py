"""This module lists the single failures of a network, the demands that must survive them, and regenerator sites."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.base.errors import matching
from jesm.model.inputs import Traffic
from jesm.model.topology import Network, Nodes
from jesm.settings import Settings


@dataclass(frozen=True)
class Risks:
    """A risk is something that can fail. The list has the cables, then the shared-risk link groups, then the nodes."""

    kind: list[str]
    name: list[str]
    of_link: Ragged  # the risks that take each link down; of its two nodes, the one that it enters
    node: Array  # [risk]: the node that it is, or -1

    @classmethod
    def of(cls, network: Network, with_nodes: bool) -> "Risks":
        links, names = network.links, network.nodes.name
        number: dict[tuple[str, object], int] = {}
        kinds, titles, nodes = [], [], []
        rows: list[list[int]] = [[] for _ in links.source]

        def add(link: int, kind: str, key: object, title: str, node: int = -1) -> None:
            if (kind, key) not in number:
                number[kind, key] = len(number)
                kinds.append(kind)
                titles.append(title)
                nodes.append(node)
            rows[link].append(number[kind, key])

        for link, cable in enumerate(links.pair[links.original].tolist()):  # an added fibre lies in its cable
            add(link, "cable", cable, network.cable_title(link))
        for link, groups in enumerate(links.srlg):
            for group in filter(None, groups.split("|")):
                add(link, "group", group, group)
        for link, node in enumerate(links.target.tolist() if with_nodes else ()):
            add(link, "node", node, names[node], node)
        return cls(kinds, titles, Ragged.of(rows), np.array(nodes, dtype=np.int64))

    def label(self, risk: int) -> str:
        return f"the {self.kind[risk]} {self.name[risk]}"

    def along(self, links: Array, ends: tuple[int, int]) -> set[int]:
        """Return the risks of a path. No backup protects against the failure of a connection's ends, so omit those."""
        return {risk for risk in self.of_link.take(links).values.tolist() if self.node[risk] not in ends}


@dataclass(frozen=True)
class Failure:
    """A failure takes down the links of one cable or shared-risk link group."""

    name: str
    links: Array


def failures_of(network: Network) -> list[Failure]:
    """List the failures of cables and risk groups. Each has a unique name, and cuts its cables in both directions."""
    risks, found = Risks.of(network, with_nodes=False), dict[str, Failure]()
    links_of_risk, reverse = risks.of_link.transposed(len(risks.name)), network.links.reverse
    for risk, (kind, name) in enumerate(zip(risks.kind, risks.name, strict=True)):
        name = name if kind == "cable" else f"risk group {name}"
        while name in found:
            name += " (another)"
        links = links_of_risk.row(risk)
        found[name] = Failure(name, np.union1d(links, reverse[links][reverse[links] >= 0]))
    return list(found.values())


def restored_rows(traffic: Traffic) -> Array:
    """Mark the demands that the setting `restoration` applies to."""
    return traffic.restored != 0


def protected_rows(traffic: Traffic, settings: Settings) -> Array:
    """Mark the protected demands. A two-way pair with no names is protected if either direction asks for it."""
    protected = (traffic.protected != 0) & (settings.protection != "none")
    if settings.bidirectional:
        size = max(traffic.source.max(), traffic.target.max()) + 1
        asking = (traffic.source * size + traffic.target)[protected]
        protected |= np.isin(traffic.target * size + traffic.source, asking) & (traffic.name == "")
    return protected


def chosen_sites(nodes: Nodes, chosen: str | tuple[str, ...]) -> Array:
    """Mark the nodes that the setting `regenerators` or `grooming` chooses.

    `any` leaves out junctions, which have no transceivers.
    """
    if isinstance(chosen, str):
        return nodes.endpoint & (chosen == "any")
    sites = {matching(name, nodes.name) for name in chosen}
    return np.array([name in sites for name in nodes.name])
