"""Follows Snakemake's log, to print a line as each step ends, and as each round of restoration begins."""

import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent

from jesm.base.console import say
from jesm.optimise import stages
from jesm.pipeline.progress import round_line, step_line
from jesm.pipeline.workflow import layout
from jesm.pipeline.workflow.project import Project, outcome_of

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
                if Path(path).exists():  # --touch makes none
                    for run in self._runs_of(path):
                        _announce(run.ljust(self.width), path)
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


def _announce(run: str, output: str) -> None:
    path = Path(output)
    if stage := _SHOWN.get(path.name):
        say(step_line(run, outcome_of(output), refined=stage is stages.REFINE))
    elif path.name == layout.PROPOSAL:
        task = json.loads(path.read_bytes())
        if task["due"]:
            say(f"{run}  {round_line(int(path.parent.name), len(task['due']))}")
