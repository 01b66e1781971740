"""Transceiver modes, from a table."""

import json
import math
from dataclasses import dataclass, fields, replace

import numpy as np

from jesm.base import limits
from jesm.base.errors import listing
from jesm.formats.source import Source
from jesm.formats.tables.sheets import read_sheets
from jesm.formats.tables.table import Row, Schema, find_table, header_key
from jesm.network.inputs import Modes
from jesm.settings import SLOT_GHZ, Settings

SCHEMA = Schema(
    title="modes",
    columns={
        "mode": "name modename",
        "baud_gbd": "baud baudrate baudrategbd baudrategbaud gbd gbaud symbolrate symbolrategbd",
        "slots": "slotcount",
        "width_ghz": "slotwidthghz spacingghz minspacingghz bandwidthghz",
        "bitrate_gbps": "bitrate bitrategbs rate rategbps rategbs gbps gbs datarate datarategbps capacitygbps",
        "threshold_db": "snr snrdb requiredsnr requiredsnrdb snrthreshold snrthresholddb thresholdsnrdb",
        "osnr_db": "osnr requiredosnr requiredosnrdb rosnr osnrthreshold osnrthresholddb osnrdb01nm thresholdosnrdb",
        "tx_osnr_db": "txosnr",
        "max_cd_ps_per_nm": "maxcd maxcdpsnm",
        "cost": "",
    },
    required=("baud_gbd", "bitrate_gbps"),
    text=("mode",),
)


@dataclass(frozen=True)
class Mode:
    """One row of `Modes`."""

    name: str
    baud_gbd: float
    slots: int
    bitrate_gbps: float
    threshold_db: float
    tx_osnr_db: float
    penalties: str
    cost: float = 1.0
    low_thz: float = math.nan
    high_thz: float = math.nan
    offered: bool = True


def snr_from_osnr(osnr_db: float, baud_gbd: float) -> float:
    return osnr_db - 10 * math.log10(baud_gbd / SLOT_GHZ)


def slots_for(width_ghz: float) -> int:
    return math.ceil(width_ghz / SLOT_GHZ - 1e-9)


def read(source: Source, decimal: str) -> list[tuple[str, Mode]]:
    table = find_table(source, read_sheets(source), SCHEMA, decimal)
    if table is None:
        raise source.error("found no mode table. Start it with mode,baud_gbd,slots,bitrate_gbps,threshold_db.")
    if "cost" in table.columns and not all(row.has("cost") for row in table):
        source.note("a blank cost is 1.")
    return [(row.where, _mode(row)) for row in table]


def _mode(row: Row) -> Mode:
    if header_key(row.cells.get("mode", "")) in ("total", "sum", "average", "mean"):
        raise row.source.error("it looks like a spreadsheet's total, not a mode. Delete it.", row.where)
    baud_gbd = row.number("baud_gbd", 1, 1000, unit="gbd|gbaud")
    bitrate_gbps = row.number("bitrate_gbps", 1, 100_000, unit="g|gbps|gb/s")
    if row.one_of("threshold_db", "osnr_db") == "osnr_db":
        threshold_db = snr_from_osnr(row.number("osnr_db", 0, 80, unit="db"), baud_gbd)
    elif row.has("threshold_db"):
        threshold_db = row.number("threshold_db", -20, 60, unit="db")
    else:
        cause = "the threshold is missing. Give threshold_db (SNR in the signal band) or osnr_db (in 0.1 nm)."
        raise row.source.error(cause, row.where)
    if row.one_of("slots", "width_ghz") == "width_ghz":
        slots = float(slots_for(row.number("width_ghz", 1, 10_000, unit="ghz")))
    elif not (slots := row.number("slots", 1, 800)).is_integer():
        raise row.source.error(f"slots is {slots:g}. Give a whole number, or name the column width_ghz.", row.where)
    reach = {"cd_ps_per_nm": [[row.number("max_cd_ps_per_nm", 0, 1e9), 0]]} if row.has("max_cd_ps_per_nm") else {}
    return Mode(
        name=row.name("mode") if row.has("mode") else f"{bitrate_gbps:g}G {baud_gbd:g}GBd {slots * SLOT_GHZ:g}GHz",
        baud_gbd=baud_gbd,
        slots=int(slots),
        bitrate_gbps=bitrate_gbps,
        threshold_db=threshold_db,
        tx_osnr_db=row.number("tx_osnr_db", 0, 200, math.nan, unit="db"),
        penalties=json.dumps(reach),
        cost=row.number("cost", 0, 1e12, 1.0),
    )


def choose(source: Source, found: list[tuple[str, Mode]], settings: Settings) -> Modes:
    """Validate the modes of any reader, and keep those of the baud rates asked for."""
    if not 0 < len(found) <= limits.MODES:
        raise source.error(f"it has {len(found):,} modes. Give from 1 to the limit of {limits.MODES:,}.")
    by_name: dict[str, Mode] = {}
    for where, mode in found:
        if mode.slots * SLOT_GHZ < mode.baud_gbd:
            cause = f"{mode.baud_gbd:g} GBd does not fit in {mode.slots} slots of 12.5 GHz. Widen the mode."
            raise source.error(cause, where)
        if by_name.setdefault(mode.name, mode) is not mode:
            raise source.error(f"the mode name {mode.name!r} is used twice. Give each mode its own name.", where)
    modes = sorted(by_name.values(), key=lambda mode: (mode.baud_gbd, mode.slots, mode.bitrate_gbps, mode.name))
    if settings.baud_gbd:
        for wanted in settings.baud_gbd:
            if not any(abs(mode.baud_gbd - wanted) < 0.006 for mode in modes):
                offered = listing(dict.fromkeys(f"{round(mode.baud_gbd, 2):g}" for mode in modes), 20)
                raise source.error(
                    f"it has no mode at {wanted:g} GBd. Set baud_gbd to some of {offered}, or use other modes."
                )
        asked = [any(abs(mode.baud_gbd - wanted) < 0.006 for wanted in settings.baud_gbd) for mode in modes]
        modes = [replace(mode, offered=offered) for mode, offered in zip(modes, asked, strict=True)]
    if settings.lit is None:  # a lit channel may have a mode that new ones may not
        modes = [mode for mode in modes if mode.offered]
    return as_columns(modes)


def as_columns(modes: list[Mode]) -> Modes:
    columns = {field.name: [getattr(mode, field.name) for mode in modes] for field in fields(Mode)}
    return Modes(**{k: np.array(v, dtype=object if isinstance(v[0], str) else None) for k, v in columns.items()})
