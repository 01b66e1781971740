"""This module defines the grid of 12.5 GHz slots: which exist, which are usable, and where they lie in frequency."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.base.errors import InputError
from jesm.settings import NAMED_BANDS, SLOT_GHZ, Settings

SLOT_THZ = SLOT_GHZ / 1000
ITU_ANCHOR_THZ, ITU_STEP_THZ = 193.1, 0.00625
_ROUNDING = 1e-6  # of a slot


@dataclass(frozen=True)
class Band:
    """One grid runs through all the bands. The slots between two bands are not usable."""

    start_thz: float
    usable: Array  # [slot]: in a band, and not blocked
    within_load: Array  # [slot]: in the lowest part of its band, of the fraction that the setting `load` gives
    names: tuple[str, ...]
    edges: Array  # [band, 2]: its first slot, and the one after its last
    noisier_db: Array  # [band]: its noise figure minus the setting `noise_figure_db`
    channel_slots: int  # of a fixed grid, whose channels start at the multiples of this; else 1

    @classmethod
    def of(cls, settings: Settings) -> "Band":
        if bands := settings.band_list:
            start = ITU_ANCHOR_THZ + ITU_STEP_THZ * math.ceil((bands[0].low_thz - ITU_ANCHOR_THZ) / ITU_STEP_THZ - 1e-6)
            edges = np.array([_slots_within(start, band.low_thz, band.high_thz) for band in bands])
            names = tuple(band.name for band in bands)
            figures = [settings.noise_figure_db if b.noise_figure_db is None else b.noise_figure_db for b in bands]
        else:
            center = settings.band_center_thz or (192.5 if settings.physics == "paper" else 193.7)
            start, edges = center - settings.slots * SLOT_THZ / 2, np.array([[0, settings.slots]])
            names, figures = (_nearest_name(center),), [settings.noise_figure_db]
        channel_slots = round((settings.grid_ghz or SLOT_GHZ) / SLOT_GHZ)
        if settings.grid_ghz:
            start, edges = _whole_channels(start + edges * SLOT_THZ, channel_slots)
        usable, within_load = np.zeros((2, edges.max()), dtype=bool)
        for low, high in edges:
            usable[low:high] = True
            # The small term keeps 0.29 × 100 at 29.
            within_load[low : low + math.floor(settings.load * (high - low) + 1e-9)] = True
        frequency = start + SLOT_THZ * np.arange(len(usable) + 1)
        for low_thz, high_thz in settings.blocked_thz:
            usable &= (frequency[1:] <= low_thz + 1e-9) | (frequency[:-1] >= high_thz - 1e-9)
        return cls(
            start, usable, within_load, names, edges, np.array(figures) - settings.noise_figure_db, channel_slots
        )

    @property
    def slots(self) -> int:
        return len(self.usable)

    @property
    def packed_slots(self) -> int:
        """Count the slots that provisioning may pack lightpaths into, over all bands. The paper calls this W_cur."""
        return int(self.within_load.sum())

    @property
    def centers_thz(self) -> Array:
        """Return the centre frequency of each band."""
        return self.start_thz + self.edges.mean(axis=1) * SLOT_THZ

    @property
    def first_choice(self) -> int:
        """Return the band that fills first: the C band, or the one nearest to it."""
        return int(np.abs(self.centers_thz - sum(NAMED_BANDS["C"][:2]) / 2).argmin())

    def lies_outside(self, low_thz: float, high_thz: float) -> Array:
        """Tell for each band whether its centre is outside this range. NaN is no limit."""
        return (self.centers_thz < low_thz) | (self.centers_thz > high_thz)

    @property
    def end_thz(self) -> float:
        return self.start_thz + self.slots * SLOT_THZ

    @property
    def frequencies_thz(self) -> Array:
        """Return the frequency of each possible centre.

        Centres count half slots: a signal's is `2·first_slot + slots`.
        """
        return self.start_thz + np.arange(2 * self.slots + 1) * SLOT_THZ / 2

    def center_thz(self, first_slot: Any, slots: Any) -> Array:
        return np.round(self.start_thz + (first_slot + slots / 2) * SLOT_THZ, 6)

    def numbers(self, names: Iterable[str]) -> Array:
        """Return the number of each named band. A blank stands for the one that fills first."""
        return np.array([self.names.index(name) if name else self.first_choice for name in names], dtype=np.int64)

    def first_slot(self, center_thz: Array, slots: Array) -> Array:
        """Return the first slot of each channel. One on the ITU grid may start in the middle of a slot."""
        return (np.round((center_thz - self.start_thz) / (SLOT_THZ / 2)) - slots) / 2

    def band_at(self, center: Any) -> Array:
        """Return the band of each centre, given in half slots. One between two bands counts with the lower."""
        return np.maximum(np.searchsorted(2 * self.edges[:, 0], center, side="right") - 1, 0)

    def in_whole_channels(self, open_slots: Array) -> Array:
        """Close each slot whose fixed-grid channel is not wholly open. Slots run along the last axis."""
        if self.channel_slots == 1:
            return open_slots.copy()
        channels = open_slots.shape[-1] // self.channel_slots
        by_channel = open_slots.reshape(*open_slots.shape[:-1], channels, self.channel_slots).min(axis=-1)
        return np.repeat(by_channel, self.channel_slots, axis=-1)

    def window(self, low_thz: float, high_thz: float) -> tuple[int, int]:
        """Return the first slot that lies wholly in a range, and the one after the last. NaN is no limit."""
        low, high = _slots_within(self.start_thz, np.fmax(low_thz, self.start_thz), np.fmin(high_thz, self.end_thz))
        return (low, high) if low < high else (0, 0)


def _whole_channels(edges_thz: Array, channel_slots: int) -> tuple[float, Array]:
    """Cut each band down to the fixed grid's channels within it. Return the start in THz, and the edges in slots."""
    pitch_thz = channel_slots * SLOT_THZ
    from_anchor = (edges_thz - ITU_ANCHOR_THZ) / pitch_thz + 0.5  # channel n runs from n to n + 1
    first, end = np.ceil(from_anchor[:, 0] - _ROUNDING), np.floor(from_anchor[:, 1] + _ROUNDING)
    if (end <= first).any():
        raise InputError(
            f"A band holds no whole channel of grid_ghz {1000 * pitch_thz:g}. Widen slots or bands, or unset grid_ghz."
        )
    edges = (np.column_stack([first, end]) - first[0]).astype(np.int64) * channel_slots
    return round(ITU_ANCHOR_THZ + (first[0] - 0.5) * pitch_thz, 6), edges


