"""Fills the C band first: moves each lightpath of another band into it, by first fit, wherever that is safe.

The route and the mode stay, so the cost and the service do too. An operator then equips the next band only for what
the C band cannot hold.
"""

from dataclasses import replace

import numpy as np

from jesm.optimise.case import Case, measures
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.placing import Placer, SlotRule

_ROUNDS = 4  # the Raman tilt changes as lightpaths move, so a round that fails the exact check is halved


def in_first_band(case: Case, plan: Lightpaths, rule: SlotRule = SlotRule.FIRST_FIT) -> Lightpaths:
    """Move the lightpaths of a plan that has passed the QoT check, those of earlier years first."""
    modes, parts = case.modes, plan.parts
    twin = plan.mode % np.count_nonzero(modes.band == case.band.first_choice)  # each band lists the modes in one order
    outside = np.flatnonzero(parts.sums((twin != plan.mode).astype(int)))
    if not len(outside) or not case.settings.may_move_lightpaths:
        return plan
    route, mode, backup = (parts._replace(values=column) for column in (plan.route, twin, plan.backup))
    twins = Candidates(plan.connection_pair, measures.rate_gbps(case, plan), route, mode, backup)
    outside = outside[np.argsort(plan.year[parts.firsts][outside], kind="stable")]
    for _ in range(_ROUNDS):
        placer = Placer(case, plan, twins, rule)
        placer.funds = np.inf
        moved = np.array([connection for connection in outside.tolist() if placer.add(connection)], dtype=np.int64)
        both = placer.result()
        both = replace(both, year=np.append(plan.year, plan.year[parts.take(moved).values]))
        found = measures.judged(case, both.keep(np.delete(np.arange(len(both.parts.lengths)), moved)))
        if found.outcome.passed:
            return found
        outside = moved[: len(moved) // 2]
    return plan
