"""Read traffic from a square matrix with sources down its side and targets along its top.

Totals and remarks around it are left out.
"""

import re
from dataclasses import dataclass
from typing import Any

from jesm.base.errors import listing
from jesm.formats import unused
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.numbers import Numbers
from jesm.formats.tables.row import BLANKS
from jesm.formats.tables.schema import HEADER_ROWS, header_key
from jesm.formats.tables.sheets import Sheet, is_comment
from jesm.formats.tables.table import title_unit_size
from jesm.formats.traffic.demands import MOST_DEMAND, Demand, NodeNames, warn_of_doubtful_units
from jesm.formats.units import RATE
from jesm.formats.workbooks.bad_cells import BadCell
from jesm.formats.workbooks.xlsx import column_letters
from jesm.settings import Settings

_TOTAL = re.compile(r"\b(totals?|sums?|summe|gesamt|totale|σ)\b|∑", re.I)
_REMARK = re.compile(r"\b(remark|comment|note|description)s?\b", re.I)
_NO_DEMAND = (*BLANKS, "x", "X")


@dataclass(frozen=True)
class Matrix:
    """A Matrix records where in a sheet the parts of a traffic matrix stand."""

    sheet: Sheet
    header_number: int  # its row
    corner: str
    titles: list[str]
    width: int  # of the header
    side: int  # the column of the sources' names
    targets: dict[int, Any]  # their headings, by column
    rows: list[tuple[int, list[Any]]]
    totals: list[str]  # the rows and columns that hold them
    unit_column: int | None
    unread: dict[str, list[Any]]  # the cells of every other column, by its heading


