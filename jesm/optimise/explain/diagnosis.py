"""Explain why a plan can carry nothing, in words that name the pairs of nodes or the links, and a remedy.

The throughput is 0 as soon as one pair has no connection. The causes are tried in turn: a proof that some cut has too
few slots, pairs out of reach, a plug-in, the solver's time limit, the budget, the power limits, the margins of the
channels in service, and too little spectrum. The last three are told apart by packing one connection for each pair by
first fit.
"""

import math

import numpy as np

from jesm.base import limits, plugins
from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.base.money import money
from jesm.optimise.candidates import connections
from jesm.optimise.case import Case
from jesm.optimise.explain.unreachable import out_of_reach
from jesm.optimise.provisioning.counts import CountModel
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.routing.cut_bound import refusal


def no_throughput(case: Case, problem: Problem, packing: Packing, step: int) -> str:
    """Give the reason why provisioning found no throughput at this step of the margin loop."""
    if proven := refusal(case.line_system):
        return proven
    nsr = case.reach.assumed_nsr(step)
    with_any_room = Problem.of(case, connections(case, case.reach.usable(nsr)))
    if len(unserved := with_any_room.unserved()):
        return out_of_reach(case, unserved, nsr)
    if case.settings.provisioner not in plugins.BUILT_IN["provisioner"]:
        return (
            f"The provisioner {case.settings.provisioner!r} did not give every pair a connection, which does not show "
            "that there is no room. Try provisioner 'fast'."
        )
    if packing.timed_out:
        return (
            f"The solver found no plan within time_limit_s ({case.settings.time_limit_s:g} s), "
            "which does not show that none exists. Raise time_limit_s, or use provisioner 'fast'."
        )
    model = CountModel(with_any_room)
    least = model.cheapest(model.sorted.cost, model.need(0.0)).spent.sum()
    if problem.budget is not None and least > problem.budget:
        return (
            f"The budget of {money(problem.budget)} is too small: the cheapest connections that were found for "
            f"every pair cost {money(least)}. Raise it."
        )
    return _too_little_spectrum(case, with_any_room.only(np.flatnonzero(model.idle[with_any_room.pair])), problem)


def _unlimited_first_fit(problem: Problem) -> tuple[int, Array]:
    """Pack one connection for each pair into an unlimited band, by first fit.

    The pairs with the most links go first, and each takes the candidate that best avoids the fullest links.

    Return the number of slots that this takes, and each link's load in slots.
    """
    parts, taken, load = problem.parts, [0] * len(problem.usable), np.zeros(len(problem.usable))
    start, hops = problem.pair_start, problem.parts_of.total(parts.links.lengths)
    pairs = np.flatnonzero(np.diff(start))
    for pair in pairs[np.argsort(-hops[start[pairs]], kind="stable")].tolist():
        own = problem.parts_of.take(np.arange(start[pair], start[pair + 1]))
        crowding = own.sums(
            parts.links.take(own.values).total(((load + 1) / (load.max() + 1)) ** 6) * parts.slots[own.values]
        )
        for part in own.row(int(np.argmin(crowding))).tolist():
            links, width, busy = parts.links.row(part).tolist(), int(parts.slots[part]), 0
            for link in links:
                busy |= taken[link]
            clashes = busy
            for shift in range(1, width):
                clashes |= busy >> shift
            for link in links:
                taken[link] |= ((1 << width) - 1) * (~clashes & (clashes + 1))
            load[links] += width
    return max(taken).bit_length(), load


def _too_little_spectrum(case: Case, wanted: Problem, given: Problem) -> str:
    """Name the fullest links and a remedy. `wanted` has candidates that `given` left out for lack of room."""
    band, network, settings = case.band, case.inputs.network, case.settings
    slots_taken, load = _unlimited_first_fit(wanted)
    open_slots = case.grid.packable.sum(axis=1)
    fullest = np.argsort(open_slots - load - 1e9 * (load > 0), kind="stable")[: min(4, np.count_nonzero(load))]
    held_back = (given.most_slots.sum(axis=1) < load) & (load <= open_slots)
    if held_back.any() and (load <= open_slots).all():
        links = listing(map(network.link_name, np.flatnonzero(held_back).tolist()))
        by_power = (case.line_system.power.slot_limits().sum(axis=1) < load)[held_back].any()
        limit = "The power limits" if by_power else "The lit channels' margins"
        return (
            f"{limit}, not the spectrum, leave no room for a lightpath of every pair, on {links}. "
            "Lower psd_uw_per_ghz, or set objective=cost to serve the pairs that fit."
        )
    # A tenth to spare: a wider band has more interference in the worst case, which can rule out some routes.
    needed = math.ceil(1.1 * max(slots_taken, band.packed_slots + 1)) + int((~band.usable).sum())
    remedies = ["a traffic file with fewer pairs"]
    # More slots would not help where the equipment's range already ends the band.
    can_widen = (
        settings.bands is None
        and case.grid.passband[fullest].min(axis=0, initial=True)[[0, -1]].tolist() == band.usable[[0, -1]].tolist()
    )
    if can_widen and (slots := 8 * math.ceil(needed / settings.load / 8)) <= limits.SLOTS:
        remedies.insert(0, f"slots={max(slots, band.slots + 8)}")
    if needed <= band.slots:
        remedies.insert(0, f"load={math.ceil(100 * needed / band.slots) / 100:g}")
    if settings.budget is not None:
        remedies.append("a larger budget")
    if settings.provisioner == "heuristic":
        # The heuristic may start with wider carriers than first fit took, and would then need more than is suggested.
        remedies = ["provisioner=fast", *(remedies if len(set(wanted.parts.slots)) == 1 else ["baud_policy=low_first"])]
    return (
        f"Too little spectrum: found no way to give all {wanted.pair_count:,} pairs a lightpath in "
        f"{int(open_slots[fullest].min(initial=band.slots))} usable slots. The fullest links are "
        f"{listing(f'{network.link_name(link)} (about {load[link]:.0f} slots)' for link in fullest)}. "
        f"Use {', or '.join(remedies)}."
    )
