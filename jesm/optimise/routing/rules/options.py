"""Each kind's routes, before it is settled which of them it may keep."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from jesm.model.risks import Risks
from jesm.model.routes import Path, Routes
from jesm.model.rules import Rules
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.rules.demand_classes import DemandClass, DemandClasses, Option
from jesm.optimise.routing.rules.paths import Found, shortest_via

_PATHS = 8  # for each kind, unless `routes` is a number. More give the slot search more ways out, slowly.
_BACKUPS = 2  # for each working path
_DETOURS = 2  # round each route of a partner


class Options:
    def __init__(self, graph: LinkGraph, kinds: DemandClasses) -> None:
        self.graph, self.kinds, settings = graph, kinds, graph.line_system.settings
        self.count = max(1, round(_PATHS * settings.effort**0.5)) if settings.routes == "auto" else settings.routes
        self.may_turn_back = bool(graph.line_system.regenerator_sites.any())
        self.failures = Risks.of(graph.line_system.inputs.network, settings.protection == "node")
        self.links_of_failure = self.failures.of_link.transposed(len(self.failures.name))
        self._found: dict[object, Found] = {}

    def of_all(self, pool: Routes) -> dict[DemandClass, list[Option]]:
        """`pool` has the routes of each pair, which are enough for a kind with no rules. Shortest first."""
        kinds, found = self.kinds, {kind: list[Option]() for kind in self.kinds.all}
        for row, ends in enumerate(zip(pool.source.tolist(), pool.target.tolist(), strict=True)):
            option = pool.paths(row)
            for kind in kinds.of_ends[ends]:
                found[kind] += self._sound(kind, dict.fromkeys([option, option[::-1]]))[:1]
        searched = [kind for kind in kinds.all if not (kind.is_free and found[kind])]
        for kind in searched:
            found[kind] = self._in_order([*found[kind], *self.search(kind, self.count)])
        detours = [each for kind in searched if kind.partners for each in self._detours(kind, found[kind])]
        for kind, options in detours:
            found[kind] += options
        return found | {kind: self._in_order(found[kind]) for kind in searched}

    def _in_order(self, options: Iterable[Option]) -> list[Option]:
        return sorted(set(options), key=lambda option: (round(sum(map(self.kinds.latency_ms, option)), 9), option))

    def _sound(self, kind: DemandClass, options: Iterable[Option]) -> list[Option]:
        return [option for option in options if self.kinds.loosened(kind, option) is not None]

    def _detours(self, leader: DemandClass, options: list[Option]) -> Iterator[tuple[DemandClass, list[Option]]]:
        """For each of its routes, lit ones too, routes for its partners that keep apart from that and from each other.

        Its shortest route can leave a twin none although two others would do, so those two are tried as well.
        """
        kinds, starts = self.kinds, options[: self.count]
        if any(other.ends == leader.ends for other in leader.partners):
            twins = self._sound(leader, [(path,) for path in self._two_apart(leader, ())])
            starts += twins
            yield leader, twins
        for start in [*starts, *(lit.paths for _, lit, _ in kinds.lit_for(leader))]:
            taken = {leader: kinds.risks_of(start)}
            for kind in leader.partners:
                barred = kinds.links_of(risk for other in kind.partners for risk in taken.get(other, ()))
                if found := self.search(kind, _DETOURS, barred):
                    taken[kind] = kinds.risks_of(found[0])
                    yield kind, found

    def shortest(self, kind: DemandClass, rules: Rules, count: int, barred: Iterable[int] = ()) -> Found:
        """Under these `via` and `avoid` rules of the kind's first direction, and in that direction."""
        ends = (kind.ends[1], kind.ends[0]) if min(kind.rules) else kind.ends
        avoided = [link for place in rules.avoid for link in place.links]
        search = ends, rules.via, frozenset([*barred, *avoided]), count
        if search not in self._found:  # kinds that differ only in their latency make the same searches
            self._found[search] = shortest_via(self.graph, *search)
        return self._found[search]

    def _paths(self, kind: DemandClass, rules: Rules, count: int, barred: Iterable[int]) -> list[Path]:
        """From the pair's source to its target."""
        found = self.shortest(kind, rules, count, barred)
        paths = dict.fromkeys(found.paths + ([found.walk] if self.may_turn_back and found.walk else []))
        return [self.kinds.back(path) if min(kind.rules) else path for path in paths]

    def _two_apart(self, kind: DemandClass, barred: Iterable[int]) -> list[Path]:
        """The two that are shortest together, with no regard to `via`."""
        length_km = self.graph.length_km.copy()
        length_km[
            [*barred, *(link for place in kind.rules[min(kind.rules)].strict().avoid for link in place.links)]
        ] = np.inf
        both = self.graph.disjoint(length_km, *(np.array([end]) for end in kind.ends))
        return [tuple(path.values.tolist()) for path in both if len(path.values)]

    def _as_far_as_it_can(self, kind: DemandClass, barred: Iterable[int]) -> Rules:
        """Its strict rules, with each loose one added in turn if that still leaves a route."""
        rules = kind.rules[min(kind.rules)]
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
        """Routes that meet its `via` and `avoid`, whatever their latency."""
        found, strict = list[Option](), kind.rules[min(kind.rules)].strict()
        for rules in {(each.via, each.avoid): each for each in (self._as_far_as_it_can(kind, barred), strict)}.values():
            working = self._paths(kind, rules, count, barred)
            if not kind.protected:
                found += [(path,) for path in working]
                continue
            for path in dict.fromkeys(working + self._two_apart(kind, barred)):
                met = np.fromiter(self.failures.along(np.array(path), kind.ends), np.int64)
                shared = self.links_of_failure.take(met).values
                shared = np.union1d(shared, self.graph.line_system.grid.other_way[shared]).tolist()
                backups = self._paths(kind, replace(rules, via=()), _BACKUPS, [*barred, *shared])
                found += [(path, backup) for backup in backups]
        return found

    def search(self, kind: DemandClass, count: int, barred: Iterable[int] = ()) -> list[Option]:
        return self._sound(kind, self.unchecked(kind, count, barred))
