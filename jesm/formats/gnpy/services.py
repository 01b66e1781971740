"""GNPy's requests as traffic in Gb/s: the service sheet, and JSON in the legacy or the YANG form."""

from collections.abc import Iterator
from pathlib import Path

from jesm.base.errors import listing
from jesm.formats.demands import MOST_DEMAND, Demand
from jesm.formats.documents import Doc
from jesm.formats.draft import Draft
from jesm.formats.source import Source
from jesm.formats.tables.sheets import Sheet
from jesm.formats.tables.table import Schema, find_table

SCHEMA = Schema(
    title="service",
    columns={"route id": "", "source": "", "destination": "", "path bandwidth": "pathbandwidthgbps pathbandwidthgbs"},
    required=("source", "destination", "path bandwidth"),
    text=("route id", "source", "destination"),
    harmless=("TRX type", "Mode", "System: spacing", "System: input power (dBm)", "System: nb of channels"),
)
_READ = ("request-id", "source", "destination", "src-tp-id", "dst-tp-id", "bidirectional", "path-constraints")
_READ_CONSTRAINTS = ("technology", "path_bandwidth")
_MEANINGS = {"explicit-route-objects": "route constraints", "synchronization": "disjointness"}
_GBPS = "each request is a demand of its path bandwidth, in Gb/s. JESM chooses the modes, routes, spectrum and power."


def is_sheet(sheet: Sheet) -> bool:
    return SCHEMA.header_index(sheet) is not None


def set_aside(draft: Draft, sheets: list[Sheet]) -> list[Sheet]:
    """A network workbook's other sheets. Its requests are often a few trials, so they are traffic only if asked for."""
    if Path(draft.settings.traffic) != Path(draft.settings.network):
        for sheet in filter(is_sheet, sheets):
            draft.source.note(
                f"the requests in its sheet {sheet.name!r} were not used. To plan them, set traffic to this file."
            )
    return [sheet for sheet in sheets if not is_sheet(sheet)]


def read_sheet(source: Source, sheets: list[Sheet], decimal: str) -> Iterator[Demand]:
    source.note(_GBPS)
    blank = []
    for row in find_table(source, sheets, SCHEMA, decimal) or ():
        if not row.has("path bandwidth"):
            blank.append(row.where)
        gbps = row.number("path bandwidth", 0, MOST_DEMAND, 0.0, unit="g|gbps|gb/s")
        yield Demand(row.where, row.name("source"), row.name("destination"), gbps)
    if blank:
        source.note(f"a blank path bandwidth is 0, as in GNPy: {listing(blank)}.")


def read_json(doc: Doc) -> Iterator[Demand]:
    doc = doc["gnpy-path-computation:services"].at("") or doc
    if not list(doc["path-request"]):
        raise doc.error("this JSON has no path-request. Set traffic to GNPy's requests, or to a table of demands.")
    doc.source.note(_GBPS)
    unused = _given(doc, ("path-request",))
    for request in doc["path-request"]:
        constraints = request["path-constraints"]["te-bandwidth"]
        unused |= _given(request, _READ) | _given(constraints, _READ_CONSTRAINTS)
        start, end = request["source"].text(), request["destination"].text()
        gbps = constraints["path_bandwidth"].number(0, MOST_DEMAND) / 1e9
        yield Demand(request.where, start, end, gbps)
        if request["bidirectional"].flag():
            doc.source.note("a bidirectional request is the same demand each way.")
            yield Demand(request.where, end, start, gbps)
    if limiting := sorted(unused & set(_MEANINGS)):
        doc.source.warn(
            f"the plan does not keep to the requests' {' and '.join(map(_MEANINGS.__getitem__, limiting))}."
        )
    if unused:
        names = (f"{key} ({_MEANINGS[key]})" if key in _MEANINGS else key for key in sorted(unused))
        doc.source.note(f"these parts of the requests were not used: {listing(names, 20)}.")


def _given(doc: Doc, read: tuple[str, ...]) -> set[str]:
    return {key for key in doc.keys() if doc[key].value not in (None, [], {}) and key not in read}  # noqa: SIM118
