"""General graphs: NetworkX objects, node-link JSON, GML and GraphML. They differ only in syntax."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any
from xml.etree.ElementTree import Element

from jesm.base.errors import listing
from jesm.formats.demands import MOST_DEMAND
from jesm.formats.documents import Doc, check_nesting, checked
from jesm.formats.draft import Draft, Node, Span, Tags, great_circle_km, plain_line
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.links import FIBRE_RANGES, split_names

_LENGTH_KEYS = ("length_km", "distance_km", "distance", "dist", "length", "weight")
_PLACE_KEYS = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("x", "y"))
_Attributes = dict[str, Any]


@dataclass
class _Graph:
    directed: bool
    multigraph: bool = True
    nodes: list[tuple[str, _Attributes]] = field(default_factory=list)
    edges: list[tuple[str, str, str, _Attributes]] = field(default_factory=list)  # where, source, target
    demands: Any = None


def _folded(attributes: Mapping[Any, Any]) -> _Attributes:
    return {str(key).casefold(): value for key, value in attributes.items()}


def read_networkx(draft: Draft, graph: Any, named_by_label: bool = False) -> None:
    found = _Graph(graph.is_directed(), demands=graph.graph.get("demands"))
    for node, attributes in graph.nodes(data=True):
        kept = {k: v for k, v in _folded(attributes).items() if named_by_label or k not in ("name", "label")}
        found.nodes.append((clean_name(node), kept))
    for a, b, attributes in graph.edges(data=True):
        found.edges.append((f"edge {a!r} to {b!r}", clean_name(a), clean_name(b), _folded(attributes)))
    _fill(draft, found)


def read_node_link(draft: Draft, doc: Doc) -> None:
    for flag in ("directed", "multigraph"):
        if doc[flag] and not isinstance(doc[flag].value, bool):
            raise doc[flag].error("expected true or false. Correct it.")
    if doc["links"] and doc["edges"]:
        raise doc.error("it has both links and edges, which is ambiguous. Keep one.")
    graph = _Graph(bool(doc["directed"].value), bool(doc["multigraph"].value))
    graph.demands = doc["graph"]["demands"].value if isinstance(doc["graph"].value, dict) else None
    for node in doc["nodes"]:
        graph.nodes.append((node["id"].text(), _folded(node.value)))
    for edge in doc["links"] or doc["edges"]:
        graph.edges.append((edge.where, edge["source"].text(), edge["target"].text(), _folded(edge.value)))
    _fill(draft, graph)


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

    def attributes(element: Element) -> _Attributes:
        defaults = (key for key in root.findall("key") if key.get("for", "all") in (element.tag, "all"))
        given = {keys[key.get("id")]: text for key in defaults if (text := key.findtext("default"))}
        return given | {keys.get(data.get("key"), ""): data.text for data in element.findall("data")}

    graph = _Graph(graphs[0].get("edgedefault") == "directed")
    graph.nodes = [(clean_name(node.get("id", "")), attributes(node)) for node in graphs[0].findall("node")]
    for number, edge in enumerate(graphs[0].findall("edge"), 1):
        if edge.get("directed", str(graph.directed).lower()) != str(graph.directed).lower():
            raise draft.source.error("it mixes directed and undirected edges. Use one kind.", f"edge {number}")
        ends = clean_name(edge.get("source", "")), clean_name(edge.get("target", ""))
        graph.edges.append((f"edge {number}", *ends, attributes(edge)))
    _fill(draft, graph)


def _add_nodes(draft: Draft, graph: _Graph) -> dict[str, str | None]:
    """Each id's node name, or None for a node outside the network."""
    source = draft.source
    labels = [clean_name(a.get("name") or a.get("label") or "") or key for key, a in graph.nodes]
    repeated = {label for label, count in Counter(labels).items() if count > 1}
    if repeated:
        source.note(f"these labels repeat, so their nodes carry their id too: {listing(sorted(repeated))}.")
    names: dict[str, str | None] = {}
    outside = []
    for (key, attributes), label in zip(graph.nodes, labels, strict=True):
        where, name = f"node {key!r}", f"{label} ({key})" if label in repeated else label
        if key in names:
            raise source.error("the id is used twice. Give each node its own.", where)
        if str(attributes.get("internal")) == "0":
            names[key] = None
            outside.append(name)
            continue
        names[key] = name
        node = Node(endpoint=str(attributes.get("hyperedge")) != "1")
        place = next(
            ([attributes[x], attributes[y]] for x, y in _PLACE_KEYS if x in attributes and y in attributes), None
        )
        position = attributes.get("pos")
        if place is None and hasattr(position, "__len__") and not isinstance(position, str | dict):
            place = list(position)[:2]  # type: ignore[arg-type]
        if place is not None and len(place) == 2:
            node.x, node.y = (checked(source, where, "a coordinate", value, -1e9, 1e9) for value in place)
        draft.add_node(name, where, node)
    if outside:
        source.note(f"{len(outside)} external nodes (Internal 0) and their links were left out: {listing(outside)}.")
    return names


