"""Decides in which year to light each connection of a plan that is valid when all of them are lit.

A connection is the lightpaths that carry traffic between one pair of nodes, with any regenerated segments and backup.
Routes, modes and slots are given. For each pair by itself, a multi-period covering problem (`Requirement.cheapest`)
picks the connections that meet each year's demand at the least discounted cost. The plan comes back with a year for
each connection, and without those that no year needs.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.costs.ranking import Rank, rank
from jesm.model.expansion import first_years, has_links_to_come
from jesm.optimise.case import Case, measures
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.optimise.records import Lightpaths
from jesm.physics.snr import MARGIN_TOLERANCE_DB

Kind = tuple[float, float]  # a connection's rate and cost. A pair's connections of one kind are interchangeable.


def kind_of(rate_gbps: float, cost: float) -> Kind:
    """Return a connection's kind, with the cost rounded so that equal costs compare equal."""
    return float(rate_gbps), float(f"{cost:.12g}")


def holdings(case: Case, plan: Lightpaths) -> list[dict[Kind, list[int]]]:
    """List each pair's connections by kind. Those in the band that fills first come first.

    Where something may be built, those that were to be lit sooner come before that, and then those that need less.
    """
    rate_gbps = measures.rate_gbps(case, plan)
    cost = case.price_of(plan.as_candidates(rate_gbps))
    found: list[dict[Kind, list[int]]] = [defaultdict(list) for _ in range(case.pairs.count)]
    in_other_bands = plan.parts.sums((case.modes.band[plan.mode] != case.band.first_choice).astype(int))
    pairs, order = plan.connection_pair.tolist(), [in_other_bands]
    if has_links_to_come(case.inputs):
        is_to_come = case.inputs.network.links.is_new | (first_years(case.inputs) > 0)
        order += [
            plan.parts.sums(case.segments.routes.take(plan.route).total(is_to_come * 1)),
            plan.year[plan.parts.firsts],
        ]
    for connection in np.lexsort(order).tolist():
        found[pairs[connection]][kind_of(rate_gbps[connection], cost[connection])].append(connection)
    return found


class Schedule:
    """A schedule holds what each pair needs in each year, and dates and ranks plans by that. Years count from 0."""

    def __init__(self, case: Case, last: int | None = None) -> None:
        """If `last` is given, no demand grows after that year."""
        self.case, self.discounts = case, case.prices.weights()
        self.need_gbps = measures.asked_in_turn(case)
        if last is not None:
            self.need_gbps = np.minimum(self.need_gbps, self.need_gbps[last])

    def needs(self, plan: Lightpaths) -> list[Requirement]:
        """Return each pair's yearly need, capped at the capacity that the plan gives it."""
        given_gbps = np.minimum(self.need_gbps, measures.capacity_gbps(self.case, plan))
        return [Requirement(own, self.discounts) for own in given_gbps.T]

    def first_short(self, plan: Lightpaths, pairs: Array) -> int | None:
        """Return the first year in which one of these pairs lacks capacity, if there is one."""
        short = (self.need_gbps > measures.capacity_gbps(self.case, plan) + 1e-9)[:, pairs].any(axis=1)
        return int(short.argmax()) if short.any() else None

    def rank(self, plan: Lightpaths) -> Rank:
        """Rank a scheduled plan by its service and its discounted cost alone."""
        available_from = self.case.segments.routes.take(plan.route).largest(first_years(self.case.inputs))
        return rank(
            is_valid=plan.outcome.passed and bool((plan.year >= available_from).all()),
            unserved_gbps=plan.outcome.unserved_by_year,
            throughput_gbps=plan.outcome.throughput_gbps,
            cost=measures.bill(self.case, plan).discounted(self.case.prices),
        )

    def scheduled(self, plan: Lightpaths) -> Lightpaths:
        """Light each connection in the year that costs least, and drop those that no year needs."""
        never = len(self.discounts)
        year = np.full(len(plan.parts.lengths), never)
        for needs, held in zip(self.needs(plan), holdings(self.case, plan), strict=True):
            waiting = list(held.values())
            for offer, turn in needs.cheapest([Offer(*kind, len(own)) for kind, own in held.items()]).bought:
                year[waiting[offer].pop(0)] = turn
        for turn in range(never):
            while (year > turn).any() and len(sooner := self._missed(plan, year, turn)):
                year[sooner] = turn
        return measures.judged(self.case, replace(plan, year=year[plan.connection]).lit_by(never - 1))

    def _missed(self, plan: Lightpaths, year: Array, turn: int) -> Array:
        """Return the connections to light early, so that no channel fails in the year `turn`.

        Where the line's gain and power depend on its load, a channel can fail for lack of its neighbours. The
        connections that are due next on the links of failing channels are chosen, or those due next anywhere if these
        links have none.
        """
        case, state = self.case, plan.keep(np.flatnonzero(year <= turn))
        if not case.physics.line.follows_load:
            return np.zeros(0, dtype=np.int64)
        own_db, lit_db = measures.q_db(case, state)
        failing: Ragged = case.segments.routes.take(state.route[own_db < -MARGIN_TOLERANCE_DB])
        links = np.append(
            failing.values, case.grid.cable[case.lit.routes.take(np.flatnonzero(lit_db < -MARGIN_TOLERANCE_DB)).values]
        )
        if not len(links):
            return np.zeros(0, dtype=np.int64)
        failing_on_link = np.bincount(links, minlength=case.link_count)
        is_near = plan.parts.largest(case.segments.routes.take(plan.route).largest(failing_on_link)) > 0
        later = np.flatnonzero((year > turn) & (is_near | ~(is_near & (year > turn)).any()))
        return later[year[later] == year[later].min()]
