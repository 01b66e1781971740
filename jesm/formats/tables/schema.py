"""Describe the columns of a kind of table, and work out which of a file's headings stands for each."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, Self

from jesm.base.errors import InputError, listing, suggestion
from jesm.formats.source import clean_name
from jesm.formats.tables.sheets import Sheet
from jesm.formats.units import Quantity
from jesm.settings import Settings

HEADER_ROWS = 50  # how far down a header may stand
SOURCE_HEADERS = "source from src nodea start origin sitea anode node1 sourcenode fromnode aend"
SOURCE_HEADERS += " origincity sourcecity fromcity citya originnode sourcesite fromsite"
TARGET_HEADERS = "target to dst dest destination nodez nodeb end siteb sitez znode node2 targetnode tonode zend"
TARGET_HEADERS += " destinationcity targetcity tocity cityb cityz destinationnode targetsite tosite bend"
_PLACES = ("side", "end", "site", "pop", "endpop", "loc", "location", "terminal", "endpoint", "office", "standort")


def _end_synonyms(letters: str, others: str) -> str:
    """Spell out "Side A", "A location" and their like."""
    return " ".join(f"{place}{letter} {letter}{place}" for place in _PLACES for letter in letters.split()) + others


END_SYNONYMS = {
    "source": _end_synonyms("a 1 src source from", " ingress headend von origen origine"),
    "target": _end_synonyms("b z 2 dst target to", " egress tailend nach destino"),
}


def header_key(cell: Any) -> str:
    """Strip a heading of letter case, spaces and punctuation. A micro sign becomes u, as in "us"."""
    text = unicodedata.normalize("NFKC", str(cell)).casefold().replace("μ", "u")
    return re.sub(r"[\W_]", "", text)


@dataclass(frozen=True)
class Heading:
    """A Heading says which column one of a file's headings means, and which unit it states."""

    column: str
    unit_size: float | None = None  # of the unit that it states, as a multiple of JESM's own
    is_synonym: bool = False


@dataclass(frozen=True)
class Schema:
    """A Schema lists the columns of one kind of table, and the headings that a file may give each.

    Headings are written as `header_key` spells them, separated by spaces. A synonym is a less certain heading, which
    counts only if no other heading of the table means the same column.
    """

    title: str  # also the sheet to prefer in a workbook, and the table's key in the setting `columns`
    columns: Mapping[str, str]  # each column's other headings
    required: tuple[str, ...]
    text: tuple[str, ...]
    harmless: tuple[str, ...] = ()  # headings that are not read, and change nothing
    synonyms: Mapping[str, str] = field(default_factory=dict)
    quantities: Mapping[str, Quantity] = field(default_factory=dict)  # of the columns whose headings may end in a unit
    has_unit_in_title: bool = True  # False where a title that names a rate or a grid is the rule, and states no unit
    without_unit_column: tuple[str, ...] = ()  # those of the main quantity that a `unit` column does not speak of
    # For some columns, whether a cell can be read. A synonym over any other cell is taken to mean something else.
    can_read: Mapping[str, Callable[[Any], bool]] = field(default_factory=dict)
    chosen: Mapping[str, str] = field(default_factory=dict)  # the user's heading for each column that they named
    ignored: tuple[str, ...] = ()  # the headings that the user wants left out
    is_settable: bool = False  # whether the setting `columns` applies

    def with_choices(self, settings: Settings) -> Self:
        """Add what the setting `columns` says of this table."""
        own = next((own for table, own in (settings.columns or {}).items() if table == self.title), {})
        chosen = {column: heading for column, heading in own.items() if isinstance(heading, str)}
        for column in chosen:
            if not self.has_column(column):
                hint = suggestion(column, self.columns) or f" Its columns are {listing(self.columns, 40)}."
                raise InputError(f"columns names {column!r}, and a table of {self.title} has no such column.{hint}")
        return replace(self, chosen=chosen, ignored=tuple(own.get("ignore", ())), is_settable=True)

    def has_column(self, column: str) -> bool:
        return column in self.columns

    def quantity_of(self, column: str) -> Quantity | None:
        return self.quantities.get(column)

    @cached_property
    def _known(self) -> dict[str, Heading]:
        """Map every heading's key, alone and with each unit, to its meaning. A column's own heading beats a synonym."""
        known = {}
        standard = {column: f"{header_key(column)} {others}" for column, others in self.columns.items()}
        for is_synonym, headings in ((True, self.synonyms), (False, standard)):
            for column, keys in headings.items():
                sizes = self.quantities[column].sizes if column in self.quantities else {}
                for key, (unit, size) in product(keys.split(), sizes.items()):
                    known[key + unit] = known[f"{key}in{unit}"] = Heading(column, size, is_synonym)
            for column, keys in headings.items():
                for key in keys.split():
                    known[key] = Heading(column, self._size_in_name(column, key), is_synonym)
        return known

    def _size_in_name(self, column: str, key: str) -> float | None:
        """Give the unit of a heading that is a unit, as "Mbps" is, or ends in its column's, as "length_m" does."""
        if (quantity := self.quantities.get(column)) is None:
            return None
        own_unit = column.rpartition("_")[2]
        return quantity.size_of(key) or (quantity.size_of(own_unit) if key.endswith(own_unit) else None)

    def is_ignored(self, cell: Any) -> bool:
        return any(is_same_heading(cell, heading) for heading in self.ignored)

    def _heading(self, cell: Any) -> Heading | None:
        for column, heading in self.chosen.items():
            if is_same_heading(cell, heading):
                return self.with_stated_unit(Heading(column, self._size_in_choice(column)), cell)
        found = self._known.get(header_key(cell))
        if found is None or found.column in self.chosen or self.is_ignored(cell):
            return None
        return found if found.unit_size else self.with_stated_unit(found, cell)

    def _size_in_choice(self, column: str) -> float | None:
        """Return the size of the unit that the user implies by naming a heading as a column such as `length_miles`.

        JESM's own unit in a column's name, as in `length_km`, implies nothing.
        """
        size = self._size_in_name(column, header_key(column))
        return None if size == 1 else size

    def with_stated_unit(self, heading: Heading, cell: Any) -> Heading:
        """Give the heading the unit that its cell states, if that states exactly one."""
        quantity = self.quantity_of(heading.column)
        sizes = quantity.sizes_in(str(cell), is_heading=True) if quantity else set()
        return replace(heading, unit_size=sizes.pop()) if len(sizes) == 1 else heading

    def headings(self, cells: Sequence[Any]) -> list[Heading | None]:
        """Say what each cell of a header means. One that is not read gets None."""
        found = [self._heading(cell) for cell in cells]
        columns = [each.column for each in found if each]
        return [None if each and each.is_synonym and columns.count(each.column) > 1 else each for each in found]

    def named(self, cells: Sequence[Any]) -> list[str | None]:
        """Return the column that each cell of a header means, or None for one that is not read."""
        return [heading.column if heading else None for heading in self.headings(cells)]

    def missing(self, cells: Sequence[Any]) -> list[str]:
        """List the required columns that these headings lack."""
        named = self.named(cells)
        return [column for column in self.required if column not in named]

    def is_header(self, cells: Sequence[Any]) -> bool:
        return not self.missing(cells)

    def header_index(self, sheet: Sheet) -> int | None:
        return next((i for i, (_, cells) in enumerate(sheet.rows[:HEADER_ROWS]) if self.is_header(cells)), None)


def is_same_heading(cell: Any, heading: str) -> bool:
    """Compare a cell with a heading that the user typed, in any letter case. A workbook stores 2027 as 2027.0."""
    return clean_name(cell).casefold() == clean_name(heading).casefold()
