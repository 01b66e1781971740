"""How much `physics: wideband` would change a plan made with `realistic`."""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, db
from jesm.physics.snr import Physics
from jesm.physics.tilts import comb

_SAMPLES = 9  # channels of each link


def _full_links_nsr(physics: Physics, psd: float) -> Array:
    """The line noise of some channels of every link, when all are full of the densest carrier."""
    medium, carriers = physics.medium, physics.carriers
    densest = int(np.argmax(carriers.baud_gbd / carriers.slots))
    hops = comb(physics, physics.band.usable, psd)
    response, found = physics.line.respond(hops), [np.zeros(0)]
    start = np.searchsorted(hops.link, np.arange(len(medium.ase) + 1))
    for link in np.unique(hops.link).tolist():
        on = np.arange(start[link], start[link + 1])
        own = on[np.linspace(0, len(on) - 1, _SAMPLES).astype(int)]
        distance = np.abs(hops.center[own, None] - hops.center[on])
        # The comb's channels stand for the carrier's, which may be wider or narrower.
        coupling = (
            medium.xci[medium.profile[link], densest, densest][distance] * hops.slots[on] / carriers.slots[densest]
        )
        nli = medium.strength[link] * (coupling @ response.emitted[on]) * response.received[own] * psd**2
        found.append(medium.ase[link] * response.ase[own] / psd + nli)
    return np.concatenate(found)


def wideband_difference_db(physics: Physics, psd: float) -> float:
    """The largest difference in a full link's SNR."""
    inputs, carriers = physics.inputs, physics.carriers
    mode = np.flatnonzero(carriers.of_mode == np.argmax(carriers.baud_gbd / carriers.slots))[:1]
    one_mode = replace(inputs, modes=inputs.modes.take(mode))  # which keeps the tables small
    wideband = Physics(one_mode, physics.settings.model_copy(update={"physics": "wideband"}))
    return float(np.abs(db(_full_links_nsr(wideband, psd) / _full_links_nsr(physics, psd))).max(initial=0.0))
