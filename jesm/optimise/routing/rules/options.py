"""Find the candidate routes of each demand class, before the diversity MILP settles which of them it may keep.

A demand class (`kind`) is the demands with the same end nodes and rules, and an option is a working path with perhaps a
backup. A class gets the routes of its pair of nodes that keep its rules, the shortest paths through its required places
(paths.py), and detours that avoid the routes of its partners, the classes that it is to be disjoint from. Backups come
from the two-step method: fix the working path, and bar every link that shares a risk with it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from jesm.model.routes import Path, Routes
from jesm.model.rules import Rules
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.rules.demand_classes import DemandClass, DemandClasses, Option
from jesm.optimise.routing.rules.paths import Found, shortest_via

_PATHS = 8  # for each class, unless `routes` is a number. More give the slot search more choice, but slow it.
_BACKUPS = 2  # for each working path
_DETOURS = 2  # round each route of a partner


class Options:
    """This searches for the options of any demand class, and caches its path searches."""

    def __init__(self, graph: LinkGraph, kinds: DemandClasses) -> None:
        self.graph, self.kinds, settings = graph, kinds, graph.line_system.settings
        self.count = max(1, round(_PATHS * settings.effort**0.5)) if settings.routes == "auto" else settings.routes
        self.may_turn_back = bool(graph.line_system.regenerator_sites.any())
        self._found: dict[object, Found] = {}

    def of_all(self, pool: Routes) -> dict[DemandClass, list[Option]]:
        """Return each class's options, shortest first. `pool` has each pair's routes, which suffice without rules."""
        kinds, found = self.kinds, {kind: list[Option]() for kind in self.kinds.all}
        for row, ends in enumerate(zip(pool.source.tolist(), pool.target.tolist(), strict=True)):
            option = pool.paths(row)
            for kind in kinds.of_ends[ends]:
                found[kind] += self._compliant(kind, dict.fromkeys([option, option[::-1]]))[:1]
        searched = [kind for kind in kinds.all if not (kind.is_free and found[kind])]
        for kind in searched:
            found[kind] = self._in_order([*found[kind], *self.search(kind, self.count)])
        detours = [each for kind in searched if kind.partners for each in self._detours(kind, found[kind])]
        for kind, options in detours:
            found[kind] += options
        return found | {kind: self._in_order(found[kind]) for kind in searched}

    def _in_order(self, options: Iterable[Option]) -> list[Option]:
        return sorted(set(options), key=lambda option: (round(sum(map(self.kinds.latency_ms, option)), 9), option))

    def _compliant(self, kind: DemandClass, options: Iterable[Option]) -> list[Option]:
        return [option for option in options if self.kinds.rules_missed(kind, option) is not None]

    def _detours(self, leader: DemandClass, options: list[Option]) -> Iterator[tuple[DemandClass, list[Option]]]:
        """For each of a class's routes, lit ones too, yield routes for its partners that avoid it and each other.

        Its shortest route can leave none for a partner with the same ends, although two others would do. So the
        shortest two disjoint paths are tried as well.
        """
        kinds, starts = self.kinds, options[: self.count]
        if any(other.ends == leader.ends for other in leader.partners):
            disjoint_paths = self._compliant(leader, [(path,) for path in self._two_apart(leader, ())])
            starts += disjoint_paths
            yield leader, disjoint_paths
        for start in [*starts, *(lit.paths for _, lit, _ in kinds.lit_for(leader))]:
            taken = {leader: kinds.risks_of(start)}
            for kind in leader.partners:
                barred = kinds.links_of(risk for other in kind.partners for risk in taken.get(other, ()))
                if found := self.search(kind, _DETOURS, barred):
                    taken[kind] = kinds.risks_of(found[0])
                    yield kind, found

    def shortest(self, kind: DemandClass, rules: Rules, count: int, barred: Iterable[int] = ()) -> Found:
        """Find the shortest paths in the class's first direction, under these `via` and `avoid` rules for it."""
        ends = (kind.ends[1], kind.ends[0]) if min(kind.rules) else kind.ends
        avoided = [link for place in rules.avoid for link in place.links]
        search = ends, rules.via, frozenset([*barred, *avoided]), count
        if search not in self._found:  # classes that differ only in their latency make the same searches
            self._found[search] = shortest_via(self.graph, *search)
        return self._found[search]

    def _paths(self, kind: DemandClass, rules: Rules, count: int, barred: Iterable[int]) -> list[Path]:
        """Return the paths that `shortest` finds, each turned to run from the pair's source to its target."""
        found = self.shortest(kind, rules, count, barred)
        paths = dict.fromkeys(found.paths + ([found.walk] if self.may_turn_back and found.walk else []))
        return [self.kinds.back(path) if min(kind.rules) else path for path in paths]

    def _two_apart(self, kind: DemandClass, barred: Iterable[int]) -> list[Path]:
        """Find the two disjoint paths that are shortest together, with no regard to `via`."""
        length_km = self.graph.length_km.copy()
        length_km[[*barred, *(link for place in kind.first_rules.strict().avoid for link in place.links)]] = np.inf
        both = self.graph.disjoint(length_km, *(np.array([end]) for end in kind.ends))
        return [tuple(path.values.tolist()) for path in both if len(path.values)]

    def _feasible_rules(self, kind: DemandClass, barred: Iterable[int]) -> Rules:
        """Return the class's strict rules, with each loose one added in turn if that still leaves a route."""
        rules = kind.first_rules
        places = (*rules.via, *rules.avoid)
        kept = [not place.loose for place in places]

        def chosen() -> Rules:
            via, avoid = compress(rules.via, kept), compress(rules.avoid, kept[len(rules.via) :])
            return replace(rules, via=tuple(via), avoid=tuple(avoid))

        for number in (number for number, place in enumerate(places) if place.loose):
            kept[number] = True
            kept[number] = bool(self._paths(kind, chosen(), 1, barred))
        return chosen()

    def unchecked(self, kind: DemandClass, count: int, barred: Iterable[int] = ()) -> list[Option]:
        """Find options that meet the class's `via` and `avoid` rules, whatever their latency."""
        found, strict = list[Option](), kind.first_rules.strict()
        for rules in {(each.via, each.avoid): each for each in (self._feasible_rules(kind, barred), strict)}.values():
            working = self._paths(kind, rules, count, barred)
            if not kind.protected:
                found += [(path,) for path in working]
                continue
            for path in dict.fromkeys(working + self._two_apart(kind, barred)):
                met = np.fromiter(self.graph.risks.along(np.array(path), kind.ends), np.int64)
                shared = self.graph.links_of_risk.take(met).values
                shared = np.union1d(shared, self.graph.line_system.grid.other_way[shared]).tolist()
                backups = self._paths(kind, replace(rules, via=()), _BACKUPS, [*barred, *shared])
                found += [(path, backup) for backup in backups]
        return found

    def search(self, kind: DemandClass, count: int, barred: Iterable[int] = ()) -> list[Option]:
        """Find options that meet all the strict rules of the class itself."""
        return self._compliant(kind, self.unchecked(kind, count, barred))
