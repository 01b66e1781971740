"""Convert GNPy's workbook (the sheets Nodes, Links, Eqpt and Roadms) to the elements and connections of its JSON.

In GNPy's sheets, east is the direction from Node A to Node Z, and west is the reverse.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from jesm.base.errors import listing
from jesm.formats.documents import Doc
from jesm.formats.draft import Draft
from jesm.formats.tables.numbers import Numbers
from jesm.formats.tables.row import Row
from jesm.formats.tables.schema import HEADER_ROWS, header_key
from jesm.formats.tables.sheets import Sheet

_Element = dict[str, Any]
_OPERATIONAL = {
    "ampgain": "gain_target",
    "deltap": "delta_p",
    "tilt": "tilt_target",
    "attout": "out_voa",
    "attin": "in_voa",
}
_RESTRICTIONS = {"boosterrestriction": "booster_variety_list", "preamprestriction": "preamp_variety_list"}
_TARGET, _IMPAIRMENTS = "perdegreetargetpowerdbm", "fromdegreetodegreeimpairmentid"
_PREFIXES = ("fibertype", "lineicatt", "conin", "conout", "pmd", "amptype", *_OPERATIONAL)
_USED = {
    *("city", "type", "latitude", "longitude", "nodea", "nodez", "distancekm", "fibertype", "lineicatt", "conin"),
    *("conout", "pmd", "amptype", "typevariety", "fromdegrees", _TARGET, _IMPAIRMENTS, *_OPERATIONAL, *_RESTRICTIONS),
}


def _sheet(sheets: list[Sheet], name: str) -> Sheet | None:
    return next((sheet for sheet in sheets if header_key(sheet.name) == name), None)


def matches(sheets: list[Sheet]) -> bool:
    nodes, links = _sheet(sheets, "nodes"), _sheet(sheets, "links")
    return bool(nodes and links and _header(nodes, "city") is not None and _header(links, "nodez") is not None)


def _header(sheet: Sheet, key: str) -> int | None:
    return next((i for i, (_, cells) in enumerate(sheet.rows[:HEADER_ROWS]) if key in map(header_key, cells)), None)


def _rows(draft: Draft, sheet: Sheet | None, key: str) -> Iterator[Row]:
    """Yield the rows under the header that holds `key`. A heading's second appearance gets the prefix `west`."""
    if sheet is None or (index := _header(sheet, key)) is None:
        return
    columns: list[str] = []
    for name in map(header_key, sheet.rows[index][1]):
        if name not in _USED:  # as GNPy does, take a header for the one that it starts with
            name = (
                "distancekm"
                if name == "distance"
                else next((known for known in _PREFIXES if name.startswith(known)), name)
            )
        columns.append(f"west {name}" if name in columns else name)
    body = sheet.below(index, {place for place, name in enumerate(columns) if name.removeprefix("west ") in _USED})
    numbers = Numbers(draft.source, sheet, (cell for _, cells in body for cell in cells[2:]), draft.settings.decimal)
    for number, cells in body:
        yield Row(draft.source, sheet.place(number), dict(zip(columns, cells, strict=False)), numbers)


def _fibre(row: Row, west: bool) -> _Element:
    def column(name: str) -> str:
        return f"west {name}" if west and row.has(f"west {name}") else name

    if not row.has(column("distancekm")):
        row.source.note("a blank distance is 80 km, as in GNPy.")
    params: _Element = {
        "length": row.number(column("distancekm"), 0, 1e12, 80.0),
        "length_units": "km",
        "loss_coef": row.number(column("lineicatt"), 0.01, 5, 0.2),
    }
    for name, key in (("conin", "con_in"), ("conout", "con_out")):
        if row.has(column(name)):
            params[key] = row.number(column(name), 0, 60)
    if row.has(column("pmd")) and params["length"]:
        params["pmd_coef"] = row.number(column("pmd"), 0, 1e3) * 1e-12 / math.sqrt(params["length"] * 1e3)
    variety = row.name(column("fibertype"), "SSMF")
    return {
        "uid": f"{row.where} ({'west' if west else 'east'})",
        "type": "Fiber",
        "type_variety": variety,
        "params": params,
    }


def _amplifier(row: Row, prefix: str) -> _Element:
    variety = row.name(f"{prefix}amptype", "")
    if variety.casefold() == "fused":
        return {"type": "Fused", "params": {"loss": 0}}
    operational = {
        key: row.number(prefix + name, -100, 100) for name, key in _OPERATIONAL.items() if row.has(prefix + name)
    }
    return {"type": "Edfa", "type_variety": variety, "operational": operational}


