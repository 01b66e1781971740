"""Open a saved plan as its user left it, whichever of its two lightpath tables was edited, and verify it."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from jesm.base.errors import InputError
from jesm.base.files import read_folder
from jesm.base.keeping import changed
from jesm.formats.source import Source
from jesm.formats.tables.csv_out import to_csv
from jesm.plans import csv_table
from jesm.plans.folder import READ_FILES, from_files
from jesm.plans.plan import PlanTables, inputs_of
from jesm.plans.verdict import Verdict
from jesm.plans.verify import verify

CSV, PARQUET = "lightpaths.csv", "lightpaths.parquet"
_TAKEN = "The two lightpath tables differ, and {} is taken as the plan, since it is the one that was edited."


def opened_plan(folder: Path) -> tuple[PlanTables, list[str]]:
    """The plan, and a remark if its two tables differ. The one that no longer has its recorded digest is the plan."""
    files = read_folder(folder, (*READ_FILES, CSV))
    plan = from_files(folder, files)
    if CSV not in files or files[CSV] == to_csv(plan.lightpaths):
        return plan, []
    edited = changed(folder, {name: files[name] for name in (CSV, PARQUET)})
    if edited == set():
        return plan, []
    if edited != {PARQUET}:
        table = csv_table.read(Source(str(folder / CSV), files[CSV]), plan)
        if csv_table.is_same(table, plan.lightpaths):
            return plan, []
        if edited == {CSV, PARQUET}:
            raise InputError(
                f"{folder}: both {CSV} and {PARQUET} were edited, and they differ. Delete {CSV} to take the "
                f"Parquet table, or restore {PARQUET} to take the CSV."
            )
        if edited or _signs_of_editing(table, plan) >= _signs_of_editing(plan.lightpaths, plan):
            return replace(plan, lightpaths=table), [_TAKEN.format(CSV)]
    return plan, [_TAKEN.format(PARQUET)]


def _signs_of_editing(table: pd.DataFrame, plan: PlanTables) -> int:
    """For a folder with no record. The table that JESM made agrees with the summary and with the physics."""
    verdict = verify(table, plan.summary, inputs_of(plan))
    other_q = not abs(verdict.min_q_db - (plan.summary["min_q_db"] or 0.0)) < 1e-9
    return len(verdict.failures) + len(verdict.warnings) + other_q + (len(table) != plan.summary["lightpaths"])


def checked_plan(folder: Path) -> tuple[PlanTables, Verdict]:
    plan, remarks = opened_plan(folder)
    verdict = verify(plan.lightpaths, plan.summary, inputs_of(plan))
    if _TAKEN.format(CSV) in remarks:
        verdict.failures = [f"{CSV}: {failure}" for failure in verdict.failures]
    verdict.warnings += remarks
    return plan, verdict


def check_folder(folder: Path) -> Verdict:
    return checked_plan(folder)[1]
