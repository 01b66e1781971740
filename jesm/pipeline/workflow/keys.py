"""Each folder of the cache is named by a hash of its settings, its code and the key of the folder before it.

Snakemake's own triggers miss a step that a changed loop newly needs, and edits to imported modules. Keys miss neither.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from jesm.base import plugins
from jesm.model.findings import Outcome
from jesm.model.inputs import Inputs
from jesm.pipeline.driver import CHOOSE_NETWORKS, CHOOSE_RETUNES, RESULT, Driver, Job, Signal
from jesm.pipeline.stages import STAGES
from jesm.pipeline.workflow.code import code_digests
from jesm.planning.variants import MOST_NETWORKS, MOST_RETUNED
from jesm.settings import Settings

# The modules whose `run` a rule's job calls.
INPUTS_JOB = "jesm.pipeline.jobs.inputs"
STAGE_JOB = "jesm.pipeline.jobs.stage"
RESULT_JOB = "jesm.pipeline.jobs.result"
REPORT_JOB = "jesm.pipeline.jobs.overview"
PUBLISH_JOB = "jesm.pipeline.jobs.publish"
_LIBRARIES = ("numpy", "scipy", "numba", "highspy", "pyomo")


class Folder(NamedTuple):
    name: str
    is_groomed: bool = False  # these three are as in a `Job`
    search: int = 0
    variant: int = 0


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def inputs_digest(inputs: Inputs) -> str:
    """Digest the tables as they were read, so that saving a file another way reruns nothing."""
    return digest(_plain(replace(inputs, notes=(), implied_settings={})))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype.kind in "biuf" else _plain(value.tolist())
    if isinstance(value, tuple | list):  # a Ragged is a tuple of arrays
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, bytes):
        return {"sha256": hashlib.sha256(value).hexdigest()}
    return value


@cache
def code_key(*modules: str) -> str:
    return digest(code_digests(*modules), [version(name) for name in _LIBRARIES])


def folder_of(job: Job) -> Folder:
    return Folder(STAGES[job.stage].folder, job.is_groomed, job.search, job.variant)


def folder_settings(folder: Folder, settings: Settings, shares_by_year: bool) -> dict[str, Any]:
    """Give the settings that a folder's stages declare. Its jobs get no others."""
    names = set().union(*(stage.declared(shares_by_year) for stage in STAGES.values() if stage.folder == folder.name))
    if folder != folder_of(RESULT):
        settings = settings.of_search(folder.search)
    return {name: value for name, value in settings.plain().items() if name in names}


def _signal_for_every_folder(job: Job) -> Signal:
    """End each loop at once, since further steps and rounds use the same folders. Each variant has its own."""
    most = dict.fromkeys(CHOOSE_NETWORKS, MOST_NETWORKS) | {CHOOSE_RETUNES: MOST_RETUNED}
    return Signal(Outcome(), range(most.get(job, 0)))


def run_keys(
    settings: Settings,
    content: str,
    notes: tuple[str, ...],
    base: str | None,
    shares_by_year: bool,
    network_rounds: int,
) -> dict[Folder, str]:
    """Give the key of each of a run's folders. `base` is the result's key of the run that it builds on.

    The readers' code is in no key, since `content`, the digest of what they read, says all that it could change.
    """
    inputs_key = digest("inputs", content, code_key("jesm.formats.parquet"))
    if base is not None:  # the lit channels are not known yet, so all that decides them counts
        inputs_key = digest(inputs_key, base, settings.plain(), code_key(INPUTS_JOB))
    driver, keys = Driver(settings, network_rounds, _signal_for_every_folder), {Folder("inputs"): inputs_key}

    def folders_read(job: Job) -> set[Folder]:
        found = set[Folder]()
        for earlier in driver.before(job):
            if folder_of(earlier) == folder_of(job):
                found |= folders_read(earlier)
            else:
                found.add(folder_of(earlier))
                add_key(earlier)
        return found

    def add_key(job: Job) -> None:
        if (folder := folder_of(job)) not in keys:
            earlier = sorted(keys[own] for own in folders_read(job))
            modules = [f"jesm.{stage.module}" for stage in STAGES.values() if stage.folder == folder.name]
            code = code_key(RESULT_JOB if job == RESULT else STAGE_JOB, *modules)
            own = folder_settings(folder, settings, shares_by_year)
            own_notes = notes if job == RESULT else ()
            keys[folder] = digest(
                folder.name, folder.variant, inputs_key, earlier, own, code, plugins.stamps(own), own_notes
            )

    add_key(RESULT)
    return keys
