"""The one rule for when the loop stops, and which step it keeps. Both work on the stages' `info`."""

from collections.abc import Mapping, Sequence
from typing import Any


def ends_loop(step: Mapping[str, Any], margin: str) -> bool:
    return margin == "excessive" or not step["passed"] or step["margin_db"] <= 0


def best_step(steps: Sequence[Mapping[str, Any]]) -> int | None:
    """The passing step that carries most; of equals, the earliest, which has the most margin left."""
    carrying = [index for index, step in enumerate(steps) if step["passed"] and step["throughput_gbps"] > 0]
    return max(carrying, key=lambda index: steps[index]["throughput_gbps"], default=None)


def step_to_refine(steps: Sequence[Mapping[str, Any]], margin: str, power: str) -> int | None:
    """The best step. Failing that, a margin for each lightpath may yet rescue the step that failed its QoT check."""
    if margin != "per_lightpath":
        return best_step(steps) if power == "per_lightpath" else None
    best = best_step(steps)
    return len(steps) - 1 if best is None and steps[-1]["throughput_gbps"] > 0 else best
