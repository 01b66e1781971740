"""The client layer assigns demands to the connections of a design.

Where several demands may use one connection, this is a maximum-flow problem, or a bin-packing problem if their client
signals differ in size. The verifier forms its own view of the connections, from the plan's tables.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.flow_assignment import FlowAssignment, most_concurrent_gbps
from jesm.model.client_packing import ClientPacking
from jesm.model.clients import client_sizes, has_own_sizes, held_gbps, taken_gbps
from jesm.model.design import Channels, Design, Flows
from jesm.model.inputs import Inputs
from jesm.model.risks import protected_rows
from jesm.optimise.case.lit import Serving
from jesm.settings import Settings

Ends = tuple[int, int]
POOLED = -1  # stands for all groomed flows that have no rules, which may use any connection between two nodes


class Connection(NamedTuple):
    """A connection carries traffic one way, over one lightpath or a regenerated series, and perhaps over a backup."""

    number: int
    ends: Ends
    rate_gbps: float
    year: int
    is_protected: bool
    demands: tuple[int, ...]  # those that it names, or its pair's one demand if that has no name
    paths: list[list[int]]  # the channels of each of its paths that works


class ClientLayer:
    """The client layer finds a design's working connections, and shares their capacity among the demands."""

    def __init__(self, inputs: Inputs, settings: Settings, serving: Sequence[Serving]) -> None:
        """`serving` lists the connections that were lit before this plan and that work."""
        self.inputs, self.settings, traffic = inputs, settings, inputs.traffic
        self.client_gbps, self.has_own_sizes = client_sizes(traffic, settings), has_own_sizes(traffic)
        self.protected, self.has_rules = protected_rows(traffic, settings), traffic.rules != ""
        self.ends: list[Ends] = list(zip(traffic.source.tolist(), traffic.target.tolist(), strict=True))
        self._row_of = {key: row for row, key in enumerate(zip(self.ends, traffic.name, strict=True))}
        self._serving = {lit.number: lit for lit in serving}

    def connections(self, channels: Channels) -> list[Connection]:
        """Group one-way channels into connections, leaving out the already lit ones that do not work."""
        paths_of = defaultdict[int, tuple[list[int], list[int]]](lambda: ([], []))
        for row in np.lexsort((channels.segment, channels.connection)).tolist():
            paths_of[int(channels.connection[row])][channels.backup[row]].append(row)
        first_lit = channels.connection[~channels.is_lit].max(initial=-1) + 1
        common_size_gbps = None if self.has_own_sizes else self.settings.client_gbps
        rate_gbps = held_gbps(self.inputs.modes.bitrate_gbps[channels.mode], common_size_gbps).tolist()
        names, works, found = list(map(json.loads, channels.demands)), channels.works.tolist(), []
        for number, both in paths_of.items():
            paths = [path for path in both if path and all(works[row] for row in path)]
            lit = self._serving.get(number - first_lit) if number >= first_lit else None
            if number >= first_lit and lit is None:
                continue
            rows = [row for path in paths for row in path]
            ends = int(channels.demand_source[rows[0]]), int(channels.demand_target[rows[0]])
            named = {""} | set.intersection(*(set(names[row]) for row in rows))
            demands = sorted(self._row_of[ends, name] for name in named if (ends, name) in self._row_of)
            is_protected = lit.survives if lit else len(paths) == 2
            found.append(
                Connection(
                    number=number,
                    ends=ends,
                    rate_gbps=lit.rate_gbps if lit else min(rate_gbps[row] for row in rows),
                    year=int(channels.year[rows[0]]),
                    is_protected=is_protected,
                    demands=tuple(row for row in demands if is_protected or not (lit and self.protected[row])),
                    paths=paths,
                )
            )
        return found

    def size_of(self, client: int) -> float:
        """Give the size in Gb/s of a demand's or of the pooled client signals, or 0 if they split freely."""
        return self.settings.client_gbps or 0.0 if client <= POOLED else float(self.client_gbps[client])

    def assignment(self, connections: Iterable[tuple[tuple[int, ...], float]]) -> FlowAssignment | ClientPacking:
        """Begin to share out connections, each given by the demands that it may carry and by its rate."""
        return ClientPacking(connections, self.size_of) if self.has_own_sizes else FlowAssignment(connections)

    def with_direct_flows(self, design: Design, short_gbps: Array | float = 0.0) -> Design:
        """Give each demand as much as the connections that name it can carry.

        Where demands compete, each first gets all but its `short_gbps` of that year, and then what is left.
        """
        inputs, settings, connections = self.inputs, self.settings, self.connections(design.lightpaths)
        if settings.objective == "throughput":
            pools = [(each.demands, each.rate_gbps) for each in connections]
            design = design.with_outcome(throughput_gbps=most_concurrent_gbps(pools, design.shares(inputs)[0])[0])
        wanted_gbps, flows = taken_gbps(design.asked_gbps(inputs, settings), self.client_gbps), []
        for year, targets_gbps in enumerate(zip(wanted_gbps - short_gbps, wanted_gbps, strict=True)):
            assignment = self.assignment((each.demands, each.rate_gbps) for each in connections if each.year <= year)
            for gbps in targets_gbps:
                for row, own_gbps in enumerate(gbps.tolist()):
                    assignment.raise_to(row, own_gbps)
            carried_gbps = map(assignment.carried_gbps, range(len(self.ends)))
            flows += [(row, year, gbps, list(self.ends[row])) for row, gbps in enumerate(carried_gbps) if gbps > 0]
        return design.with_flows(Flows.of(flows), inputs, settings)

    def named_by_flows(self, design: Design) -> Design:
        """Name on each lightpath the demands whose flows may use it. A demand with rules keeps its lightpaths."""
        names, flows = self.inputs.traffic.name, design.flows
        ruled = set(names[self.has_rules])
        named = [dict.fromkeys(name for name in json.loads(own) if name in ruled) for own in design.lightpaths.demands]
        between = defaultdict(list)
        for connection in self.connections(design.lightpaths):
            between[connection.ends].append(connection)
        for flow in np.lexsort((flows.demand, flows.year)).tolist():
            row = flows.demand[flow]
            for hop in pairwise(flows.nodes.row(flow).tolist()) if names[row] and not self.has_rules[row] else ():
                for connection in between[hop]:
                    if connection.year <= flows.year[flow] and (connection.is_protected or not self.protected[row]):
                        for channel in chain(*connection.paths):
                            named[channel][names[row]] = None
        demands = np.array([json.dumps(list(own)) for own in named], dtype=object)
        return replace(design, lightpaths=replace(design.lightpaths, demands=demands))
