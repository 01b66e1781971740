"""This module estimates how much `physics: wideband` would change the SNRs of a plan made with `realistic`."""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Ragged
from jesm.model.band import room
from jesm.physics.snr import Physics


def wideband_difference_db(physics: Physics, psd: float) -> float:
    """Return the largest difference in SNR, with every link full of one-link lightpaths of the densest mode."""
    inputs, modes = physics.inputs, physics.inputs.modes
    mode = int(np.argmax(modes.baud_gbd / modes.slots))
    width = int(modes.slots[mode])
    link, step = np.nonzero(room(physics.allowed.passband & physics.band.usable)[:, ::width] >= width)
    if not len(link):
        return 0.0
    routes, ones = Ragged.counted(np.ones_like(link), link), np.ones_like(link)
    only = replace(modes.take(np.array([mode])), offered=np.ones(1, dtype=bool))  # which keeps the tables small
    wideband = Physics(replace(inputs, modes=only), physics.settings.model_copy(update={"physics": "wideband"}))
    wide_db = wideband.noise(routes, 0 * ones, width * step, psd * ones).snr_db
    return float(np.abs(wide_db - physics.noise(routes, mode * ones, width * step, psd * ones).snr_db).max())
