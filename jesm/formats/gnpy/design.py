"""Run GNPy's auto-design on the user's network, and read the amplifiers, gains and power targets that it sets.

None of GNPy's design rules is imitated here. Each line, the chain of elements from one ROADM or transceiver to the
next, becomes a fibre of the draft network. Its elements go into a `LineDesign`, together with the turns, which are the
add, drop and express paths through each ROADM.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Array, Ragged, undb
from jesm.base.errors import InputError, listing
from jesm.formats.documents import Doc
from jesm.formats.draft import Draft, Span, Tags, plain_line
from jesm.formats.gnpy import library
from jesm.formats.gnpy.elements import ElementReader, Row
from jesm.formats.gnpy.equipment import Equipment
from jesm.formats.gnpy.library import Json, NotDesignedError, kind_of
from jesm.formats.source import clean_name
from jesm.model.band import Band
from jesm.model.line_design import FIBRE, TRANSCEIVER, Curves, Elements, LineDesign, Turns
from jesm.physics.line import launch_mw


@dataclass(frozen=True)
class _Line:
    """A _Line holds GNPy's elements between two sites, and the rows of `Elements` that describe them."""

    start: Any
    chain: list[Any]
    end: Any
    rows: list[Row]


def _network_file(doc: Doc, length_scale: float) -> Json:
    """Return the network for GNPy, with scaled lengths and a transceiver at every ROADM.

    The transceivers are needed because a plan may add or drop at any ROADM.
    """
    network = library.legacy({key: doc[key].value for key in ("elements", "connections")}, "network")
    kind = {element["uid"]: element["type"] for element in network["elements"]}
    for params in (element["params"] for element in network["elements"] if element["type"] == "Fiber"):
        params.setdefault("length_units", "km")
        params["length"] *= length_scale
        for loss in params.get("lumped_losses", ()):
            loss["position"] *= length_scale
        if params["length"] / (1000 if params["length_units"] == "m" else 1) > limits.LINK_KM:
            raise ValueError(f"a fibre is longer than {limits.LINK_KM:,} km")
    joined = [(each["from_node"], each["to_node"]) for each in network["connections"]]
    adding = {end for start, end in joined if kind[start] == "Transceiver"}
    dropping = {start for start, end in joined if kind[end] == "Transceiver"}
    for uid in (uid for uid in kind if kind[uid] == "Roadm" and uid not in adding & dropping):
        port = f"trx at {uid}"
        network["elements"].append({"uid": port, "type": "Transceiver"})
        network["connections"] += [{"from_node": port, "to_node": uid}, {"from_node": uid, "to_node": port}]
    return network


def _files(doc: Doc, equipment: Equipment, length_scale: float) -> Json:
    """Return the network, the equipment and the amplifiers' own files, in the legacy form that GNPy loads."""
    library_file, configs = library.legacy(equipment.doc.value, "equipment"), {}
    for amplifier in equipment.doc["Edfa"]:
        if name := amplifier["advanced_config_from_json"] or amplifier["default_config_from_json"]:
            bundled = None if equipment.side_path(name.text()).exists() else library.bundled_config(name.text())
            configs[name.value] = bundled or library.legacy(equipment.side_file(name).value, "config")
    return {"network": _network_file(doc, length_scale), "equipment": library_file, "configs": configs}


def read(draft: Draft, doc: Doc, equipment: Equipment, names: dict[str, str]) -> None:
    """Add the designed lines to the draft, or raise `NotDesignedError` and leave it as it was."""
    settings = draft.settings
    raman = settings.physics == "wideband" and settings.raman_per_w_km_thz > 0
    with library.session(raman) as remarks:
        try:
            files = _files(doc, equipment, settings.length_scale)
            files["raman"] = raman
            graph, loaded = library.load_designed(files)
            reference = loaded["SI"]["default"]
            reader = ElementReader(reference)
            lines = sorted(_lines(graph, names, reader), key=lambda line: _place_in_file(line, files["network"]))
            turns = list(_turns(graph, lines, reference, Band.of(settings)))
        except Exception as error:  # GNPy raises many kinds, its own and Python's
            cause = " ".join(str(error).split())[:300].rstrip(".")
            if not (isinstance(error, InputError) or type(error).__module__.startswith("gnpy")):
                cause = f"{type(error).__name__}: {cause}"
            raise NotDesignedError(f"GNPy refuses the files ({cause}). Correct them until GNPy designs them.") from None
    for line in lines:
        length_km = sum(row.length_km for row in line.rows if row.kind == FIBRE) / settings.length_scale
        source, target = (names[clean_name(site.uid)] for site in (line.start, line.end))
        uids = [clean_name(element.uid) for element in line.chain]
        # GNPy splits a long fibre into parts named uid_(1/2), and a rule may name the whole.
        tags = Tags(elements=frozenset([*uids, *(uid.rpartition("_(")[0] or uid for uid in uids)]))
        draft.add_fibre(source, target, f"element {line.chain[0].uid!r}", plain_line(Span(length_km)), tags)
    psd = float(undb(reference.power_dbm) / launch_mw(1.0, reference.baud_rate / 1e9))
    draft.design_for = lambda link: _design(lines, link, reader.curves(), turns, psd, files)
    draft.source.note(
        f"GNPy designed the line for {reference.power_dbm:g} dBm a channel, and its gains stay fixed. A lightpath "
        "leaves each ROADM as far from that degree's target as its launch_dbm is from that power."
    )
    if remarks := [remark for remark in dict.fromkeys(remarks) if "missing" not in remark]:
        draft.source.note(f"GNPy warns: {listing((remark.rstrip('.') for remark in remarks), 3)}.")
    if settings.bands is None and any(kind_of(element) == "Multiband_amplifier" for element in graph):
        draft.source.note("it has multiband amplifiers, and the plan is for one band. Set bands, such as [C, L].")


