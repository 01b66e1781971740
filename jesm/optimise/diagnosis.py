"""Why nothing can be carried, in words that name the pairs or links and a remedy."""

import math

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.network.band import room
from jesm.optimise.case import Case
from jesm.optimise.provisioning.problem import Packing, Problem


def out_of_reach(case: Case, pairs: Array) -> str:
    shortest_km = np.full(len(case.pairs.share) + 1, np.inf)  # the last entry takes the routes of dropped pairs
    np.minimum.at(shortest_km, case.pairs.of_route, case.ways.directions[0].total(case.inputs.network.links.length_km))
    cut_off, far = pairs[np.isinf(shortest_km[pairs])], pairs[np.isfinite(shortest_km[pairs])]
    can_drop = len(pairs) < len(case.pairs.share) and case.settings.unreachable == "error"
    parts = []
    if len(cut_off):
        way = "two-way route" if case.settings.bidirectional else "route"
        parts.append(
            f"The network is disconnected: there is no {way} for {listing(map(case.pairs.name, cut_off))}. Add links."
        )
    if len(far):
        far = far[np.argsort(-shortest_km[far], kind="stable")]
        parts.append(
            f"Out of reach of every mode: {listing(f'{case.pairs.name(p)} ({shortest_km[p]:,.0f} km)' for p in far)}. "
            "Check the lengths and psd_uw_per_ghz, or add a more robust mode."
        )
    return " ".join(parts + ["Or set unreachable=drop to plan the other pairs."] * can_drop)


def before_packing(case: Case, problem: Problem) -> str:
    """The reason that no packing is worth looking for, or nothing."""
    if len(unserved := problem.unserved()):
        return out_of_reach(case, unserved)
    narrowest = np.minimum.reduceat(problem.slots, problem.pair_start[:-1])
    return _too_little_spectrum(case, problem) if narrowest.max() > room(problem.usable).max(initial=0) else ""


def after_packing(case: Case, problem: Problem, packing: Packing) -> str:
    if packing.timed_out:
        return (
            f"The solver found no plan within time_limit_s ({case.settings.time_limit_s:g} s), "
            "which does not show that none exists. Raise time_limit_s, or use provisioner 'fast'."
        )
    return _too_little_spectrum(case, problem)


def _too_little_spectrum(case: Case, problem: Problem) -> str:
    """Pack one lightpath a pair into an endless band, to find the links that fill and a band that is wide enough."""
    taken, load = [0] * problem.link_count, np.zeros(problem.link_count)
    start, hops = problem.pair_start, problem.links.lengths
    for pair in np.argsort(-hops[start[:-1]], kind="stable").tolist():
        rows = np.arange(start[pair], start[pair + 1])
        crowding = problem.links.take(rows).total(((load + 1) / (load.max() + 1)) ** 6) * problem.slots[rows]
        candidate = int(rows[np.argmin(crowding)])
        links, width, busy = problem.links.row(candidate).tolist(), int(problem.slots[candidate]), 0
        for link in links:
            busy |= taken[link]
        clashes = busy
        for shift in range(1, width):
            clashes |= busy >> shift
        for link in links:
            taken[link] |= ((1 << width) - 1) * (~clashes & (clashes + 1))
        load[links] += width
    band, network = case.band, case.inputs.network
    fullest = np.argsort(-load, kind="stable")[: min(4, np.count_nonzero(load))]
    # A tenth to spare: a wider band has a larger worst-case margin, which can rule out some routes.
    needed = math.ceil(1.1 * max(max(taken).bit_length(), band.packed_slots + 1)) + int((~band.usable).sum())
    remedies = ["a traffic file with fewer pairs"]
    if (slots := 8 * math.ceil(needed / case.settings.load / 8)) <= limits.SLOTS:
        remedies.insert(0, f"slots={max(slots, band.slots + 8)}")
    if needed <= band.slots:
        remedies.insert(0, f"load={math.ceil(100 * needed / band.slots) / 100:g}")
    if case.settings.provisioner == "heuristic":
        # It may start with carriers wider than those packed above, and then the figures would not suffice.
        remedies = ["provisioner=fast", *(remedies if len(set(problem.slots)) == 1 else ["baud_policy=low_first"])]
    return (
        f"Too little spectrum: found no way to give all {len(problem.share):,} pairs a lightpath in "
        f"{int(problem.usable.sum())} usable slots. The fullest links are "
        f"{listing(f'{network.link_name(link)} (about {load[link]:.0f} slots)' for link in fullest)}. "
        f"Use {', or '.join(remedies)}."
    )
