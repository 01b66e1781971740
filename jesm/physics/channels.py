"""This module computes the residual margins of those channels of a design that are lit together."""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.model.design import Channels
from jesm.physics.snr import Noise, Physics


class Quality(NamedTuple):
    noise: Noise
    threshold_db: Array  # the SNR that each channel's mode needs, with its margins and every penalty
    margin_db: Array  # over that, or over what a channel in service must keep. It is inf for one that only interferes.

    @property
    def least_margin_db(self) -> float | None:
        """Return the least residual margin, but no less than -1000 dB, or None if no channel has one."""
        least_db = float(self.margin_db.min(initial=np.inf))
        return None if least_db == np.inf else max(least_db, -1000.0)


def quality_of(physics: Physics, channels: Channels) -> Quality:
    """Compute each channel's noise and margin. A working channel with a received power out of range has -inf."""
    noise = physics.noise(channels.links, channels.mode, channels.first_slot, channels.psd_uw_per_ghz)
    threshold_db = physics.needed_db(channels.links, channels.mode, channels.first_slot, noise.received_dbm)
    is_held_to_mode = np.isnan(channels.kept_snr_db) | (channels.works & np.isinf(threshold_db))
    needed_db = np.where(is_held_to_mode, threshold_db, channels.kept_snr_db)
    return Quality(noise, threshold_db, noise.snr_db + channels.offset_db - needed_db)
