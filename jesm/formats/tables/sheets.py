"""Read delimited text or a workbook as sheets, which are rows of cells with no meaning attached yet."""

import csv
import io
import re
import zipfile
from bisect import bisect_left
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from jesm.base import limits
from jesm.formats.source import Source, clean_name
from jesm.formats.units import NumberWithUnit
from jesm.formats.workbooks.bad_cells import ERROR_TEXT, BadCell, find_bad_cells
from jesm.formats.workbooks.number_formats import find_shown_units
from jesm.formats.workbooks.xlsx import column_number

_TOO_WIDE = f"a sheet spans more than the limit of {limits.TABLE_CELLS:,} cells"
_REMARK_ON_UNITS = re.compile(r"\(?(note:? ?)?((all \w+|figures|values) (are )?in |units?: ?\S)", re.I)


class Merged(NamedTuple):
    """Merged is a block of merged cells, whose value a workbook stores in the first cell alone."""

    rows: range  # numbered as the user sees them
    columns: range


@dataclass(frozen=True)
class Sheet:
    """A Sheet is one sheet of a workbook, or a text file split at one delimiter."""

    name: str  # empty for text
    delimiter: str  # empty for a workbook
    rows: list[tuple[int, list[Any]]]  # numbered as the user sees them; no empty rows, no empty cells at the end
    merged: tuple[Merged, ...] = ()
    comments: tuple[str, ...] = ()  # the lines of an edge list that are not among its rows

    def place(self, number: int) -> str:
        return f"sheet {self.name!r}, row {number}" if self.name else f"row {number}"

    def titles(self, index: int) -> list[str]:
        """List the texts around the table whose header is `rows[index]`: the sheet's name, titles and comments."""
        above = [" ".join(clean_name(cell) for cell in cells if cell != "") for _, cells in self.rows[:index]]
        below = [cells[0] for _, cells in self.rows[index + 1 :] if is_comment(cells)]
        beside = [cell for cell in self.rows[index][1] if _REMARK_ON_UNITS.match(str(cell))]
        return list(filter(None, [self.name, *self.comments, *above, *beside, *below]))

    def _unmerged(self, index: int) -> list[tuple[int, list[Any]]]:
        """Return the rows after `rows[index]`, with a merged value in each of its cells. An empty row stays out."""
        if not self.merged:
            return self.rows[index + 1 :]
        rows, width = {number: list(cells) for number, cells in self.rows[index + 1 :]}, len(self.rows[index][1])
        numbers = list(rows)
        for block in self.merged:
            top = rows.get(block.rows.start, [])
            first = top[block.columns.start :]
            if not first or is_comment(top):
                continue
            for number in numbers[bisect_left(numbers, block.rows.start) : bisect_left(numbers, block.rows.stop)]:
                for column in range(block.columns.start, min(block.columns.stop, width)):
                    rows[number] += [""] * (column + 1 - len(rows[number]))
                    rows[number][column] = first[0]
        return list(rows.items())

    def below(self, index: int, used: Container[int]) -> list[tuple[int, list[Any]]]:
        """Return the rows after `rows[index]`. An unreadable cell outside the `used` columns counts as blank."""
        rows = (
            (number, ["" if isinstance(cell, BadCell) and cell.column not in used else cell for cell in cells])
            for number, cells in self._unmerged(index)
        )
        return [(number, cells) for number, cells in rows if _trimmed(cells)]


def is_comment(cells: list[Any]) -> bool:
    """Recognise a row that starts with #, or that only says something like "All figures in Tb/s"."""
    return len(cells) == 1 and (str(cells[0]).startswith("#") or bool(_REMARK_ON_UNITS.match(str(cells[0]))))


def bad_cell_hint(sheets: Iterable[Sheet]) -> str:
    """Return a sentence that points to an unreadable cell, which may hide a header, or "" if there is none."""
    for sheet in sheets:
        for number, cells in sheet.rows:
            if bad := next((cell for cell in cells if isinstance(cell, BadCell)), None):
                return f" In {sheet.place(number)}, {bad!r} cannot be read: if it is a heading, type it."
    return ""


