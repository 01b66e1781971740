"""Write a plan to the files of its folder, and read it back."""

import io
import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from jesm.base.errors import InputError
from jesm.base.files import LOCK, read_folder
from jesm.base.keeping import Record, replace_files
from jesm.formats import parquet
from jesm.formats.tables.csv_out import to_csv
from jesm.model.findings import FailureFigures, Unrestored, Year
from jesm.results import migrations, soundness
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.summary import FORMAT_VERSION, Build
from jesm.results.table import LIST_COLUMNS
from jesm.settings import stored_settings

SUMMARY, FLOWS, FLOWS_CSV = "summary.json", "flows.parquet", "flows.csv"
RESTORATIONS, ORDERS = "restorations.parquet", "transceivers.csv"
_REQUIRED = ("lightpaths.parquet", "iterations.parquet", *parquet.INPUT_FILES, SUMMARY)
READ_FILES = (*_REQUIRED, *parquet.NEWER_INPUT_FILES, *parquet.OPTIONAL_INPUT_FILES, FLOWS, RESTORATIONS)
PLAN_FILES = (
    *("lightpaths.csv", "demands.csv", ORDERS, "years.csv", FLOWS_CSV, "report.html"),
    *("restorations.csv", "failures.csv", "unrestored.csv", *READ_FILES),
    *("retunes.csv", "calibration.csv", "readings.csv", "bill.csv", "builds.csv"),
)


def check_writable(folder: Path) -> None:
    """Refuse a folder in which a plan's files would replace someone else's."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: it is a file. Name a folder for the plan.")
    present = [name for name in PLAN_FILES if (folder / name).exists()]
    is_foreign = present and not (folder / LOCK).exists()
    if is_foreign and b'"jesm_version"' not in read_folder(folder, (SUMMARY,)).get(SUMMARY, b""):
        raise InputError(
            f"{folder}: it holds a {present[0]} that is no part of a JESM plan. Move it, or choose another folder."
        )


def write_plan(folder: Path, files: Mapping[str, bytes], edited: bool = False, assumed: Record | None = None) -> str:
    """Replace the folder's plan, as `replace_files` does. Return what to tell the user about files that were kept."""
    check_writable(folder)
    return replace_files(folder, files, SUMMARY, edited, assumed)


def _listed(plan: PlanTables, key: str, record: type[Any]) -> bytes:
    """Return one of the summary's lists as CSV."""
    return to_csv(pd.DataFrame(plan.summary.get(key), columns=[own.name for own in fields(record)]))


def _restoration_files(plan: PlanTables) -> dict[str, bytes]:
    if plan.restorations is None:
        return {}
    return {
        RESTORATIONS: plan.restorations.to_parquet(index=False),
        "restorations.csv": to_csv(plan.restorations),
        "failures.csv": _listed(plan, "by_failure", FailureFigures),
        "unrestored.csv": _listed(plan, "unrestored", Unrestored),
    }


def to_files(plan: PlanTables, derived: Mapping[str, bytes]) -> dict[str, bytes]:
    """Give the folder's files, with the summary last. `derived` has those that are made from the plan's tables."""
    flows = {} if plan.flows is None else {FLOWS: plan.flows.to_parquet(index=False), FLOWS_CSV: to_csv(plan.flows)}
    return {
        **derived,
        **flows,
        **_restoration_files(plan),
        "builds.csv": _listed(plan, "builds", Build),
        "years.csv": _listed(plan, "by_year", Year),
        "lightpaths.parquet": plan.lightpaths.to_parquet(index=False),
        "lightpaths.csv": to_csv(plan.lightpaths),
        "iterations.parquet": plan.iterations.to_parquet(index=False),
        **parquet.inputs_to_files(inputs_of(plan)),
        SUMMARY: (json.dumps(plan.summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode(),
    }


def _summary(folder: Path, data: bytes) -> dict[str, Any]:
    """Parse summary.json, and refuse a format that this version cannot read."""
    where = folder / SUMMARY
    try:
        summary = json.loads(data)
        json.dumps(summary, allow_nan=False)  # Python reads NaN and 1e999, which no summary holds
        version = summary["format_version"]
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(f"{where}: it is not a plan's summary ({error!r}). Restore it, or plan again.") from None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{where}: format_version is {version!r}, which no JESM writes. Restore it.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{where}: its format_version is {version}, newer than this JESM's {FORMAT_VERSION}. Upgrade JESM."
        )
    return dict(summary)


def from_files(folder: Path, files: Mapping[str, bytes]) -> PlanTables:
    """Build a plan from the contents of its files. Refuse damaged ones, and migrate an earlier format."""
    if SUMMARY not in files:
        raise InputError(f"{folder}: there is no {SUMMARY} here. Name a plan's folder, such as results/runs/<run>.")
    summary = migrations.of_summary(_summary(folder, files[SUMMARY]))
    try:
        soundness.check_summary(summary)
    except ValueError as error:
        raise InputError(f"{folder / SUMMARY}: {error}. Restore it.") from None
    if summary["format_version"] == 1:  # whatever else the folder holds is left from a later plan
        files = {name: data for name, data in files.items() if name in _REQUIRED}
    newer = parquet.NEWER_INPUT_FILES if summary["format_version"] > 1 else ()
    settings = stored_settings(summary["settings"])
    has_plan = summary["status"] != "infeasible"
    wanted = ["lightpaths.parquet", *[FLOWS] * settings.has_flows, *[RESTORATIONS] * (settings.restores and has_plan)]
    if missing := [name for name in (*_REQUIRED, *newer, *wanted) if name not in files]:
        raise InputError(f"{folder}: {missing[0]} is missing. Restore it, or plan again.")
    name, tables = "inputs", dict[str, pd.DataFrame]()
    try:
        soundness.check_inputs(inputs := parquet.inputs_from_files(files))
        soundness.check_against_inputs(summary, inputs)
        iterations = pd.read_parquet(io.BytesIO(files[name := "iterations.parquet"]))
        for name in wanted:
            tables[name] = _read_table(files[name])
    except Exception as error:  # Arrow and pandas raise many kinds
        raise InputError(f"{folder / name}: it is damaged ({error!s:.120}). Restore it, or plan again.") from None
    lightpaths, flows, restorations = tables["lightpaths.parquet"], tables.get(FLOWS), tables.get(RESTORATIONS)
    return migrations.of_tables(PlanTables(lightpaths, iterations, summary, inputs, flows, restorations))


def _read_table(data: bytes) -> pd.DataFrame:
    """Read a Parquet table of lightpaths, restorations or flows."""
    soundness.check_cells(table := pd.read_parquet(io.BytesIO(data)))
    for column in set(LIST_COLUMNS) & set(table):
        table[column] = table[column].map(lambda cell: cell.tolist() if hasattr(cell, "tolist") else cell)
    return table


def read_plan(folder: Path) -> PlanTables:
    """Read a folder that only JESM writes to. `verify.folder.opened_plan` reads one that may have been edited."""
    return from_files(folder, read_folder(folder, READ_FILES))
