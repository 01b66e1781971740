"""Finds the flows that move, which interrupts their traffic.

A flow moves if some of a demand's Gb/s leave one series of nodes for another: from one year to the next, or from the
plan that is lit to the first year. Gb/s that are added move nothing, and neither do those that a demand gives up.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from jesm.model.design import Flows
from jesm.model.inputs import Inputs

_ROUNDING_GBPS = 1e-4
Stops = tuple[Any, ...]  # a flow's ends and grooming nodes, by name or by number


class Move(NamedTuple):
    """In this year, so many Gb/s of this demand leave some series of nodes and take others."""

    demand: int
    year: int
    gbps: float
    left: list[Stops]
    taken: list[Stops]


def flows_in_service(inputs: Inputs) -> Flows:
    """Give the flows of the plan that is lit, for the demands that are still there, as those of the year -1."""
    row_of = {key: row for row, key in enumerate(inputs.demand_keys)}
    number, rows = {name: node for node, name in enumerate(inputs.network.nodes.name)}, []
    for *key, gbps, stops in json.loads(inputs.flows_in_service or "[]"):
        if (row := row_of.get(tuple(key))) is not None and set(stops) <= number.keys():
            rows.append(
                (row, -1, gbps, [number[stop] for stop in stops][:: -1 if inputs.traffic.is_turned[row] else 1])
            )
    return Flows.of(rows)


def moves_in(flows: Iterable[tuple[int, int, float, Stops]]) -> list[Move]:
    """List the moves among flows that are each given as a demand, the index of a year, Gb/s and nodes."""
    gbps, found = defaultdict[tuple[int, int], Counter[Stops]](Counter), []
    for demand, year, own_gbps, stops in flows:
        gbps[demand, year][stops] += own_gbps  # type: ignore[assignment]
    for (demand, year), now in gbps.items():
        before = gbps.get((demand, year - 1), Counter())
        left, taken = before - now, now - before
        if (moved_gbps := min(left.total(), taken.total())) > _ROUNDING_GBPS:
            found.append(Move(demand, year, moved_gbps, _in_use(left), _in_use(taken)))
    return found


def _in_use(gbps: Counter[Stops]) -> list[Stops]:
    return [stops for stops, own_gbps in gbps.items() if own_gbps > _ROUNDING_GBPS]


def moves_of(flows: Flows) -> list[Move]:
    stops = (tuple(flows.nodes.row(flow).tolist()) for flow in range(len(flows.demand)))
    return moves_in(zip(flows.demand.tolist(), flows.year.tolist(), flows.gbps.tolist(), stops, strict=True))


def count_moves(flows: Flows) -> int:
    """Count the times that some of a demand moves."""
    return len(moves_of(flows))
