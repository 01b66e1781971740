"""The slot grid: which slots exist, which are dark, and where they lie in frequency."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from jesm.base.arrays import Array
from jesm.settings import SLOT_GHZ, Settings

SLOT_THZ = SLOT_GHZ / 1000


@dataclass(frozen=True)
class Band:
    start_thz: float
    usable: Array  # for each slot: not blocked
    packed_slots: int  # W_cur

    @classmethod
    def of(cls, settings: Settings) -> "Band":
        center = settings.band_center_thz or (192.5 if settings.physics == "paper" else 193.7)
        start = center - settings.slots * SLOT_THZ / 2
        edges = start + SLOT_THZ * np.arange(settings.slots + 1)
        usable = np.ones(settings.slots, dtype=bool)
        for low, high in settings.blocked_thz:
            usable &= (edges[1:] <= low + 1e-9) | (edges[:-1] >= high - 1e-9)
        # The small term keeps 0.29 × 100 at 29.
        return cls(start, usable, math.floor(settings.load * settings.slots + 1e-9))

    @property
    def slots(self) -> int:
        return len(self.usable)

    @property
    def end_thz(self) -> float:
        return self.start_thz + self.slots * SLOT_THZ

    def center_thz(self, first_slot: Any, slots: Any) -> Array:
        return np.round(self.start_thz + (first_slot + slots / 2) * SLOT_THZ, 6)


def room(free: Array) -> Array:
    """For each slot, the length of the free run that starts there."""
    index = np.arange(len(free))
    return np.minimum.accumulate(np.where(free, len(free), index)[::-1])[::-1] - index
