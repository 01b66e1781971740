"""Read a table as people save it: find its header among titles and sheets, name its columns and find their units."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from jesm.base.errors import InputError, listing
from jesm.formats import units, unused
from jesm.formats.source import Source, clean_name
from jesm.formats.tables import missing
from jesm.formats.tables.numbers import Numbers
from jesm.formats.tables.row import BLANKS, Measure, Row
from jesm.formats.tables.schema import Heading, Schema, header_key, is_same_heading
from jesm.formats.tables.sheets import Sheet, is_comment
from jesm.formats.workbooks.bad_cells import BadCell
from jesm.formats.workbooks.xlsx import column_letters

_Rows = list[tuple[int, list[Any]]]


@dataclass(frozen=True)
class Table:
    """A Table holds the rows under a header that matches a schema. Iterating over it gives the rows."""

    source: Source
    sheet: Sheet
    header_index: int
    schema: Schema
    headings: dict[str, str]  # the file's own, for each column that is read
    unread: list[str]  # its other headings, but for those that the user ignores
    titles: list[str]
    rows: list[Row]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def lacking(self, column: str, advice: str = "") -> InputError:
        """Refuse the table for want of a column."""
        return missing.lacking(self.source, self.sheet, self.header_index, self.schema, [column], advice)


def find_table(source: Source, sheets: Iterable[Sheet], schema: Schema, decimal: str) -> Table | None:
    """Read the table whose header has the schema's required columns. Return None if there is none."""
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


def title_unit_size(source: Source, titles: list[str], quantity: units.Quantity) -> float | None:
    """Find the unit that a table's titles state, if they state one."""
    stating = [title for title in titles if quantity.sizes_in(title)]
    sizes = {size for title in stating for size in quantity.sizes_in(title)}
    if len(sizes) > 1:
        raise source.error(f"it states several units, in {listing(map(repr, stating))}. Keep one.")
    if stating:
        source.note(f"figures that state no unit of their own were read in that of {stating[0]!r}.")
    return sizes.pop() if sizes else None


def _read(source: Source, sheet: Sheet, index: int, schema: Schema, decimal: str) -> Table:
    source.used_sheets.add(sheet.name)
    number, header = sheet.rows[index]
    if index:
        source.note(f"the header is on {sheet.place(number)}; what stands above it was taken as a title.")
    last_index = index
    if _is_row_of_units(sheet.rows[index + 1 : index + 2]):
        last_index += 1
        header, schema = _with_units(header, sheet.rows[last_index][1], schema)
        sheet = replace(sheet, rows=[*sheet.rows[:index], (number, header), *sheet.rows[last_index:]])
    headings = schema.headings(header)
    body = sheet.below(index, {place for place, heading in enumerate(headings) if heading})
    body = [(number, cells) for number, cells in body[last_index - index :] if not is_comment(cells)]
    headings = [
        each if each and _is_meant(each, _cells(body, at), schema) else None for at, each in enumerate(headings)
    ]
    read = _checked_columns(source, sheet, index, schema, headings)
    unread = {
        clean_name(header[place]) or f"column {column_letters(place)}": place
        for place, heading in enumerate(headings)
        if not heading and not schema.is_ignored(header[place])
    }
    others = {heading: _cells(body, place) for heading, place in unread.items()}
    unused.tell(source, "columns", others, schema.harmless, _remedy(schema) if schema.is_settable else None)
    for number, cells in body:
        if len(cells) > len(header):
            raise source.error(
                f"it has {len(cells)} cells, and the header has {len(header)}. "
                "Name the extra column, or put quotes around values that hold the separator.",
                sheet.place(number),
            )
    if not body:
        raise source.error(f"there are no rows under the header. Add the {schema.title}.")
    figures = (cell for column, place in read.items() if column not in schema.text for cell in _cells(body, place))
    numbers = Numbers(source, sheet, (part for cell in figures for part in _parts(cell)), decimal)
    titles = sheet.titles(index)
    measures = _measures(source, schema, [each for each in headings if each], titles)
    own = {column: clean_name(header[place]) for column, place in read.items()}
    rows = [
        Row(source, sheet.place(number), _by_name(cells, read), numbers, measures, own, _by_name(cells, unread))
        for number, cells in body
    ]
    return Table(source, sheet, index, schema, own, list(unread), titles, rows)


