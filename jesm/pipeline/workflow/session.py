"""One run of Snakemake: the config that it was given, and what JESM sets up around its jobs."""

import atexit
import contextlib
import gc
import json
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote_to_bytes

from jesm.base import bundle
from jesm.base.console import say, tolerate_any_encoding
from jesm.base.errors import InputError, JesmError, listing, suggestion
from jesm.formats.documents import parse_yaml
from jesm.formats.source import Source
from jesm.pipeline.config import Config, load_config, make_config
from jesm.pipeline.jobs.execute import COMPILE_TOKEN
from jesm.pipeline.workflow.invocation import Invocation
from jesm.pipeline.workflow.project import Project, lock_cache
from jesm.pipeline.workflow.watch import Progress

JOB_SCRIPT = [sys.executable, str(bundle.ROOT / "scripts" / "job.py")]
_WORKER = "JESM_WORKER"  # the variable by which scripts/job.py finds the worker


class Session:
    def __init__(self, workflow: Any, config: Mapping[str, Any], logger: Any) -> None:
        """The arguments are the Snakefile's globals of these names."""
        tolerate_any_encoding()
        os.environ.pop(_WORKER, None)  # a cluster's job must not hand its work back
        self.call, self.failed = Invocation(workflow), False
        with _exit_on_error():
            own = _module_config(config) if self.call.is_module else _own_config(self.call, config)
            # A module's `prefix` would move relative paths, which the jobs and the keys know nothing of.
            self.project = Project(own, absolute=self.call.is_module)
        self._progress = Progress(self.project, self._check_targets)
        logger.addHandler(self._progress)

    def begin(self) -> None:
        """Take the cache for this run, once. What is due must be settled under the lock, so `onstart` is too late."""
        if self.project.lock or not self.call.runs_jobs:
            return
        with _exit_on_error():
            self.project.lock = lock_cache(self.project.config.cache_dir)
        gc.freeze()  # what is loaded by now stays, and need not be searched for garbage at each update of the DAG
        atexit.register(self._print_table)  # `onsuccess` misses a module, and a run with nothing to do
        with contextlib.suppress(OSError):  # each job can do without either
            folder = tempfile.TemporaryDirectory(prefix="jesm-")
            atexit.register(folder.cleanup)
            self._progress.is_shown = not self.call.is_quiet
            if self._progress.is_shown:
                os.environ[COMPILE_TOKEN] = tempfile.mkdtemp(dir=folder.name)
            if sys.platform == "linux" and not os.environ.get("JESM_NO_WORKER"):
                _start_worker(str(Path(folder.name) / "worker"))

    def environment(self, wildcards: Any) -> str | None:
        """For a rule's `conda`. Jobs run in Snakemake's environment, since the keys name the versions there."""
        return sys.prefix if self.call.uses_conda and (Path(sys.prefix) / "conda-meta").is_dir() else None

    def _print_table(self) -> None:
        if not self.failed and (table := self.project.published_table()):
            print(f"\n{table}\nReport: {self.project.config.results_dir / 'report.html'}", flush=True)

    def _check_targets(self) -> None:
        """Snakemake takes any file that exists for a target that is up to date, a misplaced config included."""
        config, scenarios = self.project.config, self.project.scenarios
        for target in () if self.call.is_module else self.call.file_targets:
            if not Path(target).resolve().is_relative_to(config.cache_dir.resolve()):
                hint = suggestion(target, scenarios) or f" Its scenarios are {listing(scenarios)}."
                with _exit_on_error():
                    raise InputError(
                        f"{target!r} is no scenario of {config.label}.{hint} "
                        "A config goes first after `jesm run`, or after --configfile."
                    )
        if not self.call.is_module:  # these two rules serve any choice of scenarios. By name, they are for all.
            self.call.targets = ["all" if target in ("report", "publish") else target for target in self.call.targets]


@contextlib.contextmanager
def _exit_on_error() -> Iterator[None]:
    try:
        yield
    except JesmError as error:
        say(f"jesm: {error}")
        os._exit(error.exit_status)  # Snakemake would turn any exception into a traceback and status 1


def _own_config(call: Invocation, config: Mapping[str, Any]) -> Config:
    """JESM reads the config itself: a --configfile replaces config.yaml, where Snakemake would merge the two."""
    if sum(word.partition("=")[0] == "--config" or word.startswith("-C") for word in sys.argv) > 1:
        raise InputError("Snakemake heeds only the last --config. Give one, with every KEY=VALUE after it.")
    files, overrides = list(call.config_files), {}
    for entry in call.config_entries:
        key, _, text = entry.partition("=")
        if key == "jesm_config":  # from `jesm run`
            files.append(os.fsdecode(unquote_to_bytes(text)))
        else:
            overrides[key] = parse_yaml(Source(f"--config {key}", os.fsencode(text)))
    if len(files) > 1:
        raise InputError("Several config files are given, and JESM does not merge them. Give one.")
    if not files and "scenarios" in config:
        raise InputError("Snakemake was given a config, and does not say which. Use: jesm run CONFIG")
    return load_config(Path(files[0] if files else "config.yaml"), overrides)


def _module_config(config: Mapping[str, Any]) -> Config:
    """A module is given a config's content, or the path of a config as `jesm_config` with settings for every run."""
    values = json.loads(json.dumps(config, default=str))
    if "scenarios" in values:
        return make_config(Source("the config of JESM's module", b""), values, Path())
    return load_config(Path(values.pop("jesm_config", "config.yaml")), values)


def _start_worker(address: str) -> None:
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen(socket.SOMAXCONN)
        command = [*JOB_SCRIPT, "--serve", str(listener.fileno())]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
    atexit.register(process.communicate)  # closes its input, and waits for it
    os.environ[_WORKER] = address
