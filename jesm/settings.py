"""The one validated, frozen settings model. docs/settings.md is checked against it."""

import math
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from jesm.base import limits
from jesm.base.errors import InputError, suggestion

SLOT_GHZ = 12.5
Positive = Annotated[float, Field(gt=0)]
Psd = Annotated[float, Field(ge=0.001, le=10_000)]
Terahertz = Annotated[float, Field(ge=150, le=250)]


def _setting(default: Any, text: str, **bounds: Any) -> Any:
    return Field(default, description=text, **bounds)


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    network: str = _setting("", "`ring4`, `cost239`, `nsfnet`, or the path of a network file. Required.")
    length_scale: float = _setting(1.0, "Multiplies every length.", gt=0, le=1e6)
    traffic: str = _setting("auto", "`auto` (the network file's demands, else uniform), `uniform`, or a path.")
    modes: str | None = _setting(None, "Path of a mode table or a GNPy equipment file. Unset: the bundled table.")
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
    unmodelled: Literal["error", "simplify"] = _setting(
        "error", "For Raman pumps and multiband amplifiers: `error`, or `simplify` to plain one-band amplifiers."
    )
    lit: str | None = _setting(None, "A saved plan's folder, or a table, of the channels that are already lit.")
    builds_on: str | None = _setting(None, "In a config, the run whose plan is this one's `lit`.")

    physics: Literal["realistic", "paper"] = _setting("realistic", "`realistic`, or `paper` (no SCI, no node noise).")
    slots: int = _setting(384, "12.5 GHz slots in the band.", ge=1, le=limits.SLOTS)
    load: float = _setting(1.0, "Share of the slots that the packed layout may use.", gt=0, le=1)
    band_center_thz: Terahertz | None = _setting(
        None, "Middle of the band, on the 6.25 GHz grid. Unset: 193.7, or 192.5 with paper physics."
    )
    blocked_thz: tuple[tuple[Terahertz, Terahertz], ...] = _setting((), "`[low, high]` ranges to leave dark.")
    span_km: float = _setting(100.0, "Longest span where the file places no amplifiers.", ge=1, le=400)
    attenuation_db_per_km: float = _setting(0.2, "Fibre loss, unless the file gives it.", ge=0.01, le=5)
    beta2_ps2_per_km: float = _setting(21.7, "Size of the fibre's β2, unless the file gives it.", ge=0.1, le=1000)
    gamma_per_w_km: float = _setting(1.3, "Nonlinear coefficient at 192.5 THz, unless the file gives it.", ge=0, le=100)
    noise_figure_db: float = _setting(5.0, "Amplifier noise figure, unless the file gives it.", ge=-10, le=30)
    connector_loss_db: float = _setting(0.25, "Loss at each end of a span. Realistic physics only.", ge=0, le=20)
    splice_loss_db_per_km: float = _setting(0.0, "Added to each fibre's loss. Realistic physics only.", ge=0, le=1)
    roadm_loss_db: float = _setting(18.0, "Node loss ahead of each booster. Realistic physics only.", ge=0, le=50)
    tx_osnr_db: float = _setting(
        40.0, "Transmitter OSNR in 0.1 nm, unless the mode gives it. Realistic physics only.", ge=0, le=200
    )
    add_drop_osnr_db: float = _setting(
        38.0, "OSNR of add and drop together, in 0.1 nm. Realistic physics only.", ge=0, le=200
    )
    design_margin_db: float = _setting(0.0, "Added to every threshold, for ageing and model error.", ge=0, le=40)

    routes: int = _setting(10, "Shortest routes to consider for each pair.", ge=1, le=limits.ROUTES_PER_PAIR)
    bidirectional: bool = _setting(False, "Both directions of a pair share route, slots and mode.")
    unreachable: Literal["error", "drop"] = _setting(
        "error", "`error`, or `drop` the pairs that no mode reaches under the worst-case margin, and list them."
    )
    psd_uw_per_ghz: Literal["auto"] | Psd = _setting("auto", "Launch PSD per polarisation: `auto` (LOGON) or a number.")
    power: Literal["uniform", "per_lightpath"] = _setting("uniform", "`uniform`, or `per_lightpath`.")
    psd_max_uw_per_ghz: Psd = _setting(40.0, "Highest PSD under `power: per_lightpath`.")
    fibre_power_max_dbm: float | None = _setting(None, "Limit on the total launch power of a fibre.", ge=-20, le=50)
    margin: Literal["per_lightpath", "just_enough", "excessive"] = _setting(
        "per_lightpath", "`per_lightpath`, `just_enough` (the paper's loop), or `excessive` (its first step alone)."
    )
    margin_step_db: float = _setting(0.5, "How much each step of the loop lowers the margin.", ge=0.01, le=100)
    provisioner: Literal["fast", "ilp", "heuristic"] = _setting(
        "fast", "`fast`, `ilp` (the paper's models), or `heuristic` (the paper's sequential loading)."
    )
    baud_policy: Literal["high_first", "low_first", "random"] = _setting(
        "high_first", "Order in which `heuristic` tries baud rates: `high_first`, `low_first`, `random`."
    )
    spacing: Literal["cso", "fix", "can_opt", "can_random", "none"] = _setting(
        "cso", "`cso`, `fix`, `can_opt`, `can_random`, or `none`."
    )
    spacing_ghz: tuple[Annotated[float, Field(gt=0, le=100_000)], ...] | None = _setting(
        None,
        "The pitch for `fix`, or the candidates for `can_opt` and `can_random`. Unset: 12.5 GHz over the widest "
        "carrier for `fix`; every 12.5 GHz from the narrowest to 25 GHz over the widest for the others.",
    )
    spacing_neighbours: Literal["nearest", "all"] = _setting(
        "nearest", "Interferers in the spacing LP: `nearest` (two each side) or `all`."
    )
    spacing_lp_max_pairs: int = _setting(
        12_000, "Above this many interfering pairs the spacing LP is left out, and the summary says so.", ge=0
    )
    solver: str = _setting("highs", "`highs` or another Pyomo solver, for `ilp`.", pattern=r"^\w+$")
    mip_gap: float = _setting(0.01, "Relative gap at which `ilp` stops.", ge=0, lt=1)
    time_limit_s: Positive = _setting(60.0, "Time limit of each `ilp` solve. Other searches are limited by work.")
    seed: int = _setting(0, "Seed of every random choice.", ge=0, lt=2**31)

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if hasattr(value, "tolist"):
            value = value.tolist()
        items = value if isinstance(value, list | tuple) else [value]
        if info.field_name != "bidirectional" and any(isinstance(item, bool) for item in items):
            raise ValueError("true and false are not allowed here")
        if info.field_name in ("baud_gbd", "spacing_ghz") and value is not None:
            return items
        if info.field_name == "blocked_thz" and len(items) == 2 and all(isinstance(x, int | float) for x in items):
            return [items]
        return value

    @field_validator("baud_gbd", "spacing_ghz")
    @classmethod
    def _sorted_set(cls, values: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if values == ():
            raise ValueError("the list is empty")
        return values and tuple(sorted(set(values)))

    @field_validator("spacing_ghz")
    @classmethod
    def _whole_slots(cls, values: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if any(value % SLOT_GHZ for value in values or ()):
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

    def plain(self) -> dict[str, Any]:
        """The settings as JSON values."""
        return self.model_dump(mode="json")


# These act only through the inputs that they make.
READING_SETTINGS = frozenset(
    {"network", "traffic", "modes", "equipment", "baud_gbd", "length_scale", "route_factor", "km_per_unit"}
    | {"default_length_km", "encoding", "decimal", "unmodelled", "lit", "builds_on"}
)


def make_settings(values: Mapping[str, Any], where: str = "settings") -> Settings:
    """Validate what a user wrote. `where` starts each error message."""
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
    if settings.spacing == "fix" and len(settings.spacing_ghz or ()) > 1:
        raise InputError(f"{where}: spacing 'fix' takes one pitch, and spacing_ghz lists several. Keep one.")
    return settings


def reference_table() -> str:
    """Every setting, as a Markdown table."""
    rows = ["| setting | default | meaning |", "|---|---|---|"]
    for name, default in Settings().plain().items():
        shown = (
            ""
            if default in (None, "")
            else f"`{default:g}`"
            if isinstance(default, float)
            else f"`{str(default).lower()}`"
        )
        rows.append(f"| `{name}` | {shown} | {Settings.model_fields[name].description} |")
    return "\n".join(rows)
