"""The channels that are already lit, as things stand before anything is added."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.network.band import SLOT_THZ
from jesm.network.inputs import Lit
from jesm.network.risks import Risks, protected_rows
from jesm.physics.snr import Q_TOLERANCE_DB, Physics


@dataclass(frozen=True)
class LitState:
    routes: Ragged
    mode: Array
    first_slot: Array  # a channel on the ITU grid may start in the middle of a slot
    psd: Array
    q_db: Array  # NaN for a channel with no mode
    guarded: Array  # it has a mode and passes, so it must go on passing. The others only interfere.
    carried_gbps: Array  # [row of the traffic]

    @classmethod
    def of(cls, physics: Physics) -> "LitState":
        lit, modes = physics.inputs.lit, physics.inputs.modes
        half_slots = np.round((lit.center_thz - physics.band.start_thz) / (SLOT_THZ / 2))
        first_slot, q_db = (half_slots - modes.slots[lit.mode]) / 2, np.zeros(0)
        if len(lit.mode):
            snr_db = physics.noise(lit.links, lit.mode, first_slot, lit.psd_uw_per_ghz).snr_db
            q_db = np.where(modes.bitrate_gbps[lit.mode] > 0, snr_db - physics.needed_db(lit.links, lit.mode), np.nan)
        guarded = q_db >= -Q_TOLERANCE_DB
        return cls(lit.links, lit.mode, first_slot, lit.psd_uw_per_ghz, q_db, guarded, _carried(physics, lit, guarded))


def _carried(physics: Physics, lit: Lit, guarded: Array) -> Array:
    """A lit connection serves its pair if a path of it works; a protected pair, only if it is protected too."""
    inputs, traffic = physics.inputs, physics.inputs.traffic
    carried = np.zeros(len(traffic.demand))
    if not len(lit.mode):
        return carried
    row_of = {pair: row for row, pair in enumerate(zip(traffic.source.tolist(), traffic.target.tolist(), strict=True))}
    protected = protected_rows(traffic, physics.settings)
    risks = Risks.of(inputs.network, physics.settings.protection == "node")
    connections = Ragged.grouped(lit.connection, lit.connection.max() + 1)
    for connection in range(len(connections.lengths)):
        parts = connections.row(connection)
        ends = int(lit.demand_source[parts[0]]), int(lit.demand_target[parts[0]])
        paths = [parts[lit.backup[parts] == role] for role in (0, 1)]
        working = [path for path in paths if len(path) and guarded[path].all()]
        if ends not in row_of or not working:
            continue
        met = [risks.along(lit.links.take(path).values, ends) for path in working]
        if not protected[row_of[ends]] or (len(met) == 2 and not met[0] & met[1]):
            carried[row_of[ends]] += inputs.modes.bitrate_gbps[lit.mode[parts]].min()
    return carried
