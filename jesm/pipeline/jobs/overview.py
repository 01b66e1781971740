"""The job that makes the summary table and the report, over all runs."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from jesm.base.files import write_outputs
from jesm.formats.tables.csv_out import to_csv
from jesm.pipeline.workflow import layout
from jesm.report.page import render
from jesm.report.text import overview
from jesm.results.folder import read_plan


def run(output: Path) -> None:
    runs = [(entry, read_plan(entry.plan(output.parent))) for entry in layout.read_listing(output.parent)]
    table = summary_table([(entry, plan.summary) for entry, plan in runs])
    files = {
        "summary.parquet": table.to_parquet(index=False),
        "summary.csv": to_csv(table),
        layout.TABLE: overview([(entry.name, plan.summary) for entry, plan in runs]).encode(),
        output.name: render([(entry.name, entry.scenario, entry.swept, plan) for entry, plan in runs]),
    }
    write_outputs(output.parent, files, output)


def summary_table(runs: list[tuple[layout.Entry, dict[str, Any]]]) -> pd.DataFrame:
    rows = []
    for entry, summary in runs:
        names = {"run": entry.name, "scenario": entry.scenario, "folder": entry.folder}
        results = {key: _text(value) if isinstance(value, list) else value for key, value in summary.items()}
        del results["settings"]
        settings = {
            key: _text(value) if isinstance(value, dict) else value for key, value in summary["settings"].items()
        }
        rows.append(names | settings | {"status": None, "reason": None} | results)
    table = pd.DataFrame(rows)
    for name in table:
        values = [row.get(name) for row in rows]
        if not _is_of_one_type(values):
            table[name] = [None if value is None else _text(value) for value in values]
    return table


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _is_of_one_type(values: list[Any]) -> bool:
    """As Parquet needs a column to be, down to the items of its lists."""
    kinds = {float if type(value) is int else type(value) for value in values if value is not None}
    if len(kinds) > 1:  # Arrow would take text among lists for a list of letters
        return False
    if kinds == {list}:
        return _is_of_one_type([item for value in values for item in value or ()])
    try:
        pa.array(values)
    except (pa.ArrowException, OverflowError):
        return False
    return True
