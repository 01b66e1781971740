"""Finds which of a design's connections a failure takes down, and what the demands then lack.

The traffic on a hop (the two end nodes of a connection) that has lost connections is assigned again to those that are
left, as hop_loads.py describes. A flow keeps its grooming nodes. The verifier has its own analysis, which works from
the plan's tables.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from jesm.base.arrays import Array
from jesm.model.clients import held_gbps
from jesm.model.design import Channels, Design
from jesm.model.risks import Failure, restored_rows
from jesm.optimise.case.lit import LitState, serving_of
from jesm.optimise.client_layer import ClientLayer, Connection, Ends
from jesm.physics.channels import quality_of
from jesm.physics.snr import MARGIN_TOLERANCE_DB, Physics
from jesm.planning.hop_loads import HopLoads

Loads = dict[tuple[Ends, int], float]  # Gb/s by hop and client. A client is a demand, or `POOLED`.


@dataclass(frozen=True)
class FailureState:
    """This is the network in one year of one failure, before anything is restored."""

    year: int
    is_surviving: Array  # for each of the design's channels
    survivors: Channels  # one that the loss of its neighbours has weakened counts as a channel in service
    is_weakened: bool
    lost: list[Connection]


class _Network:
    """This holds a design's channels and their connections, as the retunes up to one year leave them."""

    def __init__(self, physics: Physics, channels: Channels) -> None:
        self.channels, lit = channels, channels.where(channels.is_lit)
        self.layer = ClientLayer(physics.inputs, physics.settings, serving_of(physics, lit.mode, lit.works))
        self.connections = self.layer.connections(channels)
        self.between, self.owner = defaultdict[Ends, list[Connection]](list), dict[int, int]()
        for place, connection in enumerate(self.connections):
            self.between[connection.ends].append(connection)
            self.owner |= {row: place for path in connection.paths for row in path}


class FailureAnalysis:
    """This holds one design's connections and their loads, to which any failure can then be applied."""

    def __init__(self, physics: Physics, design: Design) -> None:
        self.physics, self.design, inputs, settings = physics, design, physics.inputs, physics.settings
        self._networks: list[_Network] = []  # by year
        for year in range(len(inputs.years)):
            is_changed = not year or year in design.retunes.year
            self._networks.append(
                _Network(physics, design.retuned_by(year, inputs.modes)) if is_changed else self._networks[-1]
            )
        self.layer = self._networks[-1].layer
        flowing_gbps = design.flows.by_demand_gbps(inputs)
        self._padding_gbps = np.maximum(flowing_gbps - design.asked_gbps(inputs, settings), 0.0)  # up to whole signals
        self.loads = HopLoads(self.layer, design.flows, restored_rows(inputs.traffic))

    def states(self, failure: Failure) -> list[FailureState]:
        """Return the state of the network after this failure, for each year."""
        survives, found = self.design.lightpaths.survive(failure.links), []
        for year, network in enumerate(self._networks):
            is_surviving = survives & (network.channels.year <= year)
            survivors, is_weakened = network.channels.where(is_surviving), False
            if self.physics.line.follows_load and not survives.all():
                survivors, is_weakened = self._with_weakened(survivors)
            down = {*np.flatnonzero(~survives).tolist(), *np.flatnonzero(is_surviving)[~survivors.works].tolist()}
            places = sorted({network.owner[row] for row in down if row in network.owner})
            touched = (network.connections[place] for place in places)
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

    def left_on(self, state: FailureState, restored: Sequence[Connection]) -> dict[Ends, list[Connection]]:
        """List for each hop that has lost connections those that it has left, and then those that are restored."""
        lost, between, found = {each.number for each in state.lost}, self._networks[state.year].between, {}
        for hop in dict.fromkeys(each.ends for each in state.lost):
            found[hop] = [each for each in between[hop] if each.number not in lost]
            found[hop] += [each for each in restored if each.ends == hop]
        return found

    def short_gbps(self, state: FailureState, restored: Sequence[Connection] = ()) -> Loads:
        """Find what each client lacks on each hop, with these connections in place of those that are lost."""
        return {
            (hop, client): gbps
            for hop, left in self.left_on(state, restored).items()
            for client, gbps in self.loads.short_gbps(state.year, hop, left).items()
        }

    def demands_of(self, year: int, hop: Ends, client: int) -> list[int]:
        """List the rows of the traffic table that make up a client on this hop."""
        flows = self.loads.flows[year].get(hop, ())
        return list(dict.fromkeys(flow.demand for flow in flows if flow.client == client))

    def lost_gbps(self, year: int, short_gbps: Loads) -> dict[int, float]:
        """Find what each demand loses, when its flows take in turn the room that is left on the short hops."""
        left_gbps = {key: self.loads.gbps[year][key[0]][key[1]] - gbps for key, gbps in short_gbps.items()}
        # By a flow's two ends and a hop, this is the room that the flows back have taken there, and do not use.
        idle_gbps, lost_gbps = defaultdict[tuple[Ends, Ends], float](float), defaultdict[int, float](float)
        hit = {id(flow): flow for hop, _ in short_gbps for flow in self.loads.flows_with_room_on(year, hop)}.values()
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
