"""Verify a saved plan, whichever of its two lightpath tables was edited."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.files import read_folder
from jesm.formats.source import Source
from jesm.formats.tables.csv_out import to_csv, unguarded
from jesm.formats.tables.sheets import read_sheets
from jesm.formats.tables.table import Row, Schema, find_table
from jesm.network.band import Band
from jesm.plans.folder import PLAN_FILES, from_files
from jesm.plans.plan import PlanTables, inputs_of
from jesm.plans.table import (
    NEWER_NUMBER_COLUMNS,
    NEWER_TEXT_COLUMNS,
    NUMBER_COLUMNS,
    PLACE_COLUMNS,
    TEXT_COLUMNS,
    completed,
)
from jesm.plans.verdict import Verdict
from jesm.plans.verify import verify
from jesm.settings import stored_settings

CSV = "lightpaths.csv"
_COLUMNS = (*TEXT_COLUMNS, *NUMBER_COLUMNS)
_NEWER = (*NEWER_TEXT_COLUMNS, *NEWER_NUMBER_COLUMNS, "lit")
_SCHEMA = Schema(
    "lightpaths", dict.fromkeys((*_COLUMNS, *_NEWER), ""), _COLUMNS, (*TEXT_COLUMNS, *NEWER_TEXT_COLUMNS, "lit")
)


def _cell(row: Row, column: str) -> Any:
    if column == "lit":
        return str(row.cells.get(column, "")).casefold() in ("true", "yes", "1", "1.0")
    if column not in (*TEXT_COLUMNS, *PLACE_COLUMNS) and str(row.cells.get(column, "")) in ("", "inf", "-inf"):
        return None if column in NEWER_TEXT_COLUMNS else float(row.cells.get(column) or "nan")
    if column in (*NUMBER_COLUMNS, *NEWER_NUMBER_COLUMNS):
        return row.number(column, -np.inf, np.inf)
    if column not in ("path", "fibres"):
        return unguarded(row.name(column))
    try:
        items = json.loads(row.name(column))
    except (ValueError, RecursionError):
        items = None
    if not isinstance(items, list) or not all(isinstance(item, str | int) for item in items):
        raise row.source.error(f'{column} must be a JSON list, such as ["A", "B"] or [0]. Correct it.', row.where)
    return items


def _read_csv(source: Source) -> pd.DataFrame:
    table = find_table(source, read_sheets(source), _SCHEMA, "auto")
    if table is None:
        raise source.error(f"it must keep the columns {', '.join(_COLUMNS)}. Restore them, or delete the file.")
    return pd.DataFrame([{column: _cell(row, column) for column in (*_COLUMNS, *_NEWER)} for row in table])


def _edited_csv(folder: Path, files: Mapping[str, bytes], plan: PlanTables) -> pd.DataFrame | None:
    """The CSV's lightpaths, if they are not the Parquet's."""
    if CSV not in files or files[CSV] == to_csv(plan.lightpaths):
        return None
    band, columns = Band.of(stored_settings(plan.summary["settings"])), [*_COLUMNS, *_NEWER]
    table = completed(_read_csv(Source(str(folder / CSV), files[CSV])), inputs_of(plan), band)
    ours, theirs = (
        each[columns].astype(object).where(each[columns].notna(), None) for each in (table, plan.lightpaths)
    )
    return None if ours.to_numpy().tolist() == theirs.to_numpy().tolist() else table


def checked_plan(folder: Path) -> tuple[PlanTables, Verdict]:
    """Where the two tables differ both must pass, and the plan and the figures are those of the one changed last."""
    files = read_folder(folder, PLAN_FILES)
    plan = from_files(folder, files)
    verdict = verify(plan.lightpaths, plan.summary, inputs_of(plan))
    if verdict.failures or (table := _edited_csv(folder, files, plan)) is None:
        return plan, verdict
    other = verify(table, plan.summary, inputs_of(plan))
    other.failures = [f"{CSV}: {failure}" for failure in other.failures]
    newer = max((CSV, "lightpaths.parquet"), key=lambda name: (folder / name).stat().st_mtime_ns)
    if newer == CSV or other.failures:
        plan.lightpaths, verdict, newer = table, other, CSV
    verdict.warnings.append(f"The two lightpath tables differ. Both were checked, and {newer} is taken as the plan.")
    return plan, verdict


def check_folder(folder: Path) -> Verdict:
    return checked_plan(folder)[1]
