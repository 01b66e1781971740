"""A config, laid out as cache paths for the rules to ask for."""

import json
import os
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from jesm.base.console import say
from jesm.base.errors import InputError
from jesm.base.files import write_file
from jesm.formats.parquet import read_outcome
from jesm.formats.read import READ_SETTINGS
from jesm.model.findings import Outcome
from jesm.model.inputs import Inputs
from jesm.optimise import loop, stages
from jesm.pipeline.config import Config, Run
from jesm.pipeline.progress import groomed_name
from jesm.pipeline.reading import read_run
from jesm.pipeline.workflow import keys, layout
from jesm.pipeline.workflow.sizes import Size
from jesm.settings import with_implied

FOLDERS = ("inputs", "grooming", *keys.STAGE_FOLDERS, "restoration", "result", "report")
CACHE_LOCK = ".jesm-run-lock"
_WRITER = {stage.writes: stage for stage in stages.BY_NAME.values()}


@dataclass(frozen=True)
class Task:
    """A run, with the key of each of its folders."""

    run: Run
    settings: dict[str, Any]  # its settings, as JSON values
    keys: dict[str, str]
    content: str  # the digest of its inputs
    notes: tuple[str, ...]  # what their readers assumed
    size: Size
    shares_by_year: bool  # its routes depend on the discount rate
    groomed: "Task | None" = None  # with grooming: the second run, for the traffic between the stops

    @property
    def with_groomed(self) -> list["Task"]:
        return [self.groomed, self] if self.groomed else [self]


