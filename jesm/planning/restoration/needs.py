"""What one failure leaves to be restored, between which nodes, and under which rules."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from jesm.base.arrays import Array
from jesm.model.risks import Risks
from jesm.model.routes import Path
from jesm.model.rules import Place, Rules, rules_of
from jesm.model.topology import Network
from jesm.verify.failure_states import FailureStates, State
from jesm.verify.rules import breaches
from jesm.verify.service.connections import Pair
from jesm.verify.service.groomed import PLAIN


@dataclass(frozen=True)
class ClientDemand:
    """A demand that lacks room, or the groomed flows of a hop that have no rules."""

    hop: Pair
    number: int  # as `Losses` has it
    is_back: bool  # it goes against the direction of its two-way need
    short_gbps: Array  # [year]
    names: tuple[str, ...]
    rules: Rules  # the strict ones. It must also avoid the risks of the demands that it is disjoint from.
    client_gbps: float  # or 0

    def suits(self, network: Network, path: Path) -> bool:
        links = network.links.reverse[list(path[::-1])].tolist() if self.is_back else list(path)
        return next(breaches(network, self.rules, [links]), None) is None


@dataclass
class Need:
    """Of two nodes. With `bidirectional` its source is the lower."""

    source: int
    target: int
    clients: list[ClientDemand] = field(default_factory=list)  # those with rules first, and then the largest clients
    dark: list[int] = field(default_factory=list)  # the rows of the plan that carried them

    def total_gbps(self, short_gbps: Array) -> Array:
        """[..., year], from [..., rider, year]: that of the direction that lacks more."""
        is_back = np.array([client.is_back for client in self.clients])
        return np.maximum(short_gbps[..., is_back, :].sum(axis=-2), short_gbps[..., ~is_back, :].sum(axis=-2))

    @property
    def short_gbps(self) -> Array:
        """[rider, year]."""
        return np.array([client.short_gbps for client in self.clients])


def needs_of(plan: FailureStates, states: list[State]) -> list[Need]:
    """`states` are one failure's. The needs are sorted by their nodes."""
    inputs, is_two_way = plan.inputs, plan.check.settings.bidirectional
    node_of = {name: node for node, name in enumerate(inputs.network.nodes.name)}
    short_gbps = defaultdict[tuple[Pair, int], Array](lambda: np.zeros(len(states)))
    names = defaultdict[tuple[Pair, int], dict[str, None]](dict)
    for turn, state in enumerate(states):
        for hop, own in state.short_gbps.items():
            for client, gbps in own.items():
                short_gbps[hop, client][turn] = gbps
                names[hop, client] |= dict.fromkeys(inputs.traffic.name[state.losses.demands_of(hop, client)])

    def ends_of(hop: Pair) -> tuple[int, int]:
        source, target = node_of[hop[0]], node_of[hop[1]]
        return (target, source) if is_two_way and source > target else (source, target)

    needs, apart = dict[tuple[int, int], Need](), _Apart(plan, states[-1])
    for (hop, client), by_year in short_gbps.items():
        need = needs.setdefault(ends_of(hop), Need(*ends_of(hop)))
        rules = Rules() if client == PLAIN else apart.rules(client)
        is_back = node_of[hop[0]] != need.source
        own_names = tuple(filter(None, names[hop, client]))
        need.clients.append(
            ClientDemand(hop, client, is_back, by_year, own_names, rules, plan.service.client_of(client))
        )
        need.clients.sort(key=lambda each: (each.rules == Rules(), -each.client_gbps))
    for bearer in states[-1].lost:
        if ends_of(bearer.ends) in needs:
            needs[ends_of(bearer.ends)].dark += [row for row in bearer.paths[0] if not states[-1].surviving[row]]
    return [needs[ends] for ends in sorted(needs)]


class _Apart:
    """Turns `disjoint_from` into links to avoid."""

    def __init__(self, plan: FailureStates, state: State) -> None:
        self.plan, self.state, self.traffic = plan, state, plan.inputs.traffic
        self.restoring: set[str] = set()

    def rules(self, row: int) -> Rules:
        """Should two such demands both be down, only the first is restored."""
        rules = rules_of(self.traffic.rules[row]).strict()
        places = tuple(Place(name, -1, self._links_near(name)) for name in rules.disjoint_from)
        self.restoring.add(self.traffic.name[row])
        return replace(rules, avoid=rules.avoid + places, disjoint_from=())

    def _links_near(self, name: str) -> tuple[int, ...]:
        """Those that share a cable or a risk group with what survives of this demand."""
        service, network = self.plan.service, self.plan.inputs.network
        if name in self.restoring:
            return tuple(range(len(network.links.source)))
        risks = Risks.of(network, with_nodes=False)
        paths = (path for each in service.bearers for path in each.paths)
        rows = [row for path in paths if any(name in service.names[own] for own in path) for row in path]
        taken = service.routes.take(np.array([row for row in rows if self.state.surviving[row]], dtype=np.int64))
        is_met = np.isin(risks.of_link.values, risks.of_link.take(taken.values).values)
        return tuple(np.unique(risks.of_link.owners[is_met]).tolist())
