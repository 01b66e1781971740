"""Work out the traffic that the demands lose when some connections go down, and others perhaps replace them.

A *hop* is the two ends of a connection. A *client demand* is a row of the traffic, or `PLAIN` for all the flows that
have no rules. The client demands of each hop are fitted to the connections that it has left, in order of priority.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from jesm.base.arrays import Array
from jesm.model.clients import held_gbps
from jesm.model.risks import restored_rows
from jesm.verify.service import Service
from jesm.verify.service.connections import Bearer, Pair
from jesm.verify.service.flows import Flow
from jesm.verify.service.groomed import PLAIN, PROTECTED, GroomedService

Loads = dict[Pair, dict[int, float]]  # Gb/s by hop and client demand


class Losses:
    """This computes losses in the service's year.

    Only the demands that `counted` marks take any capacity, and each flow keeps its grooming nodes.
    """

    def __init__(self, service: Service, counted: Array) -> None:
        self.service, self.has_rules = service, service.inputs.traffic.rules != ""
        self.is_restored = restored_rows(service.inputs.traffic) | (not service.settings.restores)
        self.loads_gbps: Loads = defaultdict(dict)
        # The flows are listed by each hop on which they take room, and by each node at which they change.
        self.through = defaultdict[object, list[Flow]](list)
        if isinstance(service, GroomedService):
            flows = [flow for flow in service.flows if counted[flow.demand]]
            for hop, own in service.loads_gbps(flows).items():
                self.loads_gbps[hop] = dict(own) | {PLAIN: own.get(PLAIN, 0.0) + own.get(PROTECTED, 0.0)}
                self.loads_gbps[hop].pop(PROTECTED, None)
            for flow in flows:
                hops_back = [hop[::-1] for hop in flow.hops] if service.takes_both_directions(flow) else []
                for place in (*flow.hops, *hops_back, *flow.stops[1:-1]):
                    self.through[place].append(flow)
        else:
            room_gbps = service.room_gbps(service.carried_gbps)
            for row in np.flatnonzero(counted & (room_gbps > 0)).tolist():
                self.loads_gbps[service.ends[row]][row] = float(room_gbps[row])

    def _client(self, flow: Flow) -> int:
        return flow.demand if self.has_rules[flow.demand] else PLAIN

    def _priority(self, client: int) -> tuple[bool, bool, bool, int]:
        """Return the sort key: demands to be restored first, then protected ones, then those with rules."""
        if client == PLAIN:
            return False, True, True, client
        return not self.is_restored[client], not self.service.protected[client], not self.has_rules[client], client

    def _turn(self, flow: Flow) -> tuple[bool, bool, int, tuple[str, ...]]:
        """Return the sort key by which flows take the room that is left."""
        return not self.is_restored[flow.demand], not self.service.protected[flow.demand], flow.demand, flow.stops

    def short_gbps(self, lost: Sequence[Bearer], added: Sequence[Bearer] = ()) -> Loads:
        """Return the Gb/s that no longer fit, by hop and client demand, if `added` replace the `lost` bearers."""
        service, down, found = self.service, set(map(id, lost)), dict[Pair, dict[int, float]]()
        for hop in dict.fromkeys(each.ends for each in lost):
            bearers = [each for each in service.bearers_of[hop] if id(each) not in down]
            bearers += [each for each in added if each.ends == hop]
            assignment = service.assignment((service.clients(each), each.rate_gbps) for each in bearers)
            for client in sorted(self.loads_gbps[hop], key=self._priority):
                assignment.raise_to(client, load_gbps := self.loads_gbps[hop][client])
                if (short_gbps := load_gbps - assignment.carried_gbps(client)) > 1e-9 * load_gbps + 1e-6:
                    found.setdefault(hop, {})[client] = short_gbps
        return found

    def lost_gbps(self, short_gbps: Loads, node: str | None = None) -> dict[int, float]:
        """Return the Gb/s that each demand loses, by row of the traffic.

        A flow that changes lightpaths at the failed `node` is lost too. Traffic that starts or ends there is not
        counted.
        """
        service = self.service
        if not isinstance(service, GroomedService):
            unused_gbps = service.room_gbps(service.carried_gbps) - service.carried_gbps
            return {row: gbps - float(unused_gbps[row]) for own in short_gbps.values() for row, gbps in own.items()}
        hit = {id(flow): flow for place in (node, *short_gbps) for flow in self.through[place]}.values()
        room, lost_gbps = _CapacityLeft(service, self.loads_gbps, short_gbps), defaultdict[int, float](float)
        for flow in sorted(hit, key=self._turn):
            if node not in (flow.stops[0], flow.stops[-1]):
                lost_gbps[flow.demand] += flow.gbps - (
                    0.0 if node in flow.stops else room.take(flow, self._client(flow))
                )
        # A client that is partly filled takes more capacity than it carries.
        unused_gbps = service.capacity_gbps - service.carried_gbps
        return {row: short for row, gbps in lost_gbps.items() if (short := float(gbps - unused_gbps[row])) > 1e-6}


class AllLosses:
    """This computes the losses of all demands. Those that are to be restored have the first claim on what is left."""

    def __init__(self, service: Service) -> None:
        is_restored = restored_rows(service.inputs.traffic) & service.settings.restores
        self._of_all = Losses(service, np.ones(len(service.keys), dtype=bool))
        self._of_restored = Losses(service, is_restored) if is_restored.any() and not is_restored.all() else None

    def lost_gbps(
        self, lost: Sequence[Bearer], added: Sequence[Bearer] = (), node: str | None = None
    ) -> dict[int, float]:
        """Return the Gb/s that each demand loses if `added` replace the `lost` bearers, by row of the traffic."""
        found = self._of_all.lost_gbps(self._of_all.short_gbps(lost, added), node)
        if first := self._of_restored:
            found = {row: gbps for row, gbps in found.items() if not first.is_restored[row]}
            found |= first.lost_gbps(first.short_gbps(lost, added), node)
        return found


class _CapacityLeft:
    """This holds the capacity left on the hops that are short.

    Flows take it in turn, by the rule of `GroomedService.loads_gbps`.
    """

    def __init__(self, service: GroomedService, loads_gbps: Loads, short_gbps: Loads) -> None:
        self.service, self.left_gbps = service, dict[tuple[Pair, int], float]()
        for hop, own in short_gbps.items():
            self.left_gbps |= {(hop, client): loads_gbps[hop][client] - gbps for client, gbps in own.items()}
        # This is the capacity that the reverse flows have taken and do not use, by a flow's two ends and a hop.
        self.shared_gbps = defaultdict[tuple[Pair, Pair], float](float)

    def take(self, flow: Flow, client: int) -> float:
        """Take capacity for as much of the flow as fits, and return those Gb/s."""
        is_two_way, ends = self.service.takes_both_directions(flow), (flow.stops[0], flow.stops[-1])
        most_gbps = flow.gbps
        for hop in flow.hops:
            directions = (hop, hop[::-1]) if is_two_way else (hop,)
            left_gbps = min(self.left_gbps.get((direction, client), np.inf) for direction in directions)
            most_gbps = min(most_gbps, left_gbps + (self.shared_gbps[ends, hop] if is_two_way else 0.0))
        kept_gbps = float(held_gbps(max(most_gbps, 0.0), self.service.client_gbps[flow.demand]))
        for hop in flow.hops:
            new_gbps = kept_gbps
            if is_two_way:
                new_gbps = max(kept_gbps - self.shared_gbps[ends, hop], 0.0)
                self.shared_gbps[ends, hop] -= kept_gbps - new_gbps
                self.shared_gbps[ends[::-1], hop[::-1]] += new_gbps
            for direction in (hop, hop[::-1]) if is_two_way else (hop,):
                if (direction, client) in self.left_gbps:
                    self.left_gbps[direction, client] -= new_gbps
        return kept_gbps
