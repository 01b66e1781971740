"""Traffic as a square matrix, perhaps with totals and remarks around it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from jesm.base.errors import listing
from jesm.formats.demands import MOST_DEMAND, Demand, NodeNames
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.bad_cells import BadCell
from jesm.formats.tables.sheets import Sheet
from jesm.formats.tables.table import HEADER_ROWS, Numbers

_TOTAL = re.compile(r"\b(totals?|sums?|summe|gesamt|totale|σ)\b|∑", re.I)
_REMARK = re.compile(r"\b(remark|comment|note|description)s?\b", re.I)
_NO_DEMAND = ("", "-", "–", "—", "x", "X")


@dataclass(frozen=True)
class Matrix:
    sheet: Sheet
    width: int  # of the header
    side: int  # the column of the sources' names
    targets: dict[int, Any]  # their headings, by column
    rows: list[tuple[int, list[Any]]]
    left_out: list[str]


def _at(cells: list[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else ""


def _is_total(heading: Any, names: NodeNames) -> bool:
    return isinstance(heading, str) and heading not in names and bool(_TOTAL.search(heading.replace("_", " ")))


def _is_aside(heading: Any, cells: list[Any], names: NodeNames) -> bool:
    """A column of totals, remarks or nothing. Numbers under an unknown name are more likely a misspelt node's."""
    if clean_name(heading) in names:
        return False
    if _is_total(heading, names) or _REMARK.search(str(heading)):
        return True
    filled = [cell for cell in cells if cell not in _NO_DEMAND]
    return not filled or any(isinstance(cell, str) and cell[0].isalpha() for cell in filled)


def _under(sheet: Sheet, index: int, names: NodeNames) -> Matrix | None:
    """The matrix that has `sheet.rows[index]` as its header, if there is one."""
    header = sheet.rows[index][1]
    if not any(clean_name(cell) in names for cell in header):
        return None
    below = sheet.below(index, range(len(header)))
    # A matrix may stand away from the first column: its row names are in the first one that holds anything.
    side = next(i for i, cell in enumerate(below[0][1]) if cell != "") if below else 0
    rows = [(number, cells) for number, cells in below if not _is_total(_at(cells, side), names)]
    headings = dict(list(enumerate(header))[side + 1 :])
    targets = {i: name for i, name in headings.items() if not _is_aside(name, [_at(c, i) for _, c in rows], names)}
    known = sum(clean_name(name) in names for name in targets.values())
    if len(targets) < 2 or 2 * known < len(targets) or len(rows) < 2:
        return None
    asides = [i for i in headings if i not in targets]
    left_out = [f"column {headings[i]!r}" for i in asides if headings[i] != "" or any(_at(c, i) for _, c in rows)]
    left_out += [f"row {cells[side]!r}" for _, cells in below if _is_total(_at(cells, side), names)]
    rows = [(n, cells) for n, cells in rows if any(cell != "" for i, cell in enumerate(cells) if i not in asides)]
    return Matrix(sheet, len(header), side, targets, rows, left_out)


def find(sheet: Sheet, names: NodeNames) -> Matrix | None:
    for index in range(min(HEADER_ROWS, len(sheet.rows))):
        if matrix := _under(sheet, index, names):
            # Two columns over many rows are source, target and demand under some other header.
            return None if len(matrix.targets) == 2 != len(matrix.rows) else matrix
    return None


def read(source: Source, matrix: Matrix, names: NodeNames, decimal: str) -> Iterator[Demand]:
    def node(cell: Any, where: str) -> str:
        if isinstance(cell, BadCell):
            raise cell.error(source, where)
        return names.node(source, clean_name(cell), where)

    if matrix.left_out:
        source.note(f"these are totals or remarks, and were not used: {listing(matrix.left_out)}.")
    demands = (_at(cells, column) for _, cells in matrix.rows for column in matrix.targets)
    numbers = Numbers(source, matrix.sheet, demands, decimal)
    starts, ends = [], [node(cell, "the header") for cell in matrix.targets.values()]
    for number, cells in matrix.rows:
        where = matrix.sheet.place(number)
        if len(cells) > matrix.width:
            cause = "it has more cells than the header. Check its separators, or head the column Remarks or Total."
            raise source.error(cause, where)
        starts.append(start := node(_at(cells, matrix.side), where))
        for column, end in zip(matrix.targets, ends, strict=True):
            cell = 0 if start == end and _at(cells, column) in _NO_DEMAND else _at(cells, column)
            what = f"the demand to {end!r} (0 for none)"
            yield Demand(where, start, end, numbers.read(cell, where, what, 0, MOST_DEMAND))
    if sorted(starts) != sorted(ends) or len(set(ends)) < len(ends):
        raise source.error("the matrix is not square. Give each node one row and one column.")
