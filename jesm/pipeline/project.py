"""A config, laid out as cache paths for the rules to ask for."""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jesm.base.errors import InputError
from jesm.base.files import write_file
from jesm.formats.parquet import read_outcome
from jesm.formats.read import READ_SETTINGS, read_inputs
from jesm.optimise import loop
from jesm.optimise.records import Outcome
from jesm.pipeline import publish
from jesm.pipeline.config import Config, Run
from jesm.pipeline.keys import digest, inputs_digest, stage_key, stage_settings

STAGES = ("inputs", "routes", "provisioning", "spacing", "refine", "result", "report")
CACHE_LOCK = ".jesm-run-lock"


@dataclass(frozen=True)
class Task:
    """A run, with the key of each of its stages."""

    run: Run
    keys: dict[str, str]
    content: str
    size: float  # about how many (route, link, carrier) entries it has, in millions
    binaries: float  # of its ILP, in millions; 0 for the other provisioners


class Project:
    """Reads every run's inputs, so that bad input stops the workflow before any job starts."""

    def __init__(self, config: Config) -> None:
        self.config, self.cache = config, _for_snakemake(config.cache_dir)
        read: dict[str, Any] = {}
        self.tasks: list[Task] = []
        for run in config.runs:
            values = run.settings.plain()
            if (reading := digest([values[name] for name in READ_SETTINGS])) not in read:
                try:
                    inputs = read_inputs(run.settings, config.path.parent)
                except InputError as error:
                    raise InputError(f"{error} (In scenario {run.scenario!r} of {config.path}.)") from None
                read[reading] = inputs, inputs_digest(inputs)
            inputs, content = read[reading]
            keys = {
                stage: stage_key(stage, values, content) for stage in ("routes", "provisioning", "spacing", "refine")
            }
            keys["inputs"] = stage_key("routes", {}, digest(content, inputs.notes))
            keys["result"] = stage_key("result", values, keys["inputs"])
            candidates = len(inputs.traffic.demand) * run.settings.routes * len(set(inputs.modes.baud_gbd)) / 1e6
            size = candidates * len(inputs.network.nodes.name) ** 0.5 * max(1.0, run.settings.slots / 384)
            binaries = candidates * run.settings.slots * run.settings.load * (run.settings.provisioner == "ilp")
            self.tasks.append(Task(run, keys, content, size, binaries))
        # Runs that share a stage agree on all that it depends on, so any of them describes it.
        self.by_key = {(stage, key): task for task in self.tasks for stage, key in task.keys.items()}
        self.listing = [
            {
                "name": t.run.name,
                "folder": t.run.folder,
                "scenario": t.run.scenario,
                "swept": t.run.swept,
                "key": t.keys["result"],
            }
            for t in self.tasks
        ]
        self.report_key = digest(self.listing)
        self.stamp = f"{self.cache}/report/{self.report_key}/published-{digest(str(config.results_dir.resolve()))}"
        self._outcomes: dict[str, Outcome] = {}

    def path(self, stage: str, name: str, key: str = "{key}") -> str:
        return f"{self.cache}/{stage}/{key}/{name}"

    def upstream(self, stage: str, key: str, other: str, name: str) -> str:
        """A file of the stage `other`, for the run that this stage and key belong to."""
        return self.path(other, name, self.by_key[stage, key].keys[other])

    def job(self, stage: str, key: str) -> str:
        """What `jobs.run` needs to know, as JSON."""
        task = self.by_key[stage, key]
        values = task.run.settings.plain()
        if stage == "inputs":
            return json.dumps({"settings": values, "folder": str(self.config.path.parent), "content": task.content})
        return json.dumps({"settings": stage_settings(stage, values)})

    def steps(self, task: Task, checked: Callable[[str, int], Any]) -> list[str]:
        """The loop's checked steps. `checked(key, step)` raises, as a Snakemake checkpoint does, for one yet to run."""
        paths: list[str] = []
        step: int | None = 0
        while step is not None:
            paths.append(str(checked(task.keys["spacing"], step)))
            step = loop.next_step(self._outcome(paths[-1]), task.run.settings)
        return paths

    def step_to_refine(self, task: Task, steps: list[str]) -> str | None:
        index = loop.step_to_refine([self._outcome(path) for path in steps], task.run.settings)
        return None if index is None else steps[index]

    def _outcome(self, path: str) -> Outcome:
        if path not in self._outcomes:
            self._outcomes[path] = Outcome(**read_outcome(Path(path)))
        return self._outcomes[path]

    def memory_mb(self, stage: str, key: str, attempt: int) -> int:
        task = self.by_key[stage, key]
        return int(
            (700 + 800 * task.size + 8000 * task.binaries * (stage in ("provisioning", "refine"))) * 2 ** (attempt - 1)
        )

    def minutes(self, stage: str, key: str, attempt: int) -> int:
        task = self.by_key[stage, key]
        solving = task.run.settings.time_limit_s / 60 + 10 * task.binaries if task.binaries else 0
        factor = {"provisioning": 1, "refine": 4}.get(stage)
        return int((10 + 5 * task.size * (factor or 1) + solving * (factor or 0)) * 2 ** (attempt - 1))

    def take_over(self, dry_run: bool) -> None:
        """Wait for any other run on this cache, and have the results published again if they are not in place."""
        if not dry_run:
            self._lock = lock_cache(self.config.cache_dir)
            listing = Path(self.path("report", "runs.json", self.report_key))
            if not listing.exists():  # too long for a command line
                write_file(listing, json.dumps(self.listing).encode())
        if not publish.is_current(self.config.results_dir, self.report_key):
            Path(self.stamp).unlink(missing_ok=True)


def lock_cache(cache_dir: Path) -> Any:
    """Held until it is released or the process ends, however that happens."""
    from filelock import FileLock, Timeout

    try:
        cache_dir.mkdir(parents=True, exist_ok=True)
        lock = FileLock(cache_dir / CACHE_LOCK, thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            print(f"Waiting for another JESM run that is using {cache_dir}.", file=sys.stderr, flush=True)
            lock.acquire()
    except OSError as error:
        raise InputError(
            f"{cache_dir}: cannot write there ({error.strerror}). Set results_dir to another folder."
        ) from None
    return lock


def _for_snakemake(folder: Path) -> str:
    """Snakemake reads braces in a path as wildcards."""
    inside = folder.resolve().is_relative_to(Path.cwd().resolve())
    path = os.path.relpath(folder.resolve()) if inside else str(folder.resolve())
    if "{" in path or "}" in path:
        raise InputError(
            f"{folder}: Snakemake cannot use a path with braces. Run from inside that folder, or rename it."
        )
    return path
