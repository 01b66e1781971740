"""The job that turns a run's steps into its verified plan."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from jesm.base.files import write_outputs
from jesm.formats import parquet
from jesm.optimise.records import Lightpaths
from jesm.optimise.result import Run
from jesm.pipeline import jobs, layout
from jesm.planning.grooming.result import conclude
from jesm.planning.grooming.streams import Ways
from jesm.report.page import plan_files


def _run_of(files: dict[str, Any], settings: dict[str, Any], notes: list[str]) -> Run:
    known = jobs.load(files, settings)
    known["inputs"] = replace(known["inputs"], notes=(*notes, *known["inputs"].notes))
    steps = [parquet.from_bytes(Lightpaths, Path(path).read_bytes()) for path in files["steps"]]
    return Run(jobs.case_of(known), steps, known.get("refined"), known.get("built"))


def run(output: Path, files: dict[str, Any], settings: dict[str, Any], notes: list[str]) -> None:
    second = {name.removeprefix(layout.GROOMED): files[name] for name in files if name.startswith(layout.GROOMED)}
    between_stops, ways = None, None
    if second:
        between_stops = _run_of(second, settings, notes)
        ways = parquet.from_bytes(Ways, (Path(second["inputs"]).parent.parent / layout.WAYS).read_bytes())
    write_outputs(output.parent, plan_files(conclude(_run_of(files, settings, notes), between_stops, ways)), output)
