"""Controls the margin loop of arXiv:2106.07536, which finds just enough SNR margin for nonlinear interference.

Each step tries to plan the network with one margin for all lightpaths. Step 0 takes the worst case, a full band on
every link. Each later step lowers the margin by `margin_step_db`, which allows faster transceiver modes. The loop ends
when a plan fails the quality-of-transmission (QoT) check, or a lower margin would allow no more modes. With
`margin: excessive` it ends after step 0. One step is then kept, and may be refined with a margin or a power for each
lightpath.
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
    """Tell whether a step gave a plan. When cost is minimised, even a plan that serves nothing counts."""
    return outcome.passed and not outcome.reason and (outcome.throughput_gbps > 0 or settings.objective == "cost")


def best_step(steps: Sequence[Outcome], settings: Settings) -> int | None:
    """Return the index of the plan that serves most, and then costs least. Of equals, the earliest has most margin."""
    plans = [index for index, step in enumerate(steps) if is_plan(step, settings)]
    return max(plans, key=lambda index: rank_outcome(steps[index], settings), default=None)


def step_to_refine(steps: Sequence[Outcome], settings: Settings) -> int | None:
    """Return the index of the step to refine, usually the best one, or None if there is nothing to refine.

    If no step gave a plan, `margin: per_lightpath` may still rescue the last one, if need be with fewer lightpaths.
    """
    best = best_step(steps, settings)
    if settings.switches:  # refinement moves each lightpath by itself, and would part a switch's two paths
        return None
    if settings.margin != "per_lightpath":
        return best if settings.power == "per_lightpath" else None
    if best is None and (steps[-1].throughput_gbps > 0 or may_lighten(settings)):
        return len(steps) - 1
    return best


def may_lighten(settings: Settings) -> bool:
    """Tell whether refinement may fill less of the band than the setting `load` allows.

    The paper's provisioners and spacing strategies may not, since they are there to be compared at the set load.
    """
    return settings.provisioner == "fast" and settings.may_move_lightpaths
