"""The noise along each route, and the modes that bear it."""

import numpy as np

from jesm.base.arrays import Array, db, undb
from jesm.optimise.case.plant import Plant
from jesm.optimise.case.ways import Ways


class Reach:
    """With `bidirectional`, each figure is that of the worse direction. Noise here leaves the transmitter's aside."""

    def __init__(self, plant: Plant, ways: Ways) -> None:
        physics, self.plant, self.ways, psd = plant.physics, plant, ways, plant.power.psd
        needed_db = np.max([physics.thresholds_db(way) for way in ways.directions], axis=0)
        self.threshold = undb(needed_db[:, plant.modes.listed])  # [route, mode]
        self.transmitter = physics.transmitter_nsr()[plant.modes.listed]
        self.tolerated_nsr = 1 / self.threshold - self.transmitter  # [route, mode]: the most noise that it bears
        self._shortfall = [physics.nodes.shortfall(way)[0][:, None] for way in ways.directions]
        # The rest are [route, carrier].
        per_gbd = np.max([physics.nodes.nsr_per_gbd(way) for way in ways.directions], axis=0)
        self.add_drop = np.outer(per_gbd, plant.carriers.baud_gbd)
        self.carried = ways.routes.largest(1 - plant.carries.astype(np.int8)) == 0
        kind_ase, worst_ase, worst_nli = plant.extremes
        self.linear_nsr = self.ase(kind_ase) / psd + self.add_drop
        worst_nsr = self.ase(worst_ase) / psd + self.add_drop + self.total(worst_nli) * psd**2
        self.worst_margin_db = np.where(self.carried, db(worst_nsr / self.linear_nsr), 0.0)

    def total(self, per_link: Array) -> Array:
        return np.max([way.total(per_link) for way in self.ways.directions], axis=0)

    def ase(self, per_link: Array) -> Array:
        """As `total`, but with more wherever a lightpath enters a link below its planned power."""
        ways = zip(self.ways.directions, self._shortfall, strict=True)
        return np.max([way.sums(per_link[way.values] / part) for way, part in ways], axis=0)

    def assumed_nsr(self, step: int) -> Array:
        """The noise that the loop's margin allows for."""
        margin_db = np.maximum(0.0, self.worst_margin_db - step * self.plant.settings.margin_step_db)
        return self.linear_nsr * undb(margin_db)

    def usable(self, nsr: Array) -> Array:
        """[route, mode]: whether the mode bears this noise, and the route's equipment carries it."""
        return np.where(self.carried, nsr, np.inf)[:, self.plant.modes.carrier] <= self.tolerated_nsr
