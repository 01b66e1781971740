"""GNPy's workbook, turned into the elements and connections that it stands for."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from jesm.base.errors import listing
from jesm.formats.documents import Doc
from jesm.formats.draft import Draft
from jesm.formats.tables.sheets import Sheet
from jesm.formats.tables.table import HEADER_ROWS, Numbers, Row, header_key

_Element = dict[str, Any]


def _sheet(sheets: list[Sheet], name: str) -> Sheet | None:
    return next((sheet for sheet in sheets if header_key(sheet.name) == name), None)


def matches(sheets: list[Sheet]) -> bool:
    nodes, links = _sheet(sheets, "nodes"), _sheet(sheets, "links")
    return bool(nodes and links and _header(nodes, "city") is not None and _header(links, "nodez") is not None)


def _header(sheet: Sheet, key: str) -> int | None:
    return next((i for i, (_, cells) in enumerate(sheet.rows[:HEADER_ROWS]) if key in map(header_key, cells)), None)


def _rows(draft: Draft, sheet: Sheet | None, key: str) -> Iterator[Row]:
    """A header's second appearance, the west direction's, gets the prefix `west`."""
    if sheet is None or (index := _header(sheet, key)) is None:
        return
    columns: list[str] = []
    for name in map(header_key, sheet.rows[index][1]):
        name = "distancekm" if name == "distance" else name
        columns.append(f"west {name}" if name in columns else name)
    body = sheet.rows[index + 1 :]
    numbers = Numbers(draft.source, sheet, (cell for _, cells in body for cell in cells[2:]), draft.settings.decimal)
    for number, cells in body:
        yield Row(draft.source, sheet.place(number), dict(zip(columns, cells, strict=False)), numbers)


def _fibre(row: Row, west: bool) -> _Element:
    def column(name: str) -> str:
        return f"west {name}" if west and row.has(f"west {name}") else name

    if not row.has(column("distancekm")):
        row.source.note("a blank distance is 80 km, as in GNPy.")
    params = {
        "length": row.number(column("distancekm"), 0, 1e12, 80.0),
        "loss_coef": row.number(column("lineicatt"), 0.01, 5, 0.2),
    }
    for name, key in (("conin", "con_in"), ("conout", "con_out")):
        if row.has(column(name)):
            params[key] = row.number(column(name), 0, 60)
    if row.has(column("pmd")) and params["length"]:
        params["pmd_coef"] = row.number(column("pmd"), 0, 1e3) * 1e-12 / math.sqrt(params["length"] * 1e3)
    variety = row.name(column("fibertype")) if row.has(column("fibertype")) else "SSMF"
    return {
        "uid": f"{row.where} ({'west' if west else 'east'})",
        "type": "Fiber",
        "type_variety": variety,
        "params": params,
    }


def _amplifier(row: Row, prefix: str) -> _Element:
    variety = row.name(f"{prefix}amptype") if row.has(f"{prefix}amptype") else ""
    if variety.casefold() == "fused":
        return {"type": "Fused", "params": {"loss": 0}}
    return {
        "type": "Edfa",
        "type_variety": variety,
        "operational": {"in_voa": row.number(f"{prefix}attin", 0, 60, 0.0)},
    }


def to_elements(draft: Draft, sheets: list[Sheet]) -> Doc:
    source = draft.source
    nodes: dict[str, Row] = {}
    for row in _rows(draft, _sheet(sheets, "nodes"), "city"):
        if nodes.setdefault(row.name("city"), row) is not row:
            raise source.error(f"the city {row.name('city')!r} is there twice. Keep one.", row.where)

    def ends(row: Row) -> tuple[str, str]:
        for name in (pair := (row.name("nodea"), row.name("nodez"))):
            if name not in nodes:
                raise source.error(f"there is no node {name!r}. Add it to the sheet Nodes.", row.where)
        if pair[0] == pair[1]:
            raise source.error(f"it is a self-loop, from {pair[0]!r} to itself. Delete it.", row.where)
        return pair

    cables: dict[str, list[tuple[str, _Element, _Element]]] = defaultdict(list)  # far end, fibre out, fibre in
    elements: list[_Element] = []
    for row in _rows(draft, _sheet(sheets, "links"), "nodez"):
        (a, z), east, west = ends(row), _fibre(row, False), _fibre(row, True)
        cables[a].append((z, east, west))
        cables[z].append((a, west, east))
        elements += [east, west]
    leaving, arriving = {}, {}
    for row in _rows(draft, _sheet(sheets, "eqpt"), "nodez"):
        leaving[ends(row)], arriving[ends(row)] = _amplifier(row, ""), _amplifier(row, "west ")
    if unread := [sheet.name for sheet in sheets if header_key(sheet.name) not in ("nodes", "links", "eqpt")]:
        source.note(f"these sheets were not read: {listing(unread)}.")

    connections: list[dict[str, str]] = []

    def join(before: _Element, between: _Element | None, after: _Element) -> None:
        chain = [before, after]
        if between:
            chain.insert(1, between | {"uid": f"{between['type']} from {before['uid']} to {after['uid']}"})
            elements.append(chain[1])
        connections.extend({"from_node": a["uid"], "to_node": b["uid"]} for a, b in pairwise(chain))

    for city, row in nodes.items():
        kind = header_key(row.cells.get("type", ""))
        if kind != "roadm" and len(cables[city]) == 2:
            for (came_from, _, fibre_in), (going_to, fibre_out, _) in (cables[city], cables[city][::-1]):
                given = leaving.get((city, going_to)) or arriving.get((city, came_from)) or {"type": "Edfa"}
                join(fibre_in, {"type": "Fused"} if kind == "fused" else given, fibre_out)
            source.note("nodes of degree 2 that are not of type ROADM are amplifiers or splices, with no traffic.")
            continue
        if kind != "roadm":
            source.note("nodes whose degree is not 2 are ROADMs, whatever their type says.")
        place = {key: row.number(key, -1e9, 1e9) for key in ("longitude", "latitude") if row.has(key)}
        elements.append(
            roadm := {"uid": f"roadm {city}", "type": "Roadm", "metadata": {"location": {"city": city, **place}}}
        )
        for far, fibre_out, fibre_in in cables[city]:
            join(roadm, leaving.get((city, far)), fibre_out)
            join(fibre_in, arriving.get((city, far)), roadm)
    return Doc(source, {"elements": elements, "connections": connections})
