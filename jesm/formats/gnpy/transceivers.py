"""Read the transceivers of a GNPy equipment file as JESM's modes. docs/gnpy.md says what becomes of each field."""

import json
import math
from dataclasses import replace
from statistics import NormalDist

from jesm.base.errors import listing
from jesm.formats.documents import Doc
from jesm.formats.gnpy.equipment import Equipment
from jesm.formats.tables.modes import Mode, slots_for, snr_from_osnr
from jesm.model.inputs import ROLL_OFF
from jesm.settings import SLOT_GHZ

PENALTY_NAMES = {"chromatic_dispersion": "cd_ps_per_nm", "pmd": "pmd_ps", "pdl": "pdl_db"}
_REMARKS = {"comment", "description", "other_name", "type_variety"}
_KNOWN = {
    "SI": {
        *("f_min", "f_max", "baud_rate", "spacing", "power_dbm", "power_range_db", "power_range_dict_db", "roll_off"),
        *("tx_osnr", "sys_margins", "tx_power_dbm", "use_si_channel_count_for_design"),
    },
    "transceivers": {"frequency", "mode"},
    "modes": {
        *("format", "baud_rate", "OSNR", "bit_rate", "roll_off", "tx_osnr", "min_spacing", "cost", "penalties"),
        *("detailed_rx", "equalization_offset_db", "tx_power_dbm"),
        *(f"{end}-channel-power-{limit}-dbm" for end in ("tx", "rx") for limit in ("min", "max")),
    },
}


def read(equipment: Equipment) -> list[tuple[str, Mode]]:
    """Return each mode with its place in the file.

    The thresholds leave out sys_margins, which `with_sys_margin` adds to the modes of any reader.
    """
    found = []
    for transceiver in equipment.doc["Transceiver"]:
        warn_of_unknown(transceiver, "transceivers")
        for mode in transceiver["mode"]:
            warn_of_unknown(mode, "modes")
            found.append((mode.where, _mode(transceiver, mode, equipment.default("SI"))))
    return found


def with_sys_margin(found: list[tuple[str, Mode]], files: list[Equipment]) -> list[tuple[str, Mode]]:
    """Add GNPy's system margin to every threshold.

    The modes and the line may each come from an equipment file, and then the larger margin counts.
    """
    if not files:
        return found
    for file in files:
        warn_of_unknown(file.default("SI"), "SI")
    file = max(files, key=lambda each: each.sys_margin_db)
    margin_db = file.sys_margin_db
    file.source.note(f"thresholds are each mode's OSNR plus sys_margins ({margin_db:g} dB) plus its penalties.")
    return [
        (where, replace(mode, threshold_db=mode.threshold_db + margin_db, sys_margin_db=margin_db))
        for where, mode in found
    ]


def warn_of_unknown(entry: Doc, kind: str) -> None:
    if unknown := sorted(key for key in entry.keys() if key not in _KNOWN[kind] | _REMARKS and entry[key]):  # noqa: SIM118
        entry.source.warn(f"these fields of its {kind} are not GNPy's, and were not used: {listing(unknown)}.")


