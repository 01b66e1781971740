"""The noise along each route, and the modes that bear it."""

import numpy as np

from jesm.base.arrays import Array, db, undb
from jesm.optimise.case.ways import Ways
from jesm.physics.snr import Physics


class Reach:
    def __init__(self, physics: Physics, ways: Ways, worst_xci: Array, psd: float) -> None:
        self.settings, self.modes, self.carriers = physics.settings, physics.inputs.modes, physics.carriers
        medium = physics.medium
        self.ase = np.max([way.total(medium.ase) for way in ways.directions], axis=0)
        self.sci = np.max([way.total(medium.sci) for way in ways.directions], axis=0)
        self.threshold = undb(np.max([physics.thresholds_db(way) for way in ways.directions], axis=0))
        self.add_drop = physics.add_drop_nsr_per_gbd(ways.directions[0])
        self.transmitter = physics.transmitter_nsr()
        # Both are [route, carrier], and taken at the band's noisier edge.
        self.linear_nsr = self.ase[:, None] * medium.ase_tilt.max() / psd + np.outer(
            self.add_drop, self.carriers.baud_gbd
        )
        nli = (self.sci + ways.routes.total(worst_xci)) * medium.nli_tilt.max() * psd**2
        self.worst_margin_db = db(1 + nli / self.linear_nsr)

    def assumed_nsr(self, step: int) -> Array:
        """[route, carrier]: the noise that the loop's margin allows for, the transmitter's aside."""
        return self.linear_nsr * undb(np.maximum(0.0, self.worst_margin_db - step * self.settings.margin_step_db))

    def tolerated_nsr(self, route: Array | slice) -> Array:
        """[route, mode]: the most noise that each mode bears, the transmitter's aside."""
        return 1 / self.threshold[route] - self.transmitter

    def terminal_nsr(self, route: Array, mode: Array) -> Array:
        return self.transmitter[mode] + self.add_drop[route] * self.modes.baud_gbd[mode]

    def best_modes(self, nsr: Array, tolerated: Array | None = None) -> Array:
        """[route, carrier]: the fastest mode that bears `nsr`, or -1."""
        best = np.full(nsr.shape, -1)
        tolerated = self.tolerated_nsr(slice(None)) if tolerated is None else tolerated
        for mode in np.lexsort((-self.modes.threshold_db, self.modes.bitrate_gbps)):
            carrier = self.carriers.of_mode[mode]
            best[nsr[:, carrier] <= tolerated[:, mode], carrier] = mode
        return best
