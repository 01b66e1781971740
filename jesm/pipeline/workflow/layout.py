"""Where things lie in the cache and the results folder, for the workflow and for the jobs that cover all runs."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PLAN = "plan"  # the subfolder of a run's result that is published
LISTING = "runs.json"  # in a report's folder: its runs, which are too many for a command line
WAYS = "ways.parquet"  # in a grooming folder, beside the inputs that it makes
GROOMED = "groomed_"  # before the names of the files that a result reads of the run between the stops
PROPOSAL, FINDINGS = "proposal.json", "findings.json"  # of a round of restoration, and of a batch of its failures
TABLE = "table.txt"
MANIFEST = ".jesm-published.json"  # in the results folder: what was last published
_FEWEST_BATCHES, _BATCH = 8, 6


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


def batches(failures: list[int]) -> list[list[int]]:
    """Those of one job each. A job's start takes longer than most failures do."""
    count = min(len(failures), max(_FEWEST_BATCHES, len(failures) // _BATCH))
    return [failures[number::count] for number in range(count)]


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
