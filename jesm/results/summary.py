"""Define the contents of summary.json. docs/results.md describes the keys."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from jesm import __version__
from jesm.model.findings import FailureFigures, Limits, Shortfall, Unrestored, Year

FORMAT_VERSION = 4


@dataclass(frozen=True)
class Spare:
    """This counts the spare transceivers of one kind that are bought for one node."""

    node: str
    mode: str  # the most capable mode that it can be tuned to
    year: int  # in which it is bought
    count: int
    band: str


@dataclass(frozen=True)
class Build:
    """This is a row of builds.csv: a band that a fibre pair gets. The first row of a new pair includes the fibre."""

    year: int
    source: str
    target: str
    name: str  # of the cable
    fibre: int
    band: str
    cost: float  # of its purchase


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
    retuned_lightpaths: int = 0
    retunable_gbps: float = 0.0  # what all retunes that hold beside the new lightpaths would add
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
    builds: list[Build] = field(default_factory=list)
    warnings: list[str]
    assumptions: list[str]
    notes: list[str]
    settings: dict[str, Any]

    def as_json(self) -> dict[str, Any]:
        """Return a flat dictionary. The keys that only some plans have are left out where they are unset."""
        flat: dict[str, Any] = {}
        for key, value in asdict(self).items():
            flat |= value if key == "limits" else {key: value}
        optional = ("reason", "bound_scope", "ceiling_scope", "bottleneck_links", "bottleneck_pairs")
        return {key: value for key, value in flat.items() if value is not None or key not in optional}


def verdict(summary: Mapping[str, Any]) -> str:
    """Say what is known of a plan whose status is not ok, in a sentence with no full stop."""
    if summary["status"] == "partial":
        aim = "serves every demand" + " in every failure" * bool(summary.get("unrestored"))
        return f"No plan {aim}" if summary.get("proven") else f"Found no plan that {aim}"
    return "No plan exists" if summary.get("proven") else "Found no plan"