def _degrees_mistaken(draft: Draft, edges: list[tuple[str, str, str, _Attributes]], key: str) -> bool:
    """Some collections derive lengths from pixel coordinates as if those were degrees."""
    return not draft.geographic and all(
        isinstance(length := attributes.get(key), float | int)
        and 0 <= length < 1e9
        and math.isclose(length, great_circle_km(draft.nodes[a], draft.nodes[b]), rel_tol=0.02, abs_tol=1)
        and not math.isnan(draft.nodes[a].x + draft.nodes[b].x)
        for _, a, b, attributes in edges
    )


def _names(source: Source, where: str, key: str, value: Any) -> frozenset[str]:
    """Names separated by |, or a list of them. A graph made from a data frame has NaN for none."""
    items = value if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
    given = [item for item in items if item is not None and not (isinstance(item, float) and math.isnan(item))]
    if not all(isinstance(item, str | Real) and not isinstance(item, bool) for item in given):
        raise source.error(f"{key} is {value!r:.40}. Give names separated by |, or a list of names.", where)
    return split_names(source, key, "|".join(map(clean_name, given)))


def _fill(draft: Draft, graph: _Graph) -> None:
    source, names = draft.source, _add_nodes(draft, graph)

    def named(key: str, where: str) -> str | None:
        if key not in names and key not in draft.nodes:
            raise source.error(f"there is no node {key!r}. Add the node, or correct the id.", where)
        return names.get(key, key)

    edges = []
    for where, start, end, attributes in graph.edges:
        if (a := named(start, where)) is not None and (b := named(end, where)) is not None:
            edges.append((where, a, b, attributes))
    given = [key for key in _LENGTH_KEYS if any(key in attributes for *_, attributes in edges)]
    key = given[0] if given else None
    if key and _degrees_mistaken(draft, edges, key):
        source.note(f"its {key!r} values treat pixel coordinates as degrees, and were not used.")
        key = None
    elif key and key != "length_km":
        source.note(f"the edge attribute {key!r} was taken as the length in km.")
    if unused := sorted(
        {name for *_, a in edges for name in a} - {key or "", "source", "target", *FIBRE_RANGES, *Tags._fields}
    ):
        source.note(f"these edge attributes were not used: {listing(unused)}.")
    add = draft.add_fibre if graph.directed else draft.add_cable if graph.multigraph else draft.add_row
    for where, a, b, attributes in edges:
        if key and (key in attributes or draft.settings.default_length_km is None):
            fibre = Span(checked(source, where, key, attributes.get(key), 0, 1e12))
        else:
            fibre = Span(draft.estimate_km(a, b, where))
        for column, (low, high) in FIBRE_RANGES.items():
            if column in attributes:
                least = 0.1 if column.startswith("beta2") else low
                setattr(fibre, column, checked(source, where, column, attributes[column], least, high))
        add(
            a,
            b,
            where,
            plain_line(fibre),
            Tags(*(_names(source, where, tag, attributes.get(tag)) for tag in Tags._fields)),
        )

    demands = Doc(source, graph.demands, "graph.demands")
    for start in demands.keys():  # noqa: SIM118 (a Doc iterates over list items)
        row = Doc(source, demands.value[start], f"graph.demands.{start}")
        for end in row.keys():  # noqa: SIM118
            where = f"{row.where}.{end}"
            if (a := named(clean_name(start), where)) and (b := named(clean_name(end), where)):
                draft.add_demand(a, b, where, checked(source, where, "the demand", row.value[end], 0, MOST_DEMAND))
    if not graph.directed:
        draft.mirror_demands()
