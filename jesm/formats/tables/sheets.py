"""Rows of cells from delimited text or a workbook."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from jesm.base import limits
from jesm.formats.source import Source, clean_name


@dataclass(frozen=True)
class Sheet:
    name: str  # empty for text
    delimiter: str  # empty for a workbook
    rows: list[tuple[int, list[Any]]]  # numbered as the user sees them; no empty rows, no empty cells at the end

    def place(self, number: int) -> str:
        return f"sheet {self.name!r}, row {number}" if self.name else f"row {number}"


def _trimmed(cells: list[Any]) -> list[Any]:
    cells = [clean_name(cell) if isinstance(cell, str) else cell for cell in cells]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def read_sheets(source: Source) -> Iterator[Sheet]:
    """Each sheet of a workbook; or, for text, its reading under each delimiter that it holds."""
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
                if cells := _trimmed(cells):
                    rows.append((line, cells))
                line = reader.line_num + 1
        except csv.Error as error:
            raise source.error(f"cannot split it into cells ({error}). Check its quotes.", f"row {line}") from None
        yield Sheet("", delimiter, rows)


def _check_unpacked_size(source: Source) -> None:
    """A small XLSX file can unpack to gigabytes, or hold one far cell that makes a sheet of billions."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
            raise OverflowError(f"it unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB")
        for name in archive.namelist():
            if "worksheets/" in name:
                rows = columns = 0
                for cell in re.finditer(rb'c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>', archive.read(name)):
                    column = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(cell[1])))
                    rows, columns = max(rows, int(cell[2])), max(columns, column)
                if rows * columns > limits.TABLE_CELLS:
                    raise OverflowError(f"a sheet spans more than the limit of {limits.TABLE_CELLS:,} cells")


def _workbook(source: Source) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        if source.data.startswith(b"PK"):
            _check_unpacked_size(source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the reader is written in Rust, whose panics are no Exception
        raise source.error(f"cannot read it as a workbook ({error}). Save the table as CSV or a new XLSX.") from None
    return [
        Sheet(name, "", [(number, cells) for number, row in enumerate(grid, 1) if (cells := _trimmed(row))])
        for name, grid in grids.items()
    ]