def _lines(graph: Any, names: dict[str, str], reader: ElementReader) -> Iterator[_Line]:
    for site in graph:
        for first in graph.successors(site) if library.is_site(site) and clean_name(site.uid) in names else ():
            chain, end = library.line_from(graph, first)
            if chain:
                yield _Line(site, chain, end, reader.rows(site, chain, end, graph))
            elif kind_of(site) == kind_of(end):
                raise ValueError(f"{site.uid} is connected straight to {end.uid}")


def _place_in_file(line: _Line, network: Json) -> int:
    """Return the place of the line's first connection in the user's file.

    Parallel fibres are numbered in the file's order, but GNPy moves a line to the back when it adds a booster.
    """
    uids = {element.uid.rpartition("_(")[0] or element.uid for element in line.chain} | {line.chain[0].uid}
    starts = (place for place, each in enumerate(network["connections"]) if each["from_node"] == line.start.uid)
    return next((place for place in starts if network["connections"][place]["to_node"] in uids), 0)


def _turns(graph: Any, lines: list[_Line], reference: Any, band: Band) -> Iterator[tuple[int, int, list[float]]]:
    """Yield each path through a ROADM: the line before, the line after, and the other columns of `Turns`.

    Where an impairment varies with frequency, its worst value in the band is taken.
    """
    stated = reference.tx_power_dbm is not None
    for number, line in enumerate(lines):
        if kind_of(line.start) == "Transceiver":  # its own power is the launch power, as far as its files allow
            most_dbm = reference.tx_power_dbm if stated else math.inf
            yield TRANSCEIVER, number, [math.inf, 0.0, 0.0, 0.0, most_dbm, math.inf]
    tx_power_dbm = reference.tx_power_dbm if stated else reference.power_dbm
    for roadm in (element for element in graph if kind_of(element) == "Roadm"):
        before = [(n, [line.chain[-1].uid]) for n, line in enumerate(lines) if line.end is roadm]
        after = [(n, [line.chain[0].uid]) for n, line in enumerate(lines) if line.start is roadm]
        for from_line, entries in (*before, (TRANSCEIVER, library.ports(graph, roadm, adding=True))):
            for to_line, exits in (*after, (TRANSCEIVER, library.ports(graph, roadm, adding=False))):
                if (from_line, to_line) == (TRANSCEIVER, TRANSCEIVER):
                    continue
                ranges = [
                    entry
                    for path in (roadm.get_roadm_path(a, b) for a in entries for b in exits)
                    for entry in path.impairment.impairments
                ]
                ranges = [entry for entry in ranges if _touches(entry["frequency-range"], band)] or ranges
                osnr_db = min((e["roadm-osnr"] for e in ranges if e.get("roadm-osnr") is not None), default=math.inf)
                pmd_s, pdl_db, loss_db = (
                    max(e.get(f"roadm-{key}") or 0.0 for e in ranges) for key in ("pmd", "pdl", "maxloss")
                )
                target_db = math.inf
                if to_line == TRANSCEIVER:
                    target_db = roadm.get_per_degree_ref_power(exits[0]) - reference.power_dbm
                yield from_line, to_line, [osnr_db, pmd_s * 1e12, pdl_db, loss_db, tx_power_dbm, target_db]


def _touches(frequencies: Json, band: Band) -> bool:
    """Tell whether one of GNPy's frequency ranges includes a usable slot of the band."""
    if frequencies["lower-frequency"] is None:
        return True
    low, high = band.window(frequencies["lower-frequency"] / 1e12, frequencies["upper-frequency"] / 1e12)
    return bool(band.usable[low:high].any())


def _design(
    lines: list[_Line], link: Array, curves: Curves, turns: list[tuple[int, int, list[float]]], psd: float, files: Json
) -> LineDesign:
    """Assemble the `LineDesign`. `link` gives the link of the network that each of `lines` has become."""
    ordered = [lines[place] for place in np.argsort(link)]
    rows = [row for line in ordered for row in line.rows]
    columns = {field.name: np.array([getattr(row, field.name) for row in rows]) for field in fields(Row)}
    columns["name"] = columns["name"].astype(object)
    elements = Elements(
        link=Ragged.counted(np.array([len(line.rows) for line in ordered])).owners,
        site=np.cumsum(~columns.pop("same_site")) - 1,
        **columns,
    )
    link_of = np.append(link, TRANSCEIVER)
    table = sorted((int(link_of[from_line]), int(link_of[to_line]), *values) for from_line, to_line, values in turns)
    from_link, to_link, *values = np.array(table, dtype=float).reshape(-1, len(fields(Turns))).T.copy()
    starts = [[line.start.uid, line.chain[0].uid, line.end.uid] for line in ordered]
    return LineDesign(
        elements=elements,
        curves=curves,
        turns=Turns(from_link.astype(np.int64), to_link.astype(np.int64), *values),
        psd_uw_per_ghz=psd,
        files=json.dumps(files | {"links": starts}),
    )
