"""What the stages hand to each other: frozen tables, each with the outcome of its step so far."""

from dataclasses import dataclass, field, replace
from typing import Any

from jesm.base.arrays import Array


@dataclass(frozen=True)
class Outcome:
    """What is known of one step of the loop. Each stage fills in its part."""

    # From precalc:
    step: int = 0
    margin_db: float = 0.0
    next_step: int | None = None  # the next step that could end otherwise than this one
    # From provisioning and spacing:
    reason: str = ""  # why the step carries nothing; the later stages then leave it be
    bound_gbps: float | None = None
    timed_out: bool = False
    notes: tuple[str, ...] = ()  # for the plan's summary
    # From the QoT check:
    throughput_gbps: float = 0.0
    min_q_db: float | None = None
    passed: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(self.notes))  # JSON gives them back as a list


@dataclass(frozen=True)
class Candidates:
    """The best usable mode of each route and carrier, sorted by route."""

    route: Array
    mode: Array
    rate_gbps: Array  # the mode's bit rate, or an estimate of the mean over several lightpaths
    outcome: Outcome = field(default_factory=Outcome)


@dataclass(frozen=True)
class Lightpaths:
    route: Array
    mode: Array
    packed_slot: Array
    first_slot: Array
    psd: Array
    outcome: Outcome = field(default_factory=Outcome)

    def take(self, rows: Array) -> "Lightpaths":
        columns = {name: column[rows] for name, column in vars(self).items() if name != "outcome"}
        return replace(self, **columns)

    def with_outcome(self, **fields: Any) -> "Lightpaths":
        return replace(self, outcome=replace(self.outcome, **fields))

    def with_note(self, *notes: str) -> "Lightpaths":
        """Empty notes are left out."""
        return self.with_outcome(notes=(*self.outcome.notes, *filter(None, notes)))
