"""Fills the first band, usually the C band, before the others, by moving connections into it greedily.

Each connection of another band keeps its route and its transceiver mode, and so its cost and its bit rate. It takes the
first slots in the first band at which it and its neighbours keep their SNR, if there are any. An operator then equips
the next band only for what the first cannot hold. The moves change the Raman tilt, so the whole plan is checked again.
If it fails, only the first half of the moves are made, a few times over, and at worst the plan stays as it was.
"""

from dataclasses import replace

import numpy as np

from jesm.optimise.case import Case, measures
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.placing import Placer, SlotRule

_ROUNDS = 4  # the moves are halved up to this many times


def in_first_band(case: Case, plan: Lightpaths, rule: SlotRule = SlotRule.FIRST_FIT) -> Lightpaths:
    """Move the lightpaths of a plan that has passed the QoT check, those of earlier years first."""
    modes, parts = case.modes, plan.parts
    # The modes are listed once for each band, the first band first, so this is the same mode in that band.
    twin = plan.mode % np.count_nonzero(modes.band == case.band.first_choice)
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
        both = placer.result()  # has each moved connection twice, so the old ones are then taken out
        both = replace(both, year=np.append(plan.year, plan.year[parts.take(moved).values]))
        found = measures.judged(case, both.keep(np.delete(np.arange(len(both.parts.lengths)), moved)))
        if found.outcome.passed:
            return found
        outside = moved[: len(moved) // 2]
    return plan
