"""Check the CSV tables that people act on against the plan that they are derived from.

These are the order list (transceivers.csv), demands.csv, years.csv, failures.csv, unrestored.csv, retunes.csv,
calibration.csv, bill.csv and builds.csv. Each is counted again from the verified plan, and compared with the file row
by row.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

import pandas as pd

from jesm.base.errors import InputError, listing
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.csv_out import to_csv, unguarded
from jesm.formats.tables.row import Row
from jesm.formats.tables.schema import Schema
from jesm.formats.tables.sheets import read_sheets
from jesm.formats.tables.table import find_table
from jesm.results.plan import PlanTables
from jesm.verify.service import orders
from jesm.verify.service.bill import build_costs
from jesm.verify.service.tables import service_of, tables_of
from jesm.verify.verdict import Verdict

_ROUNDING = 0.0051  # a spreadsheet may save two decimals


class _Layout(NamedTuple):
    """A layout names the columns of one derived table that are compared."""

    keys: tuple[str, ...]  # the columns that tell its rows apart. Older formats lack all but the first two.
    figures: tuple[str, ...]
    texts: tuple[str, ...] = ()
    adds_up: bool = False  # its figures are counts, and a row that is not there counts 0


LAYOUTS = {
    "transceivers.csv": _Layout(("node", "mode", "year", "band"), orders.USES, ("transceiver",), adds_up=True),
    "demands.csv": _Layout(
        ("source", "target", "name"),
        ("asked_gbps", "carried_gbps", "unserved_gbps", "capacity_gbps", "lit_gbps", "latency_ms", "year"),
        ("protected",),
    ),
    "years.csv": _Layout(("year",), ("asked_gbps", "unserved_gbps", "cost", "min_q_db")),
    "failures.csv": _Layout(("failure",), ("lost_gbps", "unserved_gbps", "min_q_db"), ("links",)),
    "unrestored.csv": _Layout(("failure", "source", "target", "name"), ("unserved_gbps",)),
    "retunes.csv": _Layout(("lightpath",), ("year", "center_thz"), ("source", "target", "previous_mode", "mode")),
    "calibration.csv": _Layout(("source", "target", "fibre", "band"), ("readings", "correction_db", "uncertainty_db")),
    "bill.csv": _Layout(
        ("year", "item", "site", "band", "description"),
        ("cost", "quantity", "unit_price", "watts"),
        ("part_number",),
        adds_up=True,
    ),
    "builds.csv": _Layout(("source", "target", "fibre", "band"), ("year", "cost")),
}
_Entries = dict[tuple[str, ...], dict[str, Any]]


def recounted(plan: PlanTables, verdict: Verdict) -> dict[str, pd.DataFrame]:
    """Give what each file should hold, for a plan that has passed its check."""
    rows: dict[str, Any] = {"years.csv": list(map(asdict, verdict.by_year)), "builds.csv": _builds(plan)}
    if plan.restorations is not None:
        rows |= {"failures.csv": list(map(asdict, verdict.by_failure)), "unrestored.csv": verdict.unrestored}
    if plan.summary["format_version"] < 4:  # their summaries could state less than their tables carry
        lists = {"years.csv": "by_year", "failures.csv": "by_failure", "unrestored.csv": "unrestored"}
        lists["builds.csv"] = "builds"
        rows = {name: plan.summary[lists[name]] for name in rows}
    tables = {name: pd.DataFrame(own, columns=_columns(LAYOUTS[name])) for name, own in rows.items()}
    tables = {name: own for name, own in (tables_of(plan) | tables).items() if name in LAYOUTS}
    if plan.summary["format_version"] < 4 and len(plan.summary["by_year"]) > 1:  # they gave one year's latency
        tables["demands.csv"] = tables["demands.csv"].drop(columns="latency_ms")
    return tables


def _builds(plan: PlanTables) -> list[dict[str, Any]]:
    """Give the summary's builds, each with its cost counted again."""
    return build_costs(*service_of(plan)) if plan.summary["builds"] else []


