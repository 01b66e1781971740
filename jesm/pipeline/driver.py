"""The driver says which jobs must run before a given one. It is the only place that knows the order of the work.

A search is all the stages from the routes to the restorations, at one effort. A run has one search, or with a high
`effort` several. With `retune` they are all repeated for each of a few sets of retunes. The run is done when its
`RESULT` job is. `jesm.plan` asks for that job's predecessors and runs them in its own process. Each rule of the
workflow asks for the predecessors of its own job, and Snakemake runs them.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count, product
from typing import Any, NamedTuple

from jesm.model.findings import Outcome
from jesm.optimise import loop
from jesm.pipeline.stages import STAGES, STEP, WRITER_OF
from jesm.settings import Settings, efforts_up_to

_FEWEST_BATCHES, _BATCH = 8, 6  # a job's start takes longer than most failures do


class Job(NamedTuple):
    stage: str
    is_groomed: bool = False  # it belongs to the second optical run, for the traffic between grooming nodes
    number: int = 0  # of its step of the margin loop, or of its round of restoration
    batch: int = 0  # of the failures of that round
    search: int = 0  # it belongs to this of the run's searches, each with twice the effort of the one before
    retuning: int = 0  # its search takes this set of retunes as done, or none if it is 0


class Signal(NamedTuple):
    """This is the part of a job's output that decides which jobs follow."""

    outcome: Outcome
    due: Sequence[int] = ()  # the failures of a round, or the sets of retunes

    @classmethod
    def of(cls, record: Any) -> "Signal":
        return cls(record.outcome, getattr(record, "due", ()))


RESULT, CHOOSE_RETUNES = Job("result"), Job("choose_retunes")
MOST_RETUNE_SETS = 6


def batches(failures: Sequence[int]) -> list[Sequence[int]]:
    """Share a round's failures among its jobs."""
    jobs = min(len(failures), max(_FEWEST_BATCHES, len(failures) // _BATCH))
    return [failures[number::jobs] for number in range(jobs)]


class Driver:
    def __init__(self, settings: Settings, signal_of: Callable[[Job], Signal]) -> None:
        """`signal_of` runs the job if need be. In the workflow it raises instead, which makes Snakemake run it."""
        self.settings, self.signal_of = settings, signal_of

    def before(self, job: Job) -> list[Job]:
        """List the jobs whose outputs this one reads."""
        return list(dict.fromkeys(own for name in STAGES[job.stage].reads.split() for own in self._behind(name, job)))

    def _behind(self, argument: str, job: Job) -> Iterator[Job]:
        settings, beside = self.settings, partial(Job, search=job.search, retuning=job.retuning)
        if job.retuning:
            yield CHOOSE_RETUNES
        if argument in ("inputs", "case") and job.is_groomed:
            yield beside("groom")
        if argument == "searches":
            due = self.signal_of(CHOOSE_RETUNES).due if settings.retune != "none" else ()
            for retuning, search in product((0, *due), range(len(efforts_up_to(settings.effort)))):
                for name in ("runs", "designs", "rounds"):
                    yield from self._behind(name, job._replace(search=search, retuning=retuning))
        elif argument == "case":
            yield beside("routes", job.is_groomed)
        elif argument == "first_step":
            yield beside("qot_check", job.is_groomed)
        elif argument == "steps":
            yield from self._margin_loop(beside("qot_check", job.is_groomed))
        elif argument == "runs":
            for is_groomed in (False, True) if settings.grooms else (False,):
                refine = beside("refine", is_groomed)
                yield from (*self.before(refine), refine)
                if settings.objective == "cost":
                    yield beside("plan_years", is_groomed)
        elif argument == "designs" and settings.has_flows:
            yield beside("assign_flows")
        elif argument == "rounds" and settings.restores:
            yield from self._rounds(
                beside("leave_room"), count() if job.stage == RESULT.stage else iter(range(job.number))
            )
        elif writer := WRITER_OF.get(argument):
            is_numbered = writer in STEP or writer.name == "leave_room"
            yield beside(writer.name, job.is_groomed, job.number if is_numbered else 0)

    def _margin_loop(self, first_check: Job) -> Iterator[Job]:
        """Each step has a lower margin than the one before, until the QoT check fails."""
        step: int | None = 0
        while step is not None:
            yield (check := first_check._replace(number=step))
            step = loop.next_step(self.signal_of(check).outcome, self.settings)

    def _rounds(self, first_proposal: Job, numbers: Iterator[int]) -> Iterator[Job]:
        """Each round proposes a design and restores its failures, until a proposal has none that are due."""
        for number in numbers:
            yield (proposal := first_proposal._replace(number=number))
            if not (due := self.signal_of(proposal).due):
                return
            yield from (proposal._replace(stage="restore_failures", batch=batch) for batch in range(len(batches(due))))
