"""Reads another forecast, and carries it on the connections that a plan has.

Each demand first keeps what the plan gives it, where the plan carries it. What it asks for beyond that takes spare
capacity: on any connection of its two nodes that keeps its rules, and with grooming on the shortest flow paths that
have room. Groomed flows are never moved to make room, so planning again may carry more.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.base.errors import InputError
from jesm.base.flow_assignment import FlowAssignment
from jesm.formats.draft import Draft
from jesm.formats.frames import source_of
from jesm.formats.source import Source
from jesm.formats.traffic.read import read_traffic
from jesm.model.client_packing import ClientPacking
from jesm.model.clients import client_sizes, held_gbps, taken_gbps
from jesm.model.grooming import direct_rows
from jesm.model.inputs import FIRST_CALENDAR_YEAR, Forecast, Inputs
from jesm.model.risks import chosen_sites, protected_rows
from jesm.model.rules import rules_of
from jesm.planning.grooming import spare_capacity as spare
from jesm.planning.grooming.spare_capacity import NOTHING_GBPS, Hop, SpareCapacity
from jesm.questions.given import demand_identities
from jesm.settings import Settings
from jesm.verify import rules
from jesm.verify.service import Service
from jesm.verify.service.connections import Bearer
from jesm.verify.service.groomed import GroomedService


def with_forecast(inputs: Inputs, settings: Settings, traffic: Any) -> tuple[Inputs, Settings]:
    """Read a traffic file or DataFrame as the plan's own was read. One year's figures grow as the plan's did."""
    if isinstance(traffic, pd.DataFrame):
        source = source_of(traffic, "traffic DataFrame")
    elif isinstance(traffic, str | Path):
        source = Source.open(Path(traffic).expanduser(), settings.encoding)
    else:
        raise InputError(f"The traffic is a {type(traffic).__name__}. Give a DataFrame or a file's path.")
    own = settings.model_copy(update={"traffic": source.label, "objective": "cost", "provisioner": "fast"})

    def read(values: dict[str, Any]) -> Any:
        draft = Draft.of_nodes(source, own.model_copy(update=values), inputs.network.nodes)
        source.notes, source.warnings = [], []
        return read_traffic(draft, inputs.network, lambda _: source)

    found, forecast, implied = read({"years": 1, "growth": 0.0})
    if settings.years > 1 and (not forecast or len(forecast.year) == 1):
        found, forecast, implied = read({})
    if implied.get("bidirectional") and not settings.bidirectional:
        raise source.error("it has two-way circuits, and the plan's lightpaths are one-way. List each direction.")
    years = forecast.year if forecast else np.ones(1, dtype=np.int64)
    if years[0] < FIRST_CALENDAR_YEAR <= inputs.years[0]:
        years = years - 1 + inputs.years[0]
    demand = forecast.demand.values.reshape(len(years), -1) if forecast else found.demand[None]
    inputs = replace(inputs, traffic=found, forecast=Forecast.of(years, demand))
    return replace(inputs, notes=tuple(source.notes), warnings=tuple(source.warnings)), own.model_copy(update=implied)


def plan_year(year: int, forecast_years: list[int], plan_years: list[int]) -> int:
    """Give the year of the plan whose lightpaths are lit in this year of the forecast."""
    if forecast_years[0] >= FIRST_CALENDAR_YEAR > plan_years[0]:
        year += plan_years[0] - forecast_years[0]
    return max((own for own in plan_years if own <= year), default=plan_years[0])


