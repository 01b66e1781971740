"""Traffic as rows of source, target and demand, or as a square matrix."""

from collections.abc import Iterable, Iterator

from jesm.formats.demands import MOST_DEMAND, Demand, NodeNames
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.sheets import Sheet, bad_cell_hint
from jesm.formats.tables.table import HEADER_ROWS, SOURCE_HEADERS, TARGET_HEADERS, Numbers, Row, Schema, find_table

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
    },
    required=("source", "target", "demand"),
    text=("source", "target", "protected"),
)


def read(source: Source, sheets: list[Sheet], names: NodeNames, decimal: str) -> Iterable[Demand]:
    if table := find_table(source, sheets, SCHEMA, decimal):
        return map(_demand, table)
    return _matrix(source, sheets, names, decimal)


def _demand(row: Row) -> Demand:
    ends = row.name("source"), row.name("target")
    return Demand(row.where, *ends, row.number("demand", 0, MOST_DEMAND), row.flag("protected"))


def _matrix(source: Source, sheets: list[Sheet], names: NodeNames, decimal: str) -> Iterator[Demand]:
    found = []
    for sheet in sheets:
        for index, (_, cells) in enumerate(sheet.rows[:HEADER_ROWS]):
            below = sheet.rows[index + 1 :]
            # A matrix may stand away from the first column: its row names are in the first one that holds anything.
            left = next((i for i, cell in enumerate(below[0][1]) if cell != ""), 0) if below else 0
            columns = [clean_name(cell) for cell in cells[left + 1 :]]
            known = sum(name in names for name in columns)
            if len(columns) > 1 and 2 * known >= len(columns) and len(below) > 1:
                if len(columns) == 2 and len(below) != 2:
                    break  # rows of source, target and demand under some other header
                found.append((sheet, columns, [(number, row[left:]) for number, row in below]))
                break
    titled = [entry for entry in found if entry[0].name.casefold() == SCHEMA.title]
    if len(found := titled or found) != 1:
        raise source.error(
            "found neither a header with source, target and demand, nor one square matrix with the network's node "
            "names along its top and down its side. Add the header; in a workbook, name the sheet 'traffic'."
            + bad_cell_hint(sheets)
        )
    sheet, columns, rows = found[0]
    numbers = Numbers(source, sheet, (cell for _, cells in rows for cell in cells[1:]), decimal)
    starts = [clean_name(cells[0]) if cells else "" for _, cells in rows]
    for (number, cells), start in zip(rows, starts, strict=True):
        if len(cells) > len(columns) + 1:
            raise source.error("it has more cells than the header. Check its separators.", sheet.place(number))
        for end, cell in zip(columns, [*cells[1:], *[""] * len(columns)], strict=False):
            if start.casefold() == end.casefold() and cell in ("", "-", "–", "—", "x", "X"):
                cell = 0
            what = f"the demand to {end!r} (0 for none)"
            yield Demand(sheet.place(number), start, end, numbers.read(cell, sheet.place(number), what, 0, MOST_DEMAND))
    if sorted(map(str.casefold, starts)) != sorted(map(str.casefold, columns)) or len(set(columns)) < len(columns):
        raise source.error("the matrix is not square. Give each node one row and one column.")
