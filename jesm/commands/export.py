"""`jesm export` writes a verified plan as files that GNPy loads, or as one workbook."""

import json
from pathlib import Path

from jesm.base.errors import InputError, JesmError
from jesm.base.files import LOCK, write_file, write_folder
from jesm.formats.gnpy.export import UNCORRECTED, Exporter
from jesm.physics.snr import Physics
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.table import trace_routes
from jesm.settings import stored_settings
from jesm.verify.folder import checked_plan
from jesm.verify.verdict import Verdict

_MARK = b"Exported by JESM"


def _verified(folder: Path) -> tuple[PlanTables, Verdict]:
    plan, verdict = checked_plan(folder)
    if verdict.failures:
        raise JesmError(f"{folder} fails the check, so it was not exported: {verdict.failures[0]}")
    return plan, verdict


def export_workbook(folder: Path, out: Path) -> list[str]:
    """Write the workbook, and return the check's notes. Only an earlier one that nobody has edited is replaced."""
    from jesm.report.workbook import MARK, workbook

    if out.suffix.casefold() != ".xlsx" or out.is_dir():
        raise InputError(f"--out {out}: name a file that ends in .xlsx, such as plan.xlsx.")
    if out.exists() and not out.read_bytes().endswith(MARK):
        raise InputError(f"{out}: it was edited, or JESM did not write it. Delete it, or choose another name.")
    plan, verdict = _verified(folder)
    write_file(out, workbook(plan, folder.resolve().name))
    return verdict.warnings


def export_gnpy(folder: Path, out: Path) -> list[str]:
    """Write the files, and return what the user should know before running GNPy on them."""
    plan, verdict = _verified(folder)
    inputs, settings = inputs_of(plan), stored_settings(plan.summary["settings"], str(folder))
    routes = trace_routes(plan.lightpaths, inputs.network)[0]
    exporter = Exporter(Physics(inputs.uncorrected(), settings), plan.lightpaths, routes)
    documents = exporter.documents(_MARK.decode())
    ours = (out / LOCK).exists() and (
        not (out / "network.json").exists() or _MARK in (out / "network.json").read_bytes()
    )
    if not ours and (taken := [name for name in documents if (out / name).exists()]):
        raise InputError(f"{out}: it holds a {taken[0]} that JESM did not write. Choose another folder.")
    files = {name: json.dumps(document, indent=1, allow_nan=False).encode() for name, document in documents.items()}
    write_folder(out, files, "network.json")
    return verdict.warnings + ([UNCORRECTED] if inputs.calibration else []) + exporter.remarks
