"""Compute a received lightpath's residual margin with GNPy's own transceiver. Call this within a `library.session`."""

import json
from typing import Any

import numpy as np

from jesm.base.arrays import db, undb
from jesm.formats.gnpy import library
from jesm.formats.gnpy.library import Json
from jesm.formats.gnpy.transceivers import PENALTY_NAMES
from jesm.model.inputs import Inputs
from jesm.settings import SLOT_GHZ, Settings

_WIDEST_DB = 60.0  # the bisection seeks a margin within ± this
_HALVINGS = 20


def load_mode(inputs: Inputs, settings: Settings, mode: int) -> Json:
    """Return a mode as GNPy's loader reads it. A mode that came from a table is first written in GNPy's terms."""
    from gnpy.tools.json_io import Transceiver

    text = inputs.modes.gnpy[mode]
    entry = json.loads(text) if text else _in_stored_equipment(inputs, settings, mode) or _from_table(inputs, mode)
    loaded: Json = Transceiver(**library.legacy({"Transceiver": [entry]}, "equipment")["Transceiver"][0]).mode[0]
    return loaded


def _in_stored_equipment(inputs: Inputs, settings: Settings, mode: int) -> Json | None:
    """Find a mode in the equipment file that a designed line stores. Before format 3, modes kept no own copy."""
    if inputs.network.design is None or settings.equipment not in (None, settings.modes):
        return None
    for entry in json.loads(inputs.network.design.files)["equipment"].get("Transceiver", ()):
        for own in entry.get("mode", ()):
            if f"{entry['type_variety']}: {own['format']}" == inputs.modes.name[mode]:
                return {"type_variety": entry["type_variety"], "mode": [own]}
    return None


def _from_table(inputs: Inputs, mode: int) -> Json:
    """Write a mode from a table as a transceiver of GNPy's equipment file."""
    modes, tables, penalties = inputs.modes, json.loads(inputs.modes.penalties[mode]), []
    for theirs, ours in PENALTY_NAMES.items():
        points = tables.get(ours, [])
        if len(points) == 1:  # a single point limits the magnitude, for either sign
            points = [(-points[0][0], points[0][1]), *points]
        penalties += [{theirs: value, "penalty_value": penalty_db} for value, penalty_db in points]
    osnr_db = modes.threshold_db[mode] - modes.sys_margin_db[mode] + db(modes.baud_gbd[mode] / SLOT_GHZ)
    return {"type_variety": "table", "mode": [{"format": "table", "OSNR": float(osnr_db), "penalties": penalties}]}


def margin_db(
    mode: Json, sys_margin_db: float, baud_rate: float, line: dict[str, float], ends_db: list[float]
) -> float:
    """Return how many dB of further penalty the receiver would tolerate.

    `line` holds the power, the noise-to-signal ratio (NSR), the dispersion, the PMD and the PDL that arrive. `ends_db`
    holds the OSNRs of the ROADMs and of the transmitter.
    """
    from gnpy.core.elements import Transceiver
    from gnpy.core.info import create_arbitrary_spectral_information
    from gnpy.core.parameters import TransceiverRole

    known = np.isfinite(line["received_dbm"])
    received_dbm = line["received_dbm"] if known else mode["detailed_rx"].get("rx-ref-channel-power-dbm", 100.0)
    light = create_arbitrary_spectral_information(
        frequency=[193.1e12],  # the result does not depend on it
        pch=1e-3 * undb(received_dbm),
        baud_rate=baud_rate,
        tx_osnr=100.0,
        required_osnr_db_01nm=mode.get("OSNR"),
        penalties=mode["penalties"],
        rx_channel_power_min_dbm=mode["rx_channel_power_min_dbm"] if known else None,
        rx_channel_power_max_dbm=mode["rx_channel_power_max_dbm"] if known else None,
        detailed_rx=mode["detailed_rx"],
        chromatic_dispersion=line["cd_ps_per_nm"] / 1e3,
        pmd=line["pmd_ps"] / 1e12,
        pdl=line["pdl_db"],
    )
    light.add_nli(light.pch * line["nsr"] / (1 + line["nsr"]))  # GNPy takes this power out of the signal
    receiver = Transceiver(uid="receiver", params={"system_margin": sys_margin_db})
    receiver(light, role=TransceiverRole.RECEIVER)
    receiver.update_snr(*ends_db)
    receiver.update_rx_snr(light)
    receiver.calc_feasibility(light)
    return float(receiver.remaining_margin[0]) if receiver.q_margin is None else _snr_margin_db(receiver, light)


def _snr_margin_db(receiver: Any, light: Any) -> float:
    """Find by bisection the penalty that brings the Q-factor margin of GNPy's detailed receiver model to zero."""
    own_db, low_db, high_db = receiver.total_penalty, -_WIDEST_DB, _WIDEST_DB
    if not np.isfinite(own_db).all():
        return -np.inf
    for _ in range(_HALVINGS):
        middle_db = (low_db + high_db) / 2
        receiver.total_penalty = own_db + middle_db
        receiver.calc_feasibility(light)
        low_db, high_db = (middle_db, high_db) if receiver.q_margin[0] >= 0 else (low_db, middle_db)
    return low_db
