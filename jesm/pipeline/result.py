"""The job that turns a run's steps into its verified plan."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from jesm.base.files import write_outputs
from jesm.formats import parquet
from jesm.optimise.records import Lightpaths
from jesm.optimise.result import conclude
from jesm.pipeline import jobs
from jesm.report.page import plan_files


def run(output: Path, files: dict[str, Any], settings: dict[str, Any], notes: list[str]) -> None:
    known = jobs.load(files, settings)
    known["inputs"] = replace(known["inputs"], notes=(*notes, *known["inputs"].notes))
    steps = [parquet.from_bytes(Lightpaths, Path(path).read_bytes()) for path in files["steps"]]
    plan = conclude(jobs.case_of(known), steps, known.get("refined"), known.get("built"))
    write_outputs(output.parent, plan_files(plan), output)
