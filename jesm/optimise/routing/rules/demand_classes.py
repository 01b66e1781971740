"""Sort the demands into classes that routing can treat alike, and check routes against each class's rules.

A demand class (`kind` in the code) has one pair of end nodes and one set of rules. Its partners are the classes that it
must, or loosely should, be disjoint from. Direction 0 runs from the pair's source to its target, and 1 runs back.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from jesm.model.clients import client_sizes, has_own_sizes
from jesm.model.risks import Risks, protected_rows
from jesm.model.routes import Path
from jesm.model.rules import Place, Rules, rules_of
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.case.lit import Serving
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.routing.rules.checker import RuleChecker

Option = tuple[Path, ...]  # a working path, and perhaps a backup. Both run from a pair's source to its target.
_NO_RULES = Rules()


@dataclass(eq=False)
class DemandClass:
    """A demand class holds the demands that have the same end nodes, protection and routing rules."""

    ends: tuple[int, int]  # of its pair
    protected: bool
    client_gbps: float  # or 0
    rows: dict[int, list[int]] = field(default_factory=dict)  # of the traffic, by direction
    rules: dict[int, Rules] = field(default_factory=dict)  # by direction. Each is the other's mirror image.
    apart: list["DemandClass"] = field(default_factory=list)
    loosely_apart: list["DemandClass"] = field(default_factory=list)
    missed: dict[Option, int | None] = field(default_factory=dict)  # the cache of `DemandClasses.rules_missed`

    @property
    def first_row(self) -> int:
        return min(rows[0] for rows in self.rows.values())

    @property
    def first_rules(self) -> Rules:
        """Return the rules of its first direction, which is the reverse one if it has no other."""
        return self.rules[min(self.rules)]

    @property
    def partners(self) -> list["DemandClass"]:
        return self.apart + self.loosely_apart

    @property
    def is_free(self) -> bool:
        return all(rules == _NO_RULES for rules in self.rules.values())


class DemandClasses(RuleChecker):
    """This holds all the demand classes of the traffic, by row and by pair of nodes."""

    def __init__(self, line_system: LineSystem) -> None:
        super().__init__(line_system.inputs.network.links)
        self.line_system, traffic = line_system, line_system.inputs.traffic
        pairs, protected = Pairs(line_system), protected_rows(traffic, line_system.settings)
        self.risks = Risks.of(line_system.inputs.network, with_nodes=False)
        self._links_of_risk = self.risks.of_link.transposed(len(self.risks.name))
        self._risks_of_link = [self.risks.of_link.row(link).tolist() for link in range(len(self.links.source))]
        found, ruled = dict[object, DemandClass](), set(pairs.of_row[traffic.rules != ""].tolist())
        client_gbps, self.has_own_sizes = client_sizes(traffic, line_system.settings).tolist(), has_own_sizes(traffic)
        self.of_row: list[DemandClass] = []
        for row, (pair, direction) in enumerate(zip(pairs.of_row.tolist(), pairs.direction.tolist(), strict=True)):
            ends, rules = (int(pairs.source[pair]), int(pairs.target[pair])), rules_of(traffic.rules[row])
            key: tuple[object, ...] = pair, protected[row], self._mirrored(rules) if direction else rules
            if pair in ruled and rules == Rules() and line_system.settings.objective == "cost":
                key += (direction,)  # each direction may then fill the reverse direction of another class
            self.of_row.append(kind := found.setdefault(key, DemandClass(ends, bool(protected[row]), client_gbps[row])))
            kind.rows.setdefault(direction, []).append(row)
            kind.rules[direction] = rules
        self._list(found.values())
        named: dict[str, list[DemandClass]] = defaultdict(list)
        for name, kind in zip(traffic.name, self.of_row, strict=True):
            named[name].append(kind)
        for kind in self.all:
            rules = next(iter(kind.rules.values()))
            for own, names in ((kind.apart, rules.disjoint_from), (kind.loosely_apart, rules.loosely_disjoint_from)):
                own += dict.fromkeys(other for name in names for other in named[name])
        self._serving: dict[tuple[int, int], list[Serving]] = defaultdict(list)
        for lit in line_system.lit.serving:
            self._serving[lit.ends].append(lit)

    def _list(self, kinds: Iterable[DemandClass]) -> None:
        self.all = sorted(kinds, key=lambda kind: (kind.ends, kind.first_row))
        self.of_ends: dict[tuple[int, int], list[DemandClass]] = defaultdict(list)
        for kind in self.all:
            self.of_ends[kind.ends].append(kind)

    def merge_alike(self, options: dict[DemandClass, list[Option]]) -> None:
        """Merge the classes whose rules allow the same routes and lit connections of their pair.

        A thousand latency limits then come to a few classes. One that must be disjoint from others stays by itself.
        """
        for own in self.of_ends.values():
            routes = list(dict.fromkeys(option for kind in own for option in options[kind]))
            first_alike: dict[object, DemandClass] = {}
            for kind in (kind for kind in own if not (kind.partners or kind.is_free or len(own) == 1)):
                if (first := first_alike.setdefault(self._allowed(kind, routes), kind)) is kind:
                    continue
                options[first] = list(dict.fromkeys([*options[first], *options.pop(kind)]))
                for direction, rows in kind.rows.items():
                    first.rows.setdefault(direction, []).extend(rows)
                    first.rules.setdefault(direction, kind.rules[direction])
                    for row in rows:
                        self.of_row[row] = first
        for kind in options:
            kind.rows = {direction: sorted(rows) for direction, rows in kind.rows.items()}
        self._list(options)

    def _allowed(self, kind: DemandClass, routes: list[Option]) -> object:
        """Summarise all that later steps ask of a class's rules, as a key. Lit connections count in both directions."""
        on_lit = []
        for is_back, ends in enumerate((kind.ends, kind.ends[::-1])[: 1 + self.line_system.settings.bidirectional]):
            rules = kind.rules.get(is_back) or self._mirrored(kind.rules[1 - is_back])
            on_lit += [self.loose_rules_missed(rules, lit.paths) for lit in self._serving[ends[0], ends[1]]]
        by_direction = {
            tuple(self.loose_rules_missed(rules, self.directed(route, direction)) for route in routes)
            for direction, rules in kind.rules.items()
        }
        return kind.protected, kind.client_gbps, frozenset(by_direction), tuple(on_lit)

    def _mirrored(self, rules: Rules) -> Rules:
        """Return the same rules as they apply in the other direction."""

        def turned(place: Place) -> Place:
            return place if place.node >= 0 else place._replace(links=tuple(sorted(self.back(place.links))))

        return replace(rules, via=tuple(map(turned, reversed(rules.via))), avoid=tuple(map(turned, rules.avoid)))

    def risks_of(self, paths: Iterable[Path]) -> frozenset[int]:
        """Return the cables and shared-risk link groups along these paths."""
        return frozenset(risk for path in paths for link in path for risk in self._risks_of_link[link])

    def links_of(self, risks: Iterable[int]) -> list[int]:
        return list(self._links_of_risk.take(np.fromiter(risks, np.int64)).values.tolist())

    def rules_missed(self, kind: DemandClass, option: Option) -> int | None:
        """Count the class's loose rules that the option misses.

        Return None if it breaks a strict rule, or lacks a backup that the class needs.
        """
        if kind.protected and len(option) < 2:
            return None
        if kind.is_free:
            return 0
        if option not in kind.missed:
            both = [self.loose_rules_missed(own, self.directed(option, is_back)) for is_back, own in kind.rules.items()]
            kind.missed[option] = None if None in both else max(count or 0 for count in both)
        return kind.missed[option]

    def lit_for(self, kind: DemandClass) -> list[tuple[int, Serving, int]]:
        """List the lit connections that meet a class's rules, as (direction, connection, loose rules missed)."""
        return [
            (direction, lit, missed)
            for direction, rules in kind.rules.items()
            for lit in self._serving[(kind.ends[1], kind.ends[0]) if direction else kind.ends]
            if (lit.survives or not kind.protected)
            and lit.rate_gbps >= kind.client_gbps * (1 - 1e-9)
            and (missed := self.loose_rules_missed(rules, lit.paths)) is not None
        ]