def _at(cells: list[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else ""


def _is_total(heading: Any, names: NodeNames) -> bool:
    return isinstance(heading, str) and heading not in names and bool(_TOTAL.search(heading.replace("_", " ")))


def _is_extra_column(heading: Any, cells: list[Any], names: NodeNames) -> bool:
    """Tell whether a column holds totals, remarks or nothing, and so is no target node.

    A column of numbers under an unknown name is more likely a misspelt node, and is kept.
    """
    if clean_name(heading) in names:
        return False
    if _is_total(heading, names) or _REMARK.search(str(heading)):
        return True
    filled = [cell for cell in cells if cell not in _NO_DEMAND]
    return not filled or any(isinstance(cell, str) and cell[0].isalpha() for cell in filled)


def _under(sheet: Sheet, index: int, names: NodeNames) -> Matrix | None:
    """Return the matrix that has `sheet.rows[index]` as its header, if there is one."""
    header = sheet.rows[index][1]
    if not any(clean_name(cell) in names for cell in header):
        return None
    below = [(number, cells) for number, cells in sheet.below(index, range(len(header))) if not is_comment(cells)]
    # A matrix may stand away from the first column: its row names are in the first one that holds anything.
    side = next(i for i, cell in enumerate(below[0][1]) if cell != "") if below else 0
    rows = [(number, cells) for number, cells in below if not _is_total(_at(cells, side), names)]
    headings = dict(list(enumerate(header))[side + 1 :])
    targets = {
        i: name for i, name in headings.items() if not _is_extra_column(name, [_at(c, i) for _, c in rows], names)
    }
    known = sum(clean_name(name) in names for name in targets.values())
    if len(targets) < 2 or 2 * known < len(targets) or len(rows) < 2:
        return None
    extras = [i for i in headings if i not in targets]
    totals = [f"column {headings[i]!r}" for i in extras if _is_total(headings[i], names)]
    totals += [f"row {cells[side]!r}" for _, cells in below if _is_total(_at(cells, side), names)]
    unit_column = next((i for i in extras if header_key(headings[i]) in ("unit", "units")), None)
    unread = {
        clean_name(headings[i]) or f"column {column_letters(i)}": [_at(cells, i) for _, cells in rows]
        for i in extras
        if i != unit_column and not _is_total(headings[i], names)
    }
    return Matrix(
        sheet=sheet,
        header_number=sheet.rows[index][0],
        corner=" ".join(clean_name(cell) for cell in header[: side + 1]).strip(),
        titles=sheet.titles(index),
        width=len(header),
        side=side,
        targets=targets,
        rows=[(n, cells) for n, cells in rows if any(cell != "" for i, cell in enumerate(cells) if i not in extras)],
        totals=totals,
        unit_column=unit_column,
        unread=unread,
    )


def find(sheet: Sheet, names: NodeNames) -> Matrix | None:
    for index in range(min(HEADER_ROWS, len(sheet.rows))):
        if matrix := _under(sheet, index, names):
            # Two columns over many rows are source, target and demand under some other header.
            return None if len(matrix.targets) == 2 != len(matrix.rows) else matrix
    return None


def _unit_size(source: Source, matrix: Matrix) -> float | None:
    """Return the Gb/s that a figure of 1 stands for, by the matrix's corner cell or else its titles.

    The corner may state a unit, as "Mb/s" does, or the rate of the circuits that are counted, as "100GE" does.
    """
    sizes = RATE.sizes_in(matrix.corner, is_heading=matrix.corner.isalpha() and len(matrix.corner) > 1)
    sizes = sizes or set(RATE.amounts_in(matrix.corner))
    if len(sizes) > 1:
        raise source.error(f"its corner, {matrix.corner!r}, states several units. Keep one.")
    if not sizes:
        return title_unit_size(source, matrix.titles, RATE)
    source.note(f"by its corner, {matrix.corner!r}, a figure of 1 is {min(sizes):g} Gb/s.")
    return min(sizes)


def _row_unit_size(source: Source, matrix: Matrix, cells: list[Any], where: str) -> float | None:
    if matrix.unit_column is None or (unit := _at(cells, matrix.unit_column)) == "":
        return None
    if (size := RATE.size_of(str(unit))) is None:
        raise source.error(f"its unit is {unit!r}, which is no unit of demand. Write one such as Gb/s.", where)
    return size


def read(source: Source, matrix: Matrix, names: NodeNames, settings: Settings) -> list[Demand]:
    def node(cell: Any, where: str) -> str:
        if isinstance(cell, BadCell):
            raise cell.error(source, where)
        return names.node(source, clean_name(cell), where)

    source.used_sheets.add(matrix.sheet.name)
    if matrix.totals:
        source.note(f"these are totals, and were not used: {listing(matrix.totals)}.")
    unused.tell(source, "columns", matrix.unread, remedy=lambda _: "Delete such a column, or head it Remarks.")
    demands = (_at(cells, column) for _, cells in matrix.rows for column in matrix.targets)
    numbers = Numbers(source, matrix.sheet, demands, settings.decimal)
    common_size, found = _unit_size(source, matrix), []
    starts, ends = [], [node(cell, "the header") for cell in matrix.targets.values()]
    for number, cells in matrix.rows:
        where = matrix.sheet.place(number)
        if len(cells) > matrix.width:
            cause = "it has more cells than the header. Check its separators, or head the column Remarks or Total."
            raise source.error(cause, where)
        starts.append(start := node(_at(cells, matrix.side), where))
        size = _row_unit_size(source, matrix, cells, where) or common_size
        for column, end in zip(matrix.targets, ends, strict=True):
            cell = 0 if start == end and _at(cells, column) in _NO_DEMAND else _at(cells, column)
            what = f"the demand to {end!r} (0 for none)"
            gbps = numbers.measured(cell, where, what, (0, MOST_DEMAND), RATE, size or 1.0)
            found.append(Demand(where, start, end, gbps, unit_sizes=frozenset([RATE.split(cell)[1] or size])))
    if sorted(starts) != sorted(ends) or len(set(ends)) < len(ends):
        raise source.error("the matrix is not square. Give each node one row and one column.")
    warn_of_doubtful_units(source, found, [*matrix.titles, matrix.corner], settings)
    return found
