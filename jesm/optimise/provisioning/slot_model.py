"""Every exact slot model in JESM builds on this path formulation of routing and spectrum assignment.

A *candidate* is a connection that may be chosen, and a *part* is one of its lightpaths. A *placement* is one part at
one first slot, and gets a binary variable. No two placements that are chosen may share a slot of a link. The paper's
programs state this model in Pyomo, so that any solver can take it. The programs for the years and for restoration hand
it to HiGHS as arrays.
"""

from collections import defaultdict

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.band import room
from jesm.optimise.linear import Program
from jesm.optimise.provisioning.problem import Packing, Problem


class SlotModel:
    """The model lists a problem's placements and the constraints between them. It has no objective."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.part, self.first_slot = np.nonzero(self.fits(problem.usable))  # of each placement
        self.of_part = Ragged.grouped(self.part, len(problem.parts.slots))

    def fits(self, usable: Array) -> Array:
        """Tell, by [part, first slot], whether it lies on `usable` slots of its links and in its tuning range."""
        parts, slot = self.problem.parts, np.arange(usable.shape[1])
        is_open = parts.links.smallest(usable.astype(np.int8)) > 0
        is_open &= (slot >= parts.low_slot[:, None]) & (slot < parts.high_slot[:, None])
        return (room(is_open) >= parts.slots[:, None]) & (slot % self.problem.channel_slots == 0)

    def conflicts(self, placements: Array) -> list[list[int]]:
        """List, for each slot of each link, the indices into `placements` of those that would take it."""
        parts, on_slot = self.problem.parts, defaultdict(list)
        hops, first_slot = parts.links.take(self.part[placements]), self.first_slot[placements].tolist()
        width, place_of_hop = parts.slots[self.part[placements]].tolist(), hops.owners
        order = np.lexsort(
            (np.arange(len(hops.values)) - hops.start[place_of_hop], self.part[placements][place_of_hop])
        )
        for place, link in zip(place_of_hop[order].tolist(), hops.values[order].tolist(), strict=True):
            for slot in range(first_slot[place], first_slot[place] + width[place]):
                on_slot[link, slot].append(place)
        return list(on_slot.values())

    def load_limits(self) -> list[tuple[list[int], int]]:
        """List, for each band of a link whose load is limited, its parts and the most slots that may be lit."""
        problem, parts, users = self.problem, self.problem.parts, defaultdict(list)
        for part, link in zip(parts.links.owners.tolist(), parts.links.values.tolist(), strict=True):
            users[link, parts.band[part]].append(part)
        return [
            (own, int(problem.most_slots[link, band]))
            for (link, band), own in users.items()
            if problem.most_slots[link, band] < problem.usable[link, slice(*problem.band_edges[band])].sum()
        ]

    def forbid_overlaps(self, program: Program, placements: Array, columns: Array) -> None:
        """Add the conflict rows for placements that are lit together, each of which has its column."""
        sharing = Ragged.of(self.conflicts(placements))
        program.put(program.rows(np.zeros(len(sharing.lengths)), 1)[sharing.owners], columns[sharing.values], 1)

    def packing(self, is_chosen: Array) -> Packing:
        """Join the chosen placements into connections. Each part of a candidate must be chosen equally often."""
        candidate, slot = list[int](), list[int]()
        for row in range(len(self.problem.pair)):
            own = [self.of_part.row(part) for part in self.problem.parts_of.row(row)]
            for first_slots in zip(*(self.first_slot[each[is_chosen[each]]] for each in own), strict=True):
                candidate.append(row)
                slot += first_slots
        return Packing(np.array(candidate, dtype=np.int64), np.array(slot, dtype=np.int64))
