"""A config, laid out as cache paths for the rules to ask for."""

import json
import os
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from jesm.base.console import say
from jesm.base.errors import InputError
from jesm.base.files import write_file
from jesm.formats import records
from jesm.formats.read import READ_SETTINGS
from jesm.model.inputs import Inputs
from jesm.pipeline.config import Config, Run
from jesm.pipeline.driver import RESULT, Driver, Job, Signal, network_rounds
from jesm.pipeline.reading import read_run
from jesm.pipeline.runner import shares_by_year
from jesm.pipeline.stages import STAGES, STEP
from jesm.pipeline.workflow import keys, layout
from jesm.pipeline.workflow.sizes import Size
from jesm.settings import with_implied

FOLDERS = ("inputs", *dict.fromkeys(stage.folder for stage in STAGES.values()), "report")
CACHE_LOCK = ".jesm-run-lock"


@dataclass(frozen=True)
class Task:
    """A task is a run with the key of each of its folders."""

    run: Run
    keys: dict[keys.Folder, str]
    content: str  # the digest of its inputs
    notes: tuple[str, ...]  # what their readers assumed
    size: Size
    shares_by_year: bool  # its routes depend on the discount rate
    network_rounds: int

    def key_of(self, job: Job) -> str:
        return self.keys[keys.folder_of(job)]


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
        self.sharing = defaultdict[tuple[str, str], list[tuple[Task, keys.Folder]]](list)
        for task in (self.tasks[run.name] for run in config.runs):
            for folder, key in task.keys.items():
                self.sharing[folder.name, key].append((task, folder))

    def _task(self, run: Run) -> Task:
        values = run.settings.plain()
        needs_physics = run.settings.lit is not None or run.settings.confidence is not None
        deciding = values if needs_physics else [values[name] for name in READ_SETTINGS]
        reading = keys.digest(deciding, "protection" in run.settings.model_fields_set)
        try:
            if reading not in self._read:
                inputs = read_run(run.settings, self.config.folder)
                self._read[reading] = inputs, keys.inputs_digest(inputs)
            inputs, content = self._read[reading]
            run = replace(run, settings=with_implied(run.settings, inputs.implied_settings))
        except InputError as error:
            raise InputError(f"{error} (In scenario {run.scenario!r} of {self.config.label}.)") from None
        base = self.tasks[run.settings.builds_on].key_of(RESULT) if run.settings.builds_on else None
        by_year, rounds = shares_by_year(inputs), network_rounds(inputs, run.settings)
        run_keys = keys.run_keys(run.settings, content, inputs.notes, base, by_year, rounds)
        return Task(run, run_keys, content, inputs.notes, Size.of(inputs, run.settings), by_year, rounds)

    def path(self, folder: str, name: str, key: str = "{key}") -> str:
        return f"{self.cache}/{folder}/{key}/{name}"

    def stored_inputs(self, key: str = "{key}") -> str:
        """Give the file that is written last, and stands for all of them."""
        return self.path("inputs", "inputs/notes.json", key)

    def pattern(self, stage: str, name: str | None = None) -> str:
        """Give the path, with its wildcards, of a stage's output or of another file beside that."""
        places = {"leave_room": "{number}/", "restore_failures": "{number}/{batch}/"}
        place = "{number}/" if STAGES[stage] in STEP else places.get(stage, "")
        return self.path(STAGES[stage].folder, place + (name or STAGES[stage].file))

    def output(self, task: Task, job: Job) -> str:
        return self.pattern(job.stage).format(key=task.key_of(job), number=job.number, batch=job.batch)

    def job_of(self, stage: str, wildcards: Mapping[str, str]) -> tuple[Task, Job]:
        """Give the job that a rule's wildcards stand for, and a run that needs it."""
        task, folder = self.sharing[STAGES[stage].folder, wildcards["key"]][0]
        number, batch = int(wildcards.get("number") or 0), int(wildcards.get("batch") or 0)
        return task, Job(stage, folder.is_groomed, number, batch, folder.search, folder.variant)

    def before(self, task: Task, job: Job, checkpoints: Any) -> list[Job]:
        """Ask the driver. A checkpoint that has not run raises, and that is what starts the next step or round."""

        def signal(own: Job) -> Signal:
            getattr(checkpoints, own.stage).get(key=task.key_of(own), number=own.number)
            return signal_of(own.stage, self.output(task, own))

        return Driver(task.run.settings, task.network_rounds, signal).before(job)

    def base_plan(self, task: Task) -> dict[str, str]:
        name = task.run.settings.builds_on
        return {"base": self.output(self.tasks[name], RESULT)} if name else {}

    def report_key(self, scenarios: Collection[str]) -> str:
        listing = [
            layout.Entry(run.name, run.folder, run.scenario, run.swept, self.tasks[run.name].key_of(RESULT))
            for run in self.config.runs
            if run.scenario in scenarios
        ]
        key = keys.digest([asdict(entry) for entry in listing], keys.code_key(keys.REPORT_JOB))
        self._listings[key] = listing
        return key

    def summaries(self, report_key: str) -> list[str]:
        if report_key not in self._listings:  # its file was asked for by name
            self.stamp(self.scenarios)
        return sorted({self.pattern("result").format(key=entry.key) for entry in self._listings[report_key]})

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


def signal_of(stage: str, path: str) -> Signal:
    return _signal(stage, path, os.stat(path).st_mtime_ns)  # a forced job writes the same path again


@lru_cache(maxsize=100_000)
def _signal(stage: str, path: str, written_ns: int) -> Signal:
    return Signal.of(records.read(STAGES[stage].record, Path(path)))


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
