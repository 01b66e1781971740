"""Raises the throughput of a wide band, across which the SNR varies, by provisioning it in zones of frequency.

Each round estimates every zone's noise from the round before, and runs the `fast` provisioner with the transceiver
modes that each zone allows. It evaluates the result under the full GN model, in a `Fit`, and greedily adds connections
in the slots that are left. A node pair that got less than the estimate said keeps a larger noise margin in all later
rounds. Noise is a noise-to-signal ratio (NSR), and zones.py makes the zones.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case, measures
from jesm.optimise.case.guard import slot_limits
from jesm.optimise.provisioning import fast
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.refine.estimate import at_mean_rates, of_routes
from jesm.optimise.refine.fit import Fit
from jesm.optimise.refine.repair import repaired
from jesm.optimise.refine.zones import Zones

# Noise is taken to be higher by this share of its spread over a zone. The rounds cycle through these.
_NOISE_MARGINS = (0.0, 0.1, 0.2)
_SCATTER = 0.005  # how far the NSRs of similar lightpaths at one frequency lie from their mean
_FEEDBACK, _MOST_FEEDBACK = 10, 0.5  # a pair that fell short by 1% gets 0.1 more of that share
_EFFORT = 0.5  # of the provisioner, in each round
_TOP_UP_GAIN, _TOP_UP_MISSES, _MOST_TOP_UPS = 0.001, 3, 30


def by_zone(
    case: Case,
    start: Lightpaths,
    repair_candidates: Candidates,
    random: np.random.Generator,
    progress: Callable[[str], None],
) -> Lightpaths | None:
    """Return the best valid plan found, or None. The first estimate is of the lightpaths of `start`.

    `repair_candidates` are the connections that may be added in the slots that a packing leaves.
    """
    if (zones := Zones.of(case, start)) is None:
        return None
    best, best_gbps, latest = None, 0.0, start
    settings, pair_noise_margin = case.settings, np.zeros(case.pairs.count)
    rounds = max(1, round(len(_NOISE_MARGINS) * settings.effort))
    for number, noise_margin in enumerate(islice(cycle(_NOISE_MARGINS), rounds), 1):
        so_far_gbps = max(best_gbps, start.outcome.throughput_gbps)
        progress(f"Zones, round {number} of {rounds}: {so_far_gbps / 1000:,.2f} Tb/s so far")
        if (found := provisioned(zones, latest, noise_margin + pair_noise_margin, random)) is None:
            break
        latest, expected_gbps = found
        fit = Fit(case, latest, random)
        allows_gbps = case.pairs.demand.allows_gbps(fit.capacity_gbps())
        pair_noise_margin += np.clip(_FEEDBACK * (1 - allows_gbps / expected_gbps), 0, _MOST_FEEDBACK)
        fit = _topped_up(fit, repair_candidates)
        if _gbps(fit) > best_gbps and (plan := measures.judged(case, fit.plan())).outcome.passed:
            best, best_gbps = plan, plan.outcome.throughput_gbps
    return best


def provisioned(
    zones: Zones, latest: Lightpaths, noise_margin: Array, random: np.random.Generator, effort: float = _EFFORT
) -> tuple[Lightpaths, float] | None:
    """Provision with each zone's noise under the `latest` load, and each pair's share of its spread as a margin.

    Return the lightpaths and the throughput that they are expected to carry, or None if none are found.
    """
    case, settings, offered = zones.case, zones.case.settings, []
    for quiet, noisy in zones.noise(latest):
        low, high = quiet * (1 - _SCATTER), noisy * (1 + _SCATTER)
        more = (high - low) * of_routes(case, noise_margin)
        offered.append(at_mean_rates(case, high + more, low + more))
    candidates, problem = zones.problem(offered, slot_limits(case))
    if len(problem.unserved()):
        return None
    problem = replace(problem, effort=effort * settings.effort**0.5, thorough=False)
    packing = fast.max_throughput(problem, settings.model_copy(update={"seed": int(random.integers(2**31))}))
    if not len(packing.slot):
        return None
    return Lightpaths.chosen(candidates, packing.candidate, packing.slot, case.psd), problem.throughput_gbps(packing)


def _gbps(fit: Fit) -> float:
    """Return the throughput that the fit's lightpaths carry in their fastest working modes."""
    return float(fit.case.pairs.demand.allows_gbps(fit.capacity_gbps()).min())


def _topped_up(fit: Fit, repair_candidates: Candidates) -> Fit:
    """Add connections for the pairs that limit the throughput, and return the best fit.

    A packing leaves a little room in each zone. Adding connections greedily uses it sooner than moving them would.
    """
    best, misses = fit, 0
    for _ in range(_MOST_TOP_UPS):
        need_gbps = fit.case.pairs.demand.need_gbps(_gbps(best) * (1 + _TOP_UP_GAIN))
        if misses == _TOP_UP_MISSES or not (more := repaired(fit, need_gbps, repair_candidates, by_criticality=False)):
            break
        fit = Fit(fit.case, more, fit.random)
        best, misses = (fit, 0) if _gbps(fit) > _gbps(best) else (best, misses + 1)
    return best
