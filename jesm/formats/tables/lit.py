"""Read a table of the channels that are already lit: each one's path, frequency, width, mode, power and reading."""

import json
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from jesm.base.arrays import undb
from jesm.formats import units
from jesm.formats.source import Source, Spelling, clean_name
from jesm.formats.tables import missing
from jesm.formats.tables.csv_out import unguarded
from jesm.formats.tables.row import BLANKS, Row
from jesm.formats.tables.schema import Schema, header_key
from jesm.formats.tables.sheets import read_sheets
from jesm.formats.tables.table import Table, find_table
from jesm.formats.traffic import years
from jesm.formats.traffic.demands import NodeNames
from jesm.model.band import ITU_ANCHOR_THZ, ITU_STEP_THZ
from jesm.settings import SLOT_GHZ, Settings

SCHEMA = Schema(
    title="lit",
    columns={
        "path": "route nodes hops",
        "fibres": "fibers",
        "center_thz": "centrethz frequency freq thz centerfrequency centrefrequency",
        "n": "",
        "m": "",
        "slots": "",
        "width_ghz": "width slotwidth bandwidthghz spacingghz",
        "mode": "modename",
        "transceiver": "transponder",
        "baud_gbd": "baud baudrate gbd symbolrate",
        "launch_dbm": "power powerdbm launchpower launchpowerdbm dbm",
        "psd_uw_per_ghz": "",
        "two_way": "bidirectional bothways duplex",
        "connection": "",
        "role": "",
        "segment": "",
        "year": "",
        "demands": "",
        "name": "",
        "fixed": "",
        "measured_snr_db": "measuredsnr measuredgsnr measuredgsnrdb",
        "measured_osnr_db": "measuredosnr measuredgosnr measuredgosnrdb",
        "pre_fec_ber": "measuredber measuredprefecber berprefec",
        "previous_mode": "",
        "retune_year": "",
        "model_margin_db": "",
    },
    synonyms={"mode": "linemode transpondermode operationalmode", "name": "channelname", "pre_fec_ber": "ber"},
    quantities={"center_thz": units.FREQUENCY, "width_ghz": units.WIDTH, "baud_gbd": units.SYMBOL_RATE},
    has_unit_in_title=False,
    required=("path",),
    text=(
        "path",
        "fibres",
        "mode",
        "transceiver",
        "two_way",
        "role",
        "connection",
        "year",
        "demands",
        "name",
        "fixed",
        "previous_mode",
        "retune_year",
    ),
    harmless=(  # the other columns of a plan's lightpaths
        *("source", "target", "length_km", "first_slot", "packed_slot", "bitrate_gbps", "snr_db", "osnr_db", "q_db"),
        *("threshold_db", "snr_ase_db", "snr_sci_db", "snr_xci_db", "snr_transceiver_db", "band", "lit"),
        *("demand_source", "demand_target", "latency_ms", "cost", "q_full_db"),
    ),
)
_SEPARATORS = ("→", "->", ">", "|", ";", ",", "–", " - ", "-", "/", " ")
_YES, _NO = ("yes", "y", "true", "1", "10", "x"), ("", "no", "n", "false", "0", "00")
READINGS = ("measured_snr_db", "measured_osnr_db", "pre_fec_ber")


class Reading(NamedTuple):
    column: str  # one of `READINGS`
    value: float


@dataclass(frozen=True)
class Channel:
    """A Channel is one direction of a lit channel. NaN or an empty name stands for what its row does not give."""

    where: str
    path: list[str]
    fibres: list[int]
    center_thz: float
    mode: str
    slots: float
    baud_gbd: float
    launch_mw: float
    psd_uw_per_ghz: float
    connection: object
    backup: bool = False
    segment: int = 0
    demands: tuple[str, ...] = ()  # the names that it carried in a saved plan
    year: float = math.nan  # in which it is lit
    name: str = ""
    fixed: bool = False
    reading: Reading | None = None
    # These come from an earlier plan:
    previous_mode: str = ""
    retune_year: float = math.nan
    mode_when_read: str = ""  # if it may have been retuned since the readings were taken
    is_after_readings: bool = False  # it was not yet lit then
    has_lost_readings: bool = False  # its plan had margins for model error, and its table has no readings

    def before_retuning(self) -> "Channel":
        """Give the channel its previous mode again. It had the same launch power in that."""
        psd = self.psd_uw_per_ghz if math.isnan(self.launch_mw) else math.nan
        return replace(self, mode=self.previous_mode or self.mode, psd_uw_per_ghz=psd)


