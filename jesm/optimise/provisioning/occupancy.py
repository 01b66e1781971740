"""Keeps the free slots of every link while a provisioner assigns spectrum by first fit.

First fit gives a lightpath the lowest run of contiguous slots that is free on all the links of its route. A candidate
connection has a part for each of its lightpaths. Only slots count here: the candidates already have the SNR they need.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.provisioning.problem import Problem


class Occupancy:
    """Each link's spectrum is the bits of one integer."""

    def __init__(self, problem: Problem) -> None:
        parts, self.parts_of = problem.parts, problem.parts_of
        values, start = parts.links.values.tolist(), parts.links.start.tolist()
        self.links = [values[start[part] : start[part + 1]] for part in range(len(parts.slots))]
        self.slots, self.band = parts.slots.tolist(), parts.band.tolist()
        self.low, self.high = parts.low_slot.tolist(), parts.high_slot.tolist()
        self.free = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(problem.usable, 1, "little")]
        self.allowance = problem.most_slots.tolist()

    @classmethod
    def of(cls, problem: Problem, candidate: Array, slot: Array) -> "Occupancy":
        occupancy = cls(problem)
        for part, first in zip(problem.parts_of.take(candidate).values.tolist(), slot.tolist(), strict=True):
            occupancy.take(part, first)
        return occupancy

    def _toggle(self, part: int, first: int, sign: int) -> None:
        for link in self.links[part]:
            self.free[link] ^= ((1 << self.slots[part]) - 1) << first
            self.allowance[link][self.band[part]] += sign * self.slots[part]

    def take(self, part: int, first: int) -> None:
        self._toggle(part, first, -1)

    def release(self, part: int, first: int) -> None:
        self._toggle(part, first, 1)

    def first_fit(self, part: int) -> int:
        """Return the lowest first slot at which it fits, or -1."""
        common = (1 << self.high[part]) - (1 << self.low[part])
        for link in self.links[part]:
            common &= self.free[link] if self.allowance[link][self.band[part]] >= self.slots[part] else 0
        starts = common
        for shift in range(1, self.slots[part]):
            starts &= common >> shift
        return (starts & -starts).bit_length() - 1

    def take_first_fit(self, candidate: int) -> list[int] | None:
        """Place all its parts and return their slots, or place none."""
        placed: list[tuple[int, int]] = []
        for part in self.parts_of.row(candidate).tolist():
            if (first := self.first_fit(part)) < 0:
                for earlier in placed:
                    self.release(*earlier)
                return None
            self.take(part, first)
            placed.append((part, first))
        return [first for _, first in placed]