def _mode(transceiver: Doc, mode: Doc, reference: Doc) -> Mode:
    variety, baud_gbd = transceiver["type_variety"].text(), mode["baud_rate"].number(1e9, 1e12) / 1e9
    slots = slots_for(mode["min_spacing"].number(1e9, 1e13) / 1e9)
    lowest_thz, highest_thz = (transceiver["frequency"][end].number(0, 1e16, math.nan) / 1e12 for end in ("min", "max"))
    if mode["equalization_offset_db"].number(-100, 100, 0.0):
        mode.source.warn(
            "the modes' equalization_offset_db was not used. The plan holds only with each lightpath's own launch_dbm."
        )
    row = Mode(
        name=f"{variety}: {mode['format'].text()}",
        baud_gbd=baud_gbd,
        slots=slots,
        bitrate_gbps=mode["bit_rate"].number(1e9, 1e14) / 1e9,
        threshold_db=math.nan,
        tx_osnr_db=(mode["tx_osnr"] or reference["tx_osnr"]).number(0, 200, math.nan),
        penalties=json.dumps(_penalties(mode)),
        cost=mode["cost"].number(0, 1e12, 1.0),
        low_thz=lowest_thz - slots * SLOT_GHZ / 2000,  # GNPy's range is that of the centres
        high_thz=highest_thz + slots * SLOT_GHZ / 2000,
        transceiver=variety,
        roll_off=(mode["roll_off"] or reference["roll_off"]).number(0, 1, ROLL_OFF),
        tx_power_dbm=_tx_power_dbm(mode, reference),
        rx_low_dbm=mode["rx-channel-power-min-dbm"].number(-100, 100, -math.inf),
        rx_high_dbm=mode["rx-channel-power-max-dbm"].number(-100, 100, math.inf),
        gnpy=json.dumps({"type_variety": variety, "mode": [mode.value]}),
    )
    if mode["detailed_rx"].keys():
        return _with_receiver_model(row, mode["detailed_rx"])
    return replace(row, threshold_db=snr_from_osnr(mode["OSNR"].number(-20, 80), baud_gbd))


def _tx_power_dbm(mode: Doc, reference: Doc) -> float:
    """Return the most power that a mode's transmitter sends, or NaN if the mode states none.

    GNPy sends a mode's highest power, or else that of `SI`. It overlooks a mode's tx_power_dbm, which may be less.
    """
    highest_dbm = mode["tx-channel-power-max-dbm"].number(-100, 100, math.nan)
    if not mode["tx_power_dbm"]:
        return highest_dbm
    if math.isnan(highest_dbm):
        highest_dbm = (reference["tx_power_dbm"] or reference["power_dbm"]).number(-100, 100, 0.0)
    return min(highest_dbm, mode["tx_power_dbm"].number(-100, 100))


def _with_receiver_model(row: Mode, model: Doc) -> Mode:
    """Set a mode's threshold and noise from GNPy's detailed receiver model, BER = k1·erfc(√(k2·SNR)).

    The SNR includes the transceiver's own noise. As in GNPy, the model replaces the mode's OSNR and tx_osnr. GNPy 3.0.1
    puts the SNR into the formula in dB. The mode must pass with the SNR both linear and in dB, so the higher of the two
    thresholds counts.
    """
    k1, k2 = model["k1"].number(1e-6, 1e3), model["k2"].number(1e-6, 1e3)
    ber = model["BER-threshold"].number(1e-18, 0.49)
    if ber >= k1:
        raise model["BER-threshold"].error("it is not below k1, so any SNR would do. Correct one of the two.")
    snr = NormalDist().inv_cdf(ber / k1 / 2) ** 2 / 2 / k2
    return replace(
        row,
        threshold_db=min(max(snr, 10 * math.log10(snr)), 100.0),
        tx_osnr_db=model["snr_trx_db_0.1nm"].number(0, 200),
        rx_osnr_db=model["snr_prx_db_0.1nm"].number(0, 300) - 30,  # it is stated for 1 W
        rx_nominal_dbm=model["rx-ref-channel-power-dbm"].number(-100, 100, math.inf),
    )


def _penalties(mode: Doc) -> dict[str, list[tuple[float, float]]]:
    """Return the sorted points (value, penalty in dB) of each impairment for which the mode has a penalty."""
    tables: dict[str, list[tuple[float, float]]] = {}
    for entry in mode["penalties"]:
        kinds = [key for key in entry.keys() if key != "penalty_value"]  # noqa: SIM118
        if len(kinds) != 1 or kinds[0] not in PENALTY_NAMES:
            raise entry.error(f"a penalty must be for one of {', '.join(PENALTY_NAMES)}. Correct or remove it.")
        point = entry[kinds[0]].number(-1e9, 1e9), entry["penalty_value"].number(0, 60)
        tables.setdefault(PENALTY_NAMES[kinds[0]], []).append(point)
    # As in GNPy, a table that starts above zero rises from no penalty at zero.
    for points in tables.values():
        if min(points)[0] > 0:
            points.append((0.0, 0.0))
    return {kind: sorted(points) for kind, points in tables.items()}
