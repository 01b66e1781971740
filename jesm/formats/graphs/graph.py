"""Fill a draft network from nodes and edges with attributes, whichever graph format they were read from."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from jesm.base.errors import listing
from jesm.formats import unused
from jesm.formats.documents import Doc, checked
from jesm.formats.draft import LISTED_TAGS, Draft, Node, Span, Tags, great_circle_km, plain_line
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.links import FIBRE_RANGES, split_names
from jesm.formats.traffic.demands import MOST_DEMAND

_LENGTH_KEYS = ("length_km", "distance_km", "distance", "dist", "length", "weight")
_STATISTICS = ("ecmp_fwd", "ecmp_bwd", "linkspeed", "linkspeedraw", "linkspeedunits")  # in public data sets
_PLACE_KEYS = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("x", "y"))
Attributes = dict[str, Any]
Edge = tuple[str, str, str, Attributes]  # its place in the file, source, target, attributes


@dataclass
class Graph:
    """A Graph holds a file's nodes by their ids, and its edges. All attribute names are in lower case."""

    directed: bool
    multigraph: bool = True
    nodes: list[tuple[str, Attributes]] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    demands: Any = None


def _add_nodes(draft: Draft, graph: Graph) -> dict[str, str | None]:
    """Add the nodes to the draft. Return each id's node name, or None for a node outside the network."""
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


def _degrees_mistaken(draft: Draft, edges: list[Edge], key: str) -> bool:
    """Detect lengths that were derived from pixel coordinates as if those were degrees, as in some collections."""
    return not draft.geographic and all(
        isinstance(length := attributes.get(key), float | int)
        and 0 <= length < 1e9
        and math.isclose(length, great_circle_km(draft.nodes[a], draft.nodes[b]), rel_tol=0.02, abs_tol=1)
        and not math.isnan(draft.nodes[a].x + draft.nodes[b].x)
        for _, a, b, attributes in edges
    )


def _names(source: Source, where: str, key: str, value: Any) -> frozenset[str]:
    """Read names separated by |, or a list of names. A graph made from a data frame has NaN for none."""
    items = value if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
    given = [item for item in items if item is not None and not (isinstance(item, float) and math.isnan(item))]
    if not all(isinstance(item, str | Real) and not isinstance(item, bool) for item in given):
        raise source.error(f"{key} is {value!r:.40}. Give names separated by |, or a list of names.", where)
    return split_names(source, key, "|".join(map(clean_name, given)))


def _place_as_drawn(draft: Draft, graph: Graph, names: dict[str, str | None]) -> None:
    """Take coordinates from a graph editor's drawing, in pixels, if no node has any of its own.

    The drawing is not used if the setting default_length_km is to give the lengths.
    """
    if draft.settings.km_per_unit is None and draft.settings.default_length_km is not None:
        return
    if not all(math.isnan(node.x) for node in draft.nodes.values()):
        return
    for key, attributes in graph.nodes:
        drawn = attributes.get("graphics")
        if (name := names[key]) and isinstance(drawn, dict) and "x" in drawn and "y" in drawn:
            x, y, width, height = (
                checked(draft.source, f"node {key!r}", f"the drawing's {part}", drawn.get(part, 0), -1e9, 1e9)
                for part in ("x", "y", "width", "height")
            )
            # GraphML gives a box's corner, width and height. GML gives its centre, w and h.
            draft.nodes[name].x, draft.nodes[name].y, draft.pixels = x + width / 2, y + height / 2, True


def fill(draft: Draft, graph: Graph) -> dict[str, str | None]:
    """Add the graph's nodes, links and demands to the draft.

    Return each id's node name, or None for a node outside the network.
    """
    source, names = draft.source, _add_nodes(draft, graph)
    _place_as_drawn(draft, graph, names)

    def named(key: str, where: str) -> str | None:
        if key not in names and key not in draft.nodes:
            raise source.error(f"there is no node {key!r}. Add the node, or correct the id.", where)
        return names.get(key, key)

    edges = []
    for where, start, end, attributes in graph.edges:
        if (a := named(start, where)) is not None and (b := named(end, where)) is not None:
            edges.append((where, a, b, attributes))
    if loops := [a for _, a, b, _ in edges if a == b]:
        source.note(f"edges from a node to itself carry no traffic, and were left out at {listing(loops)}.")
        edges = [(where, a, b, attributes) for where, a, b, attributes in edges if a != b]
    key = next((key for key in _LENGTH_KEYS if any(key in attributes for *_, attributes in edges)), None)
    if key and _degrees_mistaken(draft, edges, key):
        source.note(f"its {key!r} values treat pixel coordinates as degrees, and were not used.")
        key = None
    elif key and key != "length_km":
        source.note(f"the edge attribute {key!r} was taken as the length in km.")
    others = {name for *_, a in edges for name in a} - {key or "", "source", "target", *FIBRE_RANGES, *LISTED_TAGS}
    values = {name: [attributes.get(name) for *_, attributes in edges] for name in sorted(others)}
    unused.tell(source, "edge attributes", values, harmless=(*_LENGTH_KEYS, *_STATISTICS))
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
        srlg, bands, elements = (_names(source, where, tag, attributes.get(tag)) for tag in LISTED_TAGS)
        add(a, b, where, plain_line(fibre), Tags(srlg, bands, elements))

    demands = Doc(source, graph.demands, "graph.demands")
    for start in demands.keys():  # noqa: SIM118 (a Doc iterates over list items)
        row = Doc(source, demands.value[start], f"graph.demands.{start}")
        for end in row.keys():  # noqa: SIM118
            where = f"{row.where}.{end}"
            if (a := named(clean_name(start), where)) and (b := named(clean_name(end), where)):
                draft.add_demand(a, b, where, checked(source, where, "the demand", row.value[end], 0, MOST_DEMAND))
    if not graph.directed:
        draft.mirror_demands()
    return names
