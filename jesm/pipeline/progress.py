"""The lines that the workflow and `jesm plan` print as their jobs end."""

from jesm.base.money import money
from jesm.pipeline.driver import CHOOSE_RETUNES, Job, Signal
from jesm.settings import Settings

ANNOUNCED = ("qot_check", "refine", "leave_room")  # the stages that may have a line


def run_name(run: str, is_groomed: bool, search: int, variant: int) -> str:
    retunes = variant - CHOOSE_RETUNES.variant + 1
    title = f"retunes {retunes}" if retunes > 0 else f"variant {variant}"
    parts = {title: variant, f"effort {2**search}": search, "groomed": is_groomed}
    return ", ".join([run, *(text for text, applies in parts.items() if applies)])


def line(job: Job, signal: Signal, settings: Settings) -> str:
    """Say what a job has found, or give nothing if that is not worth a line.

    At least cost a step's figures are far from the plan's, which has years, grooming and spares. So they are left out.
    """
    outcome, failures = signal.outcome, len(signal.due)
    if settings.objective == "cost" and job.variant:  # there may be dozens, so each gets one line
        is_first = job.stage == "qot_check" and not outcome.step and not job.is_groomed
        return "Planning this alternative" if is_first else ""
    if failures and job.stage == "leave_room":
        return f"Restoring {failures} failure{'s' * (failures != 1)}, round {job.number + 1}"
    if settings.objective == "cost":
        return f"Step {outcome.step} of the margin loop is done" if job.stage == "qot_check" else ""
    if job.stage == "qot_check":
        parts = [f"Step {outcome.step:<2}", f"margin {outcome.margin_db:5.2f} dB"]
    elif job.stage == "refine" and outcome.is_refined:
        parts = ["Refined", "own margins    "]
    else:
        return ""
    if outcome.min_q_db is None:
        parts.append("no plan" if outcome.reason else "no lightpaths")
    else:
        parts += [f"{outcome.throughput_gbps / 1000:8,.3f} Tb/s", f"cost {money(outcome.cost):>7}"]
        parts += [f"residual margin {outcome.min_q_db:5.2f} dB", "passed" if outcome.passed else "failed"]
    return "  ".join([*parts, *["(time limit reached)"] * outcome.timed_out])
