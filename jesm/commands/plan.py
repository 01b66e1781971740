"""`jesm plan` plans one network without Snakemake, and saves the result."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from jesm.api import Plan, save, unedited
from jesm.base.console import say
from jesm.base.errors import JesmError
from jesm.physics.snr import Physics
from jesm.pipeline import in_process, progress
from jesm.pipeline.driver import Job, Signal
from jesm.pipeline.reading import read
from jesm.report.text import overview
from jesm.results.folder import SUMMARY, check_writable
from jesm.results.summary import verdict
from jesm.settings import Settings
from jesm.verify.in_service import warnings_of


@contextlib.contextmanager
def _activity() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows what is under way beside a spinner, on a terminal that can draw one."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    with console.status("Starting", spinner="dots" if console.encoding.startswith("utf") else "line") as status:
        yield lambda text: status.update(Text(text))


def _save(plan: Plan, out: Path) -> None:
    if message := save(plan, out):
        say(f"Note: {message}")


def plan_into(out: Path, settings: Settings, cores: int) -> None:
    """Plan, and save to `out`. If no plan is found, an earlier result there is left as it is."""
    check_writable(out)
    name = out.resolve().name

    def announce(job: Job, signal: Signal) -> None:
        if text := progress.line(job, signal, settings):
            say(f"{progress.run_name(name, job.is_groomed, job.search, job.variant)}  {text}")

    with _activity() as show:
        inputs, settings = read(settings)
        for note in (*(f"Warning: {warning}" for warning in warnings_of(Physics(inputs, settings))), *inputs.notes):
            say(note)
        plan = unedited(in_process.run(inputs, settings, show, announce, cores))
    if plan.summary["status"] == "infeasible":
        refusal = f"{verdict(plan.summary)}. {plan.summary['reason']}"
        if (out / SUMMARY).exists():
            raise JesmError(f"{refusal} The earlier result in {out} is unchanged.")
        _save(plan, out)
        raise JesmError(refusal)
    _save(plan, out)
    print(f"{overview([(name, plan.summary)])}\nReport: {out / 'report.html'}")