class Project:
    """Reads every run's inputs, so that bad input stops the workflow before any job starts."""

    def __init__(self, config: Config, absolute: bool = False) -> None:
        self.config, self.cache = config, _for_snakemake(config.cache_dir, absolute)
        self._read: dict[str, tuple[Inputs, str]] = {}
        self._stamps: dict[frozenset[str], str] = {}
        self._listings: dict[str, list[layout.Entry]] = {}
        self.lock: Any = None
        runs = {run.name: run for run in config.runs}
        bases = {run.name: filter(None, [run.settings.builds_on]) for run in config.runs}
        self.tasks: dict[str, Task] = {}
        for name in TopologicalSorter(bases).static_order():
            self.tasks[name] = self._task(runs[name])
        self.scenarios = tuple(dict.fromkeys(run.scenario for run in config.runs))
        # Runs that share a folder agree on all that it depends on, so any of them describes it.
        every = [own for task in self.tasks.values() for own in task.with_groomed]
        self.by_key = {(folder, key): task for task in every for folder, key in task.keys.items()}

    def _task(self, run: Run) -> Task:
        values = run.settings.plain()
        deciding = values if run.settings.lit is not None else [values[name] for name in READ_SETTINGS]
        reading = keys.digest(deciding, "protection" in run.settings.model_fields_set)
        try:
            if reading not in self._read:
                inputs = read_run(run.settings, self.config.folder)
                self._read[reading] = inputs, keys.inputs_digest(inputs)
            inputs, content = self._read[reading]
            run = replace(run, settings=with_implied(run.settings, inputs.implied_settings))
        except InputError as error:
            raise InputError(f"{error} (In scenario {run.scenario!r} of {self.config.label}.)") from None
        values = run.settings.plain()
        base = self.tasks[run.settings.builds_on].keys["result"] if run.settings.builds_on else None
        by_year = keys.shares_by_year(inputs)
        run_keys = keys.run_keys(values, content, inputs.notes, base, run.settings.grooms, by_year)
        task = Task(run, values, run_keys, content, inputs.notes, Size.of(inputs, run.settings), by_year)
        if run.settings.grooms:
            return replace(task, groomed=replace(task, keys=keys.groomed_keys(values, run_keys["inputs"], by_year)))
        return task

    def runs_sharing(self, folder: str, key: str) -> list[str]:
        tasks = [self.tasks[run.name] for run in self.config.runs]
        groomed = [task.groomed for task in tasks if task.groomed and folder != "inputs"]
        return [task.run.name for task in tasks if task.keys.get(folder) == key] + [
            groomed_name(task.run.name) for task in groomed if task.keys.get(folder) == key
        ]

    def path(self, folder: str, name: str, key: str = "{key}") -> str:
        return f"{self.cache}/{folder}/{key}/{name}"

    def stored_inputs(self, key: str = "{key}", folder: str = "inputs") -> str:
        """The file that is written last, and stands for all of them."""
        return self.path(folder, "inputs/notes.json", key)

    def summary(self, key: str = "{key}") -> str:
        """The file that is written last, and stands for a run's plan."""
        return self.path("result", f"{layout.PLAN}/summary.json", key)

    def proposal(self, key: str = "{key}", number: int | str = "{round}") -> str:
        return self.path("restoration", f"{number}/{layout.PROPOSAL}", key)

    def findings(self, key: str = "{key}", number: int | str = "{round}", batch: int | str = "{batch}") -> str:
        return self.path("restoration", f"{number}/{batch}/{layout.FINDINGS}", key)

    def stage_file(self, stage: stages.Stage, name: str, key: str = "{key}", step: str = "{step}") -> str:
        return self.path(stage.cache, f"{step}/{name}" if stage in stages.STEP else name, key)

    def written(self, task: Task, stage: stages.Stage, step: str = "") -> str:
        return self.stage_file(stage, f"{stage.writes}.parquet", task.keys[stage.cache], step)

    def files_read(self, task: Task, reads: Collection[str], step: str = "") -> dict[str, str]:
        """The files behind a stage's arguments, by name. A case is made of the inputs and the routes."""
        names = [stages.ROUTES.writes, *reads] if "case" in reads else reads
        written = {name: self.written(task, _WRITER[name], step) for name in names if name in _WRITER}
        folder = "grooming" if "grooming" in task.keys else "inputs"
        return {"inputs": self.stored_inputs(task.keys[folder], folder), **written}

    def base_plan(self, task: Task) -> dict[str, str]:
        name = task.run.settings.builds_on
        return {"base": self.summary(self.tasks[name].keys["result"])} if name else {}

    def after_loop(self, task: Task, check: Callable[..., Any]) -> dict[str, dict[str, Any]]:
        """The files that each rule after the loop reads, by name. A rule that the run does not need is left out.

        `check(key=, step=)` raises, as a Snakemake checkpoint does, for a step that is yet to run.
        """
        last, paths, settings = stages.STEP[-1], list[str](), task.run.settings
        step: int | None = 0
        while step is not None:
            check(key=task.keys[last.cache], step=step)
            paths.append(self.written(task, last, str(step)))
            step = loop.next_step(outcome_of(paths[-1]), settings)
        outcomes, case = [outcome_of(path) for path in paths], self.files_read(task, ["case"])
        files: dict[str, dict[str, Any]] = {"result": {**case, "steps": paths}}
        if (start := loop.step_to_refine(outcomes, settings)) is not None:
            files["refine"] = case | {"checked": paths[start]}
            files["result"]["refined"] = self.written(task, stages.REFINE)
        if (start := loop.step_to_build(outcomes, settings)) is not None:
            files["plan_years"] = case | {"first": paths[0], "best": files["result"].get("refined", paths[start])}
            files["result"]["built"] = self.written(task, stages.YEARS)
        return files

    def for_result(self, task: Task, check: Callable[..., Any]) -> dict[str, Any]:
        files = self.after_loop(task, check)["result"]
        second = self.after_loop(task.groomed, check)["result"] if task.groomed else {}
        return files | {f"{layout.GROOMED}{name}": path for name, path in second.items()}

    def rounds(self, task: Task, check: Callable[..., Any], count: int | None) -> dict[str, list[str]]:
        """The files of so many rounds of restoration, or of all. `check(key=, round=)` is as in `after_loop`."""
        key, proposals, findings = task.keys.get("restoration"), list[str](), list[str]()
        while key and (number := len(proposals)) != count:
            check(key=key, round=number)
            proposals.append(self.proposal(key, number))
            if not (batches := layout.batches(json.loads(Path(proposals[-1]).read_bytes())["due"])):
                break
            findings += [self.findings(key, number, batch) for batch in range(len(batches))]
        return {name: paths for name, paths in (("proposals", proposals), ("findings", findings)) if paths}

    def report_key(self, scenarios: Collection[str]) -> str:
        listing = [
            layout.Entry(run.name, run.folder, run.scenario, run.swept, self.tasks[run.name].keys["result"])
            for run in self.config.runs
            if run.scenario in scenarios
        ]
        key = keys.digest([asdict(entry) for entry in listing], keys.code_key(keys.REPORT_JOB))
        self._listings[key] = listing
        return key

    def summaries(self, report_key: str) -> list[str]:
        if report_key not in self._listings:  # its file was asked for by name
            self.stamp(self.scenarios)
        return sorted({self.summary(entry.key) for entry in self._listings[report_key]})

    def stamp_pattern(self) -> str:
        """The file that says that a report and its runs were copied to this config's results folder."""
        target = keys.digest(str(self.config.results_dir.resolve()), keys.code_key(keys.PUBLISH_JOB))
        return self.path("report", f"published-{target}")

    def stamp(self, scenarios: Collection[str]) -> str:
        """The file to ask for, to have these scenarios published. It is removed if their results are not in place."""
        chosen = frozenset(scenarios)
        if chosen not in self._stamps:
            key = self.report_key(chosen)
            self._stamps[chosen] = self.stamp_pattern().format(key=key)
            listing = Path(self.path("report", layout.LISTING, key))
            if self.lock and not listing.exists():
                write_file(listing, json.dumps([asdict(entry) for entry in self._listings[key]]).encode())
            if not layout.is_published(self.config.results_dir, key):
                Path(self._stamps[chosen]).unlink(missing_ok=True)
        return self._stamps[chosen]

    def published_table(self) -> str | None:
        """Of the scenarios that were asked for, if they are published."""
        for stamp in map(Path, self._stamps.values()):
            if stamp.exists() and layout.is_published(self.config.results_dir, stamp.parent.name):
                return (stamp.parent / layout.TABLE).read_text(encoding="utf-8")
        return None