def _slots_within(start_thz: float, low_thz: float, high_thz: float) -> tuple[int, int]:
    low = math.ceil((low_thz - start_thz) / SLOT_THZ - _ROUNDING)
    return low, math.floor((high_thz - start_thz) / SLOT_THZ + _ROUNDING)


def _nearest_name(center_thz: float) -> str:
    return min(NAMED_BANDS, key=lambda name: abs(center_thz - sum(NAMED_BANDS[name][:2]) / 2))


def room(free: Array) -> Array:
    """Return for each slot the length of the run of free slots that starts there. Slots run along the last axis."""
    size = free.shape[-1]
    index = np.arange(size, dtype=np.int32)
    return np.minimum.accumulate(np.where(free, np.int32(size), index)[..., ::-1], axis=-1)[..., ::-1] - index


def without_slots(open_slots: Array, routes: Ragged, first: Array, width: Array) -> Array:
    """Return a copy of a mask by [link, slot], with the slots closed that lightpaths take along their routes."""
    owners, left = routes.owners, open_slots.copy()
    taken = Ragged.counted(width[owners])
    slot = (first[owners] - taken.start[:-1]).repeat(taken.lengths) + taken.values
    is_inside = (slot >= 0) & (slot < left.shape[1])
    left[routes.values.repeat(taken.lengths)[is_inside], slot[is_inside]] = False
    return left
