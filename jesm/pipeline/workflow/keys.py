"""Each folder of the cache is named by a hash of its settings, its code and the key of the folder before it.

Snakemake's own triggers miss a step that a changed loop newly needs, and edits to imported modules. Keys miss neither.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from jesm.model.inputs import Inputs
from jesm.optimise import loop, stages
from jesm.pipeline.workflow.code import code_digests

# The modules whose `run` a rule's job calls.
INPUTS_JOB = "jesm.pipeline.jobs.inputs"
GROOM_JOB = "jesm.pipeline.jobs.grooming"
STAGE_JOB = "jesm.pipeline.jobs.stage"
RESTORATION_JOB = "jesm.pipeline.jobs.restoration"
RESULT_JOB = "jesm.pipeline.jobs.result"
REPORT_JOB = "jesm.pipeline.jobs.overview"
PUBLISH_JOB = "jesm.pipeline.jobs.publish"

# The stages' folders, in the order in which each builds on the last.
STAGE_FOLDERS = tuple(dict.fromkeys(stage.cache for stage in stages.BY_NAME.values()))
_LIBRARIES = ("numpy", "scipy", "numba", "highspy", "pyomo")


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def inputs_digest(inputs: Inputs) -> str:
    """Of the tables as read, so saving a file another way reruns nothing."""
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


def stage_settings(folder: str, settings: Mapping[str, Any], shares_by_year: bool = False) -> dict[str, Any]:
    """A job is given these and no others, so it cannot depend on what its key leaves out.

    The routes depend on the discount rate only if they settle, year by year, which demands share connections.
    """
    ignored = stages.IGNORED_SETTINGS[folder]
    if folder == stages.ROUTES.cache and not shares_by_year:
        ignored |= {"discount_rate"}
    return {name: value for name, value in settings.items() if name not in ignored}


def shares_by_year(inputs: Inputs) -> bool:
    """Grooming names its rows too where demands differ in protection."""
    return len(inputs.years) > 1 and (inputs.traffic.is_named or not np.isnan(inputs.traffic.protected).all())


def run_keys(
    settings: Mapping[str, Any],
    content: str,
    notes: tuple[str, ...],
    base: str | None,
    grooms: bool,
    by_year: bool = False,
) -> dict[str, str]:
    """The key of each of a run's folders. `base` is the result's key of the run that it builds on.

    `by_year` is what `shares_by_year` says of its inputs.

    The readers' code is in no key, since `content`, the digest of what they read, says all that it could change.
    """
    key = digest("inputs", content, code_key("jesm.formats.parquet"))
    if base is not None:  # the lit channels are not known yet, so all that decides them counts
        key = digest(key, base, settings, code_key(INPUTS_JOB))
    keys = {"inputs": key, **_stage_keys(key, settings, by_year)}
    key = keys[STAGE_FOLDERS[-1]]
    if grooms:
        key = digest(key, groomed_keys(settings, keys["inputs"], by_year))
    if settings["restoration"] != "none":  # a proposed plan has its summary, and so all settings and notes
        key = keys["restoration"] = digest("restoration", key, settings, notes, code_key(RESTORATION_JOB))
    keys["result"] = digest("result", key, stage_settings("result", settings), notes, code_key(RESULT_JOB))
    return keys


def groomed_keys(settings: Mapping[str, Any], inputs_key: str, by_year: bool) -> dict[str, str]:
    """Those of the second run that grooming takes, which plans the traffic between the stops."""
    key = digest("grooming", inputs_key, stage_settings("grooming", settings), code_key(GROOM_JOB))
    return {"inputs": inputs_key, "grooming": key, **_stage_keys(key, settings, by_year)}


def _stage_keys(key: str, settings: Mapping[str, Any], by_year: bool) -> dict[str, str]:
    keys = {}
    for folder in STAGE_FOLDERS:
        modules = [stage.module for stage in stages.BY_NAME.values() if stage.cache == folder]
        if folder in (stages.REFINE.cache, stages.YEARS.cache):  # the loop chooses the step that they start from
            modules.append(loop.__name__)
        key = keys[folder] = digest(
            folder, key, stage_settings(folder, settings, by_year), code_key(STAGE_JOB, *modules)
        )
    return keys
