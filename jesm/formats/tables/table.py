"""Tables as people save them: find the header, name the columns, and read the numbers."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from jesm.base.errors import listing
from jesm.formats import unused
from jesm.formats.documents import checked
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.bad_cells import BadCell
from jesm.formats.tables.sheets import Sheet

HEADER_ROWS = 50  # how far down a header may stand
SOURCE_HEADERS = "source from src nodea start origin sitea anode node1 sourcenode fromnode aend"
SOURCE_HEADERS += " origincity sourcecity fromcity citya originnode sourcesite fromsite"
TARGET_HEADERS = "target to dst dest destination nodez nodeb end siteb sitez znode node2 targetnode tonode zend"
TARGET_HEADERS += " destinationcity targetcity tocity cityb cityz destinationnode targetsite tosite bend"

_FLAGS = dict.fromkeys(("1", "yes", "y", "true", "x"), True) | dict.fromkeys(("0", "no", "n", "false"), False)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"
_MARKED = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")


def _parts(cell: Any) -> list[Any]:
    """The numbers of a list such as 80|75.5, or of a table such as 4000:0|12000:0.5."""
    return [part.strip() for part in re.split("[|:]", cell)] if isinstance(cell, str) else [cell]


def header_key(cell: Any) -> str:
    return re.sub(r"[\W_]", "", str(cell).casefold())


class Numbers:
    """Reads the numbers of one table, whose decimal mark is settled from all of them together."""

    def __init__(self, source: Source, sheet: Sheet, cells: Iterable[Any], decimal: str) -> None:
        self.source = source
        marks = {mark for cell in cells if isinstance(cell, str) and (mark := self._shown_mark(self._bare(cell)))}
        self.mixed = len(marks) > 1
        self.mark = marks.pop() if len(marks) == 1 else {"point": ".", "comma": ","}.get(decimal)
        self.comma_separated = sheet.delimiter == ","

    @staticmethod
    def _bare(text: str, unit: str = "[a-z/]+") -> str:
        text = re.sub(rf"(?<=\d) ?(?:{unit})$", "", text.replace("−", "-"), flags=re.I)
        return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)

    @staticmethod
    def _shown_mark(text: str) -> str | None:
        """The decimal mark that this number proves, if any. 1.310 and 1,310 prove none."""
        marks = re.findall("[.,]", text)
        if not marks or not _MARKED.fullmatch(text):
            return None
        if re.fullmatch(_GROUPED.format(re.escape(marks[-1])), text):
            return None if len(marks) == 1 else ".,".replace(marks[-1], "")
        return str(marks[-1])

    def read(self, cell: Any, where: str, what: str, low: float, high: float, unit: str = "") -> float:
        """`unit` is a pattern for what may follow the number in its cell."""
        if isinstance(cell, BadCell):
            raise cell.error(self.source, where)
        if isinstance(cell, str):
            text = self._bare(cell, unit)
            if _MARKED.fullmatch(text) and re.search("[.,]", text):
                mark = self.mark or ("." if self.comma_separated and "," not in text else None)
                if self.mixed and (mark is None or self._shown_mark(text) != mark):
                    raise self.source.error(
                        f"{what} is {cell!r}, and the table mixes decimal points and commas. Use one of them.", where
                    )
                if mark is None:
                    raise self.source.error(
                        f"{what} is {cell!r}, which is ambiguous: a fraction, or thousands? "
                        "Set decimal=point or decimal=comma to name the decimal mark.",
                        where,
                    )
                whole, _, fraction = text.partition(mark)
                group = ".,".replace(mark, "")
                if re.fullmatch(_GROUPED.format(re.escape(group)), whole):
                    whole = whole.replace(group, "")
                if group in whole + fraction:
                    raise self.source.error(f"{what} is {cell!r}, but the decimal mark is '{mark}'. Correct it.", where)
                text = f"{whole}.{fraction}" if fraction else whole
            cell = text
        return checked(self.source, where, what, cell, low, high)


@dataclass(frozen=True)
class _Cells(Mapping[str, Any]):
    """A row's cells by column. Looking at a bad cell refuses it, so none can pass for a blank or a name."""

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


