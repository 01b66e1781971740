"""The one rule for which step comes next, and which step the loop keeps."""

from collections.abc import Sequence

from jesm.costs.ranking import rank_outcome
from jesm.model.findings import Outcome
from jesm.settings import Settings


def next_step(last: Outcome, settings: Settings) -> int | None:
    """The number of the step after this checked one, or None if the loop ends. The loop starts with step 0."""
    if settings.margin == "excessive" or not last.passed:
        return None
    return last.next_step


def is_plan(outcome: Outcome, settings: Settings) -> bool:
    """Under the cost objective even a plan that serves nothing is one, and says why."""
    return outcome.passed and not outcome.reason and (outcome.throughput_gbps > 0 or settings.objective == "cost")


def best_step(steps: Sequence[Outcome], settings: Settings) -> int | None:
    """The place of the best step that passed; of equals, the earliest, which has the most margin left."""
    plans = [index for index, step in enumerate(steps) if is_plan(step, settings)]
    return max(plans, key=lambda index: rank_outcome(steps[index], settings), default=None)


def step_to_refine(steps: Sequence[Outcome], settings: Settings) -> int | None:
    """The best step. Failing that, a margin for each lightpath or a lighter load may yet rescue the last."""
    best = best_step(steps, settings)
    if settings.margin != "per_lightpath":
        return best if settings.power == "per_lightpath" else None
    if best is None and (steps[-1].throughput_gbps > 0 or may_lighten(settings)):
        return len(steps) - 1
    return best


def may_lighten(settings: Settings) -> bool:
    """The paper's provisioners and spacing strategies are there to be compared at the load that is set."""
    return settings.provisioner == "fast" and settings.may_move_lightpaths
