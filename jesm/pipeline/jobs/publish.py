"""The job that copies cached results to the stable names under the results folder.

Those names are no rule's output, because Snakemake deletes a job's outputs before it runs the job.
"""

import json
from pathlib import Path

from filelock import FileLock

from jesm.base.files import files_in, write_file
from jesm.base.keeping import Record, replace_files
from jesm.pipeline.workflow import layout
from jesm.results.folder import check_writable, write_plan

_OVERVIEW = ("summary.parquet", "summary.csv", "report.html")


def run(output: Path, results_dir: str) -> None:
    Path(results_dir).mkdir(parents=True, exist_ok=True)
    with FileLock(Path(results_dir) / ".jesm-publish-lock"):
        publish(output.parent, Path(results_dir))
    write_file(output, b"")


def publish(report: Path, results_dir: Path) -> None:
    """Copy each run that is not in place already, then the overview."""
    cache, before = report.parent.parent, layout.read_manifest(results_dir)
    plans = {f"runs/{entry.folder}": entry.plan(report) for entry in layout.read_listing(report)}
    records = {name: Record.of(files_in(plan)) for name, plan in plans.items()}
    copied = before.get("copied", {})  # by content, since a forced run may end otherwise under the same key
    due = [
        name
        for name, record in records.items()
        if copied.get(name) != record.digest or not _is_in_place(results_dir / name, record)
    ]
    for name in due:
        check_writable(results_dir / name)

    # Version 1.0 left no records. It did list each run's key, and the cache may still hold what it copied.
    keys = before.get("runs", {})
    copied = {name: digest for name, digest in copied.items() if name not in due}
    write_file(results_dir / layout.MANIFEST, json.dumps({"runs": keys, "copied": copied}).encode())
    for name in due:
        files = files_in(plans[name])
        assumed = _record_of(cache / "result" / keys[name], list(files)) if name in keys else None
        _tell(write_plan(results_dir / name, files, assumed=assumed))
    assumed = _record_of(cache / "report" / before["report"], list(_OVERVIEW)) if "report" in before else None
    overview = {name: (report / name).read_bytes() for name in _OVERVIEW}
    _tell(replace_files(results_dir, overview, _OVERVIEW[0], assumed=assumed))

    names = [*_OVERVIEW, *(f"{name}/{file}" for name, record in records.items() for file in record.digests)]
    copied |= {name: record.digest for name, record in records.items()}
    manifest = {"report": report.name, "runs": keys, "copied": copied, "files": names}
    write_file(results_dir / layout.MANIFEST, json.dumps(manifest).encode())


def _is_in_place(folder: Path, record: Record) -> bool:
    """Whether the folder still holds these files, or its user's edit of them."""
    found = Record.read(folder)
    is_ours = found is not None and (found == record or found.edited)
    return is_ours and all((folder / name).exists() for name in record.digests)


def _record_of(cached: Path, names: list[str]) -> Record | None:
    files = {name: (cached / name).read_bytes() for name in names if (cached / name).is_file()}
    return Record.of(files) if files else None


def _tell(message: str) -> None:
    if message:
        print(f"Note: {message}", flush=True)  # a job's standard output reaches the console, not the log