def outcome_of(path: str) -> Outcome:
    return _outcome(path, os.stat(path).st_mtime_ns)  # a forced job writes the same path again


@lru_cache(maxsize=100_000)
def _outcome(path: str, written_ns: int) -> Outcome:
    return Outcome(**read_outcome(Path(path)))


def lock_cache(cache_dir: Path) -> Any:
    """Wait for any other run on this cache. The lock lasts until it is released or the process ends."""
    from filelock import FileLock, Timeout

    try:
        cache_dir.mkdir(parents=True, exist_ok=True)
        lock = FileLock(cache_dir.resolve() / CACHE_LOCK, thread_local=False, is_singleton=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            say(f"Waiting for another JESM run that is using {cache_dir}.")
            lock.acquire()
    except OSError as error:
        raise InputError(
            f"{cache_dir}: cannot write there ({error.strerror}). Set results_dir to another folder."
        ) from None
    return lock


def _for_snakemake(folder: Path, absolute: bool) -> str:
    """Snakemake reads braces in a path as wildcards."""
    inside = folder.resolve().is_relative_to(Path.cwd().resolve())
    path = os.path.relpath(folder.resolve()) if inside and not absolute else str(folder.resolve())
    if "{" in path or "}" in path:
        raise InputError(
            f"{folder}: Snakemake cannot use a path with braces. Run from inside that folder, or rename it."
        )
    return path
