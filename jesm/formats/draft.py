"""Collect a network's nodes, fibres and demands while its file is read, and turn them into a `Network`.

The reader of every network format fills in a `Draft`. A fibre carries light in one direction, and becomes one link of
the network. A cable is a pair of opposite fibres.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Array
from jesm.base.errors import suggestion
from jesm.formats.source import Source, Spelling, clean_name
from jesm.formats.traffic.demands import Demand
from jesm.formats.units import RATE
from jesm.model.line_design import LineDesign
from jesm.model.topology import Links, Network, Nodes, Spans
from jesm.settings import Settings

EARTH_RADIUS_KM = 6371.0


@dataclass
class Node:
    """A Node is one row of `Nodes`. One that is no `endpoint` is a junction, with no traffic of its own."""

    x: float = math.nan
    y: float = math.nan
    endpoint: bool = True
    add_drop_osnr_db: float = math.nan


@dataclass
class Span:
    """A Span is one row of `Spans`. NaN stands for a value that the file does not give."""

    length_km: float = 0.0
    node: bool = False
    divisible: bool = False
    amplified: bool = True
    loss_in_db: float = math.nan
    loss_out_db: float = math.nan
    attenuation_db_per_km: float = math.nan
    beta2_ps2_per_km: float = math.nan
    gamma_per_w_km: float = math.nan
    noise_figure_db: float = math.nan
    pmd_ps: float = math.nan
    pdl_db: float = math.nan
    low_thz: float = math.nan
    high_thz: float = math.nan
    output_max_dbm: float = math.nan
    amplifier_pmd_ps: float = math.nan


class Terms(NamedTuple):
    """Terms are a cable's name, and what it takes to build it or a further pair in it. NaN is not given."""

    name: str = ""
    is_new: bool = False
    available_from: float = math.nan
    build_cost: float = math.nan
    cost_per_year: float = math.nan


class Tags(NamedTuple):
    """Tags are the names that a file attaches to a fibre: its risk groups (SRLGs), bands and line elements."""

    srlg: frozenset[str] = frozenset()
    bands: frozenset[str] = frozenset()
    elements: frozenset[str] = frozenset()  # the GNPy elements along it, which a routing rule may name
    terms: Terms = Terms()


LISTED_TAGS = ("srlg", "bands", "elements")
NO_TAGS = Tags()


def plain_line(fibre: Span, pieces: int = 0) -> list[Span]:
    """Return the spans of a link: a ROADM with its booster, then the fibre in `pieces` equal spans.

    If `pieces` is 0, the fibre is divided later by the setting `span_km`.
    """
    booster = Span(node=True, noise_figure_db=fibre.noise_figure_db)
    if pieces:
        piece = replace(fibre, length_km=fibre.length_km / pieces, pmd_ps=fibre.pmd_ps / math.sqrt(pieces))
        return [booster, *[piece] * pieces]
    return [booster, replace(fibre, divisible=True)]


def _backwards(spans: list[Span]) -> list[Span]:
    """Return the spans of a cable's other fibre, which has its own booster and then meets the spans in reverse."""
    return [spans[0], *reversed(spans[1:])]


def _term_columns(terms: list[Terms], reverse: list[int]) -> dict[str, Array]:
    """Return the links' names and their columns for expansion. What one direction states holds for its pair."""
    back = [link if own < 0 else own for link, own in enumerate(reverse)]
    figures = np.array([own[1:] for own in terms], dtype=float)
    is_new, available_from, build_cost, cost_per_year = np.fmax(figures, figures[back]).T
    return {
        "name": np.array([own.name or terms[other].name for own, other in zip(terms, back, strict=True)], object),
        "beside": np.full(len(terms), -1),
        "is_new": is_new > 0,
        "new_bands": np.full(len(terms), "", dtype=object),
        "added_bands": np.full(len(terms), "", dtype=object),
        "available_from": available_from,
        "build_cost": build_cost,
        "cost_per_year": cost_per_year,
    }


def great_circle_km(a: Node, b: Node) -> float:
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (a.x, a.y, b.x, b.y))
    h = math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, max(0.0, h))))


