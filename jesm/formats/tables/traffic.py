"""Traffic as rows of source, target and demand, perhaps by year, or as a square matrix."""

import math
import re
from collections.abc import Iterable
from typing import Any

from jesm.formats.demands import MOST_DEMAND, Demand, Mention, NodeNames
from jesm.formats.source import Source
from jesm.formats.tables import matrix, years
from jesm.formats.tables.sheets import Sheet, bad_cell_hint
from jesm.formats.tables.table import SOURCE_HEADERS, TARGET_HEADERS, Row, Schema, Table, find_table, header_key
from jesm.settings import Settings

_IN_YEAR = "demand of "


class _Schema(Schema):
    """Where there is no column of demands, each heading that is a year is one."""

    def named(self, cells: list[Any]) -> list[str | None]:
        names = super().named(cells)
        if "demand" in names or "source" not in names:
            return names
        found = map(years.year_of, cells)
        return [name if year is None else f"{_IN_YEAR}{year}" for name, year in zip(names, found, strict=True)]

    def is_header(self, cells: list[Any]) -> bool:
        names = {"demand" if str(name).startswith(_IN_YEAR) else name for name in self.named(cells)}
        return set(self.required) <= names


SCHEMA = _Schema(
    title="traffic",
    columns={
        "source": SOURCE_HEADERS,
        "target": TARGET_HEADERS,
        "demand": " ".join(
            f"{word}{unit}"
            for word in ("demand", "traffic", "bandwidth", "volume", "rate", "capacity", "value", "weight", "share", "")
            for unit in ("", "gbps", "gbs", "gbits", "tbps", "tbs", "mbps", "mbs")
            if word or unit
        ),
        "protected": "",
        "restored": "restore restorable restoration",
        "name": "servicename demandname",
        "via": "",
        "avoid": "",
        "max_latency_ms": "latencyms maxdelayms",
        "disjoint_from": "disjointwith diversefrom",
        "year": "fy fiscalyear planyear planningyear forecastyear",
    },
    required=("source", "target", "demand"),
    text=("source", "target", "protected", "restored", "name", "via", "avoid", "disjoint_from", "year"),
)


def has_header(sheet: Sheet) -> bool:
    return SCHEMA.header_index(sheet) is not None


def read(source: Source, sheets: list[Sheet], names: NodeNames, settings: Settings) -> Iterable[Demand]:
    if table := find_table(source, sheets, SCHEMA, settings.decimal):
        for heading, name in zip(table.header, SCHEMA.named(table.header), strict=True):
            other_unit = str(name).startswith("demand") and re.search("[tm]bp?s", header_key(heading))
            if other_unit and settings.objective == "cost" and not settings.gbps_per_unit:
                source.warn(
                    f"the column {heading!r} was read as Gb/s. Set gbps_per_unit to the Gb/s in one of its units."
                )
        return _rows(source, table)
    found = [square for sheet in sheets if (square := matrix.find(sheet, names))]
    titled = [square for square in found if square.sheet.name.casefold() == SCHEMA.title]
    if len(found := titled or found) != 1:
        raise source.error(
            "found neither a header with source, target and demand, nor one square matrix with the network's node "
            "names along its top and down its side. Add the header; in a workbook, name the sheet 'traffic'."
            + bad_cell_hint(sheets)
        )
    return matrix.read(source, found[0], names, settings.decimal)


def _rows(source: Source, table: Table) -> Iterable[Demand]:
    unread = [cell for cell, name in zip(table.header, SCHEMA.named(table.header), strict=True) if not name]
    dated = [cell for cell in unread if years.CALENDAR_YEAR.search(str(cell))]
    if "demand" not in table.columns:
        if dated or "year" in table.columns:
            raise source.error(
                f"it has a column for each year, and also {(dated or ['year'])[0]!r}. Head a column of demands with "
                "its year alone, such as 2027, and any other with no year."
            )
        column_of = {int(name.removeprefix(_IN_YEAR)): name for name in table.columns if name.startswith(_IN_YEAR)}
        return (_over_years(row, years.across(row, column_of)) for row in table)
    if dated:
        source.warn(f"the column {dated[0]!r} is not a year of the forecast, since the table has a column of demands.")
    if any(row.has("year") for row in table):
        dated_rows = (_over_years(row, ((years.own_year(row), row.number("demand", 0, MOST_DEMAND)),)) for row in table)
        return years.joined(source, dated_rows)
    return (_demand(row, row.number("demand", 0, MOST_DEMAND)) for row in table)


def _over_years(row: Row, by_year: tuple[tuple[int, float], ...]) -> Demand:
    return _demand(row, sum(demand for _, demand in by_year))._replace(by_year=by_year)


def _demand(row: Row, demand: float) -> Demand:
    ends = row.name("source"), row.name("target")
    via, avoid, others = (tuple(map(Mention, row.names(column))) for column in ("via", "avoid", "disjoint_from"))
    latency_ms = row.number("max_latency_ms", 0, 1e9, math.inf, unit="ms")
    name = row.name("name") if row.has("name") else ""
    protected, restored = row.flag("protected"), row.flag("restored")
    return Demand(row.where, *ends, demand, protected, name, via, avoid, latency_ms, others, restored)
