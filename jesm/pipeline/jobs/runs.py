"""Reads what a run's stages wrote, for the jobs that come after them all."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from jesm.formats import parquet
from jesm.optimise.records import Lightpaths
from jesm.optimise.result import Run
from jesm.pipeline.jobs import stage
from jesm.pipeline.workflow import layout
from jesm.planning.grooming.commodities import FlowPaths
from jesm.planning.result import Runs


def _run_of(files: dict[str, Any], settings: dict[str, Any], notes: list[str]) -> Run:
    known = stage.load(files, settings)
    known["inputs"] = replace(known["inputs"], notes=(*notes, *known["inputs"].notes))
    steps = [parquet.from_bytes(Lightpaths, Path(path).read_bytes()) for path in files["steps"]]
    return Run(stage.case_of(known), steps, known.get("refined"), known.get("built"))


def read_runs(files: dict[str, Any], settings: dict[str, Any], notes: list[str]) -> Runs:
    direct = _run_of(files, settings, notes)
    second = {name.removeprefix(layout.GROOMED): files[name] for name in files if name.startswith(layout.GROOMED)}
    if not second:
        return Runs(direct)
    flow_paths = parquet.from_bytes(FlowPaths, (Path(second["inputs"]).parent.parent / layout.WAYS).read_bytes())
    return Runs(direct, _run_of(second, settings, notes), flow_paths)
