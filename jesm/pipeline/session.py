"""One run of Snakemake: the config that it was given, and what JESM sets up around its execution."""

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

from snakemake.logging import logger
from snakemake.settings.enums import Quietness, RerunTrigger
from snakemake_interface_executor_plugins.settings import DeploymentMethod
from snakemake_interface_executor_plugins.utils import maybe_base64
from snakemake_interface_scheduler_plugins.registry import SchedulerPluginRegistry

from jesm.base import bundle
from jesm.base.console import tolerate_any_encoding
from jesm.base.errors import InputError, JesmError, listing, suggestion
from jesm.formats.documents import parse_yaml
from jesm.formats.source import Source
from jesm.pipeline import watch
from jesm.pipeline.config import Config, load_config, make_config
from jesm.pipeline.project import Project, lock_cache

JOB_SCRIPT = [sys.executable, str(bundle.ROOT / "scripts" / "job.py")]
_WORKER = "JESM_WORKER"  # the variable by which scripts/job.py finds the worker


def open_project(workflow: Any, config: Mapping[str, Any]) -> Project:
    """`workflow` and `config` are the Snakefile's."""
    tolerate_any_encoding()
    is_module = not workflow.modifier.is_main_snakefile()
    with _exit_on_error():
        # A module's `prefix` would move relative paths, which the jobs and the keys know nothing of.
        project = Project(_module_config(config) if is_module else _own_config(workflow), absolute=is_module)
    execute = workflow.execute

    # A Snakefile is read before the options of its execution exist, `onstart` comes after Snakemake has taken its lock
    # and never in a module, and a profile gives way to the user's. Only here do JESM's needs hold for every caller.
    def execute_with_jesm(**options: Any) -> Any:
        if DeploymentMethod.CONDA not in workflow.deployment_settings.deployment_method or not own_environment(None):
            for rule in workflow.rules:
                if rule.conda_env is own_environment:
                    rule.conda_env = None  # else Snakemake looks for Conda, with nothing to activate
        if not is_module:
            options |= _set_options(workflow, options)
        if not workflow.is_main_process:
            return execute(**options)
        with _running(workflow, project, is_module, options["executor_plugin"].common_settings.local_exec):
            return execute(**options)

    workflow.execute = execute_with_jesm
    return project


def own_environment(wildcards: Any) -> str | None:
    """For a rule's `conda`. Jobs run in Snakemake's environment, since the keys name the versions installed there."""
    return sys.prefix if (Path(sys.prefix) / "conda-meta").is_dir() else None


@contextlib.contextmanager
def _exit_on_error() -> Iterator[None]:
    try:
        yield
    except JesmError as error:
        print(f"jesm: {error}", file=sys.stderr, flush=True)
        os._exit(error.exit_status)  # Snakemake would turn any exception into a traceback and status 1


def _own_config(workflow: Any) -> Config:
    """JESM reads the config itself: a --configfile replaces config.yaml, where Snakemake would merge the two."""
    if sum(word.partition("=")[0] == "--config" or word.startswith("-C") for word in sys.argv) > 1:
        raise InputError("Snakemake heeds only the last --config. Give one, with every KEY=VALUE after it.")
    files, overrides = list(workflow.overwrite_configfiles), {}
    for entry in workflow.config_settings.config_args:  # as typed: Snakemake turns the numbers of a list into text
        key, _, text = _decoded(entry).partition("=")
        if key == "jesm_config":  # from `jesm run`
            files.append(os.fsdecode(unquote_to_bytes(text)))
        else:
            overrides[key] = parse_yaml(Source(f"--config {key}", os.fsencode(text)))
    if len(files) > 1:
        raise InputError("Several config files are given, and JESM does not merge them. Give one.")
    return load_config(Path(files[0] if files else "config.yaml"), overrides)


def _decoded(entry: str) -> str:
    """A cluster's jobs may get their arguments in Base64."""
    return str(maybe_base64(lambda text: text)(entry))


