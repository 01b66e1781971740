"""Read a plan's CSV tables back after their user has edited them, and compare them with the stored ones."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.errors import InputError
from jesm.formats.source import Source
from jesm.formats.tables.csv_out import unguarded
from jesm.formats.tables.row import Row
from jesm.formats.tables.schema import Schema
from jesm.formats.tables.sheets import read_sheets
from jesm.formats.tables.table import find_table
from jesm.model.band import Band
from jesm.physics.snr import NOISE_CAUSES
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.soundness import spare_fault
from jesm.results.table import (
    FLOW_COLUMNS,
    LIST_COLUMNS,
    NEWER_NUMBER_COLUMNS,
    NEWER_TEXT_COLUMNS,
    NUMBER_COLUMNS,
    PLACE_COLUMNS,
    RETUNE_COLUMNS,
    TEXT_COLUMNS,
    completed,
    numbers,
)
from jesm.settings import stored_settings

_REQUIRED = (*TEXT_COLUMNS, *NUMBER_COLUMNS)
_CHECKED = (*_REQUIRED, *NEWER_TEXT_COLUMNS, *NEWER_NUMBER_COLUMNS, "lit", "demands", *RETUNE_COLUMNS)
# The verifier does not read these columns.
_FIGURES = (
    "length_km",
    "latency_ms",
    "osnr_db",
    "q_full_db",
    "model_margin_db",
    *(f"snr_{cause}_db" for cause in NOISE_CAUSES),
)
_WHOLE = ("slots", "first_slot", "packed_slot", "connection", "segment", "n", "m", "year")
_OPTIONAL_TEXT = ("name", "previous_mode")
_TEXT = (*TEXT_COLUMNS, *NEWER_TEXT_COLUMNS, *_OPTIONAL_TEXT, "lit", "demands")
_SCHEMA = Schema("lightpaths", dict.fromkeys((*_CHECKED, *_FIGURES, "name"), ""), _REQUIRED, _TEXT)
_RESTORATIONS = Schema("restorations", {"failure": "", **_SCHEMA.columns}, ("failure", *_REQUIRED), ("failure", *_TEXT))
_SPARE_COLUMNS = ("node", "mode", "year", "spare_transceivers")
_SPARES = Schema("transceivers", dict.fromkeys((*_SPARE_COLUMNS, "band"), ""), _SPARE_COLUMNS, ("node", "mode", "band"))
_FLOW_NUMBERS, _FLOW_TEXT = ("year", "gbps"), ("demand_source", "demand_target", "name", "stops")
_FLOWS = Schema(
    "flows", dict.fromkeys(FLOW_COLUMNS, ""), tuple(name for name in FLOW_COLUMNS if name != "name"), _FLOW_TEXT
)


class UnreadableError(InputError):
    """The CSV file can no longer be read as the table that it held."""


def _cell(row: Row, column: str) -> Any:
    """Parse one cell of a lightpath. A blank is allowed where a check or a default can deal with it later."""
    if column == "failure":
        return unguarded(row.name(column))
    if column in _OPTIONAL_TEXT:
        return unguarded(row.name(column, ""))
    if column == "lit":
        return str(row.cells.get(column, "")).casefold() in ("true", "yes", "1", "1.0")
    if column == "demands" and not row.has(column):
        return []
    if column not in (*TEXT_COLUMNS, *PLACE_COLUMNS) and str(row.cells.get(column, "")) in ("", "inf", "-inf"):
        return None if column in NEWER_TEXT_COLUMNS else float(row.cells.get(column) or "nan")
    if column not in _TEXT:
        return row.number(column, -np.inf, np.inf)
    return _list(row, column) if column in LIST_COLUMNS else unguarded(row.name(column))


def _list(row: Row, column: str) -> list[Any]:
    try:
        items = json.loads(row.name(column))
    except (ValueError, RecursionError):
        items = None
    if not isinstance(items, list) or not all(isinstance(item, str | int) for item in items):
        raise row.source.error(f'{column} must be a JSON list, such as ["A", "B"] or [0]. Correct it.', row.where)
    return items if column == "fibres" else [str(item) for item in items]


def _is_header_alone(source: Source) -> bool:
    return not source.is_workbook and len(source.text.strip().splitlines()) == 1


def _rows(source: Source, schema: Schema, cells: Callable[[Row], dict[str, Any]]) -> list[dict[str, Any]]:
    try:
        found = find_table(source, read_sheets(source), schema, "auto")
        if found is None:
            raise source.error(
                f"it must keep the columns {', '.join(schema.required)}. Restore them, or delete the file."
            )
        return [cells(row) for row in found]
    except InputError as error:
        raise UnreadableError(str(error)) from None


def read(source: Source, plan: PlanTables) -> pd.DataFrame:
    """Read lightpaths.csv, with the columns of the plan's own table in their order."""
    return _lightpaths(source, plan, _SCHEMA, [*plan.lightpaths, *_CHECKED])


