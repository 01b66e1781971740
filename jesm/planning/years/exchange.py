"""Change one pair's connections at a time for others that cost less, and leave the rest of the plan as it is."""

import math
from collections import Counter, defaultdict
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.admission import SafePlacer
from jesm.optimise.spacing.placing import Placer
from jesm.planning.years.schedule import Kind, Schedule, holdings, kind_of

_PURCHASES, _CANDIDATES = 4, 5  # tried for a pair, and for one connection of a purchase. More save a little, slowly.
_TIE = 1e-8  # of a cost: among equal purchases, this favours margin and then spectrum
_SAVING = 1e-6  # the least that is worth an exchange
_KEPT = 0.5  # of the most headroom that a lightpath could have anywhere


class Packer(SafePlacer):
    """Packs what bears a full band from the bottom of the band. What does not goes to the top, out of its way."""

    gone: tuple[int, ...] = ()  # connections of the plan that it started from

    @cached_property
    def _bears_full_band(self) -> Array:
        return self.case.reach.usable(self.case.reach.assumed_nsr(0))

    def best_place(self, route: int, mode: int, taken: Array, kept: Array) -> int:
        if self._bears_full_band[route, mode]:
            return 0
        roomy = (kept >= _KEPT * kept.max()) & (taken <= max(1 - _KEPT, taken.min()))
        return int(np.flatnonzero(roomy)[-1] if roomy.any() else taken.argmin())

    def without(self, connections: list[int]) -> Self:
        """A copy in which these connections of the plan that it started from are dark."""
        packer, plan = copy(self), self.lightpaths
        for name in ("packed", "final", "headroom", "members", "_rows", "_parts"):
            setattr(packer, name, getattr(self, name).copy())
        packer.members, packer.spare_mw = [own.copy() for own in self.members], [own.copy() for own in self.spare_mw]
        packer.gone = (*self.gone, *connections)
        for row in np.flatnonzero(np.isin(plan.connection, connections)).tolist():
            packer._darken(row)
        return packer

    def _darken(self, row: int) -> None:
        plan = self.lightpaths
        route, mode, first, psd = plan.route[row], plan.mode[row], plan.first_slot[row], plan.psd[row]
        Placer.occupy(self, route, mode, (plan.packed_slot[row], first, psd), taken=False)
        for direction, way in enumerate(self.case.segments.directions):
            for link in way.row(route).tolist():
                self.members[link].remove(row + direction * len(plan.route))
        for _, reached, harm in self._effects(route, mode, np.array([first]), psd):
            self.headroom[reached] += harm[0] / self.safety**2

    def result(self) -> Lightpaths:
        plan = super().result()
        return plan.keep(np.delete(np.arange(len(plan.parts.lengths)), list(self.gone)))


def exchanged(schedule: Schedule, plan: Lightpaths, candidates: Candidates, boldness: Array) -> Lightpaths:
    """`boldness` ranks the candidates by the margin that they give up, from 0."""
    case: Case = schedule.case
    packer = Packer(case, plan, candidates)
    rank = boldness + packer.spectrum / (packer.spectrum.max(initial=0.0) + 1)
    on_offer: list[dict[Kind, list[int]]] = [defaultdict(list) for _ in range(case.pairs.count)]
    for row in np.argsort(rank, kind="stable").tolist():
        on_offer[candidates.pair[row]][kind_of(candidates.rate_gbps[row], packer.cost[row])].append(row)
    for needs, held, rows in zip(schedule.needs(plan), holdings(case, plan), on_offer, strict=True):
        packer = _cheaper(packer, needs, held, rows, rank) or packer
    return packer.result()


def _cheaper(
    packer: Packer, needs: Requirement, held: dict[Kind, list[int]], rows: dict[Kind, list[int]], rank: Array
) -> Packer | None:
    """With one pair's best purchase that finds room. A kind that finds none is out of stock for the next."""
    spent = needs.cheapest([Offer(*kind, len(own)) for kind, own in held.items()]).cost
    available: dict[Kind, float] = {kind: len(own) for kind, own in held.items()} | dict.fromkeys(rows, math.inf)
    kinds = sorted(available, reverse=True)
    tie = {kind: 0.0 if kind in held else _TIE * (1 + rank[rows[kind][0]]) for kind in kinds}
    for _ in range(_PURCHASES):
        purchase = needs.cheapest([Offer(kind[0], kind[1] * (1 + tie[kind]), available[kind]) for kind in kinds])
        if not purchase.cost < spent * (1 - _SAVING):
            return None
        wanted = Counter(kinds[offer] for offer, _ in sorted(purchase.bought))
        trial = packer.without([connection for kind, own in held.items() for connection in own[wanted[kind] :]])
        missing = ((kind, had) for kind, count in wanted.items() for had in range(len(held.get(kind, ())), count))
        for kind, had in missing:
            if not any(map(trial.add, rows[kind][:_CANDIDATES])):
                available[kind] = had
                break
        else:
            return trial
    return None