def _module_config(config: Mapping[str, Any]) -> Config:
    """A module is given a config's content, or the path of a config as `jesm_config` with settings for every run."""
    values = json.loads(json.dumps(config, default=str))
    if "scenarios" in values:
        return make_config(Source("the config of JESM's module", b""), values, Path())
    return load_config(Path(values.pop("jesm_config", "config.yaml")), values)


def _set_options(workflow: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the arguments of the execution that change."""
    # Snakemake's lock and its marks on unfinished files outlive a kill, and would stop a plain rerun. Neither is
    # needed: JESM holds a lock that ends with the process, and each output appears whole or not at all.
    workflow.execution_settings.lock = False
    workflow.execution_settings.ignore_incomplete = True
    # A cache path names all that its file depends on, so the other triggers could only repeat work.
    if workflow.dag_settings.rerun_triggers == RerunTrigger.all():
        workflow.dag_settings.rerun_triggers = frozenset({RerunTrigger.MTIME})
    # Every job takes one thread, which leaves the ILP scheduler nothing to decide.
    if workflow.scheduling_settings.scheduler != "ilp":
        return {}
    workflow.scheduling_settings.scheduler = "greedy"
    greedy = SchedulerPluginRegistry().get_plugin("greedy")
    return {"scheduler_plugin": greedy, "scheduler_settings": options["greedy_scheduler_settings"]}


@contextlib.contextmanager
def _running(workflow: Any, project: Project, is_module: bool, is_local: bool) -> Iterator[None]:
    if not is_module:
        with _exit_on_error():
            _check_targets(workflow, project)
    project.started = True
    output = workflow.output_settings
    if output.dryrun:
        yield
        return
    with _exit_on_error():
        project.lock = lock_cache(project.config.cache_dir)
    silent = Quietness.ALL in (output.quiet or ())
    if not silent:
        logger.addHandler(watch.Progress(project))
    if not (is_module or output.verbose or output.printshellcmds or output.debug_dag):
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(watch.is_unexplained_trouble if is_local else watch.is_trouble)
    gc.freeze()  # what is loaded by now stays, and need not be searched for garbage at each update of the DAG
    os.environ.pop(_WORKER, None)
    with contextlib.ExitStack() as stack:
        if is_local and sys.platform == "linux" and not os.environ.get("JESM_NO_WORKER"):
            with contextlib.suppress(OSError):  # each job can do without
                stack.enter_context(_worker())
        yield
    if table := project.published_table():
        print(f"\n{table}\nReport: {project.config.results_dir / 'report.html'}", flush=True)


def _check_targets(workflow: Any, project: Project) -> None:
    """Snakemake takes any file that exists for a target that is up to date, a misplaced config included."""
    # These two rules serve any choice of scenarios. Asked for by name, they are for all.
    targets = ["all" if target in ("report", "publish") else target for target in workflow.dag_settings.targets]
    workflow.dag_settings.targets = frozenset(targets)
    for target in map(str, targets):
        if workflow.is_rule(target) or Path(target).resolve().is_relative_to(project.config.cache_dir.resolve()):
            continue
        hint = suggestion(target, project.scenarios) or f" Its scenarios are {listing(project.scenarios)}."
        raise InputError(
            f"{target!r} is no scenario of {project.config.label}.{hint} "
            "A config goes first after `jesm run`, or after --configfile."
        )


@contextlib.contextmanager
def _worker() -> Iterator[None]:
    with tempfile.TemporaryDirectory(prefix="jesm-") as folder:
        address = str(Path(folder) / "worker")
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(address)
            listener.listen(socket.SOMAXCONN)
            command = [*JOB_SCRIPT, "--serve", str(listener.fileno())]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
        with process:  # closes its input, and waits for it
            os.environ[_WORKER] = address
            try:
                yield
            finally:
                os.environ.pop(_WORKER, None)
