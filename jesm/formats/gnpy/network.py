"""Read GNPy's network of elements and connections, in the legacy or the YANG form.

ROADMs, and transceivers that have no ROADM, become nodes. Each chain of elements between two of them becomes a fibre.
GNPy designs these lines where it can (design.py); otherwise they are approximated (line.py), with a warning.
"""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from jesm.base.errors import listing
from jesm.formats.documents import Doc
from jesm.formats.draft import Draft, Node, Tags
from jesm.formats.gnpy import coverage, design, library
from jesm.formats.gnpy.equipment import Equipment
from jesm.formats.gnpy.fields import checked_document
from jesm.formats.gnpy.line import LineReader, roadm_value

_SITES = ("Roadm", "Transceiver")


def read(draft: Draft, doc: Doc, equipment: Equipment | None) -> None:
    doc, elements = checked_document(doc), dict[str, Doc]()
    for element in doc["elements"]:
        uid = element["uid"].text()
        if uid in elements:
            raise element.error(f"the uid {uid!r} is used twice. Give each element its own.")
        elements[uid] = element.at(f"element {uid!r}")
    kind = {uid: element["type"].text() for uid, element in elements.items()}
    after: dict[str, list[str]] = defaultdict(list)
    roadms_of: dict[str, list[str]] = {}  # the ROADMs of each transceiver that has any
    for connection in doc["connections"]:
        start, end = connection["from_node"].text(), connection["to_node"].text()
        for uid in (start, end):
            if uid not in elements:
                raise connection.error(f"there is no element {uid!r}. Add it, or correct the uid.")
        if {kind[start], kind[end]} == set(_SITES):
            roadm, transceiver = (start, end) if kind[start] == "Roadm" else (end, start)
            roadms_of[transceiver] = sorted({*roadms_of.get(transceiver, ()), roadm})
        elif end not in after[start]:
            after[start].append(end)

    served = {roadm for roadms in roadms_of.values() for roadm in roadms}
    sites = [uid for uid in elements if kind[uid] in _SITES and uid not in roadms_of]
    cities = [elements[uid]["metadata"]["location"]["city"].text("") for uid in sites]
    names = dict(zip(sites, cities if all(cities) and len(set(cities)) == len(cities) else sites, strict=True))
    for uid, name in names.items():
        element, is_roadm = elements[uid], kind[uid] == "Roadm"
        x, y = (element["metadata"]["location"][key].number(-1e9, 1e9, np.nan) for key in ("longitude", "latitude"))
        osnr_db = roadm_value(element, "add_drop_osnr", equipment).number(0, 200, math.nan) if is_roadm else math.inf
        draft.add_node(name, element.where, Node(x, y, not is_roadm or uid in served or not served, osnr_db))

    draft.aliases |= names | {uid: names[roadms[0]] for uid, roadms in roadms_of.items()}
    draft.multi_homed = {uid: [names[own] for own in roadms] for uid, roadms in roadms_of.items() if len(roadms) > 1}

    lines, used = [], set()
    for site in sites:
        for uid in after[site]:
            chain = []
            while kind[uid] not in _SITES:
                if uid in used or len(after[uid]) != 1:
                    raise elements[uid].error(
                        "a line must run unbranched from one ROADM to another. Check its connections."
                    )
                used.add(uid)
                chain.append(elements[uid])
                uid = after[uid][0]
            if uid in roadms_of:
                raise elements[uid].error("it is connected both to a ROADM and to a line. Keep one of them.")
            lines.append((site, uid, chain))
    # GNPy's own converter leaves an amplifier with no connections for an Eqpt row at a FUSED node.
    joined = {connection[end].text() for connection in doc["connections"] for end in ("from_node", "to_node")}
    if unconnected := [uid for uid in elements if kind[uid] in ("Edfa", "Fused") and uid not in joined]:
        draft.source.note(f"these elements have no connections, and were left out: {listing(unconnected)}.")
    if unreached := [uid for uid in elements if kind[uid] not in _SITES and uid not in used and uid not in unconnected]:
        raise elements[unreached[0]].error(
            "no line from a ROADM or a transceiver reaches it. Connect it, or delete it."
        )

    why = "no equipment file was given. Set equipment to GNPy's equipment file."
    if draft.settings.physics == "paper":
        why = ""  # the paper's physics ignores the file's line system, and has its own note for that
    elif "RamanFiber" in kind.values():
        why = "JESM does not model Raman pumps. Only a line without them can be planned exactly."
    elif equipment:
        try:
            design.read(draft, doc, equipment, names)
            coverage.note_unused(draft, doc, equipment, designed=True)
            return
        except library.NotDesignedError as error:
            why = str(error)
    reader = LineReader(draft, equipment)
    for site, end, chain in lines:
        where, tags = (chain or [elements[site]])[0].where, Tags(elements=frozenset(e["uid"].text() for e in chain))
        draft.add_fibre(names[site], names[end], where, reader.spans(elements[site], chain), tags)
    if why:
        coverage.note_unused(draft, doc, equipment, designed=False)
        name = Path(draft.source.label).name
        draft.source.warnings.append(
            f"The line of {name} was approximated, and may be several dB worse than planned: {why}"
        )