class Carriage:
    """This carries one year of the forecast on some connections."""

    def __init__(
        self, inputs: Inputs, settings: Settings, planned: Service, every: Service, bearers: Sequence[Bearer]
    ) -> None:
        """`planned` is the plan's service in that year, and `every` knows the rows of the restorations too."""
        self.inputs, self.settings, self.planned, self.every, traffic = inputs, settings, planned, every, inputs.traffic
        self.protected, self.client_gbps = protected_rows(traffic, settings), client_sizes(traffic, settings)
        self.is_bound = (traffic.rules != "") | (not settings.grooms)
        self.number = {name: node for node, name in enumerate(inputs.network.nodes.name)}
        self.bearers, self.bound_rows = defaultdict[Hop, list[Bearer]](list), defaultdict[Hop, list[int]](list)
        for bearer in bearers:
            self.bearers[self.number[bearer.ends[0]], self.number[bearer.ends[1]]].append(bearer)
        for row in np.flatnonzero(self.is_bound).tolist():
            self.bound_rows[self._ends(row)].append(row)
        self.spare = SpareCapacity(self._assignment)
        self.carried_gbps, self.flow_paths = np.zeros(len(traffic.demand)), list[tuple[int, tuple[int, ...]]]()

    def _ends(self, row: int) -> Hop:
        return int(self.inputs.traffic.source[row]), int(self.inputs.traffic.target[row])

    def _client(self, row: int) -> int:
        return row if self.is_bound[row] else spare.PROTECTED_POOL if self.protected[row] else spare.UNPROTECTED_POOL

    def suits(self, row: int, bearer: Bearer) -> bool:
        """Tell whether a connection keeps a demand's rules. One that must be disjoint keeps to those that name it."""
        if self.protected[row] and not self._is_protected(bearer):
            return False
        own = rules_of(self.inputs.traffic.rules[row])
        if own.disjoint_from and self.inputs.traffic.name[row] not in self.every.names[bearer.paths[0][0]]:
            return False
        return not self.inputs.traffic.rules[row] or rules.are_kept(self.every, own, bearer)

    def _is_protected(self, bearer: Bearer) -> bool:
        """A restoration stands in for whatever was lost."""
        return id(bearer) in self.planned.survivors or bearer.paths[0][0] >= len(self.planned.names)

    def _assignment(self, hop: Hop) -> spare.Assignment:
        connections = []
        for bearer in self.bearers[hop]:
            pools = [spare.UNPROTECTED_POOL, *[spare.PROTECTED_POOL] * self._is_protected(bearer)]
            rows = [row for row in self.bound_rows[hop] if self.suits(row, bearer)]
            connections.append(((*pools, *rows), bearer.rate_gbps))
        if not self.client_gbps.any():
            return FlowAssignment(connections)
        return ClientPacking(
            connections, lambda row: self.client_gbps[row] if row >= 0 else self.settings.client_gbps or 0
        )

    def _hops(self, row: int, nodes: Sequence[int]) -> list[Hop]:
        return spare.hops_of(nodes, bool(self.inputs.traffic.two_way[row]) and not self.is_bound[row])

    def _send(self, row: int, nodes: tuple[int, ...], most_gbps: float) -> None:
        hops, client = self._hops(row, nodes), self._client(row)
        gbps = float(held_gbps(min(most_gbps, self.spare.room_gbps(hops, client)), self.client_gbps[row]))
        if gbps > NOTHING_GBPS:
            self.spare.take(hops, client, gbps)
            self.carried_gbps[row] += gbps
            self.flow_paths.append((row, nodes))

    def _planned_flows(self) -> Iterator[tuple[int, tuple[int, ...], float]]:
        """Yield the plan's flows of the demands that the forecast still has: each a row, its nodes and its Gb/s."""
        row_of, planned = {key: row for row, key in enumerate(demand_identities(self.inputs))}, self.planned
        keys = demand_identities(planned.inputs)
        flows: list[tuple[int, float, tuple[str, ...]]]
        flows = [(row, planned.carried_gbps[row], ends) for row, ends in enumerate(planned.ends)]
        if isinstance(planned, GroomedService):
            flows = [(flow.demand, flow.gbps, flow.stops) for flow in planned.flows]
        is_direct = direct_rows(self.inputs.traffic, self.settings)
        for demand, gbps, stops in flows:
            if (row := row_of.get(keys[demand])) is not None and not (is_direct[row] and len(stops) > 2):
                nodes = tuple(self.number[stop] for stop in stops)
                yield (
                    row,
                    nodes if nodes[0] == self._ends(row)[0] else nodes[::-1],
                    taken_gbps(gbps, self.client_gbps[row]),
                )

    def carry(self, asked_gbps: Array) -> Array:
        """Give the Gb/s that each demand gets."""
        wanted_gbps = taken_gbps(asked_gbps, self.client_gbps)
        for row, nodes, gbps in self._planned_flows():
            self._send(row, nodes, min(gbps, wanted_gbps[row] - self.carried_gbps[row]))
        for row in range(len(asked_gbps)):
            self._send(row, self._ends(row), wanted_gbps[row] - self.carried_gbps[row])
        is_short = (wanted_gbps - self.carried_gbps > NOTHING_GBPS) & self.settings.grooms
        for row in np.flatnonzero(is_short & ~direct_rows(self.inputs.traffic, self.settings)).tolist():
            while wanted_gbps[row] - self.carried_gbps[row] > NOTHING_GBPS and (nodes := self._with_room(row)):
                self._send(row, nodes, wanted_gbps[row] - self.carried_gbps[row])
        return np.minimum(self.carried_gbps, asked_gbps)

    def _with_room(self, row: int) -> tuple[int, ...]:
        """Find the flow path with the fewest hops that has room for more of this demand, or none."""
        least_gbps = max(self.client_gbps[row] * (1 - 1e-9), 2 * NOTHING_GBPS)

        def weight(hop: Hop) -> float | None:
            has_room = (
                self.bearers.get(hop) and self.spare.room_gbps(self._hops(row, hop), self._client(row)) >= least_gbps
            )
            return 1.0 if has_room else None

        sites = np.flatnonzero(chosen_sites(self.inputs.network.nodes, self.settings.grooming)).tolist()
        return next(spare.lightest_flow_paths(self._ends(row), sites, self.settings.max_transits, weight), ())

    def bearers_by_hop(self) -> Iterator[tuple[int, list[list[Bearer]]]]:
        """Yield each flow path as `Service.flow_paths` does."""
        for row, nodes in dict.fromkeys(self.flow_paths):
            hops = spare.hops_of(nodes, False)
            yield row, [[each for each in self.bearers[hop] if self.suits(row, each)] for hop in hops]
