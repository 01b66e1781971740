"""summary.json as a record. docs/results.md describes the keys."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from jesm import __version__

FORMAT_VERSION = 4


@dataclass(frozen=True)
class BottleneckLink:
    source: str
    target: str
    fibre: int
    weight: float


@dataclass(frozen=True)
class BottleneckPair:
    source: str
    target: str
    weight: float


@dataclass(frozen=True)
class Shortfall:
    source: str
    target: str
    unserved_gbps: float
    cause: str  # one word or two, to count by
    reason: str
    name: str = ""  # of the demand
    year: int = 1


@dataclass(frozen=True)
class Year:
    """A row of years.csv."""

    year: int
    asked_gbps: float
    unserved_gbps: float
    cost: float  # of what is lit in this year
    min_q_db: float | None


@dataclass(frozen=True)
class FailureFigures:
    """A row of failures.csv. Each figure is that of the year in which it is worst."""

    failure: str
    links: list[list[str]]
    lost_gbps: float  # of the demands that are to be restored: before anything is,
    unserved_gbps: float  # and after
    min_q_db: float | None


@dataclass(frozen=True)
class Unrestored:
    """A row of unrestored.csv: a demand in a failure, in the year in which it lacks most."""

    failure: str
    source: str
    target: str
    name: str
    year: int
    unserved_gbps: float
    cause: str
    reason: str


@dataclass(frozen=True)
class Spare:
    node: str
    mode: str  # the dearest that it can be tuned to
    year: int  # in which it is bought
    count: int
    band: str


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What is proven about a plan, and what causes it."""

    bound_gbps: float | None = None
    bound_scope: str | None = None
    ceiling_gbps: float | None = None
    cost_floor: float | None = None
    discounted_floor: float | None = None
    bottleneck_links: list[BottleneckLink] | None = None
    bottleneck_pairs: list[BottleneckPair] | None = None


@dataclass(frozen=True, kw_only=True)
class Summary:
    format_version: int = FORMAT_VERSION
    jesm_version: str = __version__
    status: Literal["ok", "partial", "infeasible"]
    proven: bool | None = None  # unless it is ok: that no plan exists, or that none serves every demand
    reason: str | None = None
    throughput_gbps: float = 0.0
    excessive_throughput_gbps: float
    just_enough_throughput_gbps: float
    cost: float | None = None
    discounted_cost: float | None = None
    excessive_cost: float | None = None
    just_enough_cost: float | None = None
    unserved_gbps: float = 0.0  # in the worst year
    transit_gbps: float = 0.0  # in the year that has most
    unrestored_gbps: float = 0.0  # in the worst failure
    spare_cost: float = 0.0  # a part of `cost`
    direct_cost: float | None = None  # with grooming, these two are of the plan without it
    direct_throughput_gbps: float | None = None
    step: int | None = None
    margin_db: float | None = None
    min_q_db: float | None = None
    lightpaths: int
    lit_lightpaths: int = 0
    regenerators: int = 0
    fail_when_full: int = 0
    uniform_psd_uw_per_ghz: float
    time_limit_reached: bool
    limits: Limits = field(default_factory=Limits)
    by_year: list[Year] = field(default_factory=list)
    dropped_pairs: list[list[str]]
    shortfalls: list[Shortfall] = field(default_factory=list)
    by_failure: list[FailureFigures] = field(default_factory=list)
    unrestored: list[Unrestored] = field(default_factory=list)
    spares: list[Spare] = field(default_factory=list)
    warnings: list[str]
    assumptions: list[str]
    notes: list[str]
    settings: dict[str, Any]

    def as_json(self) -> dict[str, Any]:
        """Flat, and without the keys that only some plans have."""
        flat: dict[str, Any] = {}
        for key, value in asdict(self).items():
            flat |= value if key == "limits" else {key: value}
        optional = ("reason", "bound_scope", "bottleneck_links", "bottleneck_pairs")
        return {key: value for key, value in flat.items() if value is not None or key not in optional}


def demand_title(key: Sequence[str]) -> str:
    """From its source, its target and perhaps its name."""
    return f"{key[2]!r} ({key[0]} → {key[1]})" if any(key[2:]) else f"{key[0]} → {key[1]}"


def verdict(summary: Mapping[str, Any]) -> str:
    """For a summary that is not ok, what is known, in a sentence with no full stop."""
    if summary["status"] == "partial":
        aim = "serves every demand" + " in every failure" * bool(summary.get("unrestored"))
        return f"No plan {aim}" if summary.get("proven") else f"Found no plan that {aim}"
    return "No plan exists" if summary.get("proven") else "Found no plan"
