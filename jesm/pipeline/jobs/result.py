"""The last job of a run, which writes the folder of its verified plan."""

from pathlib import Path
from typing import Any

from jesm.base.files import write_outputs
from jesm.pipeline.jobs.stage import output_of
from jesm.report.page import plan_files


def run(output: Path, **request: Any) -> None:
    write_outputs(output.parent, plan_files(output_of(**request)), output)