class _Converter:
    """A _Converter collects the elements and connections while the workbook's sites are added one by one."""

    def __init__(self, draft: Draft, sheets: list[Sheet]) -> None:
        self.draft, self.source, self.sheets = draft, draft.source, sheets
        self.elements: list[_Element] = []
        self.connections: list[dict[str, str]] = []
        self.nodes: dict[str, Row] = {}
        for row in self.rows("nodes", "city"):
            if self.nodes.setdefault(row.name("city"), row) is not row:
                raise row.error(f"the city {row.name('city')!r} is there twice. Keep one.")
        self.cables: dict[str, list[tuple[str, _Element, _Element]]] = defaultdict(list)  # far end, fibre out, fibre in
        self._read_links()
        self.equipment = self.by_link("eqpt")

    def rows(self, name: str, key: str = "nodez") -> Iterator[Row]:
        return _rows(self.draft, _sheet(self.sheets, name), key)

    def ends(self, row: Row) -> tuple[str, str]:
        for name in (pair := (row.name("nodea"), row.name("nodez"))):
            if name not in self.nodes:
                raise row.error(f"there is no node {name!r}. Add it to the sheet Nodes.")
        if pair[0] == pair[1]:
            raise row.error(f"it is a self-loop, from {pair[0]!r} to itself. Delete it.")
        return pair

    def _read_links(self) -> None:
        """Read the sheet Links. As in a link table, a row and its reverse are one cable, and each gives one fibre."""
        unpaired: dict[tuple[str, str], list[_Element]] = defaultdict(list)  # the west fibres of rows with no reverse
        for row in self.rows("links"):
            (a, z), east, west = self.ends(row), _fibre(row, False), _fibre(row, True)
            if unpaired[z, a]:
                unpaired[z, a].pop(0).update(east)
                self.source.note("a link that is listed in both directions is one cable, with each row's east fibre.")
                continue
            unpaired[a, z].append(west)
            self.cables[a].append((z, east, west))
            self.cables[z].append((a, west, east))
            self.elements += [east, west]

    def by_link(self, name: str) -> dict[tuple[str, str], Row]:
        """Return the rows of the sheet `name` by their two ends, which a link must join."""
        found: dict[tuple[str, str], Row] = {}
        for row in self.rows(name):
            a, z = self.ends(row)
            if all(far != z for far, *_ in self.cables[a]):
                raise row.error(f"no link joins {a!r} and {z!r}. Correct the row, or add the link.")
            if (earlier := found.setdefault((a, z), row)) is not row:
                raise row.error(f"{a!r} to {z!r} is also in {earlier.where}. Keep one.")
        return found

    def amplifier(self, city: str, far: str, arriving: bool) -> _Element | None:
        row = self.equipment.get((city, far))
        return None if row is None else _amplifier(row, "west " if arriving else "")

    def join(self, before: _Element, between: _Element | None, after: _Element) -> str | None:
        """Connect two elements, through `between` if it is given. Return the uid that `between` gets."""
        chain = [before, after]
        if between:
            chain.insert(1, between | {"uid": f"{between['type']} from {before['uid']} to {after['uid']}"})
            self.elements.append(chain[1])
        self.connections.extend({"from_node": a["uid"], "to_node": b["uid"]} for a, b in pairwise(chain))
        return chain[1]["uid"] if between else None

    def add_line_site(self, city: str, fused: bool) -> None:
        """Add a site that is no ROADM: an in-line amplifier, or a splice if `fused`, in each direction."""
        cables = self.cables[city]
        self.draft.line_sites[city] = [fibre_out["uid"] for _, fibre_out, _ in cables]
        rows = [
            self.equipment[city, far]
            for far in dict.fromkeys(far for far, *_ in cables)
            if (city, far) in self.equipment
        ]
        if rows and (fused or len(rows) > 1):
            unused = (
                "was not used, as it is FUSED" if fused else "gave only its east amplifier, as the site has two rows"
            )
            self.source.note(f"{rows[-1].where} for {city!r} {unused}.")
        for (came_from, _, fibre_in), (going_to, fibre_out, _) in (cables, cables[::-1]):
            given = self.amplifier(city, going_to, False) or self.amplifier(city, came_from, True) or {"type": "Edfa"}
            self.join(fibre_in, {"type": "Fused"} if fused else given, fibre_out)
        self.source.note("nodes of degree 2 that are not of type ROADM are amplifiers or splices, with no traffic.")

    def add_roadm(self, city: str, degrees: dict[tuple[str, str], Row]) -> None:
        row, params = self.nodes[city], dict[str, Any]()
        place = {key: row.number(key, -1e9, 1e9) for key in ("longitude", "latitude") if row.has(key)}
        roadm = {
            "uid": f"roadm {city}",
            "type": "Roadm",
            "params": params,
            "metadata": {"location": {"city": city, **place}},
        }
        transceiver = {"uid": f"trx {city}", "type": "Transceiver"}
        self.elements += [roadm, transceiver]
        self.join(transceiver, None, roadm)
        self.join(roadm, None, transceiver)
        if any(map(row.has, _RESTRICTIONS)):
            params["restrictions"] = {key: row.names(column) for column, key in _RESTRICTIONS.items()}
        joined = [
            (
                far,
                self.join(roadm, self.amplifier(city, far, False), out),
                self.join(back, self.amplifier(city, far, True), roadm),
            )
            for far, out, back in self.cables[city]
        ]
        for far, booster, _ in joined:
            if (degree := degrees.get((city, far))) is None:
                continue
            if degree.has("typevariety"):
                roadm["type_variety"] = degree.name("typevariety")
            if booster is None and (degree.has(_TARGET) or degree.has(_IMPAIRMENTS)):
                self.source.note(
                    f"the target and impairments of {degree.where} need an Eqpt row, and as in GNPy were not used."
                )
            elif booster is not None:
                self._set_degree(params, degree, booster, [(far, preamplifier) for far, _, preamplifier in joined])

    def _set_degree(self, params: _Element, row: Row, booster: str, arriving: list[tuple[str, str | None]]) -> None:
        """Set the power target and the impairment profiles of the ROADM degree that `booster` serves."""
        if row.has(_TARGET):
            params.setdefault("per_degree_pch_out_db", {})[booster] = row.number(_TARGET, -100, 100)
        cities, numbers = row.names("fromdegrees"), row.names(_IMPAIRMENTS)
        if cities and numbers and (len(cities) != len(numbers) or not all(map(str.isdecimal, numbers))):
            raise row.error("it needs one whole impairment id for each of its from degrees. Correct it.")
        for city, number in zip(cities, numbers, strict=False):
            for preamplifier in [uid for far, uid in arriving if far == city] or [None]:
                path = {"from_degree": preamplifier or city, "to_degree": booster, "impairment_id": int(number)}
                params.setdefault("per_degree_impairments", []).append(path)


