"""Runs the driver's jobs one after another in this process, and keeps their outputs in memory."""

from collections.abc import Callable
from typing import Any

from jesm.model.inputs import Inputs
from jesm.pipeline.driver import RESULT, Driver, Job, Signal
from jesm.pipeline.runner import Runner
from jesm.results.plan import PlanTables
from jesm.settings import Settings


def run(
    inputs: Inputs,
    settings: Settings,
    progress: Callable[[str], None] = lambda _: None,
    ended: Callable[[Job, Signal], None] = lambda job, signal: None,
) -> PlanTables:
    """`progress` hears what is under way, and `ended` hears of each job but the last as it ends."""
    runner, outputs = Runner(inputs, settings, progress), dict[Job, Any]()

    def output_of(job: Job) -> Any:
        if job not in outputs:
            earlier = {own: output_of(own) for own in driver.before(job)}
            progress(f"Working on {job.stage.replace('_', ' ')}")
            outputs[job] = runner.run(job, earlier)
            if job != RESULT:
                ended(job, Signal.of(outputs[job]))
        return outputs[job]

    driver = Driver(settings, lambda job: Signal.of(output_of(job)))
    plan: PlanTables = output_of(RESULT)
    return plan
