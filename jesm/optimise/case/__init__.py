"""One planning problem, in the form that the optimisers work on."""

import numpy as np

from jesm.base.arrays import Array, common_divisor
from jesm.base.arrays import Ragged as Ragged
from jesm.base.arrays import db as db
from jesm.base.arrays import undb as undb
from jesm.base.errors import InputError as InputError
from jesm.network.inputs import Inputs
from jesm.network.routes import Routes
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.case.power import uniform_psd
from jesm.optimise.case.reach import Reach
from jesm.optimise.case.ways import Ways
from jesm.optimise.records import Candidates, Lightpaths
from jesm.physics.margin import logon_psd as logon_psd
from jesm.physics.margin import worst_xci
from jesm.physics.medium import Medium as Medium
from jesm.physics.snr import Physics
from jesm.physics.snr import launch_mw as launch_mw
from jesm.settings import Settings


class Case:
    """Holds the parts of one problem together."""

    def __init__(self, inputs: Inputs, routes: Routes, settings: Settings) -> None:
        self.inputs, self.settings, self.modes = inputs, settings, inputs.modes
        self.physics = physics = Physics(inputs, settings)
        self.band, self.carriers = physics.band, physics.carriers
        self.unit_gbps = common_divisor(inputs.modes.bitrate_gbps)
        self.link_count = len(physics.medium.ase)
        self.ways = Ways(physics, routes.links)
        self.worst_xci = worst_xci(self.ways.medium, self.carriers, self.band.slots)
        self.psd = uniform_psd(physics, self.ways, self.worst_xci)
        self.reach = Reach(physics, self.ways, self.worst_xci, self.psd)
        in_reach = self.reach.best_modes(self.reach.assumed_nsr(0)).max(axis=1) >= 0
        self.pairs = Pairs(inputs, routes, settings, in_reach)

    def candidates(self, modes: Array) -> Candidates:
        """The candidates for a [route, carrier] array of modes."""
        route, carrier = np.nonzero((modes >= 0) & (self.pairs.of_route >= 0)[:, None])
        return Candidates(route, modes[route, carrier], self.modes.bitrate_gbps[modes[route, carrier]])

    def lightpaths(self, route: Array, mode: Array, packed_slot: Array) -> Lightpaths:
        """Packed, at the uniform power."""
        return Lightpaths(route, mode, packed_slot, packed_slot, np.full(len(route), float(self.psd)))

    def rows_of(self, candidates: Candidates, lightpaths: Lightpaths) -> Array:
        """Each lightpath's row among the candidates that it was chosen from."""
        kinds, carrier = len(self.carriers.slots), self.carriers.of_mode
        known, wanted = (table.route * kinds + carrier[table.mode] for table in (candidates, lightpaths))
        return np.searchsorted(known, wanted)

    def throughput_gbps(self, lightpaths: Lightpaths) -> float:
        """The least capacity over share."""
        capacity = self.pairs.capacity_gbps(lightpaths.route, self.modes.bitrate_gbps[lightpaths.mode])
        return round(float((capacity / self.pairs.share).min()), 6)

    def least_q_db(self, lightpaths: Lightpaths) -> float:
        """By the exact model."""
        routes, one_way = self.ways.directed(lightpaths)
        noise = self.physics.noise(routes, one_way.mode, one_way.first_slot, one_way.psd)
        needed_db = self.physics.needed_db(routes, one_way.mode)
        return float((noise.snr_db - needed_db).min())
