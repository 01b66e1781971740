"""Traffic as rows of source, target and demand, or as a square matrix."""

from collections.abc import Iterable, Iterator

from jesm.base.errors import listing, suggestion
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.sheets import Sheet, bad_cell_hint, read_sheets
from jesm.formats.tables.table import HEADER_ROWS, SOURCE_HEADERS, TARGET_HEADERS, Numbers, Schema, find_table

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
    },
    required=("source", "target", "demand"),
    text=("source", "target"),
)
MOST_DEMAND = 1e18
_Demand = tuple[str, str, str, float]  # where, source, target, demand


def read(source: Source, nodes: Iterable[str], decimal: str) -> dict[tuple[str, str], float]:
    """Demands by ordered pair of node names."""
    names = set(nodes)
    folded: dict[str, list[str]] = {}
    for name in names:
        folded.setdefault(name.casefold(), []).append(name)

    def node(name: str, where: str) -> str:
        if name in names:
            return name
        if len(matches := folded.get(name.casefold(), [])) == 1:
            source.note("node names were matched without regard to letter case.")
            return matches[0]
        hint = suggestion(name, sorted(names)) or f" Its nodes are {listing(sorted(names))}."
        raise source.error(f"the network has no node {name!r}.{hint}", where)

    sheets = list(read_sheets(source))
    if table := find_table(source, sheets, SCHEMA, decimal):
        entries: Iterable[_Demand] = (
            (row.where, row.name("source"), row.name("target"), row.number("demand", 0, MOST_DEMAND)) for row in table
        )
    else:
        entries = _matrix(source, sheets, set(folded), decimal)
    demands: dict[tuple[str, str], float] = {}
    places = []
    for where, start, end, demand in entries:
        pair = node(start, where), node(end, where)
        if pair[0] == pair[1] and demand > 0:
            raise source.error(f"it is a self-loop, with demand from {start!r} to itself. Set it to 0.", where)
        if pair in demands:
            source.note("rows that repeat a pair were added up.")
        demands[pair] = demands.get(pair, 0.0) + demand
        places.append(where)
    if not any(demands.values()):
        rows = f"{places[0]} to {places[-1]}" if places else ""
        raise source.error("every demand is zero, so there is nothing to plan. Give a pair a positive demand.", rows)
    if not any(demands.get((end, start)) for (start, end), demand in demands.items() if demand):
        source.note("its demands are one-way, and it lists none back, so the throughput counts one direction.")
    return demands


def _matrix(source: Source, sheets: list[Sheet], folded: set[str], decimal: str) -> Iterator[_Demand]:
    found = []
    for sheet in sheets:
        for index, (_, cells) in enumerate(sheet.rows[:HEADER_ROWS]):
            below = sheet.rows[index + 1 :]
            # A matrix may stand away from the first column: its row names are in the first one that holds anything.
            left = next((i for i, cell in enumerate(below[0][1]) if cell != ""), 0) if below else 0
            columns = [clean_name(cell) for cell in cells[left + 1 :]]
            known = sum(name.casefold() in folded for name in columns)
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
            yield sheet.place(number), start, end, numbers.read(cell, sheet.place(number), what, 0, MOST_DEMAND)
    if sorted(map(str.casefold, starts)) != sorted(map(str.casefold, columns)) or len(set(columns)) < len(columns):
        raise source.error("the matrix is not square. Give each node one row and one column.")
