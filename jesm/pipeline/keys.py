"""Each stage's cache folder is named by a hash of its settings, its inputs and its code.

Snakemake's own triggers miss a step that a changed loop newly needs, and edits to imported modules. Keys miss neither.
The lists below say what a stage does *not* depend on, so a new setting or module counts until it is listed.
"""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

from jesm.base import bundle
from jesm.network.inputs import Inputs
from jesm.optimise.stages import IGNORED_SETTINGS

_EDGE = (
    "cli.py",
    "commands/",
    "formats/gnpy/export.py",
    "pipeline/config.py",
    "planner.py",
    "pipeline/prune.py",
)
_RESULT = (
    "report/",
    "optimise/result.py",
    "optimise/bounds.py",
    "optimise/assumptions.py",
    "plans/",
    "pipeline/publish.py",
    *_EDGE,
)
_IGNORED_CODE: dict[str, tuple[str, ...]] = {
    "routes": ("optimise/provisioning/", "physics/", "optimise/spacing/", "optimise/refine/", *_RESULT),
    "provisioning": ("optimise/spacing/", "optimise/refine/", *_RESULT),
    "spacing": ("optimise/refine/", *_RESULT),
    "refine": _RESULT,
    "result": _EDGE,
}


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def inputs_digest(inputs: Inputs) -> str:
    """Of the tables as read, so saving a file another way reruns nothing."""
    records = (*vars(inputs.network).values(), inputs.traffic, inputs.modes)
    return digest([[column.tolist() for column in vars(record).values()] for record in records])


@cache
def _code(stage: str) -> str:
    files = {path.relative_to(bundle.PACKAGE).as_posix(): path for path in bundle.PACKAGE.rglob("*")}
    kept = (
        name
        for name in files
        if name.endswith((".py", ".js", ".css", ".html")) and not name.startswith(("_bundle", *_IGNORED_CODE[stage]))
    )
    libraries = [version(name) for name in ("numpy", "scipy", "numba", "highspy")]
    return digest({name: hashlib.sha256(files[name].read_bytes()).hexdigest() for name in kept}, libraries)


def stage_settings(stage: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """A job is given these and no others, so it cannot depend on what its key leaves out."""
    return {name: value for name, value in settings.items() if name not in IGNORED_SETTINGS[stage]}


def stage_key(stage: str, settings: Mapping[str, Any], content: str) -> str:
    return digest(stage, stage_settings(stage, settings), content, _code(stage))
