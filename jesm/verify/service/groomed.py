"""Work out what a plan with flows gives each demand, and check that its connections hold those flows.

A flow crosses one *hop*, a pair of nodes that connections join, after another. On a hop, the flows that may use the
same connections are summed into one *client demand*.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.base.flow_assignment import Rows, most_concurrent_gbps
from jesm.model.findings import demand_title
from jesm.model.inputs import Inputs
from jesm.results.table import FLOW_COLUMNS, items
from jesm.settings import Settings
from jesm.verify.service import Service
from jesm.verify.service import flows as flow_table
from jesm.verify.service.connections import Bearer, Pair
from jesm.verify.service.flows import Flow

# A client demand is one of these two, or a single demand with rules, which is given by its row of the traffic.
PLAIN, PROTECTED = -1, -2


class GroomedService(Service):
    """Here a demand gets what its flows carry. Only a demand with rules is bound to the connections that name it."""

    def __init__(
        self, table: pd.DataFrame, summary: Mapping[str, Any], inputs: Inputs, settings: Settings, flows: pd.DataFrame
    ) -> None:
        self.has_rules = inputs.traffic.rules != ""
        free = set(inputs.traffic.name) - set(inputs.traffic.name[self.has_rules])
        binding = [[name for name in items(cell) if str(name) not in free] for cell in table["demands"]]
        self._flow_table = flows
        super().__init__(table.assign(demands=pd.Series(binding, table.index, object)), summary, inputs, settings)

    @cached_property
    def read(self) -> tuple[list[Flow], list[str]]:
        """Return the valid flows of all years, and what is wrong with the others."""
        return flow_table.from_table(self._flow_table, self.inputs, self.settings)

    def _demands_on(self, ends: Pair, lightpaths: list[int]) -> Rows:
        return tuple(row for row in super()._demands_on(ends, lightpaths) if self.has_rules[row])

    def _set_year(self, year: int) -> None:
        super()._set_year(year)
        self.flows = [flow for flow in self.read[0] if flow.year == year]
        new_hops = {each.ends for each in self.bearers if not each.lit}
        self.capacity_gbps = self._flowing_gbps(self.flows)
        self.lit_gbps = self._flowing_gbps([flow for flow in self.flows if new_hops.isdisjoint(flow.hops)])
        self.is_shared = np.zeros(len(self.keys), dtype=bool)

    def _flowing_gbps(self, flows: list[Flow]) -> Array:
        demands = np.array([flow.demand for flow in flows], dtype=np.int64)
        return np.bincount(demands, [flow.gbps for flow in flows], len(self.keys)).astype(float)

    def most_throughput(self) -> tuple[float, int]:
        return most_concurrent_gbps([((row,), gbps) for row, gbps in enumerate(self.capacity_gbps)], self.share)

    def client(self, flow: Flow) -> int:
        """Return the client demand that this flow is part of."""
        return flow.demand if self.has_rules[flow.demand] else PROTECTED if self.protected[flow.demand] else PLAIN

    def may_be_restored_on(self, row: int, restoration: Bearer) -> bool:
        return not self.has_rules[row] or row in restoration.demands

    def clients(self, bearer: Bearer) -> Rows:
        """Return the client demands that this bearer may carry."""
        return (PLAIN, *[PROTECTED] * (id(bearer) in self.survivors), *bearer.demands)

    def takes_both_directions(self, flow: Flow) -> bool:
        """Tell whether this flow takes its capacity on the way back too, as `loads_gbps` describes."""
        return self.settings.bidirectional and len(flow.stops) > 2

    def loads_gbps(self, flows: list[Flow]) -> dict[Pair, dict[int, float]]:
        """Return the Gb/s that these flows take, by hop and client demand.

        With `bidirectional`, a flow that changes lightpaths takes its capacity in both directions. It shares that only
        with the flows that run in the opposite direction between its own two ends.
        """
        loads = defaultdict[Pair, dict[int, float]](lambda: defaultdict(float))
        two_way = defaultdict[tuple[Pair, int, Pair], list[float]](lambda: [0.0, 0.0])
        for flow in flows:
            is_back = flow.stops[0] > flow.stops[-1]
            if self.takes_both_directions(flow):
                out = flow._replace(stops=flow.stops[::-1]) if is_back else flow
                for hop in out.hops:
                    two_way[(out.stops[0], out.stops[-1]), self.client(flow), hop][is_back] += flow.gbps
            else:
                for hop in flow.hops:
                    loads[hop][self.client(flow)] += flow.gbps
        for (_, client, (start, end)), both_gbps in two_way.items():
            loads[start, end][client] += max(both_gbps)
            loads[end, start][client] += max(both_gbps)
        return loads

    def held_gbps(self, loads_gbps: dict[int, float], bearers: list[Bearer]) -> dict[int, float]:
        """Return how much of a hop's loads these connections hold. The client demands with least choice go first."""
        assignment = self.assignment((self.clients(each), each.rate_gbps) for each in bearers)
        for client in sorted(loads_gbps, key=lambda client: (client < 0, client)):
            assignment.raise_to(client, loads_gbps[client])
        return {client: assignment.carried_gbps(client) for client in loads_gbps}

    def overloads(self) -> list[str]:
        """Return a message for each client demand that does not fit the connections of a hop."""
        found, when = [], f" in year {self.year}" if len(self.inputs.years) > 1 else ""
        for hop, loads_gbps in self.loads_gbps(self.flows).items():
            for client, held_gbps in self.held_gbps(loads_gbps, self.bearers_of.get(hop, [])).items():
                if loads_gbps[client] > held_gbps * (1 + 1e-9) + (1e-6 if held_gbps else 0.0):
                    whose = {PLAIN: "flows", PROTECTED: "protected flows"}.get(client)
                    whose = whose or f"flows of {demand_title(self.keys[client])}"
                    found.append(
                        f"The connections from {hop[0]} to {hop[1]} are overfilled{when}: the "
                        f"{whose} take {loads_gbps[client]:,.10g} Gb/s, "
                        f"and those that may carry them have room for {held_gbps:,.10g}."
                    )
        return found

    def bearers_on(self, flow: Flow, hop: Pair) -> list[Bearer]:
        return [each for each in self.bearers_of.get(hop, []) if self.client(flow) in self.clients(each)]

    def flow_paths(self) -> Iterator[tuple[int, list[list[Bearer]]]]:
        for flow in self.flows:
            yield flow.demand, [self.bearers_on(flow, hop) for hop in flow.hops]


def service_for(
    table: pd.DataFrame, summary: Mapping[str, Any], inputs: Inputs, settings: Settings, flows: pd.DataFrame | None
) -> Service:
    if not settings.has_flows:
        return Service(table, summary, inputs, settings)
    return GroomedService(
        table, summary, inputs, settings, pd.DataFrame(columns=FLOW_COLUMNS) if flows is None else flows
    )
