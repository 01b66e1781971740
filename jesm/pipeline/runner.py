"""Runs one job: makes its stage's arguments from the outputs of the jobs before it, and calls the stage."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from jesm.model.expansion import Expanded
from jesm.model.inputs import Inputs
from jesm.optimise import loop
from jesm.optimise.case import Case
from jesm.optimise.linear import watching_the_clock
from jesm.pipeline.driver import CHOOSE_NETWORKS, CHOOSE_RETUNES, RESULT, Job, batches, chooser_of
from jesm.pipeline.stages import CASE_SETTINGS, STAGES, WRITER_OF
from jesm.planning.expansion.networks import network_with
from jesm.planning.restoration.records import Round
from jesm.planning.runs import Run, Runs, Search
from jesm.planning.variants import Variant
from jesm.settings import Settings


def shares_by_year(inputs: Inputs) -> bool:
    """Tell whether named demands may share connections over several years. Grooming names rows by protection."""
    return len(inputs.years) > 1 and (inputs.traffic.is_named or not np.isnan(inputs.traffic.protected).all())


def _variant_of(job: Job, outputs: Mapping[Job, Any]) -> Variant:
    if not job.variant or job.stage == CHOOSE_RETUNES.stage:
        return Variant()
    chooser = chooser_of(job.variant)
    variant: Variant = outputs[chooser].proposed[job.variant - chooser.variant]
    return variant


class Runner:
    def __init__(self, inputs: Inputs, settings: Settings, progress: Callable[[str], None]) -> None:
        self.inputs, self.settings, self.progress = inputs, settings, progress
        # These are by variant. A stage keeps in the memo what its later jobs need, if they run in this process.
        self.memos = defaultdict[int, dict[str, Any]](dict)
        self.cases: dict[tuple[bool, int, int], Case] = {}  # of each search's two runs. Each is slow to build.
        self.problems: dict[int, Expanded] = {}

    def settings_of(self, job: Job, outputs: Mapping[Job, Any]) -> Settings:
        """Give the settings of the job's search. Its variant's retunes and additions are paid for out of any budget."""
        settings = self.settings.of_search(job.search)
        if settings.budget is None:
            return settings
        return settings.model_copy(update={"budget": settings.budget - _variant_of(job, outputs).reserved})

    def run(self, job: Job, outputs: Mapping[Job, Any]) -> Any:
        """`outputs` are those of the jobs that the driver puts before this one, in its order."""
        stage = STAGES[job.stage]
        settings = self.settings if job == RESULT else self.settings_of(job, outputs)
        arguments = _Arguments(self, job, outputs, settings.only(stage.declared(shares_by_year(self.inputs))))
        function = getattr(import_module(f"jesm.{stage.module}"), stage.name)
        with watching_the_clock() as clock:
            record = function(*map(arguments.get, stage.reads.split()))
        if clock.timed_out and job != RESULT:
            return replace(record, outcome=replace(record.outcome, timed_out=True))
        return record


class _Arguments:
    def __init__(self, runner: Runner, job: Job, outputs: Mapping[Job, Any], settings: Settings) -> None:
        self.runner, self.job, self.outputs, self.settings = runner, job, outputs, settings
        self.variant = _variant_of(job, outputs)

    def _written(self, name: str, is_groomed: bool = False) -> list[Any]:
        writer = WRITER_OF[name].name, is_groomed
        return [record for job, record in self.outputs.items() if (job.stage, job.is_groomed) == writer]

    def get(self, name: str) -> Any:
        job = self.job
        makers: dict[str, Callable[[], Any]] = {
            "inputs": lambda: self._inputs(job.is_groomed),
            "as_read": lambda: self.runner.inputs,
            "given_routes": lambda: None if job.is_groomed else self.variant.routes,
            "placed": lambda: None if job.is_groomed else self.variant.placed,
            "turn": lambda: [*CHOOSE_NETWORKS, CHOOSE_RETUNES].index(job),
            "settings": lambda: self.settings,
            "case": lambda: self._case(job.is_groomed),
            "step": lambda: job.number,
            "first_step": lambda: self._written("checked", job.is_groomed)[0],
            "steps": lambda: self._written("checked", job.is_groomed),
            "progress": lambda: self.runner.progress,
            "memo": lambda: self.runner.memos[job.variant],
            "searches": lambda: list(self._searches()),
            "runs": self._runs,
            "designs": self._designs,
            "rounds": self._rounds,
            "batch": lambda: batches(self.get("proposal").due)[job.batch],
            "timed_out": lambda: any(record.outcome.timed_out for record in self.outputs.values()),
        }
        return makers[name]() if name in makers else self._written(name, job.is_groomed)[0]

    def _searches(self) -> Iterator[Search]:
        """Yield the searches by variant, and each variant's by rising effort."""
        choices = {job: record for job, record in self.outputs.items() if job.stage == CHOOSE_RETUNES.stage}
        by_search = defaultdict[Job, dict[Job, Any]](dict)
        for job, record in self.outputs.items():
            if job not in choices:
                by_search[RESULT._replace(search=job.search, variant=job.variant)][job] = record
        for job in sorted(by_search, key=lambda job: (job.variant, job.search)):
            own = _Arguments(self.runner, job, by_search[job] | choices, self.runner.settings_of(job, choices))
            yield Search(own.variant, own._problem(), own._runs(), own._designs(), own._rounds())

    def _problem(self) -> Expanded:
        runner, number = self.runner, self.job.variant
        if number not in runner.problems:
            runner.problems[number] = network_with(runner.inputs, runner.settings, self.variant.additions)
        return runner.problems[number]

    def _inputs(self, is_groomed: bool) -> Inputs:
        inputs = self.variant.searched(self._problem().inputs, self.runner.settings)
        return self._written("topology")[0].inputs(inputs) if is_groomed else inputs

    def _case(self, is_groomed: bool) -> Case:
        settings, cases = self.settings, self.runner.cases
        if is_groomed and settings.budget is not None:
            left = settings.budget - self._written("topology")[0].transit_cost
            settings = settings.model_copy(update={"budget": left})
        if (run := (is_groomed, self.job.search, self.job.variant)) not in cases:
            routes = self._written("routes", is_groomed)[0]
            cases[run] = Case(self._inputs(is_groomed), routes, settings.only(CASE_SETTINGS))
        return cases[run].with_settings(settings)

    def _run(self, is_groomed: bool) -> Run:
        refined, built = self._written("refined", is_groomed), self._written("built", is_groomed)
        return Run(self._case(is_groomed), self._written("checked", is_groomed), refined[0], (built or refined)[0])

    def _runs(self) -> Runs:
        topology = self._written("topology")
        return Runs(self._run(False), self._run(True), topology[0]) if topology else Runs(self._run(False))

    def _designs(self) -> Any:
        """Give the designs that are plans, the best first."""
        if alternatives := self._written("alternatives"):
            return alternatives[0].designs
        design = self._run(False).design
        return [design] if loop.is_plan(design.outcome, self.settings) else []

    def _rounds(self) -> list[Round]:
        restored = [(job.number, design) for job, design in self.outputs.items() if job.stage == "restore_failures"]
        return [
            Round(proposal, [design for own, design in restored if own == number])
            for number, proposal in enumerate(self._written("proposal"))
            if proposal.due
        ]
