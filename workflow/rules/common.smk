"""Loads the config, and holds what the rules share."""

import json
import os
import sys
from pathlib import Path
from urllib.parse import unquote

ROOT = Path(workflow.basedir)
if (ROOT / "jesm").is_dir():  # a checkout runs its own code, whatever else is installed
    sys.path.insert(0, str(ROOT))

from jesm.pipeline.config import load_config
from jesm.base.errors import InputError, JesmError
from jesm.pipeline.project import Project
from jesm.pipeline.publish import TABLE


def load_project():
    """JESM reads the config itself: a --configfile replaces config.yaml, where Snakemake would merge the two."""
    overrides = json.loads(json.dumps(dict(workflow.config_settings.config)))
    files = list(workflow.overwrite_configfiles)
    if "jesm_config" in overrides:  # from `jesm run`
        files.append(unquote(overrides.pop("jesm_config")))
    if len(files) > 1:
        raise InputError("Several config files are given, and JESM does not merge them. Give one.")
    project = Project(load_config(Path(files[0] if files else "config.yaml"), overrides))
    if workflow.is_main_process:
        project.take_over(workflow.output_settings.dryrun)
    return project


try:
    PROJECT = load_project()
except JesmError as error:
    print(f"jesm: {error}", file=sys.stderr, flush=True)
    os._exit(error.exit_status)  # Snakemake would turn any exception into a traceback and status 1


wildcard_constraints:
    key="[0-9a-f]{16}",
    step=r"\d+",


at = PROJECT.path
PYTHON = [sys.executable, str(ROOT / "scripts" / "job.py")]
JOB = "{PYTHON:q} {rule} {params.job:q} 0 {log:q} {output:q} {input:q}"
STEP_JOB = JOB.replace(" 0 ", " {wildcards.step} ")


def job(stage):
    return lambda wildcards: PROJECT.job(stage, wildcards.key)


def memory(stage):
    return lambda wildcards, attempt: PROJECT.memory_mb(stage, wildcards.key, attempt)


def minutes(stage):
    return lambda wildcards, attempt: PROJECT.minutes(stage, wildcards.key, attempt)


def upstream(stage, other, name):
    """A file of an earlier stage.

    Do not mark inputs `ancient`: if a checkpoint ends while such an input's job runs, Snakemake stops early with status 0.
    """
    return lambda wildcards: PROJECT.upstream(stage, wildcards.key, other, name.format(**wildcards))


def case(stage):
    return upstream(stage, "inputs", "inputs/notes.json"), upstream(stage, "routes", "routes.parquet")


def print_overview():
    table = Path(at("report", TABLE, PROJECT.report_key))
    if table.exists():
        print(f"\n{table.read_text(encoding='utf-8')}\nReport: {PROJECT.config.results_dir / 'report.html'}", flush=True)
