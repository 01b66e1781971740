"""Tidies a valid plan in two steps, neither of which lowers its throughput or raises a cost that counts.

`fewest` is greedy. Each lightpath takes the fastest transceiver mode that its SNR allows under the GN model, each node
pair drops the connections that it no longer needs, slowest first, and the rest step down to more robust modes.

`polished` maximises the least residual margin, which is the SNR over a mode's threshold. It runs the block coordinate
descent of fit.py over powers, modes and frequencies, and keeps the best iterate that passes the QoT check. There, a
lightpath's usage is its noise over the most that its mode tolerates, and a turn is one iteration.
"""

from dataclasses import replace

import numpy as np

from jesm.optimise.case import Case, measures
from jesm.optimise.provisioning.robust import robust_modes
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.fit import TURNS, Fit
from jesm.optimise.spacing.admission import trimmed


def fewest(case: Case, plan: Lightpaths, random: np.random.Generator) -> Lightpaths:
    """Drop the connections that the throughput does not need, and put the others in more robust modes."""
    if not len(plan.route):
        return plan
    fit = Fit(case, plan, random)
    if (fit.rate_gbps() >= measures.rate_gbps(case, plan)).all():
        plan = fit.plan()
    plan = trimmed(case, plan)
    if not len(plan.route):
        return plan
    fit = Fit(case, plan, random)
    return robust_modes(case, plan, fit.spectrum.nsr[fit.new])


def polished(case: Case, plan: Lightpaths, random: np.random.Generator, freely: bool) -> Lightpaths:
    """Raise the least residual margin by changing the powers, and if `freely` the modes and frequencies too."""
    if not len(plan.route):
        return plan
    plan, need_gbps, fit = measures.judged(case, plan), measures.need_gbps(case, plan), Fit(case, plan, random)
    least_usage = fit.usage.max()
    for turn in range(0, TURNS, 1 if fit.powered else 2):  # powers take longer to settle than positions
        fit.turn(turn, need_gbps if freely else None)
        if fit.usage.max() < least_usage:
            state = measures.judged(case, fit.state() if freely else replace(plan, psd=fit.state().psd))
            new, old = state.outcome, plan.outcome
            costs_more = case.settings.counts_cost and new.cost > old.cost
            kept = new.throughput_gbps >= old.throughput_gbps and not costs_more
            if new.passed and kept and (new.min_q_db or 0.0) > (old.min_q_db or 0.0):
                plan, least_usage = state, fit.usage.max()
    return plan
