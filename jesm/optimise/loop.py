"""These rules decide which step of the margin loop comes next, and which step is kept.

A step is one plan, made with one margin for nonlinear interference. Step 0 takes the worst case. The loop then lowers
the margin, which allows faster modes, until a plan fails the QoT check or a lower margin would allow no more modes.
"""

from collections.abc import Sequence

from jesm.costs.ranking import rank_outcome
from jesm.model.findings import Outcome
from jesm.settings import Settings


def next_step(last: Outcome, settings: Settings) -> int | None:
    """Return the number of the step that follows this checked one, or None if the loop ends."""
    if settings.margin == "excessive" or not last.passed:
        return None
    return last.next_step


def is_plan(outcome: Outcome, settings: Settings) -> bool:
    """Tell whether a step gave a plan. Under the cost objective even one that serves nothing counts, and says why."""
    return outcome.passed and not outcome.reason and (outcome.throughput_gbps > 0 or settings.objective == "cost")


def best_step(steps: Sequence[Outcome], settings: Settings) -> int | None:
    """Return the index of the best step that passed; of equals, the earliest, which has the most margin left."""
    plans = [index for index, step in enumerate(steps) if is_plan(step, settings)]
    return max(plans, key=lambda index: rank_outcome(steps[index], settings), default=None)


def step_to_refine(steps: Sequence[Outcome], settings: Settings) -> int | None:
    """Return the index of the step to refine, which is the best one, or None if there is nothing to refine.

    If no step gave a plan, a margin for each lightpath or a lighter load may still rescue the last one.
    """
    best = best_step(steps, settings)
    if settings.margin != "per_lightpath":
        return best if settings.power == "per_lightpath" else None
    if best is None and (steps[-1].throughput_gbps > 0 or may_lighten(settings)):
        return len(steps) - 1
    return best


def may_lighten(settings: Settings) -> bool:
    """Tell whether refinement may plan at a lighter load than the one that is set.

    The paper's provisioners and spacing strategies may not, since they are there to be compared at the set load.
    """
    return settings.provisioner == "fast" and settings.may_move_lightpaths
