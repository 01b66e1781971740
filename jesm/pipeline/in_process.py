"""Runs the driver's jobs without Snakemake, and keeps their outputs in memory.

With several cores, the batches of a round of restoration and the groomed run go to worker processes. A job's output
depends only on those of the jobs before it, so the plan is the same for any number of cores.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from functools import cached_property
from typing import Any

from jesm.base import console
from jesm.base.errors import JesmError
from jesm.model.inputs import Inputs
from jesm.pipeline.driver import RESULT, Driver, Job, Signal, batches, network_rounds
from jesm.pipeline.runner import Runner
from jesm.results.plan import PlanTables
from jesm.settings import Settings, efforts_up_to

_worker: list["_Jobs"] = []  # in a worker process, the one that it keeps for all its tasks


def run(
    inputs: Inputs,
    settings: Settings,
    progress: Callable[[str], None] = lambda _: None,
    ended: Callable[[Job, Signal], None] = lambda *_: None,
    cores: int = 1,
) -> PlanTables:
    """`progress` hears what is under way, and `ended` hears of each job but the last as it ends."""
    with ExitStack() as cleanup:
        jobs = _Jobs(Runner(inputs, settings, progress), ended, cores, cleanup)
        if cores > 1 and settings.grooms:
            jobs.groomed_run = jobs.pool.submit(_groomed_run)
        try:
            plan: PlanTables = jobs.output_of(RESULT)
        except BrokenProcessPool:
            raise JesmError("A worker process was ended. If memory ran out, use fewer cores, with --cores.") from None
        return plan


class _Jobs:
    def __init__(self, runner: Runner, ended: Callable[[Job, Signal], None], cores: int, cleanup: ExitStack) -> None:
        self.runner, self.ended, self.cores, self.cleanup = runner, ended, cores, cleanup
        rounds = network_rounds(runner.inputs, runner.settings)
        self.driver = Driver(runner.settings, rounds, lambda job: Signal.of(self.output_of(job)))
        self.outputs: dict[Job, Any] = {}
        self.started: dict[Job, Future[Any]] = {}
        self.groomed_run: Future[dict[Job, Any]] | None = None

    @cached_property
    def pool(self) -> ProcessPoolExecutor:
        """A forked worker starts with the libraries and the kernels that this process has loaded."""
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        pool = ProcessPoolExecutor(self.cores, context, _start_worker, (self.runner.inputs, self.runner.settings))
        self.cleanup.callback(_stop, pool, set(multiprocessing.active_children()))
        return pool

    def output_of(self, job: Job) -> Any:
        if job not in self.outputs:
            self.outputs[job] = self._run(job)
            if job != RESULT:
                self.ended(job, Signal.of(self.outputs[job]))
        return self.outputs[job]

    def _run(self, job: Job) -> Any:
        earlier = {own: self.output_of(own) for own in self.driver.before(job)}
        if job.stage == "restore_failures":
            return self._restore(job, earlier)
        self.runner.progress(f"Working on {job.stage.replace('_', ' ')}")
        if self.groomed_run and (job.is_groomed or job.stage == "groom") and not job.variant:
            return self.groomed_run.result()[job]
        return self.runner.run(job, earlier)

    def _restore(self, job: Job, earlier: dict[Job, Any]) -> Any:
        """The first batch of a round starts all of them."""
        proposal = earlier[job._replace(stage="leave_room", batch=0)]
        shared = batches(proposal.due)
        done, count = sum(map(len, shared[: job.batch])), len(proposal.due)
        if not proposal.is_retry:
            done, count = done + proposal.order.index(proposal.due[0]), len(proposal.order)
        again = " again" if proposal.is_retry or proposal.layout else ""
        self.runner.progress(f"Restoring failure {done + 1} of {count}{again}")
        if self.cores == 1 or not job.number:  # the first round loads the kernels, which the workers then inherit
            return self.runner.run(job, earlier)
        if not job.batch:
            round_jobs = [job._replace(batch=batch) for batch in range(len(shared))]
            self.started = {own: self.pool.submit(_run_in_worker, own, earlier) for own in round_jobs}
        return self.started[job].result()


def _stop(pool: ProcessPoolExecutor, other_children: set[Any]) -> None:
    """After an error or Ctrl-C, the workers' present tasks are not waited for."""
    for worker in set(multiprocessing.active_children()) - other_children:
        worker.terminate()
    pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker(inputs: Inputs, settings: Settings) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()
    console.before_compiling.clear()
    _worker.append(_Jobs(Runner(inputs, settings, lambda _: None), lambda *_: None, 1, ExitStack()))


def _run_in_worker(job: Job, earlier: dict[Job, Any]) -> Any:
    return _worker[0].runner.run(job, earlier)


def _groomed_run() -> dict[Job, Any]:
    jobs = _worker[0]
    last_stage = "plan_years" if jobs.runner.settings.objective == "cost" else "refine"
    for search in range(len(efforts_up_to(jobs.runner.settings.effort))):
        jobs.output_of(Job(last_stage, is_groomed=True, search=search))
    return jobs.outputs
