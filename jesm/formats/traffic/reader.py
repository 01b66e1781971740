"""Turn the demands that a file lists into the table `Traffic`, with their routing rules checked against the network.

A demand's rules are the places that it must pass (`via`) or avoid, its latency limit, the demands that it must be
disjoint from, and its client size.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from jesm.base.errors import InputError, listing, matching, suggestion
from jesm.formats.draft import Draft
from jesm.formats.source import Source
from jesm.formats.traffic import circuits
from jesm.formats.traffic.demands import Demand, Mention, NodeNames
from jesm.formats.traffic.homes import DemandEnds
from jesm.model.inputs import Forecast, Traffic
from jesm.model.rules import Place, Rules
from jesm.model.topology import Network


class TrafficReader:
    """A TrafficReader resolves the names in one file's demands to the nodes, links and risk groups of a network."""

    def __init__(self, source: Source, draft: Draft, network: Network) -> None:
        self.source, self.network, self.settings = source, network, draft.settings
        self.names, self.on_line = NodeNames(draft.nodes, draft.aliases), draft.on_line
        self.demand_ends = DemandEnds(source, draft, network, self.names)
        self.number = {name: node for node, name in enumerate(network.nodes.name)}
        self.groups: dict[str, list[int]] = defaultdict(list)
        for link, groups in enumerate(network.links.srlg):
            for group in filter(None, groups.split("|")):
                self.groups[group].append(link)

    def read(self, entries: Iterable[Demand]) -> tuple[Traffic, Forecast | None]:
        """Check the demands, add up those that repeat, and return the traffic and its forecast."""
        source, listed = self.source, list(map(self._with_nodes, entries))
        if not any(entry.demand for entry in listed):
            rows = f"{listed[0].where} to {listed[-1].where}" if listed else ""
            raise source.error(
                "every demand is zero, so there is nothing to plan. Give a pair a positive demand.", rows
            )
        pairs = {(entry.source, entry.target) for entry in listed if entry.demand}
        circuits.warn_of_directions(source, listed, self.settings)
        listed = circuits.in_one_direction(source, listed, self.settings)
        if any(entry.two_way for entry in listed):
            source.note("a two-way circuit takes its Gb/s in both directions, and is counted once.")
        elif not any((end, start) in pairs for start, end in pairs):
            source.note("it lists no demand in both directions, so each is planned and counted only as written.")
        if idle := [entry.name for entry in listed if entry.name and not entry.demand]:
            source.note(f"these demands are zero, and were left out: {listing(dict.fromkeys(idle))}.")
        known = self._known_names(listed)
        ruled = [(entry, self._rules(entry, known)) for entry in listed]
        kept = _mutual(self._named([row for row in self._added_up(ruled) if row[0].demand], known))
        return self.table(kept, sorted({year for entry in listed for year, _ in entry.by_year}))

    def read_one(self, entry: Demand, others: Iterable[str]) -> tuple[Demand, Rules]:
        """Check one more demand beside those of these names, and give it with its nodes' own names and its rules."""
        known = {name.casefold(): entry._replace(name=name) for name in others if name}
        if entry.name.casefold() in known:
            raise self.source.error(
                f"the plan has a demand named {known[entry.name.casefold()].name!r}. Choose another."
            )
        entry = self._with_nodes(entry)
        return entry, self._rules(entry, known)

    def table(self, rows: list[tuple[Demand, Rules]], years: list[int]) -> tuple[Traffic, Forecast | None]:
        """Convert demands whose ends are node names, and their rules, to the traffic and its forecast for `years`."""
        rows = sorted(rows, key=lambda row: (self.number[row[0].source], self.number[row[0].target]))
        entries = [entry for entry, _ in rows]
        by_year, place = np.zeros((len(years), len(rows))), {year: place for place, year in enumerate(years)}
        for row, entry in enumerate(entries):
            for year, demand in entry.by_year:
                by_year[place[year], row] += demand
        traffic = Traffic(
            source=np.array([self.number[entry.source] for entry in entries]),
            target=np.array([self.number[entry.target] for entry in entries]),
            demand=by_year.max(axis=0) if years else np.array([entry.demand for entry in entries]),
            protected=np.array([entry.protected for entry in entries], dtype=float),
            restored=np.array([entry.restored for entry in entries], dtype=float),
            name=np.array([entry.name for entry in entries], dtype=object),
            rules=np.array([rules.as_text() if entry.name else "" for entry, rules in rows], dtype=object),
            two_way=np.array([bool(entry.two_way) for entry in entries]),
            is_turned=np.array([entry.is_turned for entry in entries]),
        )
        if traffic.demand.min() < 1e-15 * traffic.demand.max():
            least = entries[traffic.demand.argmin()]
            title = f"{least.source} → {least.target}"
            raise InputError(f"The demand {title} is less than 1e-15 of the largest. Raise it, or set it to 0.")
        return traffic, Forecast.of(np.array(years), by_year) if years else None

    def _with_nodes(self, entry: Demand) -> Demand:
        start, end = self.demand_ends.ends_of(entry)
        if start == end and entry.demand > 0:
            cause = f"it is a self-loop, with demand from {entry.source!r} to itself. Set it to 0."
            raise self.source.error(cause, entry.where)
        return entry._replace(source=start, target=end)

    def _known_names(self, entries: list[Demand]) -> dict[str, Demand]:
        """Return the named demands by their names in lower case. A name that repeats is an error."""
        known: dict[str, Demand] = {}
        for entry in (entry for entry in entries if entry.name and not entry.is_return):
            if (first := known.setdefault(entry.name.casefold(), entry)) is not entry:
                raise self.source.error(
                    f"the name {entry.name!r} repeats {first.name!r} of {first.where}. Give each demand its own.",
                    entry.where,
                )
        return known

    def _added_up(self, rows: list[tuple[Demand, Rules]]) -> list[tuple[Demand, Rules]]:
        """Add up the rows with no name that have the same source, target and rules."""
        found: dict[object, tuple[Demand, Rules]] = {}
        for entry, rules in rows:
            if (key := (entry.source, entry.target, entry.name, rules)) in found:
                first = found[key][0]
                for flag in ("protected", "restored"):
                    if getattr(first, flag) != getattr(entry, flag):
                        cause = f"it repeats the pair of {first.where}, but {flag} differs."
                        raise self.source.error(f"{cause} Make them agree, or name both.", entry.where)
                if not entry.by_year or dict(entry.by_year).keys() & dict(first.by_year).keys():
                    self.source.note("demands that repeat a pair were added up.")
                entry = first.plus(entry)
            found[key] = entry, rules
        return list(found.values())

    def _named(self, rows: list[tuple[Demand, Rules]], known: Iterable[str]) -> list[tuple[Demand, Rules]]:
        """Name every demand between two nodes if any demand between them has a name or a rule.

        The names are needed because a plan lists by name which demands each connection carries.
        """
        special = {frozenset((e.source, e.target)) for e, rules in rows if e.name or rules != Rules()}
        taken, uses, named = set(known), Counter[str](), []
        for entry, rules in rows:
            pair = " → ".join((entry.target, entry.source) if entry.is_turned else (entry.source, entry.target))
            while not entry.name and frozenset((entry.source, entry.target)) in special:
                uses[pair] += 1
                if (name := pair if uses[pair] == 1 else f"{pair} ({uses[pair]})").casefold() not in taken:
                    self.source.note("demands with no name were named after their pair, where the plan needs one.")
                    taken.add(name.casefold())
                    entry = entry._replace(name=name)
            named.append((entry, rules))
        return named

    def _rules(self, entry: Demand, known: Mapping[str, Demand]) -> Rules:
        if not (entry.via or entry.avoid or entry.disjoint_from):
            return Rules(max_latency_ms=entry.max_latency_ms, client_gbps=entry.client_gbps)
        via = [place for mention in entry.via for place in self._places(mention, entry, {})]
        avoid = {place for mention in entry.avoid for place in self._places(mention, entry, self.groups)}
        ends = self.number[entry.source], self.number[entry.target]
        while via and via[0].node == ends[0]:
            via.pop(0)
        while via and via[-1].node == ends[1]:
            via.pop()
        others = [(self._other(mention.name, entry, known), mention.loose) for mention in entry.disjoint_from]
        strictly, loosely = (tuple(sorted({name for name, own in others if own == loose})) for loose in (False, True))
        rules = Rules(tuple(via), tuple(sorted(avoid)), entry.max_latency_ms, strictly, loosely, entry.client_gbps)
        if cause := _contradiction(rules.strict(), ends):
            raise self.source.error(f"its rules contradict each other: {cause}. Correct one.", entry.where)
        return rules

    def _places(self, mention: Mention, entry: Demand, groups: Mapping[str, list[int]]) -> list[Place]:
        """Resolve a name in a rule to a line element, a risk group or a node. It may be both a group and a node."""
        name, links, found = mention.name, self.network.links, []
        if name in self.on_line and name not in self.number:
            is_reversed = entry.is_return or entry.is_turned
            own_links = [int(links.reverse[link]) if is_reversed else link for link in self.on_line[name]]
            return [Place(name, -1, tuple(sorted(link for link in own_links if link >= 0)), mention.loose)]
        if group := matching(name, groups):
            found.append(Place(group, -1, tuple(groups[group]), mention.loose))
        if name in self.names:
            node = self.number[own := self.names.node(self.source, name, entry.where)]
            touching = np.flatnonzero((links.source == node) | (links.target == node))
            found.append(Place(own, node, tuple(touching.tolist()), mention.loose))
        if not found and mention.loose:
            self.source.warn(f"the loose hop {name!r} of {entry.name or entry.where!r} is not in the network.")
        elif not found:
            kinds = "node or risk group" if mention in entry.avoid else "node"
            hint = suggestion(name, [*self.number, *groups, *self.on_line]) or " Separate several names by |."
            raise self.source.error(f"the network has no {kinds} {name!r}.{hint}", entry.where)
        return found

    def _other(self, name: str, entry: Demand, known: Mapping[str, Demand]) -> str:
        """Return the exact name of the demand that `entry` must be disjoint from."""
        if name.casefold() not in known:
            hint = suggestion(name, (other.name for other in known.values())) or " Separate several names by |."
            raise self.source.error(
                f"it must be disjoint from {name!r}, and no demand has that name.{hint}", entry.where
            )
        if name.casefold() == entry.name.casefold():
            raise self.source.error("it cannot be disjoint from itself. Name another demand.", entry.where)
        return known[name.casefold()].name


