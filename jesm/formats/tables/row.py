"""Read the cells of a table's row as names, numbers, lists and flags, with errors that name the row."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from jesm.base.errors import InputError
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.numbers import Numbers
from jesm.formats.units import Quantity
from jesm.formats.workbooks.bad_cells import BadCell

_FLAGS = dict.fromkeys(("1", "yes", "y", "true", "x"), True) | dict.fromkeys(("0", "no", "n", "false"), False)
BLANKS = ("", "-", "–", "—")


def flag_of(cell: Any) -> bool | None:
    """Read yes or no in any of their usual spellings. Any other cell gives None."""
    return _FLAGS.get(re.sub(r"([.,]0+|\.)$", "", clean_name(cell).casefold()))


@dataclass(frozen=True)
class Measure:
    """A Measure records which units a table states for the quantity of one column."""

    quantity: Quantity
    heading_size: float | None  # the size of the unit in its heading
    title_size: float | None  # and of that in the table's title
    has_unit_column: bool  # whether the row's `unit` cell is this column's


@dataclass(frozen=True)
class _Cells(Mapping[str, Any]):
    """_Cells maps a row's columns to its cells. An unreadable cell raises, so none passes for a blank or a name."""

    source: Source
    where: str
    by_column: Mapping[str, Any]

    def __getitem__(self, column: str) -> Any:
        if isinstance(cell := self.by_column[column], BadCell):
            raise cell.error(self.source, self.where)
        return cell

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_column)

    def __len__(self) -> int:
        return len(self.by_column)


@dataclass
class Row:
    """A Row holds one row of a table. Its columns go by JESM's names, whatever the file's headings are."""

    source: Source
    where: str
    cells: Mapping[str, Any]
    numbers: Numbers
    measures: Mapping[str, Measure] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)  # the file's own, by column
    unread: Mapping[str, Any] = field(default_factory=dict)  # its other cells, by their headings

    def __post_init__(self) -> None:
        self.cells = _Cells(self.source, self.where, self.cells)

    def error(self, cause: str) -> InputError:
        return self.source.error(cause, self.where)

    def has(self, column: str) -> bool:
        return self.cells.get(column, "") != ""

    def name(self, column: str, default: str | None = None) -> str:
        """Read a cell as a name. A blank gives `default`, and is an error if there is none."""
        if default is not None and not self.has(column):
            return default
        if (cell := self.cells.get(column, "")) == "":
            raise self.error(f"{column} is missing. Fill it in, or delete the row.")
        if not isinstance(cell, str | int | float) or isinstance(cell, bool):
            raise self.error(f"the spreadsheet has turned {column} into {cell}. Format it as text.")
        return clean_name(cell)

    def number(self, column: str, low: float, high: float, default: float | None = None, unit: str = "") -> float:
        """Read a cell as a number from `low` to `high`. A blank gives `default`, and is an error if there is none.

        A column with a `Measure` is converted to JESM's own unit. For any other, `unit` is a pattern for what may
        follow the number.
        """
        if default is not None and not self.has(column):
            return default
        return self.number_in(self.cells.get(column), column, low, high, unit)

    def number_in(self, cell: Any, column: str, low: float, high: float, unit: str = "") -> float:
        """Read a part of a column's cell as `number` reads the whole."""
        heading = self.headings.get(column, column)
        what = column if heading.casefold() in column else f"{column} (headed {heading!r})"
        if (measure := self.measures.get(column)) is None:
            return self.numbers.read(cell, self.where, what, low, high, unit)
        size = self.unit_size(column, cell) or 1.0
        return self.numbers.measured(cell, self.where, what, (low, high), measure.quantity, size)

    def unit_size(self, column: str, cell: Any) -> float | None:
        """Find the unit that is stated nearest to a cell: in itself, in the row's `unit`, the heading or the title."""
        measure = self.measures[column]
        own_size = measure.quantity.split(cell)[1]
        if not (measure.has_unit_column and self.has("unit")):
            return own_size or measure.heading_size or measure.title_size
        if (size := measure.quantity.size_of(self.name("unit"))) is None:
            cause = f"its unit is {self.cells['unit']!r}, which is no unit of {column}."
            raise self.error(f"{cause} Write one such as {measure.quantity.own_unit}.")
        if (own_size or measure.heading_size or size) != size:
            cause = f"its unit is {self.cells['unit']!r}, and the cell or the heading of {column} states another."
            raise self.error(f"{cause} Keep one.")
        return size

    def listed(self, column: str, low: float, high: float, unit: str = "") -> list[float]:
        """Read numbers separated by |. A blank gives an empty list."""
        cell = self.cells.get(column, "")
        parts = [part.strip() for part in cell.split("|")] if isinstance(cell, str) else [cell]
        return [self.number_in(part, column, low, high, unit) for part in parts if cell != ""]

    def names(self, column: str) -> list[str]:
        """Read names separated by |. A blank gives an empty list."""
        return [name.strip() for name in self.name(column, "").split("|") if name.strip()]

    def flag(self, column: str) -> bool | None:
        """Read yes or no. A blank gives None."""
        if clean_name(cell := self.cells.get(column, "")) in BLANKS:
            return None
        if (flag := flag_of(cell)) is None:
            raise self.error(f"{column} is {cell!r}. Write yes or no.")
        return flag

    def one_of(self, *columns: str) -> str | None:
        """Return the one of these alternative columns that the row fills, if any. Filling two is an error."""
        filled = [column for column in columns if self.has(column)]
        if len(filled) > 1:
            raise self.error(f"both {filled[0]} and {filled[1]} are given. Keep one.")
        return filled[0] if filled else None
