"""This module defines the one lexicographic ranking by which every search tells the better of two plans."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jesm.costs.bill import bill_of
from jesm.costs.prices import Prices
from jesm.model.design import Design
from jesm.model.findings import Outcome
from jesm.model.inputs import Inputs
from jesm.model.moves import count_moves, flows_in_service
from jesm.settings import Settings


class Rank(NamedTuple):
    """Ranks compare field by field, and the larger is the better."""

    is_valid: bool
    service: tuple[float, ...]
    restoration: tuple[float, ...]
    saving: float  # the cost, negated
    tie_breakers: tuple[float, ...]


def rank(
    *,
    is_valid: bool = True,
    dropped: int = 0,
    unserved_gbps: Sequence[float] = (),
    throughput_gbps: float = 0.0,
    unrestored_gbps: float = 0.0,
    weakening_failures: int = 0,
    cost: float = 0.0,
    retunes: int = 0,
    moves: int = 0,
    flow_km: float = 0.0,
    lightpaths: int = 0,
    slots: float = 0,
    margin_db: float = 0.0,
) -> Rank:
    """Rank a plan by these figures, which count in the order of the arguments. A search gives those that it knows.

    `unserved_gbps` is by year, and each year counts before all later ones.
    """
    service = -dropped, *(-round(gbps, 5) for gbps in unserved_gbps), float(f"{throughput_gbps:.9g}")
    restoration = -round(unrestored_gbps, 5), -weakening_failures
    tie_breakers = -retunes, -moves, -float(f"{flow_km:.6g}"), -lightpaths, -slots, margin_db
    return Rank(is_valid, service, restoration, -float(f"{cost:.10g}"), tie_breakers)


def rank_outcome(outcome: Outcome, settings: Settings, lightpaths: int | None = None) -> Rank:
    """Rank a checked layout. Under the throughput objective, ties are broken only if its `lightpaths` are given."""
    is_by_cost = settings.objective == "cost"
    return rank(
        is_valid=outcome.passed,
        unserved_gbps=outcome.unserved_by_year,
        throughput_gbps=outcome.throughput_gbps,
        cost=outcome.cost if settings.counts_cost else 0.0,
        lightpaths=0 if is_by_cost else lightpaths or 0,
        slots=outcome.spectrum if is_by_cost else 0,
        margin_db=outcome.min_q_db or 0.0 if is_by_cost or lightpaths else 0.0,
    )


def rank_design(design: Design, prices: Prices) -> Rank:
    """Rank a whole design. One whose failures are yet to be restored ranks as if that will cost nothing."""
    inputs, grooms = prices.inputs, prices.settings.grooms
    return rank(
        dropped=len(design.dropped),
        unserved_gbps=design.outcome.unserved_by_year,
        throughput_gbps=design.outcome.throughput_gbps,
        unrestored_gbps=sum(failure.unserved_gbps for failure in design.failures),
        weakening_failures=sum(failure.weakens for failure in design.failures),
        cost=bill_of(design, prices).discounted(prices),
        retunes=len(design.retunes.year),
        moves=count_moves(flows_in_service(inputs).then(design.flows)) if grooms else 0,
        flow_km=_flow_km(design, inputs) if grooms else 0.0,
    )


def _flow_km(design: Design, inputs: Inputs) -> float:
    """Add up the flows' Gb/s times their lengths. A hop is as long as its longest path."""
    channels, nodes, size = design.lightpaths, design.flows.nodes, len(inputs.network.nodes.name)
    path = 2 * channels.connection + channels.backup
    path_km, hop_km = np.bincount(path, channels.links.total(inputs.network.links.length_km)), np.zeros((size, size))
    np.maximum.at(hop_km, (channels.demand_source, channels.demand_target), path_km[path])
    onward = np.flatnonzero(np.diff(nodes.owners) == 0)
    return float(hop_km[nodes.values[onward], nodes.values[onward + 1]] @ design.flows.gbps[nodes.owners[onward]])
