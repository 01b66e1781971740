"""These tables hold everything that is read from the user's files.

A field's `absent` metadata is the value that it takes when a stored table has no such column.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged
from jesm.model.calibration import Calibration
from jesm.model.price_table import PriceTable
from jesm.model.topology import Network

ROLL_OFF = 0.15  # of a mode that states none
FIRST_CALENDAR_YEAR = 1900  # smaller numbers count from each plan's own start


@dataclass(frozen=True)
class Traffic(Columns):
    """The traffic table has a row for each positive demand, in units of `gbps_per_unit`, sorted by node pair.

    A row with no name has no rules, and is the only one of its ordered pair. Under a forecast, `demand` is the
    row's highest. All rows of a pair that has a two-way circuit run in one direction, as circuits.py explains.
    """

    source: Array
    target: Array
    demand: Array
    protected: Array = field(metadata={"absent": np.nan})  # 1 or 0; NaN: not given
    restored: Array = field(metadata={"absent": np.nan})  # likewise
    name: Array = field(metadata={"absent": ""})
    rules: Array = field(metadata={"absent": ""})  # the text of its `Rules`
    two_way: Array = field(metadata={"absent": False})  # it is a circuit, which takes its Gb/s in both directions
    is_turned: Array = field(metadata={"absent": False})  # its file names `target` first

    @property
    def is_named(self) -> bool:
        return bool((self.name != "").any())


@dataclass(frozen=True)
class Forecast(Columns):
    """A forecast has a row for each year, in order, with a demand for each row of the traffic."""

    year: Array
    demand: Ragged

    @classmethod
    def of(cls, years: Array, demand: Array) -> "Forecast":
        """Make a forecast from a table of demands by [year, row of the traffic]."""
        return cls(years, Ragged.counted(np.full(len(years), demand.shape[1]), demand.ravel()))


@dataclass(frozen=True)
class Modes(Columns):
    """The mode table has a row for each transceiver mode: a baud rate, a width, a bit rate and the SNR it needs."""

    name: Array
    baud_gbd: Array
    slots: Array
    bitrate_gbps: Array
    threshold_db: Array  # SNR in the signal band
    tx_osnr_db: Array  # NaN: use the setting
    penalties: Array  # JSON: {"cd_ps_per_nm" | "pmd_ps" | "pdl_db": [[up to, penalty in dB], ...]}
    cost: Array = field(metadata={"absent": 1.0})  # of a one-way lightpath, in any one unit
    low_thz: Array = field(metadata={"absent": np.nan})  # the range that its slots must lie in; NaN: any
    high_thz: Array = field(metadata={"absent": np.nan})
    offered: Array = field(metadata={"absent": True})  # False for a mode that only lit channels have
    transceiver: Array = field(metadata={"absent": ""})  # the device that it belongs to; "": one of its own
    sys_margin_db: Array = field(metadata={"absent": 0.0})  # the part of `threshold_db` that is GNPy's sys_margins
    roll_off: Array = field(metadata={"absent": ROLL_OFF})
    tx_power_dbm: Array = field(metadata={"absent": np.nan})  # what it sends; NaN: what the line's files say
    rx_low_dbm: Array = field(metadata={"absent": -np.inf})  # the powers that it can receive
    rx_high_dbm: Array = field(metadata={"absent": np.inf})
    rx_osnr_db: Array = field(metadata={"absent": np.inf})  # of the receiver's own noise, with 0 dBm received
    rx_nominal_dbm: Array = field(metadata={"absent": np.inf})  # received, where the line does not tell
    gnpy: Array = field(metadata={"absent": ""})  # JSON of its transceiver in a GNPy file, for GNPy's own verdict
    # Its transceiver is ordered for one band and stays in it. In a band outside its range, a like one is assumed.
    of_one_band: Array = field(metadata={"absent": False})
    # A transceiver that is ordered for this mode can be tuned to each mode of its device whose capability is no higher.
    capability: Array = field(metadata={"absent_as": "cost"})
    ber_curve: Array = field(metadata={"absent": "[]"})  # JSON: [[pre-FEC BER, OSNR in 0.1 nm], ...], by rising BER
    watts: Array = field(metadata={"absent": 0.0})  # of one transceiver
    part_number: Array = field(metadata={"absent": ""})
    orderable: Array = field(metadata={"absent": True})  # if not, it is not offered either

    @property
    def device(self) -> Array:
        """Name each mode's transceiver. A mode that names none is its own device."""
        return np.where(self.transceiver == "", self.name, self.transceiver)


