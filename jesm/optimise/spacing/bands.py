"""Fills the C band first: moves each lightpath of another band into it, by first fit, wherever that is safe.

The route and the mode stay, so the cost and the service do too. An operator then equips the next band only for what
the C band cannot hold.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case, measures
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.admission import SafePlacer

_ROUNDS = 4  # the Raman tilt changes as lightpaths move, so a round that fails the exact check is halved


class _FirstFit(SafePlacer):
    def best_place(self, route: int, mode: int, taken: Array, kept: Array) -> int:
        return 0


def in_first_band(case: Case, plan: Lightpaths, placer_class: type[SafePlacer] = _FirstFit) -> Lightpaths:
    """The plan must have passed the QoT check. The connections of earlier years move first."""
    modes, parts = case.modes, plan.parts
    twin = plan.mode % np.count_nonzero(modes.band == case.band.first_choice)  # each band lists the modes in one order
    outside = np.flatnonzero(parts.sums((twin != plan.mode).astype(int)))
    if not len(outside) or not case.settings.may_move_lightpaths:
        return plan
    route, mode, backup = (parts._replace(values=column) for column in (plan.route, twin, plan.backup))
    twins = Candidates(plan.connection_pair, measures.rate_gbps(case, plan), route, mode, backup)
    outside = outside[np.argsort(plan.year[parts.firsts][outside], kind="stable")]
    for _ in range(_ROUNDS):
        placer = placer_class(case, plan, twins)
        placer.funds = np.inf
        moved = np.array([connection for connection in outside.tolist() if placer.add(connection)], dtype=np.int64)
        both = placer.result()
        both = replace(both, year=np.append(plan.year, plan.year[parts.take(moved).values]))
        found = measures.judged(case, both.keep(np.delete(np.arange(len(both.parts.lengths)), moved)))
        if found.outcome.passed:
            return found
        outside = moved[: len(moved) // 2]
    return plan