class Row:
    def __init__(self, source: Source, where: str, cells: Mapping[str, Any], numbers: Numbers) -> None:
        self.source, self.where, self.numbers = source, where, numbers
        self.cells: Mapping[str, Any] = _Cells(source, where, cells)

    def has(self, column: str) -> bool:
        return self.cells.get(column, "") != ""

    def name(self, column: str) -> str:
        cell = self.cells.get(column, "")
        if cell == "":
            raise self.source.error(f"{column} is missing. Fill it in, or delete the row.", self.where)
        if not isinstance(cell, str | int | float) or isinstance(cell, bool):
            raise self.source.error(f"the spreadsheet has turned {column} into {cell}. Format it as text.", self.where)
        return clean_name(cell)

    def number(self, column: str, low: float, high: float, default: float | None = None, unit: str = "") -> float:
        if default is not None and not self.has(column):
            return default
        return self.numbers.read(self.cells.get(column), self.where, column, low, high, unit)

    def listed(self, column: str, low: float, high: float, unit: str = "") -> list[float]:
        """Numbers separated by |; none for a blank."""
        cell = self.cells.get(column, "")
        parts = [part.strip() for part in cell.split("|")] if isinstance(cell, str) else [cell]
        return [self.numbers.read(part, self.where, column, low, high, unit) for part in parts if cell != ""]

    def names(self, column: str) -> list[str]:
        """Separated by |; none for a blank."""
        return [name.strip() for name in self.name(column).split("|") if name.strip()] if self.has(column) else []

    def flag(self, column: str) -> bool | None:
        """Yes or no; None for a blank."""
        word = clean_name(self.cells.get(column, "")).casefold()
        if word in ("", "-", "–", "—"):
            return None
        if (word := re.sub(r"([.,]0+|\.)$", "", word)) not in _FLAGS:
            raise self.source.error(f"{column} is {self.cells[column]!r}. Write yes or no.", self.where)
        return _FLAGS[word]

    def one_of(self, *columns: str) -> str | None:
        """Which of these alternatives the row fills."""
        filled = [column for column in columns if self.has(column)]
        if len(filled) > 1:
            raise self.source.error(f"both {filled[0]} and {filled[1]} are given. Keep one.", self.where)
        return filled[0] if filled else None


@dataclass(frozen=True)
class Schema:
    title: str  # also the sheet to prefer in a workbook
    columns: Mapping[str, str]  # column → its other headers, as `header_key` gives them
    required: tuple[str, ...]
    text: tuple[str, ...]
    harmless: tuple[str, ...] = ()  # headings that are not read, and limit nothing

    def named(self, cells: list[Any]) -> list[str | None]:
        known = {key: name for name, others in self.columns.items() for key in (header_key(name), *others.split())}
        return [known.get(header_key(cell)) for cell in cells]

    def is_header(self, cells: list[Any]) -> bool:
        return set(self.required) <= set(self.named(cells))

    def header_index(self, sheet: Sheet) -> int | None:
        return next((i for i, (_, cells) in enumerate(sheet.rows[:HEADER_ROWS]) if self.is_header(cells)), None)


@dataclass(frozen=True)
class Table:
    header: list[Any]
    columns: list[str]
    rows: list[Row]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)


def find_table(source: Source, sheets: Iterable[Sheet], schema: Schema, decimal: str) -> Table | None:
    """The table whose header has the schema's required columns, if there is one."""
    found = []
    for sheet in sheets:
        if (index := schema.header_index(sheet)) is not None:
            found.append((sheet, index))
            if sheet.delimiter:
                break
    if len(found) > 1:
        titled = [(sheet, index) for sheet, index in found if header_key(sheet.name) == schema.title]
        if len(titled) != 1:
            names = listing(repr(sheet.name) for sheet, _ in found)
            raise source.error(f"sheets {names} could each be the {schema.title}. Name the right one {schema.title!r}.")
        found = titled
    return _read(source, *found[0], schema, decimal) if found else None


def _read(source: Source, sheet: Sheet, index: int, schema: Schema, decimal: str) -> Table:
    number, header = sheet.rows[index]
    names = schema.named(header)
    for position, name in enumerate(names):
        if name and names.index(name) != position:
            both = f"{header[names.index(name)]!r} and {header[position]!r}"
            raise source.error(f"the columns {both} both mean {name}. Keep one.", sheet.place(number))
    if index:
        source.note(f"the header is on {sheet.place(number)}; what stands above it was taken as a title.")
    body = sheet.below(index, {position for position, name in enumerate(names) if name})
    others = {
        str(heading): [cells[position] for _, cells in body if position < len(cells)]
        for position, heading in enumerate(header)
        if not names[position] and heading != ""
    }
    unused.tell(source, "columns", others, schema.harmless)
    records = []
    for number, cells in body:
        if len(cells) == 1 and str(cells[0]).startswith("#"):
            continue
        if len(cells) > len(header):
            raise source.error(
                f"it has {len(cells)} cells, and the header has {len(header)}. "
                "Name the extra column, or put quotes around values that hold the separator.",
                sheet.place(number),
            )
        records.append((sheet.place(number), {name: cell for name, cell in zip(names, cells, strict=False) if name}))
    if not records:
        raise source.error(f"there are no rows under the header. Add the {schema.title}.")
    numeric = (
        part for _, cells in records for name in cells if name not in schema.text for part in _parts(cells[name])
    )
    numbers = Numbers(source, sheet, numeric, decimal)
    return Table(
        header, [name for name in names if name], [Row(source, where, cells, numbers) for where, cells in records]
    )
