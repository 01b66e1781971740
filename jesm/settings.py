"""The one validated, frozen settings model. docs/settings.md is checked against it."""

import math
import os
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator, model_validator

from jesm.base import limits, plugins
from jesm.base.errors import InputError, suggestion

SLOT_GHZ = 12.5
Positive = Annotated[float, Field(gt=0)]
Psd = Annotated[float, Field(ge=0.001, le=10_000)]
Terahertz = Annotated[float, Field(ge=150, le=250)]


class UndeclaredSettingError(RuntimeError):
    """A stage has read a setting that its cache key does not cover, which is a fault in JESM or in a plug-in."""


class BandSetting(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    name: str = Field(pattern=r"^[^|]+$")
    low_thz: Terahertz
    high_thz: Terahertz
    noise_figure_db: float | None = Field(None, ge=-10, le=30)


# Each named band's edges in THz, and how many dB its amplifiers are noisier than `noise_figure_db`.
NAMED_BANDS = {"C": (191.3, 196.1, 0.0), "L": (186.5, 190.1, 1.0)}
WIDEST_THZ = 15.0  # past this the Raman gain is no longer linear in frequency


def _setting(default: Any, text: str, **bounds: Any) -> Any:
    return Field(default, description=text, **bounds)


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    USUAL_CONFIDENCE: ClassVar[float] = 0.99

    network: str = _setting("", "`ring4`, `cost239`, `nsfnet`, or the path of a network file. Required.")
    length_scale: float = _setting(1.0, "Multiplies every length.", gt=0, le=1e6)
    traffic: str = _setting(
        "auto",
        "`auto` (the network file's demands, else uniform), `uniform`, or the path of a table or of GNPy's requests.",
    )
    modes: str | None = _setting(
        None, "`openroadm`, or the path of a mode table or a GNPy equipment file. Unset: the paper's idealised modes."
    )
    equipment: str | None = _setting(
        None, "Path of the GNPy equipment file for a GNPy network. Unset: `modes`, if that is one."
    )
    baud_gbd: tuple[Positive, ...] | None = _setting(
        None, "Baud rates to use. Unset: all in the mode table, which for the bundled one is 16, 32 and 64."
    )
    route_factor: float = _setting(
        1.3, "Fibre length over great-circle distance, for files with no lengths.", ge=1, le=10
    )
    km_per_unit: Positive | None = _setting(None, "Fibre km per coordinate unit, for files drawn in pixels.")
    default_length_km: Positive | None = _setting(None, "Length of links with neither a length nor coordinates.")
    encoding: str | None = _setting(
        None, "Code page, such as `cp1252`, of text inputs that are not Unicode. Unset: detect it or ask."
    )
    decimal: Literal["auto", "point", "comma"] = _setting(
        "auto", "Decimal mark of tables that do not show theirs: `auto` (ask), `point`, `comma`."
    )
    columns: dict[Literal["links", "traffic", "modes", "lit", "prices"], dict[str, str | tuple[str, ...]]] | None = (
        _setting(
            None,
            "For each table, your heading for one of JESM's columns, and under `ignore` the headings to leave out: "
            "`{traffic: {demand: Required capacity, ignore: [CAGR]}}`.",
        )
    )
    unmodelled: Literal["error", "simplify"] = _setting(
        "error",
        "For Raman pumps, and multiband amplifiers that GNPy has not designed: `error`, or `simplify` to plain ones.",
    )

    physics: Literal["realistic", "paper", "wideband"] = _setting(
        "realistic",
        "`realistic`, `paper` (no SCI, no node noise), or `wideband` (Raman scattering; the default with `bands`).",
    )
    bands: tuple[Literal["C", "L"] | BandSetting, ...] | None = _setting(
        None, "A list of `C`, `L` or `{name, low_thz, high_thz, noise_figure_db}`. Unset: one band of `slots`."
    )
    slots: int = _setting(384, "12.5 GHz slots in the band.", ge=1, le=limits.SLOTS)
    load: float = _setting(
        1.0,
        "Share of each band's slots that may be used on a link. The channels are still spread over the whole band.",
        gt=0,
        le=1,
    )
    band_center_thz: Terahertz | None = _setting(
        None, "Middle of the band, on the 6.25 GHz grid. Unset: 193.7, or 192.5 with paper physics."
    )
    grid_ghz: float | None = _setting(
        None,
        "Pitch of a fixed grid: centres at 193.1 THz + n × pitch. Unset: the flexible grid.",
        ge=12.5,
        le=1000,
    )
    blocked_thz: tuple[tuple[Terahertz, Terahertz], ...] = _setting((), "`[low, high]` ranges to leave dark.")
    span_km: float = _setting(100.0, "Longest span where the file places no amplifiers.", ge=1, le=400)
    attenuation_db_per_km: float = _setting(0.2, "Fibre loss, unless the file gives it.", ge=0.01, le=5)
    beta2_ps2_per_km: float = _setting(21.7, "Size of the fibre's β2, unless the file gives it.", ge=0.1, le=1000)
    gamma_per_w_km: float = _setting(1.3, "Nonlinear coefficient at 192.5 THz, unless the file gives it.", ge=0, le=100)
    raman_per_w_km_thz: float = _setting(0.028, "Slope of the Raman gain, C_r. Wideband physics only.", ge=0, le=1)
    noise_figure_db: float = _setting(5.0, "Amplifier noise figure, unless the file gives it.", ge=-10, le=30)
    connector_loss_db: float = _setting(0.25, "Loss at each end of a span. Not with paper physics.", ge=0, le=20)
    splice_loss_db_per_km: float = _setting(0.0, "Added to each fibre's loss. Not with paper physics.", ge=0, le=1)
    roadm_loss_db: float = _setting(18.0, "Node loss ahead of each booster. Not with paper physics.", ge=0, le=50)
    tx_osnr_db: float = _setting(
        40.0, "Transmitter OSNR in 0.1 nm, unless the mode gives it. Not with paper physics.", ge=0, le=200
    )
    add_drop_osnr_db: float = _setting(
        38.0, "OSNR of add and drop together, in 0.1 nm. Not with paper physics.", ge=0, le=200
    )
    roadm_pdl_db: float = _setting(1.5, "PDL of a ROADM with its amplifiers, unless the file gives it.", ge=0, le=30)
    amplifier_pdl_db: float = _setting(0.7, "PDL of a line amplifier, unless the file gives it.", ge=0, le=30)
    roadm_pmd_ps: float = _setting(3.0, "PMD of a ROADM with its amplifiers, unless the file gives it.", ge=0, le=1000)
    amplifier_pmd_ps: float = _setting(3.0, "PMD of a line amplifier, unless the file gives it.", ge=0, le=1000)
    pmd_ps_per_sqrt_km: float = _setting(0.04, "The fibre's PMD coefficient, unless the file gives it.", ge=0, le=100)
    filter_edge_ghz: float | None = _setting(
        None, "Edge width of the ROADMs' switches. Unset: no filter penalty. Not with paper physics.", ge=0.1, le=100
    )
    design_margin_db: float = _setting(
        0.0,
        "Added to every threshold, for ageing and drift, and for model error unless `confidence` covers that.",
        ge=0,
        le=40,
    )
    confidence: float | None = _setting(
        None,
        "The probability that a new lightpath has the SNR that it is planned with. It sets each route's margin for "
        "model error. Unset: 0.99 if `lit` has readings, and otherwise no such margin.",
        ge=0.5,
        le=0.999999,
    )
    model_error_db: float = _setting(
        1.0,
        "By how much a link's real noise may differ from what its files say, as a standard deviation.",
        ge=0.01,
        le=10,
    )
    reading_error_db: float = _setting(0.2, "Standard deviation of the error of one reading.", ge=0.01, le=10)

    objective: Literal["throughput", "cost"] = _setting(
        "throughput", "`throughput` (scale the traffic until the network is full), or `cost` (meet it at least cost)."
    )
    gbps_per_unit: float | None = _setting(
        None,
        "Gb/s in one unit of the traffic. Unset: the file's unit, or else 1. Uniform traffic under `cost` needs it.",
        ge=1e-9,
        le=1e9,
    )
    budget: float | None = _setting(None, "The most that a `throughput` plan may cost.", ge=0, le=1e18)
    prices: str | None = _setting(
        None, "Path of a price table. With it, a cost is the whole bill, and counts whole devices. Unset: transceivers."
    )
    energy_price_per_kwh: float = _setting(0.0, "The cost of the energy that new equipment uses.", ge=0, le=1e12)
    expansion: tuple[Literal["fibres", "bands"], ...] = _setting(
        (),
        "What may be added to the cables: a list of `fibres` (more pairs) and `bands` (those that a link lacks).",
    )
    max_fibres: int = _setting(
        8, "The most fibre pairs that `expansion` may give a cable, its own included.", ge=1, le=64
    )
    years: int = _setting(1, "How many years to plan together. Year 1 is the traffic as given.", ge=1, le=limits.YEARS)
    growth: float = _setting(0.0, "Each later year's traffic is 1 + `growth` times the last's.", gt=-1, le=10)
    discount_rate: float = _setting(0.1, "A cost counts 1 / (1 + rate) as much for each year later.", ge=0, le=10)
    lit: str | None = _setting(None, "A saved plan's folder, or a table of the channels that are already lit.")
    builds_on: str | None = _setting(None, "In a config, the run whose plan is this one's `lit`.")
    lit_year: int | None = _setting(
        None,
        "The last year of the `lit` plan or table that has really been built. Later channels are left out. It is "
        "needed if there are several years, except with `builds_on`, where the default is the last.",
        ge=0,
    )
    retune: Literal["none", "mode"] = _setting(
        "none", "`none`, or `mode`: a lit channel may take another mode of its transceiver, within its own slots."
    )
    retune_cost: float = _setting(0.0, "The cost of retuning one one-way channel.", ge=0, le=1e12)
    protection: Literal["none", "link", "node"] = _setting(
        "none", "`none`, or 1+1 against the failure of a `link`, or of a `node` too. Both keep risk groups apart."
    )
    protection_by: Literal["transceivers", "switch"] = _setting(
        "transceivers",
        "`transceivers` (a pair for each path), or `switch`: one transceiver at each end, and both paths in the same "
        "slots and mode.",
    )
    restoration: Literal["none", "link"] = _setting(
        "none", "`none`, or `link`: what the failure of any one cable or risk group darkens is sent another way."
    )
    regenerators: Literal["none", "any"] | tuple[str, ...] = _setting(
        "none", "Where a connection may be regenerated: `none`, `any`, or a list of nodes."
    )
    grooming: Literal["none", "any"] | tuple[str, ...] = _setting(
        "none", "Where traffic may change lightpaths, at a router or an OTN switch: `none`, `any`, or a list of nodes."
    )
    max_transits: int = _setting(2, "How often a groomed demand may change lightpaths.", ge=0, le=limits.TRANSITS)
    transit_cost_per_gbps: float = _setting(0.0, "The cost of 1 Gb/s that changes lightpaths once.", ge=0, le=1e12)
    client_gbps: float | None = _setting(
        None,
        "The size of a client, which cannot be split, unless its row gives one. Unset: traffic splits freely.",
        ge=0.001,
        le=1e6,
    )
    routes: Literal["auto"] | Annotated[int, Field(ge=1, le=limits.ROUTES_PER_PAIR)] = _setting(
        "auto", "`auto` (found by price; the 10 shortest for `ilp` and `heuristic`), or a number of shortest routes."
    )
    two_way: bool = _setting(
        False,
        "Each row of traffic is a circuit that takes its Gb/s in both directions, whichever end is written first. It "
        "implies `bidirectional`.",
    )
    bidirectional: bool = _setting(
        False, "Both directions of a pair share route, slots and mode.", validate_default=True
    )
    unreachable: Literal["error", "drop"] = _setting(
        "error",
        "With `error`, a throughput plan must serve every pair. With `drop`, it leaves out the pairs that no mode "
        "reaches under the worst-case margin, and lists them.",
    )
    psd_uw_per_ghz: Literal["auto"] | Psd = _setting(
        "auto", "Launch PSD per polarisation: `auto` (LOGON, or more near a mode's reach) or a number."
    )
    power: Literal["uniform", "per_lightpath"] = _setting("uniform", "`uniform`, or `per_lightpath`.")
    psd_max_uw_per_ghz: Psd = _setting(40.0, "Highest PSD under `power: per_lightpath`.")
    fibre_power_max_dbm: float | None = _setting(None, "Limit on the total launch power of a fibre.", ge=-20, le=50)
    margin: Literal["per_lightpath", "just_enough", "excessive"] = _setting(
        "per_lightpath", "`per_lightpath`, `just_enough` (the paper's loop), or `excessive` (its first step alone)."
    )
    margin_step_db: float = _setting(0.5, "How much each step of the loop lowers the margin.", ge=0.01, le=100)
    provisioner: str = _setting(
        "fast", "`fast`, `ilp` (the paper's models), `heuristic` (the paper's sequential loading), or a plug-in's name."
    )
    baud_policy: Literal["high_first", "low_first", "random"] = _setting(
        "high_first", "Order in which `heuristic` tries baud rates: `high_first`, `low_first`, `random`."
    )
    spacing: str = _setting(
        "cso", "`cso`, `lp` (the paper's LP alone), `fix`, `can_opt`, `can_random`, `none`, or a plug-in's name."
    )
    spacing_ghz: tuple[Annotated[float, Field(gt=0, le=100_000)], ...] | None = _setting(
        None,
        "The pitch for `fix`, or the candidates for `can_opt` and `can_random`. If it is unset, `fix` takes the widest "
        "mode's slot width plus 12.5 GHz. The others take every multiple of 12.5 GHz from the narrowest slot width "
        "to the widest plus 25 GHz.",
    )
    spacing_neighbours: Literal["nearest", "all"] = _setting(
        "nearest", "Interferers in the spacing LP: `nearest` (two each side) or `all`."
    )
    spacing_lp_max_pairs: int = _setting(
        12_000, "Above this many interfering pairs the spacing LP is left out, and the summary says so.", ge=0
    )
    solver: str = _setting("highs", "`highs` or another Pyomo solver, for `ilp`.", pattern=r"^\w+$")
    mip_gap: float = _setting(0.01, "Relative gap at which `ilp` stops.", ge=0, lt=1)
    time_limit_s: Positive = _setting(
        60.0, "Time limit of each `ilp` solve. Other solves are limited by work, and by 60 s as a last resort."
    )
    effort: float = _setting(
        1.0,
        "Scales the work of every search. From 2 on, JESM plans at an effort of 1, 2, 4 and so on up to this one, and "
        "keeps the best plan. So no effort above 1 gives a worse plan than a lower one of at least 1, unless a solver "
        "reaches its time limit.",
        ge=0.01,
        le=1000,
    )
    seed: int = _setting(0, "Seed of every random choice.", ge=0, lt=2**31)

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if hasattr(value, "tolist"):
            value = value.tolist()
        items = value if isinstance(value, list | tuple) else [value]
        if info.field_name not in ("bidirectional", "two_way") and any(isinstance(item, bool) for item in items):
            raise ValueError("true and false are not allowed here")
        if info.field_name in ("baud_gbd", "spacing_ghz", "bands") and value is not None:
            return items
        if info.field_name == "expansion":
            return [] if value in (None, "none") else items
        if info.field_name in ("regenerators", "grooming") and value not in ("none", "any"):
            return items
        if info.field_name == "blocked_thz" and len(items) == 2 and all(isinstance(x, int | float) for x in items):
            return [items]
        return value

    @field_validator("bidirectional")
    @classmethod
    def _implied_by_two_way(cls, value: bool, info: ValidationInfo) -> bool:
        return value or bool(info.data.get("two_way"))

    @field_validator("columns")
    @classmethod
    def _one_heading_each(cls, tables: dict[str, dict[str, Any]] | None) -> dict[str, dict[str, Any]] | None:
        checked = {}
        for table, own in (tables or {}).items():
            headings = [heading for column, heading in own.items() if column != "ignore"]
            if not all(isinstance(heading, str) for heading in headings):
                raise ValueError("only ignore takes a list; give each column one heading")
            ignored = own.get("ignore", ())
            ignored = (ignored,) if isinstance(ignored, str) else ignored
            if len({heading.casefold() for heading in (*headings, *set(ignored))}) < len(headings) + len(set(ignored)):
                raise ValueError(f"it names one heading of {table} twice")
            checked[table] = own | {"ignore": ignored} if "ignore" in own else own
        return checked or None

    @field_validator("baud_gbd", "spacing_ghz")
    @classmethod
    def _sorted_set(cls, values: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if values == ():
            raise ValueError("the list is empty")
        return values and tuple(sorted(set(values)))

    @field_validator("expansion")
    @classmethod
    def _each_once(cls, values: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(set(values)))

    @field_validator("spacing_ghz", "grid_ghz")
    @classmethod
    def _whole_slots(cls, values: tuple[float, ...] | float | None) -> tuple[float, ...] | float | None:
        if any(value % SLOT_GHZ for value in (values if isinstance(values, tuple) else [values or 0])):
            raise ValueError("carriers sit on the slot grid, so use multiples of 12.5")
        return values

    @field_validator("blocked_thz")
    @classmethod
    def _rising(cls, ranges: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if any(low >= high for low, high in ranges):
            raise ValueError("write each range as [low, high]")
        return ranges

    @field_validator("band_center_thz")
    @classmethod
    def _on_grid(cls, value: float | None) -> float | None:
        if value is not None and abs(math.remainder(value - 193.1, 0.00625)) > 1e-9:
            nearest = value - math.remainder(value - 193.1, 0.00625)
            raise ValueError(f"it is off the ITU grid, whose nearest point is {nearest:.5f}")
        return value

    @model_validator(mode="before")
    @classmethod
    def _wideband_with_bands(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("bands") is not None:
            return {"physics": "wideband"} | values
        return values

    @property
    def band_list(self) -> list[BandSetting]:
        """List `bands` in full, from low to high."""
        bands = []
        for band in self.bands or ():
            if isinstance(band, str):
                low, high, noisier_db = NAMED_BANDS[band]
                figure_db = self.noise_figure_db + noisier_db
                band = BandSetting.model_construct(name=band, low_thz=low, high_thz=high, noise_figure_db=figure_db)
            bands.append(band)
        return sorted(bands, key=lambda band: band.low_thz)

    @property
    def counts_cost(self) -> bool:
        return self.objective == "cost" or self.budget is not None

    @property
    def grooms(self) -> bool:
        return self.grooming not in ("none", ()) and self.max_transits > 0

    @property
    def restores(self) -> bool:
        return self.restoration != "none"

    @property
    def switches(self) -> bool:
        """Tell whether a protected connection's two paths share their transceivers, through an optical switch."""
        return self.protection != "none" and self.protection_by == "switch"

    @property
    def may_move_lightpaths(self) -> bool:
        """The spacing strategies that are there to be compared keep their own layouts, so later searches add none."""
        return self.spacing in ("cso", "none")

    @property
    def has_flows(self) -> bool:
        """Tell whether the plan assigns each demand's Gb/s to connections."""
        return self.grooming != "none" or self.client_gbps is not None

    @property
    def against_years(self) -> str:
        """Say why these settings cannot plan several years, if they cannot."""
        if self.objective != "cost":
            return "objective 'throughput' scales one matrix, and cannot plan years. Set objective to cost."
        if self.provisioner != "fast":
            return f"provisioner {self.provisioner!r} cannot plan years. Use provisioner 'fast'."
        return ""

    def of_search(self, number: int) -> "Settings":
        """Give the settings of one of the run's searches, which differ in their effort alone."""
        return self.model_copy(update={"effort": efforts_up_to(self.effort)[number]})

    def only(self, names: Collection[str]) -> "Settings":
        """Give a copy that has these settings alone. Reading any other of it raises `UndeclaredSettingError`."""
        narrowed = self.model_copy()
        for name in vars(self).keys() - names:
            del vars(narrowed)[name]
        return narrowed

    if not TYPE_CHECKING:  # a type checker would take any misspelt name for a setting

        def __getattr__(self, name):
            if name in type(self).model_fields:
                raise UndeclaredSettingError(f"This stage reads {name}, and pipeline/stages.py does not declare that.")
            return super().__getattr__(name)

    def plain(self) -> dict[str, Any]:
        """Give the settings as JSON values."""
        return self.model_dump(mode="json")


def efforts_up_to(effort: float) -> list[float]:
    """List the efforts of a run's searches. Those of a higher effort include those of any lower one of at least 1."""
    return [2.0**doublings for doublings in range(int(effort).bit_length())] or [effort]


# These act only through the inputs that they make.
READING_SETTINGS = frozenset(
    {"network", "traffic", "modes", "equipment", "baud_gbd", "length_scale", "route_factor", "km_per_unit"}
    | {"default_length_km", "encoding", "decimal", "unmodelled", "lit", "builds_on", "lit_year", "years"}
    | {"growth", "columns", "two_way", "prices", "model_error_db", "reading_error_db"}
)


def make_settings(values: Mapping[str, Any], where: str = "settings") -> Settings:
    """Validate what a user wrote, and load the plug-ins that it names. `where` starts each error message."""
    settings = _validated(values, where)
    try:
        if settings.provisioner not in plugins.BUILT_IN["provisioner"]:
            needed = "least_cost" if settings.objective == "cost" else "max_throughput"
            if not hasattr(plugins.load("provisioner", settings.provisioner), needed):
                raise InputError(
                    f"provisioner {settings.provisioner!r} has no {needed}, which objective {settings.objective!r} "
                    "needs. Use provisioner 'fast'."
                )
        if settings.spacing not in plugins.BUILT_IN["spacing"] and not callable(
            plugins.load("spacing", settings.spacing)
        ):
            raise InputError(f"spacing {settings.spacing!r} is no function. Correct its package's entry point.")
    except InputError as error:
        raise InputError(f"{where}: {error}") from error.__cause__
    return settings


def _validated(values: Mapping[str, Any], where: str) -> Settings:
    for key in values:
        if key not in Settings.model_fields:
            hint = (
                suggestion(str(key), Settings.model_fields) or f" The settings are: {', '.join(Settings.model_fields)}."
            )
            raise InputError(f"{where}: unknown setting {key!r}.{hint}")
    try:
        settings = Settings(**values)
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        causes = dict.fromkeys(e["msg"].removeprefix("Value error, ") for e in error.errors() if e["loc"][0] == key)
        raise InputError(
            f"{where}: {key} cannot be {values[key]!r:.80}: {'; or '.join(causes)}. "
            f"({key}: {Settings.model_fields[key].description})"
        ) from None
    if not settings.network:
        raise InputError(f"{where}: no network is set. Set network to ring4, cost239, nsfnet or a file's path.")
    if cause := next(_conflicts(settings, values), None):
        raise InputError(f"{where}: {cause}")
    return settings


def with_implied(settings: Settings, implied: Mapping[str, Any]) -> Settings:
    """Replace some values by those that the input files call for."""
    changed = {name: value for name, value in implied.items() if getattr(settings, name) != value}
    if not changed:
        return settings
    given = settings.model_dump(mode="json", exclude_unset=True) | changed
    calls = ", ".join(f"{name}={value}" for name, value in changed.items())
    return stored_settings(given, f"The traffic calls for {calls}")


def stored_settings(values: Mapping[str, Any], where: str = "summary.json") -> Settings:
    """Read the settings of a saved plan, which lists the defaults too. Its plug-ins need not be installed."""
    if values.get("bands") is not None and values.get("slots") == Settings.model_fields["slots"].default:
        values = {key: value for key, value in values.items() if key != "slots"}
    return _validated(values, where)


def _conflicts(settings: Settings, given: Mapping[str, Any]) -> Iterator[str]:
    """Describe the settings that are sound one by one, but not together."""
    if settings.spacing == "fix" and len(settings.spacing_ghz or ()) > 1:
        yield "spacing 'fix' takes one pitch, and spacing_ghz lists several. Keep one."
    if settings.grid_ghz and any(pitch % settings.grid_ghz for pitch in settings.spacing_ghz or ()):
        yield f"spacing_ghz would put carriers off the fixed grid. Use multiples of grid_ghz, {settings.grid_ghz:g}."
    if settings.budget is not None and settings.objective == "cost":
        yield "budget limits a throughput plan, and objective is 'cost'. Keep one."
    if settings.years > 1 and settings.against_years:
        yield f"years is {settings.years}, but {settings.against_years}"
    if settings.restores and settings.objective != "cost":
        yield "restoration needs given demands, and objective 'throughput' scales them. Set objective to cost."
    if settings.restores and settings.provisioner != "fast":
        yield f"provisioner {settings.provisioner!r} cannot plan restoration. Use provisioner 'fast'."
    if settings.lit_year is not None and settings.lit is None and settings.builds_on is None:
        yield "lit_year chooses a year of a saved plan, and nothing is lit. Set lit to the plan's folder."
    if "bands" in settings.expansion and settings.bands is None:
        yield "expansion may add bands, and the setting bands names none. Set it to a list, such as [C, L]."
    if settings.switches and not settings.may_move_lightpaths:
        yield f"spacing {settings.spacing!r} would move the two paths of a switch apart. Use spacing 'cso' or 'none'."
    if settings.provisioner == "heuristic":
        for key in ("objective", "budget", "protection", "regenerators"):
            if getattr(settings, key) != Settings.model_fields[key].default:
                yield f"provisioner 'heuristic' cannot plan with {key}={given[key]}. Use provisioner 'fast'."
    if settings.bands is not None:
        for key in ("slots", "band_center_thz"):
            if given.get(key) is not None:
                yield f"bands and {key} both say where the spectrum lies. Keep one."
        yield from _band_conflicts(settings.band_list)
    elif settings.physics == "wideband" and settings.slots * SLOT_GHZ > 1000 * WIDEST_THZ:
        yield f"slots={settings.slots} is more than the {WIDEST_THZ:g} THz that wideband physics holds for. Lower it."


def _band_conflicts(bands: list[BandSetting]) -> Iterator[str]:
    if not bands:
        yield "bands is empty. List some, such as [C, L], or leave it out."
        return
    for band in bands:
        if band.high_thz - band.low_thz < 2 * SLOT_GHZ / 1000 - 1e-9:
            yield f"the band {band.name!r} must end at least 0.025 THz above its low_thz. Correct it."
    for lower, upper in pairwise(bands):
        if upper.low_thz < lower.high_thz - 1e-9:
            yield f"the bands {lower.name!r} and {upper.name!r} overlap. Move their edges apart."
    if len({band.name.casefold() for band in bands}) < len(bands):
        yield "two bands have the same name. Rename one."
    if (width_thz := bands[-1].high_thz - bands[0].low_thz) > WIDEST_THZ + 1e-9:
        yield f"the bands span {width_thz:g} THz, and the model holds up to {WIDEST_THZ:g} THz. Leave one out."
