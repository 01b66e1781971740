"""Lays out the working lightpaths again, so that they leave more slots and margin for restorations.

This is first-fit decreasing with link prices. Each node pair buys the cheapest connections that give it the capacity it
had in every year. They are then placed from the bottom of the band, the largest first, each on the route whose links
are cheapest and least full. The caller raises the prices of links that were full in some failure.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import measures
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.admission import topped_up
from jesm.optimise.spacing.placing import Placer, SlotRule
from jesm.planning.years.schedule import Kind, Schedule, kind_of

_TIE = 1e-4  # of a cost: among equal purchases, this favours the one that takes least spectrum
_MARGIN_LEVEL_WEIGHT = 0.3  # by this part a candidate seems wider for each level of margin that it gives up
_EVENNESS = 0.5  # a link weighs 1 / (its free part + this), so a smaller one spreads the load more
_RANDOM_SPREAD = 0.1  # the spread of the random factor on a connection's place in the order
_TRIES = 12  # candidates for one connection


def repacked(
    schedule: Schedule,
    plan: Lightpaths,
    offer: tuple[Candidates, Array],
    link_price: Array,
    random: np.random.Generator,
) -> Lightpaths | None:
    """Return the new layout, or None if some connection finds no room. `offer` has the candidates and their levels."""
    case, (candidates, level) = schedule.case, offer
    placer = Placer(case, plan.keep(np.zeros(0, dtype=np.int64)), candidates, SlotRule.FIRST_LAST_FIT)

    def weights(rows: Array, price: Array) -> Array:
        routes, slots = candidates.route.take(rows), case.modes.slots[candidates.mode.take(rows).values]
        return routes.sums(slots * case.segments.routes.take(routes.values).total(price)) * (
            1 + _MARGIN_LEVEL_WEIGHT * level[rows]
        )

    wanted, threshold_db = [], candidates.mode.largest(case.modes.threshold_db)
    for pair, needs in enumerate(schedule.needs(plan)):
        rows = np.arange(*np.searchsorted(candidates.pair, [pair, pair + 1]))
        wanted += _purchase(needs, rows, placer, weights(rows, link_price))
    size = np.array([placer.spectrum[rows].min() for rows in wanted]) * random.lognormal(0, _RANDOM_SPREAD, len(wanted))
    for rows in (wanted[number] for number in np.argsort(-size, kind="stable")):
        weight = weights(rows, link_price / (placer.free_share + _EVENNESS))
        any(map(placer.add, rows[np.lexsort((threshold_db[rows], weight.round(9)))[:_TRIES]]))
    need_gbps = np.minimum(schedule.need_gbps, measures.capacity_gbps(case, plan) * (1 - 1e-12))
    found = schedule.scheduled(topped_up(case, placer.result(), candidates, need_gbps, placer.rule))
    return found if found.outcome.passed and (measures.capacity_gbps(case, found) >= need_gbps[-1]).all() else None


def _purchase(needs: Requirement, rows: Array, placer: Placer, weight: Array) -> list[Array]:
    """List for each connection that a pair should buy the candidates that are as fast and cost no more."""
    rate_gbps, cost = placer.candidates.rate_gbps[rows], placer.cost[rows]
    lightest: dict[Kind, float] = {}
    for place in np.argsort(weight, kind="stable").tolist():
        lightest.setdefault(kind_of(rate_gbps[place], cost[place]), weight[place])
    tie = _TIE * max(cost.max(initial=0.0), 1e-9) / max(weight.max(initial=0.0), 1e-300)
    kinds = sorted(lightest, reverse=True)
    purchase = needs.cheapest([Offer(kind[0], kind[1] + tie * lightest[kind]) for kind in kinds])
    bought = (kinds[offer] for offer, _ in purchase.bought)
    return [rows[(rate_gbps >= rate) & (cost <= price * (1 + 1e-9))] for rate, price in bought]
