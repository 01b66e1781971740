"""Loads the config, and holds what the rules share."""

import json
import sys
from pathlib import Path

ROOT = Path(str(workflow.current_basedir)).resolve().parent.parent
if (ROOT / "jesm").is_dir():  # a checkout runs its own code, whatever else is installed
    sys.path.insert(0, str(ROOT))

from jesm.optimise import stages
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
    step=r"\d+",
    round=r"\d+",
    batch=r"\d+",


def task_of(name, wildcards):
    """A run that needs this job of the rule `name`."""
    return PROJECT.by_key[folder_of(name), wildcards.key]


def folder_of(name):
    others = {"groom": "grooming", "leave_room": "restoration", "restore_failures": "restoration"}
    return stages.BY_NAME[name].cache if name in stages.BY_NAME else others.get(name, name)


def reads(name):
    """The named files that the table of stages gives a stage.

    Do not mark inputs `ancient`: if a checkpoint ends while such an input's job runs, Snakemake stops early with status 0.
    """
    arguments = stages.BY_NAME[name].reads
    return unpack(lambda wildcards: PROJECT.files_read(task_of(name, wildcards), arguments, wildcards.get("step")))


def writes(name):
    return PROJECT.stage_file(stages.BY_NAME[name], f"{stages.BY_NAME[name].writes}.parquet")


def log_of(name):
    return PROJECT.stage_file(stages.BY_NAME[name], f"{name}.log")


def after_loop(name):
    """Asking for a checkpoint that has not run is what starts the next step. Each run walks its own loop."""
    return unpack(lambda wildcards: PROJECT.after_loop(task_of(name, wildcards), checkpoints.qot_check.get)[name])


def after_runs(name, wildcards, rounds=None):
    """What the stages wrote, and what these rounds of restoration did, or all of them."""
    task = task_of(name, wildcards)
    files = PROJECT.for_result(task, checkpoints.qot_check.get)
    return files | PROJECT.rounds(task, checkpoints.leave_room.get, rounds)


def command(module, **arguments):
    return [*JOB_SCRIPT, json.dumps({"module": module, "arguments": arguments})]


def settings_of(name, wildcards):
    task = task_of(name, wildcards)
    return keys.stage_settings(folder_of(name), task.settings, task.shares_by_year)


def stage_job(name):
    def job(wildcards, input):
        settings, step = settings_of(name, wildcards), int(wildcards.get("step", 0))
        return command(keys.STAGE_JOB, files=dict(input.items()), stage=name, settings=settings, step=step)

    return job


def inputs_job(wildcards, input):
    task, files, folder = task_of("inputs", wildcards), dict(input.items()), str(PROJECT.config.folder)
    return command(keys.INPUTS_JOB, files=files, settings=task.settings, folder=folder, content=task.content)


def groom_job(wildcards, input):
    return command(keys.GROOM_JOB, files=dict(input.items()), settings=settings_of("groom", wildcards))


def result_job(wildcards, input):
    settings, notes = settings_of("result", wildcards), task_of("result", wildcards).notes
    return command(keys.RESULT_JOB, files=dict(input.items()), settings=settings, notes=notes)


def restoration_job(wildcards, input):
    task, batch = task_of("restore_failures", wildcards), int(wildcards.batch) if wildcards.get("batch") else None
    return command(keys.RESTORATION_JOB, files=dict(input.items()), settings=task.settings, notes=task.notes, batch=batch)


def memory(name):
    return lambda wildcards, attempt: task_of(name, wildcards).size.memory_mb(folder_of(name), attempt)


def minutes(name):
    return lambda wildcards, attempt: task_of(name, wildcards).size.minutes(folder_of(name), attempt)


def target_of(scenario):
    """The name of a scenario's rule."""
    taken = {"all", "inputs", "groom", "leave_room", "restore_failures", "result", "report", "publish", *stages.BY_NAME}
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
