"""From cached results to the stable names under the results folder.

Those names are no rule's output, because Snakemake deletes a job's outputs before it runs the job.
"""

import json
from pathlib import Path
from typing import Any

from jesm.base.files import write_file, write_folder

_MANIFEST = ".jesm-published.json"
_OVERVIEW = ("summary.parquet", "summary.csv", "report.html")
TABLE = "table.txt"


def _folder_of(report: Path, entry: dict[str, Any]) -> Path:
    return report.parent.parent / "result" / str(entry["key"])


def summarise(report: Path) -> dict[str, bytes]:
    """The files that cover all runs, with the report last."""
    import pandas as pd

    from jesm.formats.tables.csv_out import to_csv
    from jesm.plans.folder import read_plan
    from jesm.report.page import render
    from jesm.report.text import overview

    listing = json.loads((report / "runs.json").read_text())
    plans = [read_plan(_folder_of(report, entry)) for entry in listing]
    rows = []
    for entry, plan in zip(listing, plans, strict=True):
        summary = {key: value for key, value in plan.summary.items() if key != "settings"}
        texts = {
            key: json.dumps(value, ensure_ascii=False) for key, value in summary.items() if isinstance(value, list)
        }
        names = {"run": entry["name"], "scenario": entry["scenario"], "folder": entry["folder"]}
        rows.append(names | plan.summary["settings"] | {"status": None, "reason": None} | summary | texts)
    table = pd.DataFrame(rows)
    if table["psd_uw_per_ghz"].map(lambda value: isinstance(value, str)).any():  # Parquet allows a column one type
        table["psd_uw_per_ghz"] = table["psd_uw_per_ghz"].astype(str)
    return {
        "summary.parquet": table.to_parquet(index=False),
        "summary.csv": to_csv(table),
        TABLE: overview([(entry["name"], plan.summary) for entry, plan in zip(listing, plans, strict=True)]).encode(),
        "report.html": render(
            [(e["name"], e["scenario"], e["swept"], plan) for e, plan in zip(listing, plans, strict=True)]
        ),
    }


def publish(report: Path, results_dir: Path) -> None:
    """Copy each run that is not in place already, then the overview. A plan that its user has edited since stays."""
    from jesm.plans.folder import PLAN_FILES, SUMMARY, check_writable

    listing, before = json.loads((report / "runs.json").read_text()), _manifest(results_dir).get("runs", {})
    runs = {f"runs/{entry['folder']}": entry for entry in listing}
    due = [
        name
        for name, entry in runs.items()
        if before.get(name) != entry["key"] or not all((results_dir / name / file).exists() for file in PLAN_FILES)
    ]
    for name in due:
        check_writable(results_dir / name)
    kept = {name: key for name, key in before.items() if name not in due}
    write_file(results_dir / _MANIFEST, json.dumps({"runs": kept}).encode())
    for name in due:
        cached = _folder_of(report, runs[name])
        write_folder(results_dir / name, {file: (cached / file).read_bytes() for file in PLAN_FILES}, SUMMARY)
    write_folder(results_dir, {name: (report / name).read_bytes() for name in _OVERVIEW}, _OVERVIEW[0])
    manifest = {
        "report": report.name,
        "runs": kept | {name: entry["key"] for name, entry in runs.items()},
        "files": [*_OVERVIEW, *(f"{name}/{file}" for name in runs for file in PLAN_FILES)],
    }
    write_file(results_dir / _MANIFEST, json.dumps(manifest).encode())


def _manifest(results_dir: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((results_dir / _MANIFEST).read_text()))
    except (OSError, ValueError, TypeError):
        return {}


def is_current(results_dir: Path, report_key: str) -> bool:
    manifest = _manifest(results_dir)
    return manifest.get("report") == report_key and all((results_dir / name).exists() for name in manifest["files"])
