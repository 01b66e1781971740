"""Repairs a spaced plan in which some channels fail the QoT check, by greedy admission control.

A margin cannot cover what new lightpaths do to channels that are already in service. So the connections that interfere
most with failing channels are removed, and then connections are added back one at a time, the least served node pair
first, wherever the placer finds a position that keeps every SNR. When the throughput is maximised, this is repeated for
lower and lower targets until one is met.
"""

import heapq
from itertools import islice

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case, measures
from jesm.optimise.provisioning.problem import needed
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.placing import Placer, SlotRule
from jesm.optimise.spacing.spectrum import Spectrum
from jesm.physics.snr import MARGIN_TOLERANCE_DB

_TRIED_CANDIDATES = 24  # for one more connection of a pair. More serve a little more, slowly.
_FALLBACK_LEVELS = (1.0, 0.85, 0.7, 0.55, 0.4, 0.25, 0.1, 1e-6)  # of the throughput, tried until one holds
_BATCH = 20  # one in this many of the harmful connections goes at a time. Fewer at a time lose less, slowly.


def without_failures(case: Case, lightpaths: Lightpaths, own_too: bool) -> Lightpaths:
    """Take out the connections that harm failing lit channels most, and with `own_too` those that fail themselves."""
    while len(lightpaths.route):
        q_db, lit_q_db = measures.q_db(case, lightpaths)
        if (lit_q_db < -MARGIN_TOLERANCE_DB).any():
            spectrum = Spectrum(case, lightpaths, np.random.default_rng(0))
            spectrum.update(np.append(np.zeros(len(q_db)), lit_q_db[spectrum.lit_rows] < -MARGIN_TOLERANCE_DB))
            blame = (spectrum.harm * spectrum.psd**2)[: len(q_db)]
        elif own_too and (q_db < -MARGIN_TOLERANCE_DB).any():
            blame = np.where(q_db < -MARGIN_TOLERANCE_DB, np.minimum(-q_db, 100.0), 0.0)
        else:
            break
        blame = lightpaths.parts.total(blame) / measures.rate_gbps(case, lightpaths)
        going = 1 + np.count_nonzero(blame) // _BATCH
        lightpaths = lightpaths.keep(np.sort(np.argsort(-blame, kind="stable")[going:]))
    return lightpaths


def topped_up(
    case: Case,
    lightpaths: Lightpaths,
    candidates: Candidates,
    need_gbps: Array,
    rule: SlotRule = SlotRule.LEAST_INTERFERENCE,
) -> Lightpaths:
    """Add connections toward each pair's need, the least served first. If the plan was valid it stays so.

    The need may be by [year, pair], and then the earlier years come first.
    """
    capacity, need_gbps = measures.capacity_gbps(case, lightpaths), np.atleast_2d(need_gbps)

    def urgency(pair: int) -> tuple[int, float, int]:
        year = int(np.argmax(capacity[pair] < need_gbps[:, pair]))
        return year, capacity[pair] / need_gbps[year, pair], pair

    queue = [urgency(pair) for pair in np.flatnonzero(capacity < need_gbps[-1]).tolist()]
    if not queue or not case.settings.may_move_lightpaths:
        return lightpaths
    placer = Placer(case, lightpaths, candidates, rule)
    heapq.heapify(queue)
    while queue:
        *_, pair = heapq.heappop(queue)
        rows = islice(
            placer.ranked(pair, need_gbps[-1, pair] - capacity[pair]), int(_TRIED_CANDIDATES * case.settings.effort) + 1
        )
        if (row := next(filter(placer.add, rows), None)) is not None:
            capacity[pair] += candidates.rate_gbps[row]
            if capacity[pair] < need_gbps[-1, pair]:
                heapq.heappush(queue, urgency(pair))
    more = placer.result()
    if case.physics.line.follows_load and measures.judged(case, lightpaths).outcome.passed:
        more = max(
            lightpaths,
            without_failures(case, more, own_too=True),
            key=lambda plan: measures.throughput_gbps(case, plan),
        )
    return more


def _no_more_than(case: Case, lightpaths: Lightpaths, need_gbps: Array) -> Lightpaths:
    return lightpaths.keep(needed(lightpaths.connection_pair, measures.rate_gbps(case, lightpaths), need_gbps))


def admitted(case: Case, lightpaths: Lightpaths, candidates: Candidates, own_too: bool) -> Lightpaths:
    """Repair the plan so that every guarded lit channel passes, and with `own_too` every new lightpath."""
    demand = case.pairs.demand
    if case.settings.objective == "cost":
        safe = without_failures(case, lightpaths, own_too)
        return trimmed(case, topped_up(case, safe, candidates, measures.asked_in_turn(case)))
    aim_gbps, best = measures.throughput_gbps(case, lightpaths), lightpaths.keep(np.zeros(0, dtype=np.int64))
    for level in _FALLBACK_LEVELS:
        need_gbps = demand.need_gbps(level * aim_gbps) * (1 - 1e-9)
        fewer = _no_more_than(case, lightpaths, need_gbps)
        safe = topped_up(case, without_failures(case, fewer, own_too), candidates, need_gbps)
        best = max(best, safe, key=lambda plan: measures.throughput_gbps(case, plan))
        if measures.throughput_gbps(case, best) >= level * aim_gbps * (1 - 1e-6):
            break
    return trimmed(case, best)


def trimmed(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Drop the connections that the throughput does not need, unless the lighter load then makes a channel fail."""
    fewer = _no_more_than(case, lightpaths, measures.need_gbps(case, lightpaths))
    if case.physics.line.follows_load and not measures.judged(case, fewer).outcome.passed:
        return lightpaths
    return fewer
