"""Where things lie in the cache and the results folder, for the workflow and for the jobs that cover all runs."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PLAN = "plan"  # the subfolder of a run's result that is published
LISTING = "runs.json"  # in a report's folder: its runs, which are too many for a command line
TABLE = "table.txt"
MANIFEST = ".jesm-published.json"  # in the results folder: what was last published


@dataclass(frozen=True)
class Entry:
    """A run of a listing."""

    name: str
    folder: str
    scenario: str
    swept: dict[str, Any]
    key: str  # of its result

    def plan(self, report: Path) -> Path:
        return report.parent.parent / "result" / self.key / PLAN


def read_listing(report: Path) -> list[Entry]:
    return [Entry(**entry) for entry in json.loads((report / LISTING).read_bytes())]


def read_manifest(results_dir: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((results_dir / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def is_published(results_dir: Path, report_key: str) -> bool:
    manifest = read_manifest(results_dir)
    return manifest.get("report") == report_key and all((results_dir / name).exists() for name in manifest["files"])
