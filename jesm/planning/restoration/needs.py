"""Turns what a failure leaves short into the needs that restoration must meet.

A need is the Gb/s that two nodes lack between them in each year. It is made up of client demands, each with its own
routing rules and size of client signal. A hop is the two end nodes of a connection, in the direction of travel.
"""

import json
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from jesm.base.arrays import Array
from jesm.model.risks import Risks
from jesm.model.routes import Path
from jesm.model.rules import Place, Rules, rules_of
from jesm.optimise.client_layer import POOLED, Ends
from jesm.optimise.routing.rules.checker import RuleChecker
from jesm.planning.restoration.failures import FailureAnalysis, FailureState, Loads


@dataclass(frozen=True)
class ClientDemand:
    """This is a demand that lacks room on one hop, or the groomed flows of that hop which have no rules."""

    hop: Ends
    number: int  # its row of the traffic, or `POOLED`
    is_back: bool  # it goes against the direction of its two-way need
    short_gbps: Array  # by year
    names: tuple[str, ...]
    rules: Rules  # the strict ones. It must also avoid the risks of the demands that it is disjoint from.
    client_gbps: float  # the size of one client signal, or 0 if the demand can be split freely

    def suits(self, checker: RuleChecker, path: Path) -> bool:
        """Tell whether this path, given in the need's direction, meets the demand's rules."""
        return checker.loose_rules_missed(self.rules, [checker.back(path) if self.is_back else path]) is not None


@dataclass
class Need:
    """A need holds the client demands between two nodes. With `bidirectional` its source is the lower node."""

    source: int
    target: int
    clients: list[ClientDemand] = field(default_factory=list)  # those with rules first, and then the largest signals
    dark: list[int] = field(default_factory=list)  # the design's channels that carried them

    def total_gbps(self, short_gbps: Array) -> Array:
        """Add up an array whose last axes are client and year over the clients, in the direction that lacks more."""
        return (self._of_direction @ short_gbps).max(axis=-2)

    @cached_property
    def _of_direction(self) -> Array:
        """Mark the clients of each direction, by [direction, client]."""
        is_back = np.array([client.is_back for client in self.clients])
        return np.array([is_back, ~is_back], dtype=float)

    @property
    def short_gbps(self) -> Array:
        """Give what each client lacks in each year."""
        return np.array([client.short_gbps for client in self.clients])


def needs_of(analysis: FailureAnalysis, states: list[FailureState], loads: list[Loads]) -> list[Need]:
    """List one failure's needs, sorted by their nodes. `loads` are the Gb/s that lack room in each year."""
    layer, traffic = analysis.layer, analysis.layer.inputs.traffic
    short_gbps = defaultdict[tuple[Ends, int], Array](lambda: np.zeros(len(states)))
    names = defaultdict[tuple[Ends, int], dict[str, None]](dict)
    for state, own in zip(states, loads, strict=True):
        for key, gbps in own.items():
            short_gbps[key][state.year] = gbps
            names[key] |= dict.fromkeys(filter(None, traffic.name[analysis.demands_of(state.year, *key)]))

    def ends_of(hop: Ends) -> Ends:
        return (min(hop), max(hop)) if layer.settings.bidirectional else hop

    needs, restoring = dict[Ends, Need](), set[str]()
    for (hop, client), by_year in short_gbps.items():
        need, rules = needs.setdefault(ends_of(hop), Need(*ends_of(hop))), Rules()
        if client != POOLED:
            rules = _with_disjointness(rules_of(traffic.rules[client]).strict(), analysis, states[-1], restoring)
            restoring.add(traffic.name[client])
        own_names, size_gbps = tuple(names[hop, client]), layer.size_of(client)
        need.clients.append(ClientDemand(hop, client, hop[0] != need.source, by_year, own_names, rules, size_gbps))
        need.clients.sort(key=lambda each: (each.rules == Rules(), -each.client_gbps))
    for connection in states[-1].lost:
        if need_of_lost := needs.get(ends_of(connection.ends)):
            need_of_lost.dark += [row for row in connection.paths[0] if not states[-1].is_surviving[row]]
    return [needs[ends] for ends in sorted(needs)]


def _with_disjointness(rules: Rules, analysis: FailureAnalysis, state: FailureState, restoring: set[str]) -> Rules:
    """Turn `disjoint_from` into links to avoid: those that share a risk with what survives of the other demand.

    If the other demand is `restoring` too, all links are avoided, so only the first of the two is restored.
    """
    if not rules.disjoint_from:
        return rules
    survivors, risks = state.survivors, Risks.of(analysis.layer.inputs.network, with_nodes=False).of_link
    places = []
    for name in rules.disjoint_from:
        path = 2 * survivors.connection + survivors.backup
        naming = path[[name in json.loads(own) for own in survivors.demands]]
        met = risks.take(survivors.where(np.isin(path, naming)).links.values).values
        avoided = risks.owners[np.isin(risks.values, met) | (name in restoring)]
        places.append(Place(name, -1, tuple(np.unique(avoided).tolist())))
    return replace(rules, avoid=(*rules.avoid, *places), disjoint_from=())