@dataclass(frozen=True)
class Lit(Columns):
    """This table has a row for each one-way channel in service. One of unknown make has a mode with no bit rate."""

    links: Ragged
    mode: Array
    center_thz: Array
    psd_uw_per_ghz: Array
    connection: Array  # from 0
    backup: Array
    segment: Array
    demand_source: Array
    demand_target: Array
    demands: Array = field(metadata={"absent": "[]"})  # JSON: the names that it carried in the plan that it is from
    name: Array = field(metadata={"absent": ""})
    fixed: Array = field(metadata={"absent": False})  # it may not be retuned
    offset_db: Array = field(metadata={"absent": 0.0})  # by which its own reading puts its SNR above the model's
    correction_db: Array = field(metadata={"absent": 0.0})  # by which the fit to all readings lowers its modelled SNR
    outlier_db: Array = field(metadata={"absent": 0.0})  # by which a reading that is not believed exceeds that SNR

    @property
    def doubts_db(self) -> Array:
        """Return how much more SNR each channel may have than it is taken to have, in three rows.

        They hold if the files are right, if the model as fitted is right, and if its own high outlier is right.
        """
        return np.maximum([self.correction_db - self.offset_db, -self.offset_db, self.outlier_db], 0.0)

    @classmethod
    def none(cls) -> "Lit":
        return cls.alone(Ragged.of([]), np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0), np.zeros((2, 0), int))

    @staticmethod
    def alone(links: Ragged, mode: Array, center_thz: Array, psd_uw_per_ghz: Array, ends: Array) -> "Lit":
        """Make channels with no name and no reading, each a connection of its own between its two `ends`."""
        size = len(mode)
        return Lit(
            links=links,
            mode=mode,
            center_thz=center_thz,
            psd_uw_per_ghz=psd_uw_per_ghz,
            connection=np.arange(size),
            backup=np.zeros(size, dtype=np.int64),
            segment=np.zeros(size, dtype=np.int64),
            demand_source=ends[0],
            demand_target=ends[1],
            demands=np.full(size, "[]", dtype=object),
            name=np.full(size, "", dtype=object),
            fixed=np.zeros(size, dtype=bool),
            offset_db=np.zeros(size),
            correction_db=np.zeros(size),
            outlier_db=np.zeros(size),
        )

    def reverse_channels(self, reverse_link: Array) -> Array:
        """Find for each channel the one that runs back over the same cables, in the same slots and mode, or -1."""
        places = list(zip(self.center_thz.round(5).tolist(), self.mode.tolist(), strict=True))
        number_of = {(*self.links.row(n).tolist(), place): n for n, place in enumerate(places)}
        back = ((*reverse_link[self.links.row(n)[::-1]].tolist(), place) for n, place in enumerate(places))
        return np.array([number_of.get(key, -1) for key in back], dtype=np.int64)

    def in_modes(self, mode: Array, modes: Modes) -> Self:
        """Give the channels these modes. Each keeps its launch power, so another baud rate changes its PSD."""
        psd = self.psd_uw_per_ghz * (modes.baud_gbd[self.mode] / modes.baud_gbd[mode])
        return replace(self, mode=mode, psd_uw_per_ghz=psd)


@dataclass(frozen=True)
class Spares(Columns):
    """These are the spare transceivers that the plan in the setting `lit` has bought."""

    node: Array
    mode: Array
    count: Array
    band: Array = field(metadata={"absent": ""})  # the name of one of this plan's; "": the one that fills first


@dataclass(frozen=True)
class Carriers:
    """Carriers are the distinct (baud rate, width) pairs of a mode table. Interference depends only on these."""

    baud_gbd: Array
    slots: Array
    of_mode: Array

    @classmethod
    def of(cls, modes: Modes) -> "Carriers":
        shapes, index = np.unique(np.column_stack([modes.baud_gbd, modes.slots]), axis=0, return_inverse=True)
        return cls(shapes[:, 0], shapes[:, 1].astype(np.int64), index.ravel())


@dataclass(frozen=True)
class Inputs:
    network: Network
    traffic: Traffic
    modes: Modes
    notes: tuple[str, ...]  # what the readers assumed
    warnings: tuple[str, ...] = ()  # why a valid plan may yet fail on the real network
    lit: Lit = field(default_factory=Lit.none)
    no_basis: str = ""  # why the plan that this one builds on does not exist
    forecast: Forecast | None = None
    spares: Spares | None = None
    lit_plan: str = ""  # JSON of what the saved plan in `lit` had decided. No result keeps it.
    flows_in_service: str = ""  # JSON of that plan's flows in the year that is lit. No result keeps it.
    # The values that the files call for, such as `protection` for a demand marked 1+1. They replace the user's.
    implied_settings: Mapping[str, Any] = field(default_factory=dict)
    calibration: Calibration | None = None  # with readings, or with the setting `confidence`
    prices: PriceTable | None = None
    as_read: str = ""  # if JESM may change the network, a digest of the user's own network, traffic, modes and prices
    before_retuning: Lit | None = None  # in a search that takes some retunes as done. It is never stored.

    def uncorrected(self) -> "Inputs":
        """Give the line as its files describe it, with no readings and no margin for model error."""
        nothing = np.zeros(len(self.lit.mode))
        lit = replace(self.lit, offset_db=nothing, correction_db=nothing, outlier_db=nothing)
        return replace(self, calibration=None, lit=lit)

    @property
    def years(self) -> list[int]:
        """List the years as the user numbers them. With no forecast there is only year 1."""
        return self.forecast.year.tolist() if self.forecast else [1]

    @property
    def demand_keys(self) -> list[tuple[str, str, str]]:
        """List each demand's two ends, in the order in which its file names them, and its name."""
        traffic, nodes = self.traffic, self.network.nodes.name
        ends = np.where(traffic.is_turned, [traffic.target, traffic.source], [traffic.source, traffic.target])
        return list(zip(*nodes[ends].tolist(), traffic.name, strict=True))

    @property
    def demand_by_year(self) -> Array:
        """Return the demands, by [year, row of the traffic]."""
        return (self.forecast.demand.values if self.forecast else self.traffic.demand).reshape(len(self.years), -1)

    def lit_channel_name(self, channel: int) -> str:
        network, links = self.network, self.lit.links.row(channel)
        ends = network.pair_name(network.links.source[links[0]], network.links.target[links[-1]])
        place, name = f"{ends} at {self.lit.center_thz[channel]:.8g} THz", self.lit.name[channel]
        return f"{name!r} ({place})" if name else place

    def discounts(self, rate: float) -> Array:
        """Return each year's discount factor. A year that the forecast skips is discounted over all the same."""
        return (1 + rate) ** -(np.array(self.years, dtype=float) - self.years[0])
