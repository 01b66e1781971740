"""Word the error for a table that lacks a column, and suggest a value of the setting `columns` that would fix it."""

import re
from collections.abc import Sequence
from typing import Any

import yaml

from jesm.base.errors import InputError, listing
from jesm.formats import unused
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.schema import HEADER_ROWS, Schema
from jesm.formats.tables.sheets import Sheet, bad_cell_hint
from jesm.formats.workbooks.bad_cells import BadCell


def columns_line(table: str, choices: dict[str, Any]) -> str:
    """Write the setting as it would stand in a config."""
    value = yaml.safe_dump({table: choices}, default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**6)
    return f"columns: {value.strip()}"


def _is_figure(cell: Any) -> bool:
    return not isinstance(cell, str) or re.match(r"[-+€$£]? ?\d", cell) is not None


def likely_header(sheets: Sequence[Sheet], schema: Schema) -> tuple[Sheet, int] | None:
    """Find the row with the most known headings. Of equals, it is the first that is as wide as the row below."""

    def likeness(place: tuple[Sheet, int]) -> tuple[int, bool, bool]:
        sheet, index = place
        cells, following = sheet.rows[index][1], sheet.rows[min(index + 1, len(sheet.rows) - 1)][1]
        is_titled = sheet.name.casefold() == schema.title
        return sum(map(bool, schema.named(cells))), is_titled, len(cells) >= max(2, len(following))

    places = [(sheet, index) for sheet in sheets for index in range(min(HEADER_ROWS, len(sheet.rows)))]
    return max(places, key=likeness, default=None)


def no_table(source: Source, sheets: Sequence[Sheet], schema: Schema, advice: str) -> InputError:
    """Refuse a file in which no row has all the required headings."""
    advice += bad_cell_hint(sheets)
    if (place := likely_header(sheets, schema)) is None:
        return source.error(f"found no table with the columns {listing(schema.required)}. {advice}")
    sheet, index = place
    return lacking(source, sheet, index, schema, schema.missing(sheet.rows[index][1]), advice)


def lacking(source: Source, sheet: Sheet, index: int, schema: Schema, wanted: list[str], advice: str) -> InputError:
    """Refuse the table under `sheet.rows[index]` for want of these columns."""
    number, header = sheet.rows[index]
    headings = listing((repr(clean_name(cell)) for cell in header if cell != ""), 40)
    sentences = [f"found no column for {' or '.join(wanted)}. The headings are {headings}."]
    sentences += [
        f"The setting columns gives {schema.chosen[column]!r} as {column}, and that is none of them."
        for column in wanted
        if column in schema.chosen
    ]
    if schema.is_settable:
        line = columns_line(schema.title, {**schema.chosen, **_guesses(sheet, index, schema, wanted)})
        sentences.append(f"Rename the right one, or name it in the settings, such as `{line}`.")
    return source.error(" ".join([*sentences, advice]).strip(), sheet.place(number) if number else "")


def _guesses(sheet: Sheet, index: int, schema: Schema, wanted: list[str]) -> dict[str, str]:
    """Give each wanted column an unused heading: by its unit, else by whether it holds figures, else in order."""
    header, rows = sheet.rows[index][1], [cells for _, cells in sheet.rows[index + 1 : index + 6]]
    free = {
        clean_name(heading): [cells[place] for cells in rows if place < len(cells)]
        for place, (heading, column) in enumerate(zip(header, schema.named(header), strict=True))
        if heading != "" and not column and not isinstance(heading, BadCell)
    }
    guesses = {}
    for column in wanted:
        quantity, is_text = schema.quantity_of(column), column in schema.text
        fitness = {
            heading: (
                bool(quantity and quantity.sizes_in(heading, is_heading=True)),
                not unused.only_describes(heading, cells),
                any(map(_is_figure, cells)) != is_text,
            )
            for heading, cells in free.items()
        }
        guesses[column] = max(fitness, key=fitness.__getitem__, default="YOUR HEADING")
        free.pop(guesses[column], None)
    return guesses
