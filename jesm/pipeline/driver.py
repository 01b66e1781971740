"""The driver says which jobs must run before a given one. It is the only place that knows the order of the work.

A search is all the stages from the routes to the restorations, at one effort. A run has one search, or with a high
`effort` several. They are all repeated for each variant of the problem, such as one with more fibres or with some
retunes. The run is done when its `RESULT` job is. `jesm.plan` asks for that job's predecessors and runs them in its
own process. Each rule of the workflow asks for the predecessors of its own job, and Snakemake runs them.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count, product
from typing import Any, NamedTuple

from jesm.model.expansion import has_links_to_come
from jesm.model.findings import Outcome
from jesm.model.inputs import Inputs
from jesm.optimise import loop
from jesm.pipeline.stages import STAGES, STEP, WRITER_OF
from jesm.planning.variants import MOST_NETWORKS, NETWORK_ROUNDS
from jesm.settings import Settings, efforts_up_to

_FEWEST_BATCHES, _BATCH = 8, 6  # a job's start takes longer than most failures do


class Job(NamedTuple):
    stage: str
    is_groomed: bool = False  # it belongs to the second optical run, for the traffic between grooming nodes
    number: int = 0  # of its step of the margin loop, or of its round of restoration
    batch: int = 0  # of the failures of that round
    search: int = 0  # it belongs to this of the run's searches, each with twice the effort of the one before
    variant: int = 0  # of the problem that its search is for. For a job that proposes variants, the first of those.


class Signal(NamedTuple):
    """This is the part of a job's output that decides which jobs follow."""

    outcome: Outcome
    due: Sequence[int] = ()  # the failures of a round, or the variants that are proposed

    @classmethod
    def of(cls, record: Any) -> "Signal":
        return cls(record.outcome, getattr(record, "due", ()))


RESULT = Job("result")
# Each of these jobs sees the searches of all earlier variants, and proposes variants that are numbered from its own.
CHOOSE_NETWORKS = [Job("choose_variants", variant=1 + turn * MOST_NETWORKS) for turn in range(NETWORK_ROUNDS)]
CHOOSE_RETUNES = Job("choose_variants", variant=1 + NETWORK_ROUNDS * MOST_NETWORKS)


def chooser_of(variant: int) -> Job:
    """Give the job that proposes this variant, which is not the first."""
    return [job for job in (*CHOOSE_NETWORKS, CHOOSE_RETUNES) if job.variant <= variant][-1]


def network_rounds(inputs: Inputs, settings: Settings) -> int:
    """Count the rounds that may propose networks. The first also proposes a search without the price table."""
    if settings.expansion or has_links_to_come(inputs):
        return NETWORK_ROUNDS
    return int(inputs.prices is not None and settings.objective == "cost")


def batches(failures: Sequence[int]) -> list[Sequence[int]]:
    """Share a round's failures among its jobs."""
    jobs = min(len(failures), max(_FEWEST_BATCHES, len(failures) // _BATCH))
    return [failures[number::jobs] for number in range(jobs)]


class Driver:
    def __init__(self, settings: Settings, network_rounds: int, signal_of: Callable[[Job], Signal]) -> None:
        """`signal_of` runs the job if need be. In the workflow it raises instead, which makes Snakemake run it."""
        self.settings, self.network_rounds, self.signal_of = settings, network_rounds, signal_of

    def before(self, job: Job) -> list[Job]:
        """List the jobs whose outputs this one reads."""
        return list(dict.fromkeys(own for name in STAGES[job.stage].reads.split() for own in self._behind(name, job)))

    def _behind(self, argument: str, job: Job) -> Iterator[Job]:
        settings, beside = self.settings, partial(Job, search=job.search, variant=job.variant)
        if job.variant and job.stage != CHOOSE_RETUNES.stage:
            yield chooser_of(job.variant)
        if argument in ("inputs", "case") and job.is_groomed:
            yield beside("groom")
        if argument == "searches":
            searches = range(len(efforts_up_to(settings.effort)) if job == RESULT else 1)
            for variant, search in product(self._variants_before(job), searches):
                for name in ("runs", "designs", "rounds"):
                    yield from self._behind(name, RESULT._replace(search=search, variant=variant))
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

    def _variants_before(self, job: Job) -> Iterator[int]:
        """The rounds of networks end with one that proposes none."""
        yield 0
        for chooser in CHOOSE_NETWORKS[: self.network_rounds]:
            if chooser == job or not (due := self.signal_of(chooser).due):
                break
            yield from (chooser.variant + number for number in due)
        if job == RESULT and self.settings.retune != "none":
            yield from (CHOOSE_RETUNES.variant + number for number in self.signal_of(CHOOSE_RETUNES).due)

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
