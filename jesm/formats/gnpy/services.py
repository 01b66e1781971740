"""Read GNPy's path requests as demands in Gb/s, from a service sheet or from JSON in the legacy or the YANG form."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path

from jesm.base.errors import listing, suggestion
from jesm.formats.documents import Doc
from jesm.formats.draft import Draft
from jesm.formats.source import Source
from jesm.formats.tables.schema import Schema
from jesm.formats.tables.sheets import Sheet
from jesm.formats.tables.table import find_table
from jesm.formats.traffic.demands import MOST_DEMAND, Demand, Mention

_PATH, _LOOSE, _DISJOINT = "routing: path", "routing: is loose?", "routing: disjoint from"
_PINS = {"Mode": "mode", "System: input power (dBm)": "power"}
SCHEMA = Schema(
    title="service",
    columns=dict.fromkeys(("route id", "source", "destination", _PATH, _LOOSE, _DISJOINT, *_PINS), "")
    | {"path bandwidth": "pathbandwidthgbps pathbandwidthgbs"},
    required=("source", "destination", "path bandwidth"),
    text=("route id", "source", "destination", _PATH, _LOOSE, _DISJOINT, *_PINS),
    harmless=("TRX type", "System: spacing", "System: nb of channels"),
)
_READ = ("request-id", "source", "destination", "src-tp-id", "dst-tp-id", "bidirectional", "path-constraints")
_ROUTE, _HOPS = "explicit-route-objects", "route-object-include-exclude"
_JSON_PINS = {"trx_mode": "mode", "output-power": "power", "tx_power": "power"}
_READ_CONSTRAINTS = ("technology", "path_bandwidth", "effective-freq-slot", *_JSON_PINS)
_GBPS = "each request is a demand of its path bandwidth, in Gb/s. JESM chooses the modes, spectrum and power."


def is_sheet(sheet: Sheet) -> bool:
    return SCHEMA.header_index(sheet) is not None


def set_aside(draft: Draft, sheets: list[Sheet]) -> list[Sheet]:
    """Return the sheets of a network workbook other than its service sheets, and note unused requests.

    The requests are often only a few trials, so they are the traffic only if the setting `traffic` names this file.
    """
    if Path(draft.settings.traffic) != Path(draft.settings.network):
        for sheet in filter(is_sheet, sheets):
            draft.source.note(
                f"the requests in its sheet {sheet.name!r} were not used. To plan them, set traffic to this file."
            )
    return [sheet for sheet in sheets if not is_sheet(sheet)]


def read_sheet(source: Source, sheets: list[Sheet], decimal: str) -> Iterator[Demand]:
    source.note(_GBPS)
    blank, pinned = [], list[tuple[str, str]]()
    rows, apart = list(find_table(source, sheets, SCHEMA, decimal) or ()), defaultdict[str, list[str]](list)
    for row in rows:  # as in GNPy, the requests that one cell names are disjoint from each other too
        for name, other in permutations(row.names(_DISJOINT), 2):
            apart[name.casefold()] += [other] * (name.casefold() != other.casefold())
    for row in rows:
        if not row.has("path bandwidth"):
            blank.append(row.where)
        gbps = row.number("path bandwidth", 0, MOST_DEMAND, 0.0, unit="g|gbps|gb/s")
        name = row.name("route id", "")
        loose = not row.has(_LOOSE) or str(row.cells[_LOOSE]).casefold() == "yes"  # as GNPy reads it
        via = tuple(Mention(hop, loose) for hop in row.names(_PATH))
        others = tuple(map(Mention, [*row.names(_DISJOINT), *apart[name.casefold()]]))
        pinned += [(what, name or row.where) for column, what in _PINS.items() if row.has(column)]
        yield Demand(
            row.where, row.name("source"), row.name("destination"), gbps, None, name, via, disjoint_from=others
        )
    if blank:
        source.note(f"a blank path bandwidth is 0, as in GNPy: {listing(blank)}.")
    _warn_of_pins(source, pinned)


def read_json(doc: Doc) -> Iterator[Demand]:
    doc = doc["gnpy-path-computation:services"].at("") or doc
    if not list(doc["path-request"]):
        raise doc.error("this JSON has no path-request. Set traffic to GNPy's requests, or to a table of demands.")
    doc.source.note(_GBPS)
    unused = _given(doc, ("path-request", "synchronization"))
    pinned, apart = list[tuple[str, str]](), _disjunctions(doc)
    for request in doc["path-request"]:
        constraints, name = request["path-constraints"]["te-bandwidth"], request["request-id"].text("")
        unused |= _given(request, (*_READ, _ROUTE)) | _given(constraints, _READ_CONSTRAINTS)
        if other_rules := sorted(_given(request[_ROUTE], (_HOPS,))):
            doc.source.warn(f"the plan does not keep to the requests' {listing(other_rules)}.")
        pinned += [(what, name) for key, what in _JSON_PINS.items() if constraints[key]]
        pinned += [("slots", name) for slot in constraints["effective-freq-slot"] if slot["N"] or slot["M"]]
        start, end = request["source"].text(), request["destination"].text()
        gbps = constraints["path_bandwidth"].number(0, MOST_DEMAND) / 1e9
        demand = Demand(request.where, start, end, gbps, None, name, *_hops(request), disjoint_from=tuple(apart[name]))
        yield demand
        if request["bidirectional"].flag():
            doc.source.note("a bidirectional request is the same demand each way.")
            yield demand._replace(source=end, target=start, via=demand.via[::-1], is_return=True)
    _warn_of_pins(doc.source, pinned)
    if unused:
        doc.source.note(f"these parts of the requests were not used: {listing(sorted(unused), 20)}.")


def _hops(request: Doc) -> tuple[tuple[Mention, ...], tuple[Mention, ...]]:
    """Return the hops that a request must pass, in order, and those that it must avoid."""
    via, avoid = list[Mention](), list[Mention]()
    for hop in sorted(request[_ROUTE][_HOPS], key=lambda hop: hop["index"].number(-1e15, 1e15, 0)):
        mention = Mention(hop["num-unnum-hop"]["node-id"].text(), hop["num-unnum-hop"]["hop-type"].text("") == "LOOSE")
        if "exclude" in hop["explicit-route-usage"].text(""):
            request.source.note("a hop marked as excluded is avoided, although GNPy itself would pass it.")
            avoid.append(mention)
        else:
            via.append(mention)
    return tuple(via), tuple(avoid)


def _disjunctions(doc: Doc) -> dict[str, list[Mention]]:
    """Return, for each request's id, the other requests that it must be disjoint from."""
    known, apart = {request["request-id"].text("") for request in doc["path-request"]}, defaultdict(list)
    for vector in doc["synchronization"]:
        doc.source.note("disjoint requests share no cable or risk group. As in GNPy, they may share a node.")
        names = [member.text() for member in vector["svec"]["request-id-number"]]
        if unknown := [name for name in names if name not in known]:
            raise vector.error(f"no request has the id {unknown[0]!r}.{suggestion(unknown[0], known) or ' Remove it.'}")
        for name, other in permutations(dict.fromkeys(names), 2):
            apart[name].append(Mention(other, bool(vector["svec"]["relaxable"].flag())))
    return apart


def _warn_of_pins(source: Source, pinned: list[tuple[str, str]]) -> None:
    """Warn of requests that fix a mode, a power or slots. `pinned` pairs what is fixed with the request's name."""
    for what in sorted({what for what, _ in pinned}):
        names = listing(dict.fromkeys(repr(name) for own, name in pinned if own == what))
        source.warn(f"these requests pin their {what}, which JESM chooses itself: {names}.")


def _given(doc: Doc, read: tuple[str, ...]) -> set[str]:
    """Return the keys that hold a value and are not among those that were `read`."""
    return {key for key in doc.keys() if doc[key].value not in (None, [], {}) and key not in read}  # noqa: SIM118