def to_elements(draft: Draft, sheets: list[Sheet]) -> Doc:
    source, converter = draft.source, _Converter(draft, sheets)
    if unread := [sheet.name for sheet in sheets if header_key(sheet.name) not in ("nodes", "links", "eqpt", "roadms")]:
        source.note(f"these sheets were not read: {listing(unread)}.")
    degrees, line_sites = converter.by_link("roadms"), set()
    for city, row in converter.nodes.items():
        kind = header_key(row.cells.get("type", ""))
        if kind != "roadm" and len(converter.cables[city]) == 2:
            converter.add_line_site(city, kind == "fused")
            line_sites.add(city)
            continue
        if kind != "roadm":
            source.note("nodes whose degree is not 2 are ROADMs, whatever their type says.")
        converter.add_roadm(city, degrees)
    _check_rings(converter, line_sites)
    return Doc(source, {"elements": converter.elements, "connections": converter.connections})


def _check_rings(converter: _Converter, line_sites: set[str]) -> None:
    """Refuse a ring with fewer than two ROADMs, since a line must run from one ROADM to another."""
    for city in sorted(line_sites):
        ring, waiting = {city}, [city]
        while waiting:
            onward = {far for far, *_ in converter.cables[waiting.pop()]} - ring
            ring |= onward
            waiting += onward & line_sites
        if len(ring - line_sites) < 2:
            raise converter.source.error(
                f"{listing(sorted(ring))} form a ring with fewer than two ROADMs, since a node of degree 2 is an "
                "amplifier unless its Type says otherwise. Write ROADM in the Type column of the nodes that have "
                "traffic.",
                converter.nodes[city].where,
            )
