"""Read transceiver modes from a table, and validate and select the modes of any reader.

A mode is one operating point of a transceiver: a baud rate, a width in slots, a bit rate and the SNR that it needs.
"""

import json
import math
import re
from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np

from jesm.base import limits
from jesm.base.errors import listing
from jesm.formats import units
from jesm.formats.source import Source, Spelling
from jesm.formats.tables import missing
from jesm.formats.tables.prices import check_currency, price_in
from jesm.formats.tables.row import Row
from jesm.formats.tables.schema import Schema, header_key
from jesm.formats.tables.sheets import read_sheets
from jesm.formats.tables.table import Table, find_table
from jesm.model.inputs import ROLL_OFF, Modes
from jesm.settings import SLOT_GHZ, Settings


def _headings(words: str, units: str) -> str:
    """List each of a data sheet's words for a quantity, alone and followed by each spelling of its unit."""
    return " ".join(f"{word}{unit}" for word in words.split() for unit in ("", *units.split()))


def _limit_words(*names: str) -> str:
    return " ".join(f"max{n} maximum{n} {n}max {n}tolerance {n}limit max{n}tolerance {n}range" for n in names)


_STEP_RAMP = 1e-6  # the fraction of a step's width over which its penalty rises
_OSNR_UNITS = "db db01nm dbin01nm dbper01nm 01nm 01nmdb"
# For each impairment: its column of penalties, its column of a limit, and the unit that a cell may end in.
_IMPAIRMENTS = {
    "cd_ps_per_nm": ("cd_penalty", "max_cd_ps_per_nm", "ps/nm"),
    "pmd_ps": ("pmd_penalty", "max_pmd_ps", "ps"),
    "pdl_db": ("pdl_penalty", "max_pdl_db", "db"),
}
SCHEMA = Schema(
    title="modes",
    columns={
        "mode": "name modename operationalmode",
        "transceiver": "transponder device module transceivertype transpondertype",
        "baud_gbd": "gbd gbaud baud baudrate symbolrate",
        "slots": "slotcount",
        "width_ghz": "bandwidthghz spacing channelspacing minspacing minchannelspacing gridspacing slotwidth "
        "channelwidth",
        "bitrate_gbps": "gbps gbs capacitygbps capacitygbs bitrate rate datarate linerate netrate netdatarate",
        "threshold_db": _headings("snr requiredsnr rsnr snrthreshold thresholdsnr minsnr", "db"),
        "osnr_db": _headings(
            "osnr requiredosnr rosnr osnrthreshold thresholdosnr osnrtolerance rxosnrtolerance rxosnr minosnr "
            "minimumosnr osnrsensitivity",
            _OSNR_UNITS,
        ),
        "tx_osnr_db": _headings("txosnr transmitosnr transmitterosnr inbandosnr txinbandosnr", _OSNR_UNITS),
        "max_cd_ps_per_nm": _limit_words("cd", "dispersion", "chromaticdispersion"),
        "max_pmd_ps": _headings(_limit_words("pmd"), "ps"),
        "max_pdl_db": _headings(_limit_words("pdl"), "db"),
        "cd_penalty": "cdpenalties dispersionpenalty",
        "pmd_penalty": "pmdpenalties",
        "pdl_penalty": "pdlpenalties",
        "penalty_shape": "",
        "min_thz": "",
        "max_thz": "",
        "roll_off": "",
        "ber_curve": "",
        "watts": "powerconsumptionw",
        "part_number": "partno",
        "orderable": "",
        "cost": "",
    },
    synonyms={
        "slots": "slots125ghz",
        "min_thz": "minfrequency minfreq minimumfrequency frequencymin fmin",
        "max_thz": "maxfrequency maxfreq maximumfrequency frequencymax fmax",
        "width_ghz": "width passband spectralwidth",
        "bitrate_gbps": "capacity payload throughput",
        "cost": _headings(
            "cost price unitcost unitprice listprice netprice relativecost capex preis prix precio",
            " ".join(f"{lead}{currency}" for lead in ("", "in", "k") for currency in ("", *units.CURRENCIES)),
        ),
    },
    quantities={
        "bitrate_gbps": units.RATE,
        "baud_gbd": units.SYMBOL_RATE,
        "width_ghz": units.WIDTH,
        "max_cd_ps_per_nm": units.DISPERSION,
        "min_thz": units.FREQUENCY,
        "max_thz": units.FREQUENCY,
    },
    has_unit_in_title=False,
    required=("baud_gbd", "bitrate_gbps"),
    text=("mode", "transceiver", "penalty_shape", "part_number", "orderable"),
)