def _columns(layout: _Layout) -> list[str]:
    return [*layout.keys, *layout.figures, *layout.texts]


def differences(name: str, data: bytes, true: pd.DataFrame) -> list[str]:
    """Say where the file of this name differs from the true table. Its rows may be in any order."""
    if data == to_csv(true):
        return []
    layout = LAYOUTS[name]
    try:
        columns, rows = _read(Source(name, data), layout)
        columns = [column for column in columns if column in true]
        keys = [key for key in layout.keys if key in columns]
        stated = _by_key([{column: _cell(row, column, layout) for column in columns} for row in rows], keys, layout)
    except InputError as error:
        return [str(error)]
    wanted = _by_key([{column: row[column] for column in columns} for row in true.to_dict("records")], keys, layout)
    if len(stated) < len(rows) and not layout.adds_up:
        return [f"{name}: it has two rows for one {listing(keys)}."]
    return [f"{name}: {difference}." for difference in _compared(stated, wanted, keys, layout)]


def _read(source: Source, layout: _Layout) -> tuple[list[str], list[Row]]:
    """Return the columns that the file has, and its rows."""
    required = (*layout.keys[:2], layout.figures[0])
    schema = Schema("", dict.fromkeys(_columns(layout), ""), required, (*layout.keys, *layout.texts))
    if len(source.text.strip().splitlines()) <= 1:
        return _columns(layout), []
    if (table := find_table(source, read_sheets(source), schema, "auto")) is None:
        raise source.error(f"it must keep the columns {listing(required)}. Restore them, or delete the file.")
    # A row of totals, which a spreadsheet's user may add, lacks a key.
    return list(table.headings), [row for row in table if all(map(row.has, layout.keys[:2]))]


def _cell(row: Row, column: str, layout: _Layout) -> Any:
    if not row.has(column):
        return None
    if column in layout.figures:
        return row.number(column, -1e300, 1e300)
    return row.flag(column) if column == "protected" else unguarded(row.name(column))


def _by_key(rows: list[dict[str, Any]], keys: list[str], layout: _Layout) -> _Entries:
    """Index the rows by their key columns. Rows with the same key are summed if the table holds counts."""
    found: _Entries = {}
    for row in rows:
        first = found.setdefault(tuple(clean_name("" if row[key] is None else row[key]) for key in keys), row)
        if layout.adds_up and first is not row:
            first |= {name: (first[name] or 0) + (row[name] or 0) for name in layout.figures if name in row}
    return found


def _compared(stated: _Entries, wanted: _Entries, keys: list[str], layout: _Layout) -> Iterator[str]:
    """Yield, in words, each difference between the file's rows and the recounted ones."""
    for key in {**wanted, **stated}:
        title = ", ".join(f"{column} {value}" for column, value in zip(keys, key, strict=True) if value)
        if key in stated and key in wanted:
            for column in (column for column in stated[key] if column not in keys):
                own, true = stated[key][column], wanted[key][column]
                if not _agrees(own, true, column, layout):
                    yield f"for {title}, {column} is {_shown(own)}, and by the plan it is {_shown(true)}"
        elif key in wanted:
            yield f"it lacks the row for {title}"
        elif not layout.adds_up or any(stated[key].get(name) for name in layout.figures):
            yield f"it has a row for {title}, which the plan does not"


def _agrees(stated: Any, true: Any, column: str, layout: _Layout) -> bool:
    if column in layout.figures:
        stated = stated or 0.0 if layout.adds_up else stated
        if pd.isna(stated) or pd.isna(true):
            return bool(pd.isna(stated) and pd.isna(true))
        return bool(abs(stated - true) <= _ROUNDING + 1e-8 * abs(true))
    if isinstance(true, list):
        return "".join(str(stated).split()) == "".join(json.dumps(true, ensure_ascii=False).split())
    return bool((stated or "") == clean_name(true) if isinstance(true, str) else stated == true)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return json.dumps(value, ensure_ascii=False)
    return "blank" if pd.isna(value) else f"{value:,.10g}" if isinstance(value, float) else str(value)
