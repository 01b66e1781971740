"""These records hold what planning has found: each step's outcome, shortfalls, limits and the results of failures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

CUT_OFF = "cut off"  # the one cause of an unrestored demand that is proven: no fibre is left


@dataclass(frozen=True)
class Outcome:
    """An outcome holds what is known of one step of the planning loop, and each stage fills in its part.

    The loop plans again and again, and each step reserves a smaller SNR margin for nonlinear interference.
    """

    # From precalc:
    step: int = 0
    margin_db: float = 0.0
    next_step: int | None = None  # the next step that could end otherwise than this one
    # From provisioning and spacing:
    reason: str = ""  # why the step carries nothing; the later stages then skip it
    bound_gbps: float | None = None
    timed_out: bool = False
    notes: tuple[str, ...] = ()  # for the plan's summary
    # From the QoT check:
    throughput_gbps: float = 0.0  # under the cost objective, the demand that is served
    unserved_by_year: tuple[float, ...] = ()  # under a forecast, in Gb/s
    cost: float = 0.0
    spectrum: int = 0  # slots, summed over all links
    min_q_db: float | None = None  # the least residual margin
    passed: bool = False
    is_refined: bool = False  # the stage after the loop has worked on it

    def __post_init__(self) -> None:
        for name in ("notes", "unserved_by_year"):  # JSON gives them back as lists
            object.__setattr__(self, name, tuple(getattr(self, name)))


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
    """A shortfall is the unserved part of one demand in one year, with its cause."""

    source: str
    target: str
    unserved_gbps: float
    cause: str  # one word or two, to count by
    reason: str
    name: str = ""  # of the demand
    year: int = 1


@dataclass(frozen=True)
class Year:
    """This is a row of years.csv."""

    year: int
    asked_gbps: float
    unserved_gbps: float
    cost: float  # of what is lit in this year
    min_q_db: float | None


@dataclass(frozen=True)
class FailureFigures:
    """This is a row of failures.csv. Each figure is that of the year in which it is worst."""

    failure: str
    links: list[list[str]]
    lost_gbps: float  # what the demands that are to be restored lack before restoration
    unserved_gbps: float  # what they lack after it
    min_q_db: float | None


@dataclass(frozen=True)
class Unrestored:
    """This is a row of unrestored.csv: one demand in one failure, in the year in which it lacks most."""

    failure: str
    source: str
    target: str
    name: str
    year: int
    unserved_gbps: float
    cause: str
    reason: str


@dataclass(frozen=True)
class FailureResult:
    """This is what a design's restorations achieve in one failure, and what they lack."""

    number: int  # its place in `failures_of`
    figures: FailureFigures
    unrestored: tuple[Unrestored, ...]
    unserved_gbps: float  # summed over the years
    weakens: bool  # a surviving lightpath falls under its threshold when its neighbours go dark
    # Each is a year, a node, a transceiver class, and how many of that class the working lightpaths do not provide.
    lacking: tuple[tuple[int, ...], ...]
    is_crowded: bool = False  # slots or margins denied it its first choice
    full_links: tuple[int, ...] = ()  # if so, these had hardly any slots left


@dataclass(frozen=True, kw_only=True)
class Limits:
    """These are the proven bounds on a plan's throughput and cost, and the bottlenecks that cause them."""

    bound_gbps: float | None = None
    bound_scope: str | None = None
    ceiling_gbps: float | None = None
    ceiling_scope: str | None = None
    cost_floor: float | None = None
    discounted_floor: float | None = None
    bottleneck_links: list[BottleneckLink] | None = None
    bottleneck_pairs: list[BottleneckPair] | None = None


@dataclass(frozen=True, kw_only=True)
class Findings:
    """This is what the planner can say about a design, beyond what the design itself shows."""

    steps: Sequence[Mapping[str, Any]] = ()  # the rows of the table of iterations
    excessive: Outcome | None = None  # of step 0, if that is a plan
    just_enough: Outcome | None = None  # of the loop's best step
    direct: Outcome | None = None  # with grooming, of the plan without it
    reason: str | None = None  # why there is no plan
    proven: bool = False  # that there is none, or that none serves every demand
    timed_out: bool = False
    shortfalls: Sequence[Shortfall] = ()
    limits: Limits = field(default_factory=Limits)
    retunable_gbps: float = 0.0  # what all retunes that hold beside the new lightpaths would add
    assumptions: Sequence[str] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def demand_title(key: Sequence[str]) -> str:
    """Name a demand by its source, its target and perhaps its name."""
    return f"{key[2]!r} ({key[0]} → {key[1]})" if any(key[2:]) else f"{key[0]} → {key[1]}"
