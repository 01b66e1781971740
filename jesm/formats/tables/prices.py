"""Read a price table, which has a row for each item that is bought beside the transceivers."""

import math
import re
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from jesm.base.errors import listing, matching, suggestion
from jesm.formats import units
from jesm.formats.source import Source
from jesm.formats.tables import missing
from jesm.formats.tables.row import BLANKS, Row
from jesm.formats.tables.schema import Schema, header_key
from jesm.formats.tables.sheets import read_sheets
from jesm.formats.tables.table import Table, find_table
from jesm.model.band import Band
from jesm.model.price_table import ITEMS, PriceTable
from jesm.settings import NAMED_BANDS, Settings

SCHEMA = Schema(
    title="prices",
    columns={
        "item": "",
        "price": "unitprice",
        "size": "",
        "band": "",
        "cost_per_year": "yearlycost annualcost",
        "watts": "powerw",
        "part_number": "partno",
    },
    synonyms={
        column: " ".join(f"{word}{sign}" for word in words.split() for sign in ("", *units.CURRENCIES))
        for column, words in {"price": "price cost capex", "cost_per_year": "costperyear opex"}.items()
    },
    required=("item", "price"),
    text=("item", "band", "part_number"),
)
_OTHER_SPELLINGS = {"fiberkm": "fibre_km", "roadmdegree": "degree", "adddropmodule": "add_drop"}
_OF_A_BAND = ("add_drop", "degree", "amplifier")


def price_in(row: Row, column: str, default: float | None = None) -> float:
    """Read a cell as an amount of money, which may name its currency. A blank gives `default`, or an error."""
    if default is not None and row.cells.get(column, "") in BLANKS:
        return default
    cell = row.cells.get(column)
    return row.number_in(units.split_price(cell)[0] if isinstance(cell, str) else cell, column, 0, 1e12)


def check_currency(table: Table, columns: Iterable[str]) -> None:
    """Refuse amounts in several currencies, whether their cells, their headings or a column says so."""
    if not (columns := [column for column in columns if column in table.headings]):
        return
    cells = [row.cells.get(column) for row in table for column in columns]
    cells += [cell for row in table for heading, cell in row.unread.items() if heading.casefold() == "currency"]
    cells += [re.split(r"[\s_(\[]+", table.headings[column].strip(" )]"))[-1] for column in columns]
    stated = sorted({units.split_price(cell)[1] for cell in cells if isinstance(cell, str)} - {""})
    if len(stated) > 1:
        headings = listing(repr(table.headings[column]) for column in columns)
        raise table.source.error(f"the costs under {headings} are in {listing(stated)}. Convert them to one.")
    table.source.currency = next(iter(stated), "")
    if multiples := [title for title in table.titles if units.states_a_multiple(title)]:
        table.source.warn(f"{multiples[0]!r} may mean thousands or millions, and its prices were not multiplied.")


def read(source: Source, settings: Settings) -> PriceTable:
    sheets, schema = list(read_sheets(source)), SCHEMA.with_choices(settings)
    if (table := find_table(source, sheets, schema, settings.decimal)) is None:
        raise missing.no_table(source, sheets, schema, f"The items are {listing(ITEMS)}.")
    check_currency(table, ("price", "cost_per_year"))
    rows, first_place, bands = [], dict[tuple[str, str], str](), Band.of(settings).names
    for row in table:
        item = _item(row)
        band = _band(row, item, bands)
        if item != "router_port" and (first := first_place.setdefault((item, band), row.where)) != row.where:
            raise row.error(f"{item} has a price{f' in the band {band}' * bool(band)} on {first} already. Keep one.")
        own: dict[str, Any] = {"item": item, "price": price_in(row, "price"), "size": _size(row, item), "band": band}
        own |= {"cost_per_year": price_in(row, "cost_per_year", 0.0), "watts": row.number("watts", 0, 1e9, 0.0, "w")}
        rows.append(own | {"part_number": row.name("part_number", "")})
    columns = {field.name: [own[field.name] for own in rows] for field in fields(PriceTable)}
    return PriceTable(
        **{name: np.array(own, object if name in schema.text else float) for name, own in columns.items()}
    )


def _item(row: Row) -> str:
    known = {header_key(item): item for item in ITEMS} | _OTHER_SPELLINGS
    if item := known.get(header_key(name := row.name("item"))):
        return item
    if header_key(name) in ("transceiver", "transponder"):
        raise row.error("a transceiver's price is the cost of its mode, in the mode table. Move it there.")
    raise row.error(f"there is no item {name!r}.{suggestion(name, ITEMS) or f' The items are {listing(ITEMS)}.'}")


def _band(row: Row, item: str, planned: tuple[str, ...]) -> str:
    """A row may name C or L even if the plan has no such band."""
    if (name := row.name("band", "")) in BLANKS:
        return ""
    if item not in _OF_A_BAND:
        raise row.error(f"{item} is the same in every band. Leave its band blank.")
    if (band := matching(name, planned) or matching(name, NAMED_BANDS)) is None:
        raise row.error(f"it names the band {name!r}, and the plan has {listing(planned)}. Correct it.")
    return band


def _size(row: Row, item: str) -> float:
    if row.cells.get("size", "") in BLANKS:
        return math.inf if item == "router_port" else 1.0
    if item == "router_port":
        return row.number("size", 1, 1e6, unit="g|ge|gbe|gb/s|gbps")
    if not (size := row.number("size", 1, 1e6)).is_integer():
        raise row.error(f"size is {size:g}. Give a whole number.")
    if item != "add_drop" and size != 1:
        raise row.error(f"{item} has no size. Leave that blank, and give the price of one.")
    return size
