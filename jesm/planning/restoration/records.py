"""These records pass between the two stages of restoration: proposing a design, and restoring its failures.

A layout is one choice of routes, modes and slots for the working lightpaths. Several rounds may share a layout.
"""

from dataclasses import dataclass, field

from jesm.model.design import Design
from jesm.model.findings import Outcome


@dataclass(frozen=True)
class Proposal:
    """A proposal is a design whose failures a round is to restore. One with no design ends the rounds."""

    design: Design | None = None  # if it has restorations already, the spares that those lack are bought anyway
    due: tuple[int, ...] = ()  # the failures to restore, by their places in `failures_of`
    order: tuple[int, ...] = ()  # all failures, in the order in which this layout's waves take them
    is_retry: bool = False  # each of those that are due has a restoration already
    round: int = 0
    layout: int = 0  # the round in which these working lightpaths were first proposed
    start: int = 0  # the design that it was made from, by its place in `Alternatives.designs`
    attempt: int = -1  # the number of the attempt to lay that design out again, or -1 if it is unchanged
    remedies: tuple[str, ...] = ()  # those of `layouts.py` that went into the layout
    step: int = 0  # the restorations keep the margin of this step of the margin loop, unless each may have its own
    is_ungroomed: bool = False  # it is the direct design of a run with grooming. Those rounds count from 0 again.
    outcome: Outcome = field(default_factory=Outcome)


@dataclass(frozen=True)
class Round:
    """A round is a proposal together with the restorations that were found for it."""

    proposal: Proposal
    restored: list[Design]  # for each batch of failures, the proposed design with that batch's restorations
