"""Traffic as rows of source, target and demand, or as a square matrix."""

import math
import re
from collections.abc import Iterable

from jesm.formats.demands import MOST_DEMAND, Demand, Mention, NodeNames
from jesm.formats.source import Source
from jesm.formats.tables import matrix
from jesm.formats.tables.sheets import Sheet, bad_cell_hint
from jesm.formats.tables.table import SOURCE_HEADERS, TARGET_HEADERS, Row, Schema, find_table, header_key
from jesm.settings import Settings

SCHEMA = Schema(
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
        "name": "servicename demandname",
        "via": "",
        "avoid": "",
        "max_latency_ms": "latencyms maxdelayms",
        "disjoint_from": "disjointwith diversefrom",
    },
    required=("source", "target", "demand"),
    text=("source", "target", "protected", "name", "via", "avoid", "disjoint_from"),
)


def has_header(sheet: Sheet) -> bool:
    return SCHEMA.header_index(sheet) is not None


def read(source: Source, sheets: list[Sheet], names: NodeNames, settings: Settings) -> Iterable[Demand]:
    if table := find_table(source, sheets, SCHEMA, settings.decimal):
        heading = table.header[SCHEMA.named(table.header).index("demand")]
        if re.search("[tm]bp?s$", header_key(heading)) and settings.objective == "cost" and not settings.gbps_per_unit:
            source.warn(f"the column {heading!r} was read as Gb/s. Set gbps_per_unit to the Gb/s in one of its units.")
        return map(_demand, table)
    found = [square for sheet in sheets if (square := matrix.find(sheet, names))]
    titled = [square for square in found if square.sheet.name.casefold() == SCHEMA.title]
    if len(found := titled or found) != 1:
        raise source.error(
            "found neither a header with source, target and demand, nor one square matrix with the network's node "
            "names along its top and down its side. Add the header; in a workbook, name the sheet 'traffic'."
            + bad_cell_hint(sheets)
        )
    return matrix.read(source, found[0], names, settings.decimal)


def _demand(row: Row) -> Demand:
    ends, demand = (row.name("source"), row.name("target")), row.number("demand", 0, MOST_DEMAND)
    via, avoid, others = (tuple(map(Mention, row.names(column))) for column in ("via", "avoid", "disjoint_from"))
    latency_ms = row.number("max_latency_ms", 0, 1e9, math.inf, unit="ms")
    name = row.name("name") if row.has("name") else ""
    return Demand(row.where, *ends, demand, row.flag("protected"), name, via, avoid, latency_ms, others)