def read(source: Source, names: NodeNames, settings: Settings) -> list[Channel]:
    sheets, schema = list(read_sheets(source)), SCHEMA.with_choices(settings)
    if (table := find_table(source, sheets, schema, settings.decimal)) is None:
        raise missing.no_table(source, sheets, schema, "A path lists a channel's nodes, such as A > B > C.")
    if not {"center_thz", "n"} & set(table.headings):
        raise table.lacking("center_thz", "For the number on the ITU flexible grid, give n.")
    channels, spelling = [], Spelling(source, "connections")
    for row in table:
        channel = _channel(row, names, "mode" if "mode" in table.headings else "transceiver")
        channels.append(channel)
        if row.has("connection"):
            spelling.check(row.name("connection"), row.where)
        if (word := header_key(row.cells.get("two_way", ""))) not in (*_YES, *_NO):
            raise row.error(f"two_way is {row.cells['two_way']!r}. Write yes or no.")
        if word in _YES:
            back = replace(channel, path=channel.path[::-1], fibres=channel.fibres[::-1], segment=-channel.segment)
            channels.append(replace(back, connection=(channel.connection, "back")))
            if channel.reading:
                source.note(
                    "the reading of a two_way row is taken for both directions, so it should be the worse of the two. "
                    "To give each direction its own, write a row for each."
                )
    paths = {tuple(channel.path) for channel in channels}
    if not any(path[::-1] in paths for path in paths):
        source.note("each row is one direction, and none runs back. Add a column two_way to light both.")
    return _of_a_plan(channels, table, settings) if "model_margin_db" in table.headings else channels


def _of_a_plan(channels: list[Channel], table: Table, settings: Settings) -> list[Channel]:
    """A plan's table of lightpaths lacks the readings and the column `fixed`, which only the plan's folder has."""
    advice = "Give the plan's folder as lit, or add those columns."
    had_margins = any(row.number("model_margin_db", 0, 1000, 0.0) > 0 for row in table)
    if had_margins and not any(channel.reading for channel in channels):
        table.source.warn(
            "it is of a plan with margins for model error, and holds none of that plan's readings. So the model is "
            f"not corrected, every margin is wide, and no channel is retuned. {advice}"
        )
        return [replace(channel, fixed=True, has_lost_readings=True) for channel in channels]
    if settings.retune != "none" and "fixed" not in table.headings:
        table.source.warn(f"a plan's lightpaths do not say which channels are fixed, so any may be retuned. {advice}")
    return channels


def _items(row: Row, column: str, names: NodeNames | None) -> list[str]:
    """Read a cell that lists items: a JSON list, or text split at the first separator that leaves only nodes."""
    text = unguarded(row.name(column))
    try:
        if isinstance(items := json.loads(text), list):
            return [clean_name(item) for item in items]
    except (ValueError, RecursionError):
        pass
    splits = [[item.strip() for item in text.split(mark)] for mark in _SEPARATORS if mark in text]
    return next((items for items in splits if names and all(item in names for item in items)), (splits or [[text]])[0])


