"""The job that turns a run's steps into its verified plan."""

from pathlib import Path
from typing import Any

from jesm.base.files import write_outputs
from jesm.pipeline.jobs.restoration import read_history
from jesm.pipeline.jobs.runs import read_runs
from jesm.report.page import plan_files


def run(output: Path, files: dict[str, Any], settings: dict[str, Any], notes: list[str]) -> None:
    runs = read_runs(files, settings, notes)
    write_outputs(output.parent, plan_files(runs.conclude(read_history(files, runs.direct.case.inputs))), output)