class Draft:
    """A Draft is a network under construction. It checks each part that is added, and `network()` finishes it."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self.nodes: dict[str, Node] = {}
        self.fibres: list[tuple[str, str, list[Span], Tags]] = []
        self.demands: dict[tuple[str, str], float] = {}
        self.demand_unit_gbps: float | None = None  # the size of the unit that the file states for its demands
        self.aliases: dict[str, str] = {}  # another name that traffic may use → the node's name
        self.multi_homed: dict[str, list[str]] = {}  # a transceiver on several ROADMs → those nodes
        self.line_sites: dict[str, list[str]] = {}  # a site that is no node → the elements that stand for it
        self.on_line: dict[str, list[int]] = {}  # once the network is made: the links of each element and such site
        # If GNPy designed the line: builds that design, given the link that each of `fibres` has become.
        self.design_for: Callable[[Array], LineDesign] | None = None
        self.pixels = False  # the file says that its coordinates are not degrees
        self._rows: list[tuple[str, str, list[Span], Tags]] = []
        self._defaulted = 0
        self._risk_groups = Spelling(source, "risk groups")

    @classmethod
    def of_nodes(cls, source: Source, settings: Settings, nodes: Nodes) -> "Draft":
        """Give a draft that knows only a finished network's nodes, which is all that a reader of traffic needs."""
        draft = cls(source, settings)
        draft.nodes = {name: Node(endpoint=bool(own)) for name, own in zip(nodes.name, nodes.endpoint, strict=True)}
        return draft

    def add_node(self, name: str, where: str, node: Node) -> None:
        if not name or name in self.nodes:
            raise self.source.error(f"the node name {name!r} is empty or used twice. Rename it.", where)
        if len(self.nodes) >= limits.NODES:
            raise self.source.error(f"there are more than the limit of {limits.NODES:,} nodes. Plan a part.", where)
        self.nodes[name] = node

    def check_ends(self, source: str, target: str, where: str) -> None:
        for name in (source, target):
            if name not in self.nodes:
                hint = suggestion(name, self.nodes) or " Add the node, or correct the name."
                raise self.source.error(f"there is no node {name!r}.{hint}", where)
        if source == target:
            raise self.source.error(f"it is a self-loop, from {source!r} to itself. Delete it.", where)

    def add_fibre(
        self, source: str, target: str, where: str, spans: list[Span], tags: Tags = NO_TAGS, into: Any = None
    ) -> None:
        """Add a fibre in one direction only, to the list `into` if that is given."""
        self.check_ends(source, target, where)
        for group in sorted(tags.srlg):
            self._risk_groups.check(group, where)
        if len(self.fibres) + len(self._rows) >= limits.FIBRES:
            raise self.source.error(f"there are more than the limit of {limits.FIBRES:,} fibres. Plan a part.", where)
        (self.fibres if into is None else into).append((source, target, spans, tags))

    def add_cable(self, source: str, target: str, where: str, spans: list[Span], tags: Tags = NO_TAGS) -> None:
        """Add a fibre in each direction."""
        self.add_fibre(source, target, where, spans, tags)
        self.add_fibre(target, source, where, _backwards(spans), tags)

    def add_row(self, source: str, target: str, where: str, spans: list[Span], tags: Tags = NO_TAGS) -> None:
        """Add a link that is a cable, unless the file also lists its reverse. Then each row is one direction."""
        self.add_fibre(source, target, where, spans, tags, self._rows)

    def add_demand(self, source: str, target: str, where: str, demand: float) -> None:
        if demand > 0:
            self.check_ends(source, target, where)
            if (source, target) in self.demands:
                self.source.note("demands that repeat a pair were added up.")
        self.demands[source, target] = self.demands.get((source, target), 0.0) + demand

    def state_unit(self, unit: str) -> None:
        """Record the unit in which the file says that its demands are."""
        if not unit.strip():
            return
        self.demand_unit_gbps = RATE.size_of(unit)
        if self.demand_unit_gbps is not None:
            self.source.note(f"its demands are in {clean_name(unit)}.")
        elif self.settings.objective == "cost" and self.settings.gbps_per_unit is None:
            self.source.warn(f"its demands are in {clean_name(unit)!r}, and were read as Gb/s. Set gbps_per_unit.")

    def listed_demands(self) -> list[Demand]:
        """Return the demands of the network's file, converted to Gb/s if it states their unit."""
        size = self.demand_unit_gbps
        listed = (Demand("", *pair, demand, unit_sizes=frozenset([size])) for pair, demand in self.demands.items())
        return [entry.scaled(size) if size else entry for entry in listed]

    def mirror_demands(self) -> None:
        """Add the reverse of each demand if no pair has both, since network libraries often list a demand once.

        Nothing is added under the setting `two_way`, where one row already stands for both directions.
        """
        given = {pair: demand for pair, demand in self.demands.items() if demand > 0}
        if given and not self.settings.two_way and not any((target, source) in given for source, target in given):
            self.demands |= {(target, source): demand for (source, target), demand in given.items()}
            self.source.note("each pair's demand is listed in one direction only, and was mirrored.")

    @cached_property
    def geographic(self) -> bool:
        """Tell whether the coordinates are degrees, and not pixels. The answer is fixed at first use."""
        off_globe = any(abs(node.x) > 180 or abs(node.y) > 90 for node in self.nodes.values())
        return not (self.pixels or off_globe)

    def estimate_km(self, source: str, target: str, where: str) -> float:
        """Estimate the length of a link for which the file gives none. Call this only once every node is added."""
        self.check_ends(source, target, where)
        settings, a, b = self.settings, self.nodes[source], self.nodes[target]
        if unplaced := [name for name, node in ((source, a), (target, b)) if math.isnan(node.x + node.y)]:
            if settings.default_length_km is None:
                raise self.source.error(
                    f"the link {source!r} to {target!r} has no length, and {unplaced[0]!r} has no coordinates. "
                    "Add either, or set a length for all such links, such as default_length_km=100.",
                    where,
                )
            self._defaulted += 1
            return settings.default_length_km
        if settings.km_per_unit is not None:
            self.source.note(f"lengths are straight lines between coordinates, at {settings.km_per_unit:g} km a unit.")
            return math.hypot(a.x - b.x, a.y - b.y) * settings.km_per_unit
        if not self.geographic:
            raise self.source.error(
                "its coordinates are pixels, not degrees, so they give no lengths. Set a scale, such as km_per_unit=1."
            )
        self.source.note(
            f"it gives no lengths, so they are great-circle distances times route_factor {settings.route_factor:g}."
        )
        return great_circle_km(a, b) * settings.route_factor

    def _pair_rows(self) -> None:
        """Turn the links from `add_row` into fibres, adding the reverse of each that the file lists only once."""
        listed = Counter((source, target) for source, target, *_ in self._rows)
        seen: Counter[tuple[str, str]] = Counter()
        for source, target, spans, tags in self._rows:
            seen[source, target] += 1
            self.fibres.append((source, target, spans, tags))
            if seen[source, target] > listed[target, source]:
                self.fibres.append((target, source, _backwards(spans), tags))
            else:
                self.source.note("a link that is listed in both directions is one cable, with a fibre each way.")

    def _link_order(self) -> list[int]:
        """Return the places of the fibres, sorted by their ends.

        The nth of several parallel fibres forms a cable with the nth in the other direction, so they are matched by
        length.
        """
        between: dict[tuple[str, str], list[int]] = defaultdict(list)
        for place, (source, target, *_) in enumerate(self.fibres):
            between[source, target].append(place)
        for (source, target), out in list(between.items()):
            if source < target and (back := between.get((target, source))) and len(out) + len(back) > 2:
                between[source, target], between[target, source] = self._matched(out, back)
        return [place for ends in sorted(between) for place in between[ends]]

    def _matched(self, out: list[int], back: list[int]) -> tuple[list[int], list[int]]:
        """Reorder both lists so that opposite fibres of most alike lengths pair up, and unpaired ones come last.

        This is a linear assignment problem. Ties go to equal risk groups, and then to the order in the file.
        """
        from scipy.optimize import linear_sum_assignment

        km_out, km_back = (
            [sum(span.length_km for span in self.fibres[place][2]) for place in places] for places in (out, back)
        )
        cost = np.subtract.outer(km_out, km_back) ** 2
        cost += 1e-6 * np.array([[self.fibres[a][3].srlg != self.fibres[b][3].srlg for b in back] for a in out])
        rows, columns = linear_sum_assignment(cost + 1e-9 * np.subtract.outer(range(len(out)), range(len(back))) ** 2)
        if (rows != columns).any():
            self.source.note("parallel fibres were paired into cables by their lengths, not by their order.")
        first_out, first_back = [out[row] for row in rows], [back[column] for column in columns]
        return first_out + sorted(set(out) - set(first_out)), first_back + sorted(set(back) - set(first_back))

    def network(self) -> Network:
        """Build the network. Nodes and links are sorted by name, so the order of rows does not change the plan."""
        self._pair_rows()
        if not self.fibres:
            raise self.source.error("it has no links. Add some, or check that it is a network file.")
        if self._defaulted:
            self.source.note(f"{self._defaulted} links have no length and took default_length_km.")
        names = sorted(self.nodes)
        index = {name: i for i, name in enumerate(names)}
        order = self._link_order()
        fibres = [self.fibres[place] for place in order]
        between: dict[tuple[str, str], list[int]] = defaultdict(list)
        parallel = []
        for link, (source, target, *_) in enumerate(fibres):
            parallel.append(len(between[source, target]))
            between[source, target].append(link)
        reverse = [
            back[n] if n < len(back := between[target, source]) else -1
            for (source, target, *_), n in zip(fibres, parallel, strict=True)
        ]
        if sum(len(spans) for _, _, spans, _ in fibres) > limits.SPANS:
            raise self.source.error(f"there are more than the limit of {limits.SPANS:,} spans. Plan a part.")
        rows = [span for _, _, spans, _ in fibres for span in spans]
        link_of = np.repeat(np.arange(len(fibres)), [len(spans) for _, _, spans, _ in fibres])
        columns = {field.name: np.array([getattr(span, field.name) for span in rows]) for field in fields(Span)}
        columns["length_km"] = columns["length_km"] * self.settings.length_scale
        columns["pmd_ps"] = columns["pmd_ps"] * np.where(columns["node"], 1.0, math.sqrt(self.settings.length_scale))
        node_columns = {f.name: np.array([getattr(self.nodes[name], f.name) for name in names]) for f in fields(Node)}
        network = Network(
            Nodes(name=np.array(names, dtype=object), **node_columns),
            Links(
                source=np.array([index[fibre[0]] for fibre in fibres]),
                target=np.array([index[fibre[1]] for fibre in fibres]),
                parallel=np.array(parallel),
                reverse=np.array(reverse),
                length_km=np.bincount(link_of, columns["length_km"]),
                **self._tag_columns([fibre[3] for fibre in fibres], reverse),
                **_term_columns([fibre[3].terms for fibre in fibres], reverse),
            ),
            Spans(link=link_of, **columns),
            self.design_for(np.argsort(order)) if self.design_for else None,
        )
        self.on_line = {element: [link] for link, fibre in enumerate(fibres) for element in fibre[3].elements}
        for site, elements in self.line_sites.items():
            self.on_line[site] = [link for element in elements for link in self.on_line.get(element, ())]
        self._review(network)
        return network

    def _tag_columns(self, tags: list[Tags], reverse: list[int]) -> dict[str, Array]:
        """Return the links' `srlg` and `bands`. A cut breaks both fibres of a cable, so they share their groups."""
        srlg = [own.srlg | tags[back].srlg if back >= 0 else own.srlg for own, back in zip(tags, reverse, strict=True)]
        if srlg != [own.srlg for own in tags]:
            self.source.note("where a cable's two directions name different srlg, both fibres are in all of them.")
        columns = {"srlg": srlg, "bands": [own.bands for own in tags]}
        return {key: np.array(["|".join(sorted(names)) for names in column], object) for key, column in columns.items()}

    def _review(self, network: Network) -> None:
        """Refuse a link that is too long, and note what is unusual about the network."""
        links = network.links
        if links.length_km.max() > limits.LINK_KM:
            raise self.source.error(
                f"the link {network.link_name(int(links.length_km.argmax()))} is {links.length_km.max():,.0f} km long, "
                f"past the limit of {limits.LINK_KM:,} km. If the lengths are metres, set length_scale=0.001."
            )
        for count, what in (
            ((links.parallel > 0).sum(), "fibres run parallel to another, and add capacity"),
            ((links.reverse < 0).sum(), "fibres are one-way"),
            ((links.length_km == 0).sum(), "fibres join nodes at one spot, and have length 0"),
            ((~network.nodes.endpoint).sum(), "nodes are junctions, with no traffic of their own"),
        ):
            if count:
                self.source.note(f"{count} {what}.")
