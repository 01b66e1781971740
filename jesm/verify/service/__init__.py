"""Work out how many Gb/s a table of lightpaths gives each demand.

A *connection* joins two nodes by a working path and perhaps a backup, each of one or more lightpaths. A *bearer* is a
connection that can carry traffic. Where several demands may use the same bearers, a flow assignment shares them out, or
a packing of whole clients if the demands have their own client sizes. `groomed` covers the plans in which traffic may
change lightpaths.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.base.flow_assignment import FlowAssignment, Rows, most_concurrent_gbps
from jesm.model.client_packing import ClientPacking
from jesm.model.clients import client_sizes, has_own_sizes, held_gbps, taken_gbps
from jesm.model.inputs import Inputs
from jesm.model.risks import Risks, protected_rows
from jesm.physics.snr import Physics
from jesm.results.table import is_retuned, items, lit_rows, mode_numbers, numbers, trace_routes
from jesm.settings import Settings
from jesm.verify import in_service
from jesm.verify.service.connections import Bearer, Pair, connections_down, connections_of, switched_rows


class Service:
    """This holds what each demand asks for and gets, in arrays that run over the rows of the traffic.

    It describes the plan's last year, unless it comes from `in_year`.
    """

    def __init__(self, table: pd.DataFrame, summary: Mapping[str, Any], inputs: Inputs, settings: Settings) -> None:
        nodes, traffic = inputs.network.nodes.name, inputs.traffic
        self.summary, self.inputs, self.settings = summary, inputs, settings
        self.keys = inputs.demand_keys
        # These are the ends of each demand's connections. For a two-way circuit they may be the reverse of its key's.
        self.ends: list[Pair] = list(zip(nodes[traffic.source].tolist(), nodes[traffic.target].tolist(), strict=True))
        self.row_of = {(*ends, name): row for row, (ends, name) in enumerate(zip(self.ends, traffic.name, strict=True))}
        self.protected = protected_rows(traffic, settings)
        self.client_gbps, self.has_own_sizes = client_sizes(traffic, settings), has_own_sizes(traffic)
        # With one size of client, a connection's rate is that of the whole clients that it holds.
        self._common_client_gbps = None if self.has_own_sizes else settings.client_gbps
        dropped = {(*pair, "")[:3] for pair in summary["dropped_pairs"]}
        self.dropped = np.array([key in dropped for key in self.keys])

        self.names = [frozenset(map(str, items(cell))) for cell in table["demands"]]  # [row of the table]
        self.routes = trace_routes(table, inputs.network)[0]
        self.connections, year = connections_of(table, settings), numbers(table, "year")
        self.switched = switched_rows(table, self.connections, settings)
        self._new_bearers = [
            Bearer(
                each.ends,
                each.paths,
                held_gbps(each.rate_gbps, self._common_client_gbps),
                False,
                self._demands_on(each.ends, each.rows),
                max(year[each.rows]),
            )
            for each in self.connections
            if not each.lit
        ]
        # These are by the year from which they hold. Retuning changes them.
        self._lit_bearers = self._lit_bearers_by_year(table) if len(inputs.lit.mode) else {inputs.years[0]: []}
        self._set_year(inputs.years[-1])

    def in_year(self, year: int) -> "Service":
        """Return the service as it is in this year."""
        service = copy(self)
        for cached in ("bearers_of", "carried_gbps", "survivors"):
            vars(service).pop(cached, None)
        service._set_year(year)
        return service

    def _set_year(self, year: int) -> None:
        inputs, settings, summary = self.inputs, self.settings, self.summary
        self.year = year
        self.demand_gbps = inputs.demand_by_year[inputs.years.index(year)] * (settings.gbps_per_unit or 1.0)
        kept_gbps = np.where(self.dropped, 0.0, self.demand_gbps)
        self.share = kept_gbps / max(kept_gbps.sum(), 1e-300)
        self.asked_gbps = self.demand_gbps if settings.objective == "cost" else self.share * summary["throughput_gbps"]
        admitted = {
            (each["source"], each["target"], each.get("name", "")): each
            for each in summary["shortfalls"]
            if each.get("year", year) == year
        }
        self.admitted_gbps = np.array([admitted[key]["unserved_gbps"] if key in admitted else 0.0 for key in self.keys])
        self.reasons = [admitted[key]["reason"] if key in admitted else "" for key in self.keys]
        self.bearers = [each for each in self._new_bearers if each.year <= year]
        self.bearers += self._lit_bearers[max(since for since in self._lit_bearers if since <= year)]
        self.lit_gbps = self._total_gbps(each for each in self.bearers if each.lit)
        self.capacity_gbps = self.lit_gbps + self._total_gbps(each for each in self.bearers if not each.lit)
        self.is_shared = np.zeros(len(self.keys), dtype=bool)
        self.is_shared[[row for each in self.bearers if len(each.demands) > 1 for row in each.demands]] = True

    def _demands_on(self, ends: Pair, lightpaths: list[int]) -> Rows:
        """Return the demands that may use a connection: those that all its lightpaths name, or its pair's."""
        names = frozenset.intersection(*(self.names[row] for row in lightpaths)) if lightpaths else frozenset()
        return tuple(sorted(self.row_of[*ends, name] for name in {"", *names} if (*ends, name) in self.row_of))

    def _lit_bearers_by_year(self, table: pd.DataFrame) -> dict[int, list[Bearer]]:
        """List the lit bearers of the first year, and of each year in which a channel is retuned."""
        inputs, physics, found = self.inputs, Physics(self.inputs, self.settings), {}
        row, table_mode = lit_rows(table, self.routes, inputs), mode_numbers(table["mode"], inputs)
        for year in {inputs.years[0]} | (set(inputs.years) & set(numbers(table, "retune_year").tolist())):
            # The last entries stand for a channel that has no row.
            retuned = np.append(is_retuned(table, year) & (table_mode >= 0), False)[row]
            mode = np.where(retuned, np.append(table_mode, -1)[row], inputs.lit.mode)
            found[year] = list(self._bearers_in_service(physics, mode, row.tolist()))
        return found

    def _bearers_in_service(self, physics: Physics, mode: Array, row_of_channel: list[int]) -> Iterator[Bearer]:
        """Yield the working connections that were in service before the plan, with their channels in these modes."""
        for lit in in_service.working_connections(physics, mode):
            working, backup = ([row_of_channel[c] for c in path if row_of_channel[c] >= 0] for path in lit.paths)
            demands = self._demands_on(lit.ends, working + backup)
            demands = tuple(row for row in demands if lit.survives or not self.protected[row])
            paths = (working, backup) if working else (backup, [])
            rate_gbps = held_gbps(lit.rate_gbps, self._common_client_gbps)
            yield Bearer(lit.ends, paths, rate_gbps, True, demands, self.inputs.years[0])

    def _total_gbps(self, bearers: Iterable[Bearer]) -> Array:
        """Return the capacity that these bearers offer each demand, in whole clients."""
        total_gbps = np.zeros(len(self.keys))
        for bearer in bearers:
            rows = list(bearer.demands)
            total_gbps[rows] += held_gbps(bearer.rate_gbps, self.client_gbps[rows])
        return total_gbps

    @cached_property
    def bearers_of(self) -> dict[Pair, list[Bearer]]:
        found = defaultdict(list)
        for bearer in self.bearers:
            found[bearer.ends].append(bearer)
        return found

    @cached_property
    def survivors(self) -> set[int]:
        """Return the `id` of each bearer that survives every single failure of the kinds that `protection` names."""
        backed_up = [each for each in self.bearers if each.paths[1]]
        if not backed_up:
            return set()
        risks = Risks.of(self.inputs.network, self.settings.protection == "node")
        down = set().union(*connections_down(self.inputs.network, risks, self.routes, backed_up).values())
        return {id(each) for number, each in enumerate(backed_up) if number not in down}

    def flow_paths(self) -> Iterator[tuple[int, list[list[Bearer]]]]:
        """Yield each flow path: its demand's row of the traffic, and for each hop the connections that may carry it."""
        for bearer in self.bearers:
            for row in bearer.demands:
                yield row, [[bearer]]

    def may_be_restored_on(self, row: int, restoration: Bearer) -> bool:
        """Tell whether this row of the traffic may use a connection that a failure lights on one of its hops."""
        return row in restoration.demands

    def clients(self, bearer: Bearer) -> Rows:
        """Return the client demands that this bearer may carry. Without flows, each is a row of the traffic."""
        return bearer.demands

    def client_of(self, client: int) -> float:
        """Return a client demand's client size in Gb/s, or 0. The flows with no rules have the setting's size."""
        return float(self.client_gbps[client]) if client >= 0 else self.settings.client_gbps or 0.0

    def assignment(self, connections: Iterable[tuple[Rows, float]]) -> FlowAssignment | ClientPacking:
        """Begin a flow assignment on connections, each given by the client demands that may use it and its rate."""
        return ClientPacking(connections, self.client_of) if self.has_own_sizes else FlowAssignment(connections)

    @cached_property
    def carried_gbps(self) -> Array:
        """Return the Gb/s that each demand gets. Where demands compete, each first gets what the summary claims."""
        carried_gbps, shared = np.minimum(self.asked_gbps, self.capacity_gbps), np.flatnonzero(self.is_shared).tolist()
        assignment = self.assignment((each.demands, each.rate_gbps) for each in self.bearers)
        for wanted_gbps in (self.asked_gbps - np.maximum(self.admitted_gbps, 0.0), self.asked_gbps):
            wanted_gbps = self.room_gbps(wanted_gbps)
            for row in shared:
                assignment.raise_to(row, wanted_gbps[row])
        carried_gbps[shared] = [assignment.carried_gbps(row) for row in shared]
        return np.minimum(carried_gbps, self.asked_gbps)

    def room_gbps(self, gbps: Array) -> Array:
        """Return the capacity that each demand's Gb/s take up: whole clients, if demands have their own sizes."""
        room_gbps: Array = taken_gbps(gbps, self.client_gbps) if self.has_own_sizes else gbps
        return room_gbps

    @property
    def unserved_gbps(self) -> Array:
        short = self.asked_gbps - self.carried_gbps
        return np.where(short > 1e-9 * self.asked_gbps + 1e-8, short, 0.0)

    def most_throughput(self) -> tuple[float, int]:
        """Return the most Gb/s that are carried in the demands' proportions, and a demand that limits it."""
        return most_concurrent_gbps([(each.demands, each.rate_gbps) for each in self.bearers], self.share)
