"""Says whether a plan that serves all its traffic is nearly full, and how much growth would fill it.

The placer is asked for more and more of the last year's traffic, beside the plan's lightpaths. So the figure is what a
greedy search finds, and no limit.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.optimise.candidates import by_level, connections_with_room
from jesm.optimise.case import Case, measures
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing.admission import topped_up
from jesm.optimise.spacing.placing import SlotRule

NEARLY_FULL = "The network is nearly full"
_GROWTHS = 0.05, 0.1, 0.15, 0.2, 0.25  # a plan with room for the last is not nearly full
_FULL = 0.6  # of its slots. Unless some link is so full, no growth is tried.
_LEVELS = 3


def nearly_full_notes(case: Case, plan: Lightpaths) -> list[str]:
    """`plan` must serve all its traffic, at least cost."""
    slots = np.maximum((case.grid.passband & case.band.within_load).sum(axis=1), 1)
    fill = (
        (measures.link_slots(case, plan) + slots - case.grid.packable.sum(axis=1))
        / slots
        * case.grid.passband.any(axis=1)
    )
    if fill.max() < _FULL or not case.settings.may_move_lightpaths:
        return []
    candidates = by_level(case, plan.outcome.step, _LEVELS, lambda usable: connections_with_room(case, usable))[0]
    demand, capacity_gbps = case.pairs.demand, measures.capacity_gbps(case, plan)

    def need_gbps(growth: float) -> Array:
        if case.settings.grooms:  # the flows fill what they use
            return capacity_gbps + growth * (capacity_gbps + demand.lit_gbps.max(axis=1) * (capacity_gbps > 0))
        return demand.need_gbps((1 + growth) * case.pairs.total_gbps)

    def has_room(growth: float) -> bool:
        more = topped_up(case, plan, candidates, need_gbps(growth) * (1 - 1e-9), SlotRule.FIRST_LAST_FIT)
        return bool((measures.capacity_gbps(case, more) >= need_gbps(growth) * (1 - 1e-9)).all())

    if has_room(_GROWTHS[-1]):
        return []
    growth = next((own for own in _GROWTHS[:-1] if not has_room(own)), _GROWTHS[-1])
    fullest = np.argsort(-fill, kind="stable")[: min(np.count_nonzero(fill >= _FULL), 3)]
    links = listing(f"{case.inputs.network.link_name(link)} ({fill[link]:.0%})" for link in fullest)
    traffic = "the last year's traffic" if len(case.inputs.years) > 1 else "the traffic"
    return [
        f"{NEARLY_FULL}: beside these lightpaths, a quick search finds no room for {growth:.0%} more of {traffic}"
        f"{', even with no restoration' * case.settings.restores}. Planning that traffic may find some. "
        f"The fullest links are {links}."
    ]
