"""Find a workbook's error cells and its formulas with no stored value, which python-calamine reads as blanks."""

import io
import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from jesm.base.errors import InputError
from jesm.formats.source import Source
from jesm.formats.workbooks.xlsx import Xlsx, cells_of, column_letters

ERROR_TEXT = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!|NAME\?)")
_NO_VALUE = "a formula with no stored value"
_MAY_BE_BAD = re.compile(rb"""\bt=["']e["']|<(\w+:)?f[\s>/]""")


@dataclass(frozen=True, repr=False)
class BadCell:
    """A BadCell takes the place of an unreadable cell. It raises an error only if a reader wants its value."""

    row: int  # from 1
    column: int  # from 0
    holds: str

    def __repr__(self) -> str:
        return f"cell {column_letters(self.column)}{self.row} ({self.holds})"

    def error(self, source: Source, where: str) -> InputError:
        if self.holds == _NO_VALUE:
            remedy = "Recalculate the workbook in a spreadsheet program and save it, or type the value."
        else:
            remedy = "Correct its formula, or type the value."
        return source.error(f"{self!r} cannot be read. {remedy}", where)


def find_bad_cells(source: Source) -> dict[str, list[BadCell]]:
    """Return the unreadable cells of each sheet, by the sheet's name."""
    return _in_xlsx(Xlsx(source.data)) if source.data.startswith(b"PK") else _in_xls(source)


def _in_xls(source: Source) -> dict[str, list[BadCell]]:
    """Find the error cells. An XLS formula always stores a value, so a missing one cannot be detected."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=source.data, logfile=io.StringIO(), ragged_rows=True)
    except Exception:  # xlrd is stricter than the reader of the values, and raises many kinds
        source.note("it could not be searched for error cells, or for units in number formats. Save it as XLSX.")
        return {}
    return {
        sheet.name: [
            BadCell(row + 1, column, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "an error"))
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        ]
        for sheet in book.sheets()
    }


def _in_xlsx(book: Xlsx) -> dict[str, list[BadCell]]:
    calculation = book.part("xl/workbook.xml").iterfind("{*}calcPr")
    uncalculated = any(item.get("fullCalcOnLoad") in ("1", "true") for item in calculation)
    return {
        name: [
            BadCell(row, column, holds) for row, column, cell in cells_of(xml) if (holds := _fault(cell, uncalculated))
        ]
        for name, xml in book.sheets()
        if _MAY_BE_BAD.search(xml)
    }


def _fault(cell: Element, uncalculated: bool) -> str | None:
    """Say what an unreadable cell holds, or return None for a sound one.

    Libraries that write formulas store no value for them, or store 0 and mark the workbook as `uncalculated`.
    """
    kind, value = cell.get("t"), cell.findtext("{*}v")
    if kind == "e":
        return (value or "an error")[:20]
    if cell.find("{*}f") is None or cell.find("{*}is") is not None:
        return None
    gave_empty_text = kind == "str" and value == ""
    return _NO_VALUE if (not value and not gave_empty_text) or (uncalculated and value == "0") else None
