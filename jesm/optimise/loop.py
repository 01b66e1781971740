"""The one rule for which step comes next, and which step the loop keeps."""

from collections.abc import Sequence

from jesm.optimise.records import Outcome
from jesm.settings import Settings


def next_step(last: Outcome, settings: Settings) -> int | None:
    """The number of the step after this checked one, or None if the loop ends. The loop starts with step 0."""
    if settings.margin == "excessive" or not last.passed:
        return None
    return last.next_step


def best_step(steps: Sequence[Outcome]) -> int | None:
    """The place of the passing step that carries most; of equals, the earliest, which has the most margin left."""
    carrying = [index for index, step in enumerate(steps) if step.passed and step.throughput_gbps > 0]
    return max(carrying, key=lambda index: steps[index].throughput_gbps, default=None)


def step_to_refine(steps: Sequence[Outcome], settings: Settings) -> int | None:
    """The best step. Failing that, a margin for each lightpath may yet rescue the step that failed its QoT check."""
    best = best_step(steps)
    if settings.margin != "per_lightpath":
        return best if settings.power == "per_lightpath" else None
    if best is None and steps[-1].throughput_gbps > 0:
        return len(steps) - 1
    return best
