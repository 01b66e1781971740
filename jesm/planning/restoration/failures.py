"""Finds which of a design's connections a failure takes down, and what the demands then lack.

A hop is the two end nodes of a connection. The traffic on a hop that has lost connections is assigned again to those
that are left, by maximum flow. Protected demands go first, then demands with rules, and then the others in the order of
the traffic table. A flow keeps its grooming nodes. A client here is one demand, or `POOLED`: all groomed flows without
rules, which may use any connection of the hop. The verifier has its own analysis, which works from the plan's tables.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.model.clients import held_gbps
from jesm.model.design import Channels, Design
from jesm.model.risks import Failure, restored_rows
from jesm.optimise.case.lit import LitState
from jesm.optimise.client_layer import POOLED, ClientLayer, Connection, Ends
from jesm.physics.channels import quality_of
from jesm.physics.snr import MARGIN_TOLERANCE_DB, Physics

Loads = dict[tuple[Ends, int], float]  # Gb/s by hop and client. A client is a demand, or `POOLED`.


class _Flow(NamedTuple):
    """A flow is a part of one demand in one year, on one series of hops."""

    demand: int
    client: int
    gbps: float
    nodes: tuple[int, ...]
    is_two_way: bool  # it takes its room in both directions, and shares that with its pair's flows back


@dataclass(frozen=True)
class FailureState:
    """This is the network in one year of one failure, before anything is restored."""

    year: int
    is_surviving: Array  # for each of the design's channels
    survivors: Channels  # one that the loss of its neighbours has weakened counts as a channel in service
    is_weakened: bool
    lost: list[Connection]


class FailureAnalysis:
    """This holds one design's connections and their loads, to which any failure can then be applied."""

    def __init__(self, physics: Physics, design: Design) -> None:
        self.physics, self.design, inputs, settings = physics, design, physics.inputs, physics.settings
        self.layer = ClientLayer(inputs, settings, LitState.of(physics).serving)
        self.connections = self.layer.connections(design.lightpaths)
        self._between, self._owner = defaultdict[Ends, list[Connection]](list), dict[int, int]()
        for place, connection in enumerate(self.connections):
            self._between[connection.ends].append(connection)
            self._owner |= {row: place for path in connection.paths for row in path}
        self._is_bound = self.layer.has_rules | (not settings.has_flows)  # it may use only connections that name it
        flowing_gbps = design.flows.by_demand_gbps(inputs)
        self._padding_gbps = np.maximum(flowing_gbps - design.asked_gbps(inputs, settings), 0.0)  # up to whole signals
        self._flows = [self._flows_by_hop(year) for year in range(len(inputs.years))]
        self._loads_gbps = list(map(self._loads, self._flows))

    def _flows_by_hop(self, year: int) -> dict[Ends, list[_Flow]]:
        """List on each hop this year's flows of the demands that are to be restored."""
        flows, found = self.design.flows, defaultdict(list)
        is_restored = restored_rows(self.layer.inputs.traffic)[flows.demand]
        for row in np.flatnonzero((flows.year == year) & is_restored).tolist():
            demand, nodes = int(flows.demand[row]), tuple(flows.nodes.row(row).tolist())
            is_two_way = self.layer.settings.bidirectional and len(nodes) > 2
            flow = _Flow(demand, demand if self._is_bound[demand] else POOLED, flows.gbps[row], nodes, is_two_way)
            for hop in pairwise(nodes):
                found[hop].append(flow)
        return found

    def _loads(self, flows_by_hop: dict[Ends, list[_Flow]]) -> dict[Ends, dict[int, float]]:
        """Add up the Gb/s by hop and client. A pair's two-way flows take the larger direction's room in both."""
        loads_gbps = defaultdict[Ends, dict[int, float]](lambda: defaultdict(float))
        two_way_gbps = defaultdict[tuple[frozenset[int], Ends, bool], list[float]](lambda: [0.0, 0.0])
        for hop, flows in flows_by_hop.items():
            for flow in flows:
                if not flow.is_two_way:
                    loads_gbps[hop][flow.client] += flow.gbps
                    continue
                ends, is_back = frozenset((flow.nodes[0], flow.nodes[-1])), flow.nodes[0] > flow.nodes[-1]
                onward_hop = hop[::-1] if is_back else hop
                two_way_gbps[ends, onward_hop, self.layer.protected[flow.demand]][is_back] += flow.gbps
        for (_, hop, _), both_gbps in two_way_gbps.items():
            for direction in (hop, hop[::-1]):
                loads_gbps[direction][POOLED] += max(both_gbps)
        return loads_gbps

    def states(self, failure: Failure) -> list[FailureState]:
        """Return the state of the network after this failure, for each year."""
        channels, found = self.design.lightpaths, []
        survives = channels.survive(failure.links)
        for year in range(len(self._flows)):
            is_surviving = survives & (channels.year <= year)
            survivors, is_weakened = channels.where(is_surviving), False
            if self.physics.line.follows_load and not survives.all():
                survivors, is_weakened = self._with_weakened(survivors)
            down = {*np.flatnonzero(~survives).tolist(), *np.flatnonzero(is_surviving)[~survivors.works].tolist()}
            touched = (self.connections[place] for place in sorted({self._owner[r] for r in down if r in self._owner}))
            lost = [each for each in touched if each.year <= year and all(down & set(path) for path in each.paths)]
            found.append(FailureState(year, is_surviving, survivors, is_weakened, lost))
        return found

    def _with_weakened(self, survivors: Channels) -> tuple[Channels, bool]:
        """Mark the survivors that fall under their threshold, and tell whether there are any.

        Where the line's gain and power depend on its load, that can happen to a channel for lack of its neighbours.
        """
        is_weak = quality_of(self.physics, survivors).margin_db < -MARGIN_TOLERANCE_DB
        if not is_weak.any():
            return survivors, False
        now = LitState.of(self.physics.with_inputs(replace(self.physics.inputs, lit=survivors)), survivors.kept_snr_db)
        kept_snr_db = np.where(is_weak, np.where(now.guarded, now.kept_db, -np.inf), survivors.kept_snr_db)
        return replace(survivors, works=np.where(is_weak, now.works, survivors.works), kept_snr_db=kept_snr_db), True

    def short_gbps(self, state: FailureState, restored: Sequence[Connection] = ()) -> Loads:
        """Find what each client lacks on each hop, with these connections in place of those that are lost."""
        lost, found = {each.number for each in state.lost}, {}
        for hop in dict.fromkeys(each.ends for each in state.lost):
            left = [each for each in self._between[hop] if each.number not in lost]
            left += [each for each in restored if each.ends == hop]
            assignment = self.layer.assignment(
                ((POOLED, *(row for row in each.demands if self._is_bound[row])), each.rate_gbps)
                for each in left
                if each.year <= state.year
            )
            loads_gbps = self._loads_gbps[state.year][hop]
            for client in sorted(loads_gbps, key=self._priority):
                assignment.raise_to(client, loads_gbps[client])
                if (gbps := loads_gbps[client] - assignment.carried_gbps(client)) > 1e-9 * loads_gbps[client] + 1e-6:
                    found[hop, client] = gbps
        return found

    def _priority(self, client: int) -> tuple[bool, bool, bool, int]:
        return client == POOLED, not self.layer.protected[client], not self.layer.has_rules[client], client

    def demands_of(self, year: int, hop: Ends, client: int) -> list[int]:
        """List the rows of the traffic table that make up a client on this hop."""
        flows = self._flows[year].get(hop, ())
        return list(dict.fromkeys(flow.demand for flow in flows if flow.client == client))

    def lost_gbps(self, year: int, short_gbps: Loads) -> dict[int, float]:
        """Find what each demand loses, when its flows take in turn the room that is left on the short hops."""
        left_gbps = {key: self._loads_gbps[year][key[0]][key[1]] - gbps for key, gbps in short_gbps.items()}
        # By a flow's two ends and a hop, this is the room that the flows back have taken there, and do not use.
        idle_gbps, lost_gbps = defaultdict[tuple[Ends, Ends], float](float), defaultdict[int, float](float)
        hit = {id(flow): flow for hop, _ in short_gbps for flow in self._flows[year].get(hop, ())}.values()
        for flow in sorted(hit, key=lambda flow: (not self.layer.protected[flow.demand], flow.demand, flow.nodes)):
            ends, kept_gbps = (flow.nodes[0], flow.nodes[-1]), flow.gbps
            taken = {hop: [hop, hop[::-1]] if flow.is_two_way else [hop] for hop in pairwise(flow.nodes)}
            for hop, directions in taken.items():
                room_gbps = min(left_gbps.get((direction, flow.client), np.inf) for direction in directions)
                kept_gbps = min(kept_gbps, room_gbps + idle_gbps[ends, hop] * flow.is_two_way)
            kept_gbps = float(held_gbps(max(kept_gbps, 0.0), self.layer.client_gbps[flow.demand]))
            for hop, directions in taken.items():
                reused_gbps = min(kept_gbps, idle_gbps[ends, hop]) * flow.is_two_way
                idle_gbps[ends, hop] -= reused_gbps
                idle_gbps[ends[::-1], hop[::-1]] += (kept_gbps - reused_gbps) * flow.is_two_way
                for key in left_gbps.keys() & {(direction, flow.client) for direction in directions}:
                    left_gbps[key] -= kept_gbps - reused_gbps
            lost_gbps[flow.demand] += flow.gbps - kept_gbps
        real_gbps = {row: float(gbps - self._padding_gbps[year, row]) for row, gbps in lost_gbps.items()}
        return {row: gbps for row, gbps in real_gbps.items() if gbps > 1e-6}
