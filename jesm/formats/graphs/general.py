"""Read NetworkX objects, node-link JSON, GML and GraphML. They differ only in syntax, so each becomes a `Graph`."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from jesm.base.errors import listing
from jesm.formats.documents import Doc, check_nesting
from jesm.formats.draft import Draft
from jesm.formats.graphs.graph import Attributes, Edge, Graph, fill
from jesm.formats.source import clean_name


def _folded(attributes: Mapping[Any, Any]) -> Attributes:
    return {str(key).casefold(): value for key, value in attributes.items()}


def read_networkx(draft: Draft, graph: Any, named_by_label: bool = False) -> None:
    found = Graph(graph.is_directed(), demands=graph.graph.get("demands"))
    for node, attributes in graph.nodes(data=True):
        kept = {k: v for k, v in _folded(attributes).items() if named_by_label or k not in ("name", "label")}
        found.nodes.append((clean_name(node), kept))
    for a, b, attributes in graph.edges(data=True):
        found.edges.append((f"edge {a!r} to {b!r}", clean_name(a), clean_name(b), _folded(attributes)))
    fill(draft, found)


def _id(doc: Doc) -> str:
    """Return a node's id as the name that it has in the graph itself. NetworkX writes a tuple to JSON as a list."""

    def as_tuple(value: Any) -> Any:
        return tuple(map(as_tuple, value)) if isinstance(value, list) else value

    return clean_name(as_tuple(doc.value)) if isinstance(doc.value, list) else doc.text()


def _merge_repeats(draft: Draft, graph: Graph) -> None:
    """Merge edges with the same source and target. As in NetworkX, the later one's attributes win."""
    merged: dict[tuple[str, str], Edge] = {}
    repeats = []
    for where, start, end, attributes in graph.edges:
        earlier = merged.get((start, end))
        merged[start, end] = where, start, end, earlier[3] | attributes if earlier else attributes
        if earlier:
            repeats.append(where)
    graph.edges = list(merged.values())
    if repeats:
        draft.source.note(
            f"multigraph is false, so an edge that repeats another updates it, as in NetworkX: {listing(repeats)}. "
            "For parallel cables, make it true."
        )


def read_node_link(draft: Draft, doc: Doc) -> None:
    directed, multigraph = doc["directed"].flag(), doc["multigraph"].flag()
    if doc["links"] and doc["edges"]:
        raise doc.error("it has both links and edges, which is ambiguous. Keep one.")
    edges = list(doc["links"] or doc["edges"])
    ends = ("source", "target")
    if edges and not edges[0]["source"] and (edges[0]["src"] or edges[0]["dst"]):
        ends = ("src", "dst")
        if directed is None:
            directed = True
            draft.source.note('each link from src to dst was taken as one fibre. For cables, add "directed": false.')
    graph = Graph(bool(directed), bool(multigraph))
    graph.demands = doc["graph"]["demands"].value if isinstance(doc["graph"].value, dict) else None
    for node in doc["nodes"]:
        graph.nodes.append((_id(node["id"]), _folded(node.value)))
    for edge in edges:
        start, end = (_id(edge[key]) for key in ends)
        graph.edges.append((edge.where, start, end, {k: v for k, v in _folded(edge.value).items() if k not in ends}))
    if multigraph is False:
        _merge_repeats(draft, graph)
    fill(draft, graph)


def read_gml(draft: Draft) -> None:
    import networkx as nx

    check_nesting(draft.source)
    # Real files hold parallel edges without declaring them, and letters that GML allows only as entities.
    text = draft.source.text.replace("\xa0", " ").encode("ascii", "xmlcharrefreplace").decode()
    text = re.sub(r"(?m)^\s*multigraph\s+\d\s*$", "", text)
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    try:
        graph = nx.parse_gml(text, label=None)
    except Exception as error:  # damaged text raises many kinds besides NetworkXError
        raise draft.source.error(f"this is not valid GML ({error!s:.200}). Correct it, or export it again.") from None
    read_networkx(draft, graph, named_by_label=True)


def read_graphml(draft: Draft, root: Element) -> None:
    graphs = list(root.iter("graph"))
    if len(graphs) != 1 or root.find(".//hyperedge") is not None:
        raise draft.source.error("it must hold one graph, with no nested graphs or hyperedges. Flatten it.")
    keys = {key.get("id"): key.get("attr.name", key.get("id", "")).casefold() for key in root.iter("key")}

    def attributes(element: Element) -> Attributes:
        defaults = (key for key in root.findall("key") if key.get("for", "all") in (element.tag, "all"))
        given = {keys[key.get("id")]: text for key in defaults if (text := key.findtext("default"))}
        return given | {keys.get(data.get("key"), ""): data.text for data in element.findall("data")}

    graph = Graph(by_default := graphs[0].get("edgedefault") == "directed")
    for node in graphs[0].findall("node"):
        key, given = clean_name(node.get("id", "")), attributes(node)
        if (geometry := node.find("data//Geometry")) is not None:  # yEd's drawing
            given["graphics"] = geometry.attrib
        if (label := clean_name(node.findtext("data//NodeLabel", ""))) and not (
            given.get("name") or given.get("label")
        ):
            given["label"] = label
        graph.nodes.append((key, given))
    for number, edge in enumerate(graphs[0].findall("edge"), 1):
        directed = Doc(draft.source, edge.get("directed", str(by_default)).strip(), f"edge {number}, directed").flag()
        if graph.edges and directed != graph.directed:
            raise draft.source.error("it mixes directed and undirected edges. Use one kind.", f"edge {number}")
        graph.directed = bool(directed)
        ends = clean_name(edge.get("source", "")), clean_name(edge.get("target", ""))
        graph.edges.append((f"edge {number}", *ends, attributes(edge)))
    names = fill(draft, graph)
    if root.find(".//NodeLabel") is not None:
        draft.aliases |= {key: name for key, name in names.items() if name}
