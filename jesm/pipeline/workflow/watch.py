"""Follows Snakemake's log, to print a line as each step ends, and as each round of restoration begins."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent

from jesm.base.console import say
from jesm.pipeline import progress
from jesm.pipeline.stages import STAGES
from jesm.pipeline.workflow.project import Project, signal_of

_WIDEST_NAME = 40  # longer names are not lined up with the others


class Progress(logging.Handler):
    def __init__(self, project: Project, on_start: Callable[[], None]) -> None:
        super().__init__()
        self.project, self.on_start, self.is_shown = project, on_start, False
        self.width = min(_WIDEST_NAME, max(len(run.name) for run in project.config.runs))
        self.started: dict[int, dict[str, Any]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        fields: dict[str, Any] = vars(record)
        if fields.get("event") == LogEvent.WORKFLOW_STARTED:
            self.on_start()
        elif fields.get("event") == LogEvent.JOB_INFO and self.is_shown:
            self.started[fields["jobid"]] = fields
        elif fields.get("event") == LogEvent.JOB_FINISHED and (job := self.started.pop(fields["job_id"], None)):
            for path in filter(os.path.exists, job["output"]):  # --touch makes none
                self._announce(path, job["wildcards"])
        elif fields.get("event") == LogEvent.JOB_ERROR and self.is_shown:
            for log in fields["log"][:1]:
                if log.startswith(f"{self.project.cache}/"):
                    runs = ", ".join(self._runs_of(log)) or "all runs"
                    say(f"jesm: {fields['rule_name']} failed for {runs}. Its log is {log}")

    def _runs_of(self, path: str) -> list[str]:
        folder, key, *_ = path.removeprefix(f"{self.project.cache}/").split("/")
        sharing = self.project.sharing[folder, key]
        return [progress.run_name(task.run.name, own.is_groomed, own.search, own.variant) for task, own in sharing]

    def _announce(self, path: str, wildcards: dict[str, str]) -> None:
        for stage in progress.ANNOUNCED:
            if path.startswith(f"{self.project.cache}/") and Path(path).name == STAGES[stage].file:
                task, job = self.project.job_of(stage, wildcards)
                text = progress.line(job, signal_of(stage, path), task.run.settings)
                for run in self._runs_of(path) if text else ():
                    say(f"{run.ljust(self.width)}  {text}")