@dataclass(frozen=True)
class Mode:
    """A Mode is one row of `Modes`."""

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
    transceiver: str = ""
    sys_margin_db: float = 0.0
    roll_off: float = ROLL_OFF
    tx_power_dbm: float = math.nan
    rx_low_dbm: float = -math.inf
    rx_high_dbm: float = math.inf
    rx_osnr_db: float = math.inf
    rx_nominal_dbm: float = math.inf
    gnpy: str = ""
    of_one_band: bool = False
    capability: float = math.nan
    ber_curve: str = "[]"
    watts: float = 0.0
    part_number: str = ""
    orderable: bool = True


def snr_from_osnr(osnr_db: float, baud_gbd: float) -> float:
    """Convert an OSNR in 0.1 nm (12.5 GHz) to the SNR in the signal's own bandwidth."""
    return osnr_db - 10 * math.log10(baud_gbd / SLOT_GHZ)


def slots_for(width_ghz: float) -> int:
    return math.ceil(width_ghz / SLOT_GHZ - 1e-9)


def read(source: Source, settings: Settings) -> list[tuple[str, Mode]]:
    sheets, schema = list(read_sheets(source)), SCHEMA.with_choices(settings)
    if (table := find_table(source, sheets, schema, settings.decimal)) is None:
        raise missing.no_table(source, sheets, schema, "A mode needs a baud rate, a width, a bit rate and a threshold.")
    if not {"threshold_db", "osnr_db"} & set(table.headings):
        raise table.lacking("osnr_db", "That is the OSNR in 0.1 nm. For the SNR in the signal band, give threshold_db.")
    if not {"slots", "width_ghz"} & set(table.headings):
        raise table.lacking("width_ghz", "For a number of 12.5 GHz slots, give slots.")
    _check_costs(table)
    found, names, devices = [], Spelling(source, "modes"), Spelling(source, "transceivers")
    for row in table:
        found.append((row.where, mode := _mode(row)))
        names.check(mode.name, row.where)
        devices.check(mode.transceiver, row.where)
    return found


def _check_costs(table: Table) -> None:
    """Refuse costs in several currencies, and tell the user that a blank cost is 1."""
    if "cost" not in table.headings:
        return
    cells = [row.cells["cost"] for row in table if row.has("cost")]
    check_currency(table, ["cost"])
    if len(cells) < len(table.rows):
        is_far_off = any(_cost(row) > 10 for row in table)
        (table.source.warn if is_far_off else table.source.note)("a blank cost is 1.")


def _cost(row: Row) -> float:
    return price_in(row, "cost") if row.has("cost") else 1.0


def _pairs(row: Row, column: str, form: str, example: str) -> list[list[str]]:
    """Split a cell into its points, each of two texts."""
    parts = [part.split(":") for part in str(row.cells[column]).split("|")]
    if any(len(part) != 2 for part in parts) or not isinstance(row.cells[column], str):
        raise row.error(f"{column} is {row.cells[column]!r:.40}. Write '{form}' points as text, such as {example}.")
    return parts


def _ber_curve(row: Row) -> list[tuple[float, float]]:
    """Read the points of pre-FEC BER against OSNR, and sort them by rising BER."""
    if not row.has("ber_curve"):
        return []
    points = sorted(
        (
            row.numbers.read(ber.strip(), row.where, "a BER in ber_curve", 1e-30, 0.49),
            row.numbers.read(osnr_db.strip(), row.where, "an OSNR in ber_curve", 0, 80, "db"),
        )
        for ber, osnr_db in _pairs(row, "ber_curve", "BER:OSNR", "2e-2:21|1e-3:24.5")
    )
    if len(points) < 2 or any(low[0] == high[0] or low[1] <= high[1] for low, high in pairwise(points)):
        raise row.error("ber_curve needs two or more points, and a lower BER at each higher OSNR. Correct it.")
    return points


