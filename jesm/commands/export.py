"""`jesm export` writes a verified plan as files that GNPy loads."""

import json
from pathlib import Path

from jesm.base.errors import InputError, JesmError
from jesm.base.files import LOCK, write_folder
from jesm.formats.gnpy.export import UNCORRECTED, Exporter
from jesm.physics.snr import Physics
from jesm.results.plan import inputs_of
from jesm.results.table import trace_routes
from jesm.settings import stored_settings
from jesm.verify.folder import checked_plan

_MARK = b"Exported by JESM"


def export_gnpy(folder: Path, out: Path) -> list[str]:
    """Write the files, and return what the user should know before running GNPy on them."""
    plan, verdict = checked_plan(folder)
    inputs, settings = inputs_of(plan), stored_settings(plan.summary["settings"], str(folder))
    if verdict.failures:
        raise JesmError(f"{folder} fails the check, so it was not exported: {verdict.failures[0]}")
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
