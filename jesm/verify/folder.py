"""Open a saved plan as its user left it, and verify it.

The folder holds the lightpaths, flows and restorations twice, as CSV and as Parquet, and the user may have edited
either. The digests that JESM recorded when it saved the plan tell which file changed.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from jesm.base.errors import InputError
from jesm.base.files import read_folder
from jesm.base.keeping import Record, changed
from jesm.formats.source import Source
from jesm.formats.tables.csv_out import to_csv
from jesm.results import csv_table
from jesm.results.folder import ORDERS, READ_FILES, SUMMARY, from_files
from jesm.results.plan import PlanTables
from jesm.results.summary import FORMAT_VERSION
from jesm.verify import derived_tables
from jesm.verify.plan import verify_plan
from jesm.verify.verdict import Verdict

_TAKEN = "The two {} tables differ, and {} is taken as the plan, since it is the one that was edited."


class _StoredTable(NamedTuple):
    """This describes a table that a plan's folder holds twice, as CSV and as Parquet."""

    name: str  # of its files, and of its field in the plan
    title: str
    read: Callable[[Source, PlanTables], pd.DataFrame]
    is_same: Callable[[pd.DataFrame, pd.DataFrame], bool]


_STORED_TABLES = (
    _StoredTable("lightpaths", "lightpath", csv_table.read, csv_table.is_same),
    _StoredTable("flows", "flow", csv_table.read_flows, csv_table.are_same_flows),
    _StoredTable("restorations", "restoration", csv_table.read_restorations, csv_table.are_same_restorations),
)
_EDITABLE = (SUMMARY, *(f"{each.name}.{kind}" for each in _STORED_TABLES for kind in ("csv", "parquet")))
_CSV_TAKEN = _TAKEN.format("lightpath", "lightpaths.csv")


def opened_plan(folder: Path) -> tuple[PlanTables, list[str]]:
    """Return the plan, and a remark for each table whose two files differ."""
    files = read_folder(folder, (*READ_FILES, ORDERS, *(f"{each.name}.csv" for each in _STORED_TABLES)))
    plan, remarks = from_files(folder, files), []
    for each in _STORED_TABLES:
        plan, taken = _with_edit(folder, files, plan, each)
        remarks += [_TAKEN.format(each.title, taken)] if taken else []
    if plan.restorations is not None and ORDERS in files and changed(folder, {ORDERS: files[ORDERS]}) != set():
        spares = csv_table.read_spares(Source(str(folder / ORDERS), files[ORDERS]), plan)
        if sorted(map(str, spares)) != sorted(map(str, plan.summary["spares"])):
            plan = replace(plan, summary=plan.summary | {"spares": spares})
            remarks.append(f"The spares are taken from {ORDERS}, since it was edited.")
    return plan, remarks


def _with_edit(folder: Path, files: dict[str, bytes], plan: PlanTables, which: _StoredTable) -> tuple[PlanTables, str]:
    """Return the plan with this table as its user edited it, and the name of the file that was taken.

    If the two files differ, the one that no longer has its recorded digest is taken. If they agree, the name is empty.
    """
    csv, parquet, stored = f"{which.name}.csv", f"{which.name}.parquet", getattr(plan, which.name)
    if stored is None or csv not in files or files[csv] == to_csv(stored):
        return plan, ""
    edited = changed(folder, {name: files[name] for name in (csv, parquet)})
    if edited == set():
        return plan, ""
    if edited != {parquet}:
        table = which.read(Source(str(folder / csv), files[csv]), plan)
        if which.is_same(table, stored):
            return plan, ""
        if edited == {csv, parquet}:
            raise InputError(
                f"{folder}: both {csv} and {parquet} were edited, and they differ. Delete {csv} to take the "
                f"Parquet table, or restore {parquet} to take the CSV."
            )
        change: dict[str, Any] = {which.name: table}
        if edited or _signs_of_editing(replace(plan, **change)) >= _signs_of_editing(plan):
            return replace(plan, **change), csv
    return plan, parquet


def _signs_of_editing(plan: PlanTables) -> int:
    """Count the plan's inconsistencies, to tell which file was edited in a folder with no recorded digests.

    The table that JESM made agrees with the summary and with the physics.
    """
    verdict = verify_plan(plan)
    other_margin = not abs(verdict.min_q_db - (plan.summary["min_q_db"] or 0.0)) < 1e-9
    return (
        len(verdict.failures)
        + len(verdict.warnings)
        + other_margin
        + (len(plan.lightpaths) != plan.summary["lightpaths"])
    )


def checked_plan(folder: Path) -> tuple[PlanTables, Verdict]:
    """Open a saved plan, and verify both it and the tables that are derived from it."""
    plan, remarks = opened_plan(folder)
    verdict = verify_plan(plan)
    if _CSV_TAKEN in remarks:
        verdict.failures = [f"lightpaths.csv: {failure}" for failure in verdict.failures]
    if not verdict.failures:
        _check_derived_tables(folder, plan, verdict, is_edited=bool(remarks))
    verdict.warnings += remarks
    return plan, verdict


def _check_derived_tables(folder: Path, plan: PlanTables, verdict: Verdict, is_edited: bool) -> None:
    """Fail the plan if a derived table differs from it. Only warn if an edit of the plan left that table behind."""
    files, record = read_folder(folder, (*derived_tables.LAYOUTS, *_EDITABLE)), Record.read(folder)
    altered = changed(folder, {name: data for name, data in files.items() if record and name in record.digests})
    if record and altered is not None:
        is_edited |= record.edited or not altered.isdisjoint(_EDITABLE)
    else:
        is_stale = any("out of date" in warning for warning in verdict.warnings)
        is_edited |= is_stale or len(plan.lightpaths) != plan.summary["lightpaths"]
    left_behind, save_again = [], f"jesm.load({str(folder)!r}).save({str(folder)!r})"
    for name, true in derived_tables.recounted(plan, verdict).items():
        if name not in files and record and name in record.digests:
            verdict.warnings.append(f"{name} is missing. To write it again, run {save_again} in Python.")
        if name not in files or not (differences := derived_tables.differences(name, files[name], true)):
            continue
        is_as_written = bool(record and name in record.digests and name not in (altered or ()))
        if is_edited and (is_as_written or record is None):
            left_behind.append(name)
        elif not (is_as_written and plan.summary["format_version"] < FORMAT_VERSION):
            verdict.failures += differences
    if left_behind:
        verdict.warnings.append(
            "These files describe the plan as it was before it was edited, so do not act on them: "
            f"{', '.join(left_behind)}. To count the orders and the demands again, run {save_again} in Python."
        )


def check_folder(folder: Path) -> Verdict:
    return checked_plan(folder)[1]