def read_restorations(source: Source, plan: PlanTables) -> pd.DataFrame:
    if _is_header_alone(source) and plan.restorations is not None:
        return plan.restorations.iloc[:0]
    return _lightpaths(source, plan, _RESTORATIONS, ["failure", *plan.lightpaths, *_CHECKED])


def _lightpaths(source: Source, plan: PlanTables, schema: Schema, wanted: list[str]) -> pd.DataFrame:
    columns = [name for name in dict.fromkeys(wanted) if name in schema.columns]
    rows = _rows(source, schema, lambda row: {column: _cell(row, column) for column in columns})
    table = pd.DataFrame(rows, columns=columns)
    table = completed(table, inputs_of(plan), Band.of(stored_settings(plan.summary["settings"])))
    whole = [name for name in _WHOLE if ((table[name] % 1 == 0) & (table[name].abs() < 1e15)).all()]
    return table.astype(dict.fromkeys(whole, np.int64))


def _flow(row: Row) -> dict[str, Any]:
    names = {column: unguarded(row.name(column)) if row.has(column) else "" for column in _FLOW_TEXT[:3]}
    figures = {column: row.number(column, -np.inf, np.inf) for column in _FLOW_NUMBERS}
    return names | figures | {"stops": _list(row, "stops")}


def read_flows(source: Source, _: PlanTables) -> pd.DataFrame:
    table = pd.DataFrame(_rows(source, _FLOWS, _flow), columns=FLOW_COLUMNS)
    return table.astype({"year": np.int64}) if table["year"].isin(range(20_000)).all() else table


def read_spares(source: Source, plan: PlanTables) -> list[dict[str, Any]]:
    """Read the spare transceivers of an order list, in the form that the summary gives them."""

    def spare(row: Row) -> dict[str, Any]:
        if not row.has("mode") or not (count := row.number("spare_transceivers", 0, 1e6, 0.0)):
            return {}  # a row of totals, or one with no spare
        found: dict[str, Any] = {name: unguarded(row.name(name)) for name in ("node", "mode")}
        found |= {"year": int(row.number("year", 0, 1e6)), "count": int(count)}
        if row.has("band") and plan.summary["format_version"] >= 4:
            found["band"] = unguarded(row.name("band"))
        if count % 1:
            raise source.error(f"spare_transceivers is {count:g}, which is not a whole number. Correct it.", row.where)
        if fault := spare_fault(found, inputs_of(plan), Band.of(stored_settings(plan.summary["settings"]))):
            raise source.error(f"{fault}. Correct it.", row.where)
        return found

    return [] if _is_header_alone(source) else list(filter(None, _rows(source, _SPARES, spare)))


def is_same(
    table: pd.DataFrame, other: pd.DataFrame, checked: tuple[str, ...] = _CHECKED, text: tuple[str, ...] = _TEXT
) -> bool:
    """Tell whether two tables agree in all that the verifier reads, to the nine digits that any spreadsheet keeps."""
    if "previous_mode" not in other:  # it is of a format before 4
        other = other.assign(previous_mode="", retune_year=np.nan)
    if len(table) != len(other) or not set(checked) <= set(other):
        return False
    for name in checked:
        if name in text and table[name].tolist() != other[name].tolist():
            return False
        if name not in text and not np.allclose(numbers(table, name), numbers(other, name), 1e-8, 1e-9, True):
            return False
    return True


def are_same_restorations(table: pd.DataFrame, other: pd.DataFrame) -> bool:
    return is_same(table, other, ("failure", *_CHECKED), _RESTORATIONS.text)


def are_same_flows(table: pd.DataFrame, other: pd.DataFrame) -> bool:
    return is_same(table, other, FLOW_COLUMNS, _FLOW_TEXT)