def _center_thz(row: Row) -> float:
    """Return a channel's centre frequency, from `center_thz` or from `n`. It must lie on the ITU flexible grid."""
    if not row.has("center_thz") and not row.has("n"):
        raise row.error("it has no frequency. Give center_thz, or n and m.")
    n = row.number("n", -10_000, 10_000, math.nan)
    center_thz = row.number("center_thz", 150, 250, ITU_ANCHOR_THZ + n * ITU_STEP_THZ)
    nearest = round((center_thz - ITU_ANCHOR_THZ) / ITU_STEP_THZ)
    on_grid = round(ITU_ANCHOR_THZ + nearest * ITU_STEP_THZ, 6)
    if abs(center_thz - on_grid) > 6e-5:  # four decimals are often given
        raise row.error(f"{center_thz:.7g} THz is off the 6.25 GHz grid, whose nearest point is {on_grid}. Correct it.")
    if row.has("n") and n != nearest:
        raise row.error(f"n is {n:g}, and center_thz makes it {nearest}. Make them agree.")
    return on_grid


def _channel(row: Row, names: NodeNames, mode_column: str) -> Channel:
    path = [names.node(row.source, name, row.where) for name in _items(row, "path", names)]
    fibres = _items(row, "fibres", None) if row.has("fibres") else ["0"] * (len(path) - 1)
    if len(path) < 2 or len(set(path)) < len(path):
        raise row.error("its path must list two or more nodes, each once, such as A > B > C. Correct it.")
    if len(fibres) != len(path) - 1 or not all(map(str.isdecimal, fibres)):
        raise row.error("fibres must list a whole number for each hop, from 0. Correct it.")
    given = {row.number(name, 1, 800) for name in ("m", "slots") if row.has(name)}
    given |= {row.number("width_ghz", 1, 10_000) / SLOT_GHZ} if row.has("width_ghz") else set()
    if len(given) > 1 or not all(slots.is_integer() for slots in given):
        raise row.error("its width must be one whole number of 12.5 GHz slots. Correct it.")
    if (role := header_key(row.cells.get("role", ""))) not in ("", "working", "backup"):
        raise row.error(f"role is {row.cells['role']!r}. Write working or backup.")
    return Channel(
        where=row.where,
        path=path,
        fibres=list(map(int, fibres)),
        center_thz=_center_thz(row),
        mode=unguarded(row.name(mode_column, "")),
        slots=given.pop() if given else math.nan,
        baud_gbd=row.number("baud_gbd", 1, 1000, math.nan),
        launch_mw=float(undb(row.number("launch_dbm", -60, 40, math.nan, unit="dbm"))),
        psd_uw_per_ghz=row.number("psd_uw_per_ghz", 1e-6, 1e4, math.nan),
        connection=row.name("connection") if row.has("connection") else (row.where,),
        backup=role == "backup",
        segment=int(row.number("segment", 0, 1e6, 0.0)),
        demands=tuple(_items(row, "demands", None)) if str(row.cells.get("demands")).startswith("[") else (),
        year=_year(row, "year"),
        name=unguarded(row.name("name", "")),
        fixed=bool(row.flag("fixed")),
        reading=_reading(row),
        previous_mode=unguarded(row.name("previous_mode", "")),
        retune_year=_year(row, "retune_year"),
    )


def _reading(row: Row) -> Reading | None:
    given = [column for column in READINGS if row.cells.get(column, "") not in BLANKS]
    if len(given) > 1:
        raise row.error(f"both {given[0]} and {given[1]} are given, and a channel has one reading. Keep one.")
    if not given:
        return None
    if given[0] != "pre_fec_ber":
        if (value := row.number(given[0], 0, 60, unit="db")) == 0:
            raise row.error(f"{given[0]} is 0, which many systems write for no reading. Leave the cell blank.")
        return Reading(given[0], value)
    if not 0 <= (ber := row.number("pre_fec_ber", -math.inf, math.inf)) < 0.5:
        kind = "the logarithm of one" if ber < 0 else "a Q-factor or a percentage"
        raise row.error(
            f"pre_fec_ber is {ber:g}, which is no bit error ratio, but may be {kind}. Write it as in 2.5e-3."
        )
    return Reading("pre_fec_ber", ber)


def _year(row: Row, column: str) -> float:
    if (cell := row.cells.get(column, "")) in BLANKS:
        return math.nan
    if (year := years.year_of_date(cell)) is None:
        raise row.error(f"{column} is {cell!r}, which cannot be read as one. Write a whole number, such as 2027.")
    return year
