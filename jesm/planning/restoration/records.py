"""What the two stages of restoration hand to each other."""

from dataclasses import dataclass, field

import pandas as pd

from jesm.model.findings import FailureFigures, Unrestored
from jesm.results.plan import PlanTables

Lacking = list[list[int]]  # each a year, a node, a grade, and how many transceivers the plan itself lacks there


@dataclass(frozen=True)
class Task:
    """What a round is to do with its plan."""

    round: int
    layout: int  # the round in which this plan was first proposed
    start: int  # the place among the starts of the plan that it was made from
    attempt: int  # its place among the ways to lay that out, or -1 if it is as it was
    remedies: list[str]  # that went into it
    fingerprint: int  # of its lightpaths
    step: int  # of the margin loop, whose margin the restorations keep unless each may have its own
    due: list[int]  # the failures to restore, by their places in `failures_of`
    lacking: list[Lacking] = field(default_factory=list)  # [failure]: so far. What the others lack is bought anyway.
    is_ungroomed: bool = False  # it is of the direct plan of a run with grooming. Those rounds count from 0 again.


@dataclass(frozen=True)
class Proposal:
    task: Task
    plan: PlanTables  # with no restorations yet


@dataclass(frozen=True)
class Findings:
    """Of one failure."""

    number: int
    figures: FailureFigures
    unrestored: list[Unrestored]
    unserved_gbps: float  # summed over the years
    weakens: bool  # the loss of its neighbours takes a survivor under its threshold
    lacking: Lacking
    is_crowded: bool  # slots or margins made it do with less than it wanted
    full_links: list[int]  # if so, these had hardly any slots left


@dataclass(frozen=True)
class Restored:
    """Of some failures."""

    table: pd.DataFrame
    findings: list[Findings]


@dataclass(frozen=True)
class Round:
    proposal: Proposal
    restored: list[Restored]
