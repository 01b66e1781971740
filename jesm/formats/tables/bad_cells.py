"""A workbook's error cells and formulas with no stored value, which the workbook reader gives as blanks."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from jesm.base.errors import InputError
from jesm.formats.source import Source

ERROR_TEXT = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!|NAME\?)")
_NO_VALUE = "a formula with no stored value"
_MAY_BE_BAD = re.compile(rb"""\bt=["']e["']|<(\w+:)?f[\s>/]""")


@dataclass(frozen=True, repr=False)
class BadCell:
    """Stands in a sheet in the cell's place, and is refused only by a reader that wants its value."""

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


def column_letters(column: int) -> str:
    """Name a column as a spreadsheet does. Column 0 is A."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


def column_number(letters: str) -> int:
    """A is 1."""
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))


def find_bad_cells(source: Source) -> dict[str, list[BadCell]]:
    """By sheet name."""
    return _in_xlsx(source.data) if source.data.startswith(b"PK") else _in_xls(source)


def _in_xls(source: Source) -> dict[str, list[BadCell]]:
    """An XLS formula always stores a value, so only errors can be told."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=source.data, logfile=io.StringIO(), ragged_rows=True)
    except Exception:  # xlrd is stricter than the reader of the values, and raises many kinds
        source.note("it could not be searched for error cells, which read as blank. Save it as XLSX to have it done.")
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


def _in_xlsx(data: bytes) -> dict[str, list[BadCell]]:
    from defusedxml.ElementTree import fromstring

    found = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        if "xl/workbook.xml" not in members:
            return {}
        book = fromstring(archive.read(members["xl/workbook.xml"]))
        relations = fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
        targets = {relation.get("Id"): relation.get("Target", "").lower() for relation in relations}
        uncalculated = any(item.get("fullCalcOnLoad") in ("1", "true") for item in book.iterfind("{*}calcPr"))
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            target = next((targets.get(value, "") for key, value in sheet.items() if key.endswith("}id")), "")
            member = members.get("xl/" + target.removeprefix("/").removeprefix("xl/"))
            if member and _MAY_BE_BAD.search(xml := archive.read(member)):
                found[sheet.get("name")] = list(_in_sheet(xml, uncalculated))
    return found


def _in_sheet(xml: bytes, uncalculated: bool) -> Iterator[BadCell]:
    """A row or a cell that does not give its place follows the one before."""
    from defusedxml.ElementTree import iterparse

    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 1)), -1
        for cell in element.iterfind("{*}c"):
            place = re.fullmatch(r"([A-Z]{1,3})(\d+)", cell.get("r", ""))
            row, column = (int(place[2]), column_number(place[1]) - 1) if place else (row, column + 1)
            if holds := _fault(cell, uncalculated):
                yield BadCell(row, column, holds)
        element.clear()


def _fault(cell: Element, uncalculated: bool) -> str | None:
    """Libraries that write formulas store nothing for them, or store 0 and mark the workbook as `uncalculated`."""
    kind, value = cell.get("t"), cell.findtext("{*}v")
    if kind == "e":
        return (value or "an error")[:20]
    if cell.find("{*}f") is None or cell.find("{*}is") is not None:
        return None
    gave_empty_text = kind == "str" and value == ""
    return _NO_VALUE if (not value and not gave_empty_text) or (uncalculated and value == "0") else None
