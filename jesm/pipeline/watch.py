"""Follows Snakemake's log, to print a line as each step ends."""

import logging
import os
from collections.abc import Callable
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent

from jesm.base.console import say
from jesm.optimise import stages
from jesm.pipeline.progress import step_line
from jesm.pipeline.project import Project, outcome_of

_SHOWN = {f"{stage.writes}.parquet": stage for stage in (stages.STEP[-1], stages.REFINE)}
_WIDEST_NAME = 40  # longer names are not lined up with the others


class Progress(logging.Handler):
    def __init__(self, project: Project, on_start: Callable[[], None]) -> None:
        super().__init__()
        self.project, self.on_start, self.is_shown = project, on_start, False
        self.width = min(_WIDEST_NAME, max(len(run.name) for run in project.config.runs))
        self.outputs: dict[int, list[str]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        fields: dict[str, Any] = vars(record)
        if fields.get("event") == LogEvent.WORKFLOW_STARTED:
            self.on_start()
        elif fields.get("event") == LogEvent.JOB_INFO and self.is_shown:
            self.outputs[fields["jobid"]] = fields["output"]
        elif fields.get("event") == LogEvent.JOB_FINISHED:
            for path in self.outputs.pop(fields["job_id"], ()):
                if (stage := _SHOWN.get(path.rpartition("/")[2])) and os.path.exists(path):  # --touch makes none
                    for run in self._runs_of(path):
                        say(step_line(run.ljust(self.width), outcome_of(path), refined=stage is stages.REFINE))
        elif fields.get("event") == LogEvent.JOB_ERROR and self.is_shown:
            for log in fields["log"][:1]:
                if log.startswith(f"{self.project.cache}/"):
                    runs = ", ".join(self._runs_of(log)) or "all runs"
                    say(f"jesm: {fields['rule_name']} failed for {runs}. Its log is {log}")

    def _runs_of(self, path: str) -> list[str]:
        if not path.startswith(f"{self.project.cache}/"):
            return []
        folder, key, *_ = path.removeprefix(f"{self.project.cache}/").split("/")
        return self.project.runs_sharing(folder, key)