def cleaned(number: int, cells: list[Any]) -> list[Any]:
    """Tidy the cells of row `number`. A spreadsheet error that was exported or pasted as text becomes a BadCell."""
    cells = [clean_name(cell) if isinstance(cell, str) else cell for cell in cells]
    for column, cell in enumerate(cells):
        if isinstance(cell, str) and ERROR_TEXT.fullmatch(cell):
            cells[column] = BadCell(number, column, cell)
    return _trimmed(cells)


def _trimmed(cells: list[Any]) -> list[Any]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def read_sheets(source: Source) -> Iterator[Sheet]:
    """Yield each sheet of a workbook. For text, yield a sheet for each delimiter in it, the most frequent first."""
    if source.rows is not None:
        rows = [(number, cleaned(number, cells)) for number, cells in enumerate(source.rows, 1)]
        yield Sheet("", "", [(number, cells) for number, cells in rows if cells])
        return
    if source.is_workbook:
        yield from _workbook(source)
        return
    text = source.text
    for delimiter in sorted(",;\t|", key=text[:10_000].count, reverse=True):
        if delimiter not in text:
            continue
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows, line = [], 1
        try:
            for cells in reader:
                if reader.line_num > line and any(delimiter in cell and "\n" in cell for cell in cells):
                    raise csv.Error("a quotation mark is not closed on its line")
                if cells := cleaned(line, cells):
                    rows.append((line, cells))
                line = reader.line_num + 1
        except csv.Error as error:
            raise source.error(f"cannot split it into cells ({error}). Check its quotes.", f"row {line}") from None
        yield Sheet("", delimiter, rows)


def _check_unpacked_size(source: Source) -> None:
    """Refuse an XLSX file that unpacks to gigabytes, or whose one far cell makes a sheet of billions of cells."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
            raise OverflowError(f"it unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB")
        for name in archive.namelist():
            if "worksheets/" in name:
                rows = columns = 0
                for cell in re.finditer(rb'c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>', archive.read(name)):
                    rows, columns = max(rows, int(cell[2])), max(columns, column_number(cell[1].decode()))
                if rows * columns > limits.TABLE_CELLS:
                    raise OverflowError(_TOO_WIDE)


def _place_bad_cells(grid: list[list[Any]], cells: list[BadCell]) -> None:
    if cells and max(cell.row for cell in cells) * max(cell.column + 1 for cell in cells) > limits.TABLE_CELLS:
        raise OverflowError(_TOO_WIDE)
    for cell in cells:
        grid.extend([] for _ in range(cell.row - len(grid)))
        row = grid[cell.row - 1]
        row.extend([""] * (cell.column + 1 - len(row)))
        row[cell.column] = cell


def _attach_units(source: Source, grids: dict[str, list[list[Any]]]) -> None:
    for name, row, column, unit in find_shown_units(source):
        for cells in grids.get(name, [])[row - 1 : row]:
            if column < len(cells) and type(cells[column]) in (int, float):
                cells[column] = NumberWithUnit(cells[column])
                cells[column].unit = unit


def _merged(source: Source, corners: list[Any] | None) -> tuple[Merged, ...]:
    """Return the blocks of merged cells. python-calamine gives `corners` for XLSX and XLS, and None otherwise."""
    if corners is None and source.data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            content = archive.read("content.xml") if "content.xml" in archive.namelist() else None
        if content is None:
            source.warn("merged cells cannot be told in this format, and count for their first row. Save it as XLSX.")
        elif re.search(rb'number-rows-spanned="(?!1")', content):
            raise ValueError("it has cells that are merged over several rows, which only XLSX and XLS can tell")
    return tuple(Merged(range(top + 1, end + 2), range(left, right + 1)) for (top, left), (end, right) in corners or ())


def _workbook(source: Source) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        if source.data.startswith(b"PK"):
            _check_unpacked_size(source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        grids = {name: sheet.to_python(skip_empty_area=False) for name, sheet in sheets.items()}
        merged = {name: _merged(source, sheet.merged_cell_ranges) for name, sheet in sheets.items()}
        for name, bad in find_bad_cells(source).items():
            _place_bad_cells(grids.get(name, []), bad)
        _attach_units(source, grids)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the reader is written in Rust, whose panics are no Exception
        raise source.error(f"cannot read it as a workbook ({error}). Save the table as CSV or a new XLSX.") from None
    return [
        Sheet(name, "", [(n, cells) for n, row in enumerate(grid, 1) if (cells := cleaned(n, row))], merged[name])
        for name, grid in grids.items()
    ]
