"""Writes the tables of the hand-over as one XLSX workbook, in which text is never taken for a formula or a number."""

import io
import zipfile
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from jesm.base.errors import InputError
from jesm.report.hand_over import TOTAL, HandOver
from jesm.results.plan import PlanTables

# This is the comment of the zip archive. A spreadsheet drops it on saving, so it marks a workbook that nobody edited.
MARK = b"Exported by JESM"
_MOST_ROWS, _WIDEST = 1_048_575, 60
_MONEY = "#,##0.00"


def workbook(plan: PlanTables, name: str) -> bytes:
    tables, data = HandOver(plan), io.BytesIO()
    sheets = {"Summary": tables.summary(name), "Cost by year": tables.cost_by_year()}
    sheets |= {"Orders by part": tables.orders_by_part(), "Orders by site": tables.orders_by_site()}
    sheets |= {"Transceivers": tables.transceivers(), "Changes": tables.changes(), "Services": tables.services()}
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        for title, table in sheets.items():
            _write_sheet(book, title, table)
    with zipfile.ZipFile(data, "a") as archive:
        archive.comment = MARK
    return data.getvalue()


def _is_blank(cell: Any) -> bool:
    return cell == "" if isinstance(cell, str) else not np.isfinite(cell)


def _write_sheet(book: Any, title: str, table: pd.DataFrame) -> None:
    """A column that is blank throughout is left out. A last row of totals stays outside the filter."""
    if len(table) > _MOST_ROWS:
        raise InputError(f"The sheet {title} would have {len(table):,} rows, which is more than a workbook holds.")
    columns = {str(name): own.tolist() for name, own in table.items() if table.empty or not all(map(_is_blank, own))}
    sheet, has_total = book.add_worksheet(title), title.startswith(("Cost", "Orders"))
    heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#e6f1f9"})
    for column, (name, cells) in enumerate(columns.items()):
        is_money = name in ("Cost", "Value", TOTAL) or (has_total and name.startswith("Year "))
        style: dict[str, str | bool] = {"valign": "top", "num_format": _MONEY if is_money else "General"}
        if name == "Value":
            style |= {"align": "left", "text_wrap": True}
        usual, bold = book.add_format(style), book.add_format(style | {"bold": True, "top": 1})
        sheet.write_string(0, column, name, heading)
        for row, cell in enumerate(cells, 1):
            if not _is_blank(cell):
                write = sheet.write_string if isinstance(cell, str) else sheet.write_number
                write(row, column, cell, bold if has_total and row == len(cells) else usual)
        widest = max((len(cell) if isinstance(cell, str) else 11 for cell in cells), default=0)
        sheet.set_column(column, column, min(max(widest, len(name) + 2) + 1, _WIDEST * (1 + (name == "Value"))))
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    if title != "Summary":
        sheet.autofilter(0, 0, len(table) - has_total, len(columns) - 1)
