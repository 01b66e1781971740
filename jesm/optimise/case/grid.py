"""Finds which slots of each link are open to new lightpaths, as four masks by [link, slot].

`passband` marks the slots that the equipment passes, and `free` those of them that no channel in service takes.
`packable` marks the free ones in the lower part of the band, to which the setting `load` confines provisioning.
`possible` is a little wider, for upper bounds that must also hold for lightpaths that start in mid-slot.
On a fixed grid only whole channels are open. A carrier here is a baud rate and a width, with its tuning range.
"""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.band import without_slots
from jesm.optimise.case.lit import LitState
from jesm.optimise.case.tunings import TunedCarriers
from jesm.physics.snr import Physics


class Grid:
    """The grid holds the open slots. With `bidirectional`, a slot must be open on the reverse fibre too."""

    def __init__(self, physics: Physics, carriers: TunedCarriers, lit: LitState) -> None:
        band, links = physics.band, physics.inputs.network.links
        slot = np.arange(band.slots)
        self.windows = (slot >= carriers.low_slot[:, None]) & (slot < carriers.high_slot[:, None])  # [carrier, slot]
        passband = physics.allowed.passband & band.usable & self.windows.any(axis=0)
        low, width = np.floor(lit.first_slot).astype(int), physics.inputs.modes.slots[lit.mode]
        free = between = without_slots(passband, lit.routes, low, width)
        if (is_astride := lit.first_slot > low).any():
            free = without_slots(passband, lit.routes, low, width + is_astride)
        self.other_way = np.arange(len(free))
        if physics.settings.bidirectional:
            self.other_way = np.where(links.reverse >= 0, links.reverse, self.other_way)
        self.cable = np.minimum(self.other_way, np.arange(len(free)))  # the link that stands for both fibres
        self.passband = band.in_whole_channels(passband & passband[self.other_way])
        self.free = band.in_whole_channels(free & free[self.other_way])
        self.packable = band.in_whole_channels(self.free & band.within_load)
        # Here a channel that starts in mid-slot is moved half a slot down, so the gap between two such keeps its width.
        self.possible = band.in_whole_channels(between & between[self.other_way] & band.within_load)

    def close(self, slots: Array) -> None:
        """Keep new lightpaths out of these slots, which are marked by [link, slot]."""
        is_open = ~(slots | slots[self.other_way])
        self.free, self.packable = self.free & is_open, self.packable & is_open

    def along(self, open_slots: Array, routes: Ragged, carrier: Array) -> tuple[Array, Array]:
        """Find the slots that are open all along each route, and within its carrier's tuning range.

        Routes with the same open slots share one mask. Return each route's mask number, and the masks.
        """
        if (open_slots == open_slots[0]).all() or not len(carrier):
            return carrier, self.windows & open_slots[0]
        bits = np.bitwise_and.reduceat(np.packbits(open_slots, axis=1)[routes.values], routes.start[:-1], axis=0)
        bits = np.ascontiguousarray(bits & np.packbits(self.windows, axis=1)[carrier])
        _, first, row = np.unique(bits.view(f"V{bits.shape[1]}").ravel(), return_index=True, return_inverse=True)
        return row, np.unpackbits(bits[first], axis=1, count=open_slots.shape[1]).astype(bool)