def _points(row: Row, column: str) -> list[tuple[float, float]]:
    """Read a penalty's points from a cell such as 4000:0|12000:0.5. As in GNPy, a linear one rises from 0 at 0."""
    parts = _pairs(row, column, "up to:dB", "4000:0|12000:0.5")
    points = sorted(
        (
            row.numbers.read(value.strip(), row.where, column, -1e9 if column == "cd_penalty" else 0, 1e9),
            row.numbers.read(penalty_db.strip(), row.where, f"a penalty in {column}", 0, 60, "db"),
        )
        for value, penalty_db in parts
    )
    if len(dict(points)) < len(points):
        raise row.error(f"{column} has two penalties for one value. Keep one.")
    if (shape := header_key(row.cells.get("penalty_shape", ""))) not in ("", "linear", "steps"):
        raise row.error(f"penalty_shape is {row.cells['penalty_shape']!r}. Write linear or steps.")
    if shape == "steps" and points[0][0] <= 0:
        raise row.error(f"{column} is in steps, and has a boundary of 0 or less. Give the size that each holds up to.")
    if shape == "steps":
        return _as_steps(points)
    return [(0.0, 0.0), *points] if points[0][0] > 0 else points


def _as_steps(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Give the points whose interpolation is a step function: each penalty holds up to and at its boundary."""
    found = [(0.0, points[0][1]), points[0]]
    for (below, _), (boundary, penalty_db) in pairwise(points):
        found += [(below + _STEP_RAMP * (boundary - below), penalty_db), (boundary, penalty_db)]
    return found


def _penalties(row: Row) -> dict[str, list[tuple[float, float]]]:
    tables = {}
    for kind, (penalty_column, limit_column, unit) in _IMPAIRMENTS.items():
        points = _points(row, penalty_column) if row.has(penalty_column) else []
        if kind == "cd_ps_per_nm" and points and points[0][0] == 0:  # it holds for either sign
            points = [(-value, penalty_db) for value, penalty_db in points[:0:-1]] + points
        if row.has(limit_column):
            cell = row.cells[limit_column]
            size = re.sub(r"^(±|\+/-|≤|<=?) ?", "", cell) if isinstance(cell, str) else cell
            points = _up_to(points, row.number_in(size, limit_column, 0, 1e9, unit))
        if points:
            tables[kind] = points
    return tables


def _up_to(points: list[tuple[float, float]], limit: float) -> list[tuple[float, float]]:
    """Cut a penalty's points off at ±`limit`. If there are none, return the limit as one point with no penalty."""
    if not points:
        return [(limit, 0.0)]
    values, penalties_db = np.transpose(points)
    kept = np.unique(np.clip(values, -limit, limit))
    return list(zip(kept.tolist(), np.interp(kept, values, penalties_db).tolist(), strict=True))


def _mode(row: Row) -> Mode:
    if header_key(row.cells.get("mode", "")) in ("total", "sum", "average", "mean"):
        raise row.error("it looks like a spreadsheet's total, not a mode. Delete it.")
    baud_gbd = row.number("baud_gbd", 1, 1000)
    bitrate_gbps = row.number("bitrate_gbps", 1, 100_000)
    if row.one_of("threshold_db", "osnr_db") == "osnr_db":
        threshold_db = snr_from_osnr(row.number("osnr_db", 0, 80, unit="db"), baud_gbd)
    elif row.has("threshold_db"):
        threshold_db = row.number("threshold_db", -20, 60, unit="db")
    else:
        cause = "the threshold is missing. Give threshold_db (SNR in the signal band) or osnr_db (in 0.1 nm)."
        raise row.error(cause)
    if row.one_of("slots", "width_ghz") == "width_ghz":
        slots = float(slots_for(row.number("width_ghz", 1, 10_000)))
    elif not (slots := row.number("slots", 1, 800)).is_integer():
        raise row.error(f"slots is {slots:g}. Give a whole number, or name the column width_ghz.")
    low_thz, high_thz = (row.number(column, 150, 250, math.nan) for column in ("min_thz", "max_thz"))
    if high_thz - low_thz < slots * SLOT_GHZ / 1000 - 1e-9:
        raise row.error(
            "its slots do not fit between min_thz and max_thz, which are the edges of its band. Widen them."
        )
    return Mode(
        name=row.name("mode", f"{bitrate_gbps:g}G {baud_gbd:g}GBd {slots * SLOT_GHZ:g}GHz"),
        baud_gbd=baud_gbd,
        slots=int(slots),
        bitrate_gbps=bitrate_gbps,
        threshold_db=threshold_db,
        tx_osnr_db=row.number("tx_osnr_db", 0, 200, math.nan, unit="db"),
        penalties=json.dumps(_penalties(row)),
        cost=_cost(row),
        transceiver=row.name("transceiver", ""),
        low_thz=low_thz,
        high_thz=high_thz,
        roll_off=row.number("roll_off", 0, 1, ROLL_OFF),
        ber_curve=json.dumps(_ber_curve(row)),
        watts=row.number("watts", 0, 1e9, 0.0, unit="w"),
        part_number=row.name("part_number", ""),
        orderable=row.flag("orderable") is not False,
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
    modes = [
        replace(mode, of_one_band=True) if np.isnan([mode.low_thz, mode.high_thz]).all() else mode for mode in modes
    ]
    if settings.baud_gbd:
        for wanted in settings.baud_gbd:
            if not any(abs(mode.baud_gbd - wanted) < 0.006 for mode in modes):
                offered = listing(dict.fromkeys(f"{round(mode.baud_gbd, 2):g}" for mode in modes), 20)
                raise source.error(
                    f"it has no mode at {wanted:g} GBd. Set baud_gbd to some of {offered}, or use other modes."
                )
        asked = [any(abs(mode.baud_gbd - wanted) < 0.006 for wanted in settings.baud_gbd) for mode in modes]
        modes = [replace(mode, offered=offered) for mode, offered in zip(modes, asked, strict=True)]
    modes = [replace(mode, offered=mode.offered and mode.orderable) for mode in modes]
    if not any(mode.offered for mode in modes):
        raise source.error("none of the modes in use is orderable. Give at least one that new lightpaths may have.")
    if settings.grid_ghz:
        modes = _on_fixed_grid(source, modes, settings.grid_ghz)
    if settings.lit is None:  # a lit channel may have a mode that new ones may not
        modes = [mode for mode in modes if mode.offered or (settings.builds_on is not None and not mode.orderable)]
    return as_columns(modes)


def _on_fixed_grid(source: Source, modes: list[Mode], grid_ghz: float) -> list[Mode]:
    """Widen each mode to one whole channel of a fixed grid. A mode that needs more is not offered."""
    slots = slots_for(grid_ghz)
    if too_wide := [mode.name for mode in modes if mode.offered and mode.slots > slots]:
        source.note(f"these modes are wider than grid_ghz, and were not used: {listing(too_wide)}.")
    if len(too_wide) == sum(mode.offered for mode in modes):
        raise source.error(f"none of the modes in use fits a channel of {grid_ghz:g} GHz. Raise grid_ghz, or unset it.")
    on_grid = []
    for mode in modes:
        more_thz = (slots - mode.slots) * SLOT_GHZ / 2000  # its centre can still be tuned as far
        widened = replace(mode, slots=slots, low_thz=mode.low_thz - more_thz, high_thz=mode.high_thz + more_thz)
        on_grid.append(widened if mode.slots <= slots else replace(mode, offered=False))
    return on_grid


def as_columns(modes: list[Mode]) -> Modes:
    """Convert modes to the table `Modes`.

    A mode with no `capability` takes its cost as that, so a transceiver can run each mode of its type that costs no
    more.
    """
    modes = [replace(mode, capability=mode.cost) if math.isnan(mode.capability) else mode for mode in modes]
    columns = {field.name: [getattr(mode, field.name) for mode in modes] for field in fields(Mode)}
    return Modes(**{k: np.array(v, dtype=object if isinstance(v[0], str) else None) for k, v in columns.items()})
