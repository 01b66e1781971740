"""The lines that the workflow and `jesm plan` print as they go."""

from jesm.model.findings import Outcome


def step_line(run: str, outcome: Outcome, refined: bool = False) -> str:
    """`run` may be padded to line up with other runs, or be empty."""
    step = "Refined" if refined else f"Step {outcome.step:<2}"
    margin = "own margins    " if refined else f"margin {outcome.margin_db:5.2f} dB"
    if outcome.min_q_db is None:
        result = "no plan" if outcome.reason else "no lightpaths"
    else:
        figures = f"{outcome.throughput_gbps / 1000:8,.3f} Tb/s  cost {outcome.cost:7,.6g}"
        result = f"{figures}  least Q {outcome.min_q_db:5.2f} dB  {'passed' if outcome.passed else 'failed'}"
    parts = [run, step, margin, result, "(time limit reached)" if outcome.timed_out else ""]
    return "  ".join(filter(None, parts))


def round_line(number: int, failures: int) -> str:
    """As a round of restoration begins. The first has the number 0."""
    return f"Restoring {failures} failure{'s' * (failures != 1)}, round {number + 1}"


def groomed_name(run: str) -> str:
    """Of a run's second loop, which plans the traffic between the stops."""
    return f"{run}, groomed"
