"""What the two stages of restoration hand to each other."""

from dataclasses import dataclass, field

from jesm.model.design import Design
from jesm.model.findings import Outcome


@dataclass(frozen=True)
class Proposal:
    """A proposal is a design whose failures a round is to restore. One with no design ends the rounds."""

    design: Design | None = None  # if it has restorations already, the spares that those lack are bought anyway
    due: tuple[int, ...] = ()  # the failures to restore, by their places in `failures_of`
    round: int = 0
    layout: int = 0  # the round in which these working lightpaths were first proposed
    start: int = 0  # the place among the alternatives of the design that it was made from
    attempt: int = -1  # its place among the ways to lay that out again, or -1 if it is as it was
    remedies: tuple[str, ...] = ()  # that went into the layout
    step: int = 0  # of the margin loop, whose margin the restorations keep unless each may have its own
    is_ungroomed: bool = False  # it is the direct design of a run with grooming. Those rounds count from 0 again.
    outcome: Outcome = field(default_factory=Outcome)


@dataclass(frozen=True)
class Round:
    proposal: Proposal
    restored: list[Design]  # for each batch of failures, the proposed design with that batch's restorations
