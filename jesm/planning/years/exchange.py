"""Lowers the discounted cost of a plan over several years by local search, one node pair at a time.

For each pair it solves the capacity expansion problem: which connections to buy, and in which year, from those that the
pair has and those that it could have. If that is cheaper, the pair's unwanted connections are removed and the new ones
are placed in the spectrum. The exchange is kept only if all of them find room and every lightpath keeps its SNR. A kind
of connection is its bit rate and its price.
"""

import math
from collections import Counter, defaultdict

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.placing import Placer, SlotRule
from jesm.planning.years.schedule import Kind, Schedule, holdings, kind_of

_PURCHASES, _CANDIDATES = 4, 5  # tried for a pair, and for one connection of a purchase. More save a little, slowly.
_TIE = 1e-8  # of a cost: among equal purchases, this favours margin and then spectrum
_SAVING = 1e-6  # the least that is worth an exchange


def exchanged(schedule: Schedule, plan: Lightpaths, candidates: Candidates, margin_level: Array) -> Lightpaths:
    """Make one pass over the pairs. `margin_level` ranks the candidates by the margin that they give up, from 0."""
    case: Case = schedule.case
    placer = Placer(case, plan, candidates, SlotRule.FIRST_LAST_FIT)
    rank = margin_level + placer.spectrum / (placer.spectrum.max(initial=0.0) + 1)
    on_offer: list[dict[Kind, list[int]]] = [defaultdict(list) for _ in range(case.pairs.count)]
    for row in np.argsort(rank, kind="stable").tolist():
        on_offer[candidates.pair[row]][kind_of(candidates.rate_gbps[row], placer.cost[row])].append(row)
    for needs, held, rows in zip(schedule.needs(plan), holdings(case, plan), on_offer, strict=True):
        placer = _cheaper(placer, needs, held, rows, rank) or placer
    return placer.result()


def _cheaper(
    placer: Placer, needs: Requirement, held: dict[Kind, list[int]], rows: dict[Kind, list[int]], rank: Array
) -> Placer | None:
    """Make one pair's cheapest purchase that finds room. A kind that finds none is limited in the next attempt."""
    spent = needs.cheapest([Offer(*kind, len(own)) for kind, own in held.items()]).cost
    available: dict[Kind, float] = {kind: len(own) for kind, own in held.items()} | dict.fromkeys(rows, math.inf)
    kinds = sorted(available, reverse=True)
    tie = {kind: 0.0 if kind in held else _TIE * (1 + rank[rows[kind][0]]) for kind in kinds}
    for _ in range(_PURCHASES):
        purchase = needs.cheapest([Offer(kind[0], kind[1] * (1 + tie[kind]), available[kind]) for kind in kinds])
        if not purchase.cost < spent * (1 - _SAVING):
            return None
        wanted = Counter(kinds[offer] for offer, _ in sorted(purchase.bought))
        trial = placer.without([connection for kind, own in held.items() for connection in own[wanted[kind] :]])
        missing = ((kind, had) for kind, count in wanted.items() for had in range(len(held.get(kind, ())), count))
        for kind, had in missing:
            if not any(map(trial.add, rows[kind][:_CANDIDATES])):
                available[kind] = had
                break
        else:
            return trial
    return None