def _contradiction(rules: Rules, ends: tuple[int, int]) -> str:
    """Say how a demand's `via` and `avoid` contradict each other or its ends, or return "" if they do not."""
    passed = list(ends)
    for place in rules.via:
        if place.node in passed:
            return f"via would take it through {place.name!r} twice"
        passed += [place.node] if place.node >= 0 else []
    for avoided in rules.avoid:
        if avoided.node in ends:
            return f"it must avoid {avoided.name!r}, which is one of its ends"
        for place in rules.via:
            if avoided.node == place.node >= 0 or (place.node < 0 and set(place.links) <= set(avoided.links)):
                return f"it must pass {place.name!r}, and avoid {avoided.name!r}"
    return ""


def _mutual(rows: list[tuple[Demand, Rules]]) -> list[tuple[Demand, Rules]]:
    """Make disjointness mutual, since only one of two demands need state it. Drop it for demands left out."""
    present = {entry.name for entry, _ in rows}
    strictly, loosely = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set)
    for entry, rules in rows:
        for apart, names in ((strictly, rules.disjoint_from), (loosely, rules.loosely_disjoint_from)):
            for name in present.intersection(names):
                apart[name].add(entry.name)
                apart[entry.name].add(name)
    found = []
    for entry, rules in rows:
        if entry.name:
            own, loose = sorted(strictly[entry.name]), sorted(loosely[entry.name] - strictly[entry.name])
            rules = replace(rules, disjoint_from=tuple(own), loosely_disjoint_from=tuple(loose))
        found.append((entry, rules))
    return found
