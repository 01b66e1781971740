"""Read a Net2Plan design, an XML file of nodes and of layers that hold one-way links and demands."""

import re
from xml.etree.ElementTree import Element

from jesm.base.errors import listing
from jesm.formats.documents import checked
from jesm.formats.draft import Draft
from jesm.formats.graphs.graph import Graph, fill
from jesm.formats.source import Source, clean_name
from jesm.formats.traffic.demands import MOST_DEMAND

_NODE_KEYS = {"name": "name", "xCoord": "x", "yCoord": "y"}


def matches(root: Element) -> bool:
    return root.tag == "network" and any(child.tag in ("node", "layer", "physicalTopology") for child in root)


def _label(layer: Element) -> str:
    return repr(layer.get("name") or layer.get("id"))


def _fibre_layer(source: Source, root: Element) -> Element:
    """Find the layer whose links are the fibres: the only one with links, or else the one named WDM."""
    layers = root.findall("layer[link]")
    if not layers:
        raise source.error("no layer of it has links. Add some, or save it again with a current Net2Plan.")
    optical = [layer for layer in layers if re.fullmatch(r"(?i)\W*[de]?wdm( layer)?\W*", layer.get("name", ""))]
    if len(layers) == 1:
        return layers[0]
    if len(optical) != 1:
        raise source.error(f"the layers {listing(map(_label, layers))} all have links. Name the fibres' one WDM.")
    source.note(f"the links of layer {_label(optical[0])} were taken as the fibres, and those of the others not used.")
    return optical[0]


def _demands(draft: Draft, root: Element, fibres: Element) -> list[Element]:
    """Return the demands of one layer: the fibre layer if it has any, or else the only layer that has.

    An upper layer's traffic is carried by the fibre layer's demands, so the two are never added.
    """
    source, layers = draft.source, root.findall("layer[demand]")
    used = fibres if fibres in layers or len(layers) != 1 else layers[0]
    if used is not fibres:
        source.note(f"the fibres' layer has no demands, so its demands are those of layer {_label(used)}.")
    if others := [_label(layer) for layer in layers if layer is not used]:
        source.note(f"the demands of these layers were not used: {listing(others)}.")
    if used in layers:
        draft.state_unit(used.get("demandTrafficUnitsName", ""))
    return used.findall("demand")


def read(draft: Draft, root: Element) -> None:
    source, graph = draft.source, Graph(directed=True)
    layer = _fibre_layer(source, root)
    for node in root.findall("node"):
        attributes = {ours: node.get(theirs) for theirs, ours in _NODE_KEYS.items() if theirs in node.attrib}
        graph.nodes.append((clean_name(node.get("id", "")), attributes))
    for link in layer.findall("link"):
        start, end = (clean_name(link.get(key, "")) for key in ("originNodeId", "destinationNodeId"))
        length = {"length_km": link.get("lengthInKm")} if "lengthInKm" in link.attrib else {}
        graph.edges.append((f"link {link.get('id')!r}", start, end, length))
    names = fill(draft, graph)

    def named(demand: Element, key: str, where: str) -> str:
        if not (name := names.get(clean_name(demand.get(key, "")))):
            raise source.error(f"{key} is {demand.get(key)!r}, which is no node's id. Correct it.", where)
        return name

    for demand in _demands(draft, root, layer):
        where = f"demand {demand.get('id')!r}"
        offered = checked(source, where, "offeredTraffic", demand.get("offeredTraffic"), 0, MOST_DEMAND)
        draft.add_demand(named(demand, "ingressNodeId", where), named(demand, "egressNodeId", where), where, offered)
    if any(element.get("isUp") == "false" for element in (*root.findall("node"), *layer.findall("link"))):
        source.warn("nodes and links that are marked as down were planned as working.")
    if root.find("srg") is not None and draft.settings.protection != "none":
        source.warn("its risk groups were not used, so a backup may share one. Give them as srlg in a link table.")
    source.note(
        "Net2Plan's capacities, routes, multicast demands, risk groups and attributes play no part in the plan."
    )
