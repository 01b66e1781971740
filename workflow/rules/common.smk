"""Loads the config, and holds what the rules share."""

import json
import sys
from pathlib import Path

ROOT = Path(str(workflow.current_basedir)).resolve().parent.parent
if (ROOT / "jesm").is_dir():  # a checkout runs its own code, whatever else is installed
    sys.path.insert(0, str(ROOT))

from jesm.pipeline.driver import RESULT
from jesm.pipeline.stages import STAGES
from jesm.pipeline.workflow import keys
from jesm.pipeline.workflow.session import JOB_SCRIPT, Session

SESSION = Session(workflow, config, logger)
PROJECT, own_environment = SESSION.project, SESSION.environment
JOB = "{params.job:q} {output:q} {log:q}"
at = PROJECT.path


onstart:
    SESSION.begin()


onerror:
    SESSION.failed = True


wildcard_constraints:
    key="[0-9a-f]{16}",
    number=r"\d+",
    batch=r"\d+",


def task_of(name, wildcards):
    """Give a run that needs this job of the rule `name`."""
    return PROJECT.sharing[folder_of(name), wildcards.key][0][0]


def folder_of(name):
    return STAGES[name].folder if name in STAGES else name


def reads(name):
    """Give a rule the stored inputs, and the outputs of the jobs that the driver puts before its own.

    Do not mark inputs `ancient`: if a checkpoint ends while such an input's job runs, Snakemake stops early with status 0.
    """

    def files(wildcards):
        task, job = PROJECT.job_of(name, wildcards)
        earlier = [PROJECT.output(task, own) for own in PROJECT.before(task, job, checkpoints)]
        return [PROJECT.stored_inputs(task.keys[keys.Folder("inputs")]), *earlier]

    return files


def writes(name):
    return PROJECT.pattern(name)


def log_of(name):
    return PROJECT.pattern(name, f"{name}.log")


def command(module, **arguments):
    return [*JOB_SCRIPT, json.dumps({"module": module, "arguments": arguments})]


def stage_job(name):
    def request(wildcards, input):
        task, job = PROJECT.job_of(name, wildcards)
        return command(
            keys.RESULT_JOB if job == RESULT else keys.STAGE_JOB,
            job=job,
            before=PROJECT.before(task, job, checkpoints),
            files=list(input),
            settings=keys.folder_settings(keys.folder_of(job), task.run.settings, task.shares_by_year),
            notes=task.notes if job == RESULT else (),
        )

    return request


def inputs_job(wildcards, input):
    task, files, folder = task_of("inputs", wildcards), dict(input.items()), str(PROJECT.config.folder)
    settings = task.run.settings.plain()
    return command(keys.INPUTS_JOB, files=files, settings=settings, folder=folder, content=task.content)


def memory(name):
    return lambda wildcards, attempt: task_of(name, wildcards).size.memory_mb(folder_of(name), attempt)


def minutes(name):
    return lambda wildcards, attempt: task_of(name, wildcards).size.minutes(folder_of(name), attempt)


def target_of(scenario):
    """The name of a scenario's rule."""
    taken = {"all", "inputs", "report", "publish", *STAGES}
    return f"scenario-{scenario}" if scenario in taken or scenario.startswith(("scenario-", "-")) else scenario


def summaries(wildcards):
    SESSION.begin()
    return PROJECT.summaries(wildcards.key)


def published(*scenarios):
    """All the scenarios that are asked for together share one summary."""

    def stamp(wildcards):
        SESSION.begin()
        targets = SESSION.call.targets
        asked = [name for name in PROJECT.scenarios if "all" in targets or target_of(name) in targets]
        return PROJECT.stamp([*scenarios, *asked])

    return stamp
