"""Find the units that a workbook shows through number formats, as when it stores 1.6 and shows "1.6 Tb/s"."""

import io
import re
from collections.abc import Iterator

from jesm.formats import units
from jesm.formats.source import Source
from jesm.formats.workbooks.xlsx import Xlsx, cells_of

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_Cells = Iterator[tuple[str, int, int, units.ShownUnit]]


def unit_of(number_format: str) -> units.ShownUnit | None:
    """Read a format such as `0%` or `0.0," Tb/s"`. Each comma behind its digits divides what is shown by 1,000."""
    section = number_format.partition(";")[0]
    digits = _LITERAL.sub("", section)
    if "%" in digits:
        return units.ShownUnit(units.FRACTION.own_unit, 1.0)
    text = "".join(quoted + escaped for quoted, escaped in _LITERAL.findall(section)).strip()
    if not units.is_unit(text):
        return None
    commas = re.search(r"[0#?](,+)[^0#?]*$", digits)
    return units.ShownUnit(text, 1000.0 ** -len(commas[1]) if commas else 1.0)


def find_shown_units(source: Source) -> _Cells:
    """Give the sheet, the row from 1, the column from 0 and the unit of each cell whose format shows one."""
    return _in_xlsx(Xlsx(source.data)) if source.data.startswith(b"PK") else _in_xls(source.data)


def _in_xlsx(book: Xlsx) -> _Cells:
    styles = book.part("xl/styles.xml")
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    formats = [(_BUILT_IN | own).get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
    unit_of_style = {str(style): unit for style, code in enumerate(formats) if (unit := unit_of(code))}
    for name, xml in book.sheets() if unit_of_style else ():
        for row, column, cell in cells_of(xml):
            if unit := unit_of_style.get(cell.get("s", "0")):
                yield name, row, column, unit


def _in_xls(data: bytes) -> _Cells:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True, formatting_info=True)
        unit_of_style = [unit_of(book.format_map[style.format_key].format_str or "") for style in book.xf_list]
    except Exception:  # xlrd is stricter than the reader of the values, and the search for error cells says so
        return
    for sheet in book.sheets() if any(unit_of_style) else ():
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_NUMBER and (unit := unit_of_style[cell.xf_index]):
                    yield sheet.name, row + 1, column, unit