def _by_name(cells: list[Any], places: dict[str, int]) -> dict[str, Any]:
    return {name: cells[place] for name, place in places.items() if place < len(cells)}


def _cells(body: _Rows, place: int) -> list[Any]:
    return [cells[place] for _, cells in body if place < len(cells)]


def _parts(cell: Any) -> list[Any]:
    """Split a cell into its numbers, as in the list 80|75.5 or the points 4000:0|12000:0.5."""
    return [part.strip() for part in re.split("[|:]", cell)] if isinstance(cell, str) else [cell]


def _is_row_of_units(rows: _Rows) -> bool:
    """Recognise a second header row, such as ",,km,dB". Two cells at the start of a row are rather two nodes."""
    filled = [cell for _, cells in rows for cell in cells if cell not in BLANKS]
    if not filled or (len(filled) == 2 and filled == rows[0][1]):
        return False
    return all(isinstance(cell, str) and units.is_unit(cell) for cell in filled)


def _with_units(header: list[Any], unit_cells: list[Any], schema: Schema) -> tuple[list[Any], Schema]:
    """Join each unit to the heading above it, also where the user has named that heading."""
    joined = list(header)
    for place, unit in enumerate(unit_cells[: len(header)]):
        if unit not in BLANKS:
            joined[place] = f"{clean_name(header[place])} ({unit.strip('()[]')})"

    def renamed(heading: str) -> str:
        return next((new for old, new in zip(header, joined, strict=True) if is_same_heading(old, heading)), heading)

    chosen = {column: clean_name(renamed(heading)) for column, heading in schema.chosen.items()}
    return joined, replace(schema, chosen=chosen, ignored=tuple(map(renamed, schema.ignored)))


def _is_meant(heading: Heading, cells: list[Any], schema: Schema) -> bool:
    """Tell whether a heading means its column. A synonym does not if the cells under it cannot be read as that."""
    if not heading.is_synonym or heading.column not in schema.can_read:
        return True
    can_read = schema.can_read[heading.column]
    return all(isinstance(cell, BadCell) or cell in BLANKS or can_read(cell) for cell in cells)


def _checked_columns(
    source: Source, sheet: Sheet, index: int, schema: Schema, headings: list[Heading | None]
) -> dict[str, int]:
    """Give each column's place. Refuse a header that has one twice, or lacks one that is required or was named."""
    (number, header), places = sheet.rows[index], dict[str, int]()
    for place, heading in enumerate(headings):
        if heading and places.setdefault(heading.column, place) != place:
            first = header[places[heading.column]]
            cause = f"the columns {first!r} and {header[place]!r} both mean {heading.column}. Keep one"
            if schema.is_settable and heading.column in schema.columns:
                cause += f", or set `{missing.columns_line(schema.title, {heading.column: clean_name(first)})}`"
            raise source.error(f"{cause}.", sheet.place(number))
    absent = [column for column, own in schema.chosen.items() if not any(is_same_heading(c, own) for c in header)]
    if wanted := schema.missing(header) or absent:
        raise missing.lacking(source, sheet, index, schema, wanted, "")
    return places


def _remedy(schema: Schema) -> unused.Remedy:
    def remedy(headings: list[str]) -> str:
        line = missing.columns_line(schema.title, {"ignore": [*schema.ignored, *headings]})
        return f"Say what each means with the setting columns, or end this warning with `{line}`."

    return remedy


def _measures(source: Source, schema: Schema, headings: list[Heading], titles: list[str]) -> dict[str, Measure]:
    """Return the units that are stated for each column that has a quantity.

    A title and a `unit` column apply only to the table's main quantity, which is the first that its schema lists.
    """
    main = next(iter(schema.quantities.values()), None)
    measured = [(each, quantity) for each in headings if (quantity := schema.quantity_of(each.column))]
    needs_title = any(quantity is main and not each.unit_size for each, quantity in measured)
    title_size = title_unit_size(source, titles, main) if main and needs_title and schema.has_unit_in_title else None
    measures = {}
    for each, quantity in measured:
        has_unit_column = quantity is main and each.column not in schema.without_unit_column
        measures[each.column] = Measure(
            quantity, each.unit_size, title_size if quantity is main else None, has_unit_column
        )
    return measures
