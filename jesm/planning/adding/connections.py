"""Finds the connections that one hop could get, and places them in a design one at a time.

The hop is posed as a planning problem with one demand, in which all of the design's lightpaths are lit. The placer
keeps their SNR while nothing has failed, and the guard then checks the other years and the failures.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from jesm.base.arrays import Array
from jesm.model.band import without_slots
from jesm.model.clients import held_gbps
from jesm.model.design import Channels, Design
from jesm.model.inputs import Inputs, Traffic
from jesm.model.routes import Path, Routes
from jesm.optimise.candidates import by_level, connections
from jesm.optimise.case import Case
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.designs import channels_of
from jesm.optimise.records import Lightpaths
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.pool import merged
from jesm.optimise.routing.protection import Protection
from jesm.optimise.routing.rules.paths import shortest_via
from jesm.optimise.routing.stage import connected
from jesm.optimise.spacing.placing import Placer, SlotRule
from jesm.planning.adding.guard import Guard
from jesm.planning.adding.request import Request
from jesm.planning.grooming.spare_capacity import Hop
from jesm.planning.restoration.offers import window_routes

_ROUTES = 16  # the shortest, beside those that have a window of slots free
_LEVELS = 5  # of noise at which modes are offered, from the worst case to the least that `margin` allows
_MOVES = 8  # after each, a connection keeps twice as far from a channel that it harmed
# These can block a connection. A later one is met only once the earlier are passed.
OBSTACLES = ("spectrum", "load", "reserved", "power", "margin", "harm")


def _with_one_demand(inputs: Inputs, hop: Hop, gbps: float, is_protected: bool) -> Inputs:
    blank, no = np.array([""], dtype=object), np.array([False])
    ends, protected = np.array(hop)[:, None], np.array([float(is_protected)])
    traffic = Traffic(ends[0], ends[1], np.array([gbps]), protected, np.ones(1), blank, blank, no, no)
    return replace(inputs, traffic=traffic, forecast=None)


def line_system_of(request: Request) -> LineSystem:
    """Give the line system for one demand at least cost. `NewConnections` itself keeps the load limit."""
    changes = {"objective": "cost", "budget": None, "gbps_per_unit": 1.0, "client_gbps": None, "routes": "auto"}
    changes |= {"load": 1.0, "spacing": "none" if request.settings.load == 1 else "lp", "effort": 1.0}
    inputs = _with_one_demand(request.inputs, request.ends, 1.0, False)
    return LineSystem(inputs, request.settings.model_copy(update=changes), request.design.uniform_psd)


def with_lightpaths(design: Design, added: Channels) -> Design:
    """Put new lightpaths after the design's other new ones, and before its lit channels."""
    new, lit = (design.lightpaths.where(own) for own in (~design.lightpaths.is_lit, design.lightpaths.is_lit))
    lit = replace(lit, connection=lit.connection + added.connection.max() + 1)
    added = replace(added, connection=added.connection + new.connection.max(initial=-1) + 1)
    return replace(design, lightpaths=new.then(added).then(lit))


class NewConnections:
    """Its arrays run over the candidate connections. Their paths are in the hop's direction."""

    def __init__(self, request: Request, line_system: LineSystem, guard: Guard, design: Design, hop: Hop) -> None:
        self.request, self.guard, self.design, self.hop = request, guard, design, hop
        self._is_back = request.settings.bidirectional and hop[0] > hop[1]
        self.has_route = False  # that keeps the rules, with a backup or not
        self.least_latency_ms = 0.0  # of the routes that keep its other rules
        self.case = case = self._case(line_system)
        self.candidates, self.level = by_level(case, design.outcome.step, _LEVELS, lambda own: connections(case, own))
        routes, self.paths = case.segments.directions[0], list[list[Path]]()
        for row in range(len(self.level)):
            parts, backup = self.candidates.route.row(row), self.candidates.backup.row(row)
            paths = [tuple(routes.take(parts[backup == role]).values.tolist()) for role in np.unique(backup)]
            self.paths.append(list(request.checker.directed(paths, self._is_back)))
        self.rate_gbps, self.price = (
            held_gbps(self.candidates.rate_gbps, request.client_gbps),
            case.price_of(self.candidates),
        )
        self.length_km = self.candidates.route.total(routes.total(request.inputs.network.links.length_km))
        self.slots = self.candidates.mode.total(case.modes.slots)
        nothing = np.zeros(0, dtype=np.int64)
        no_lightpaths = Lightpaths.chosen(self.candidates, nothing, nothing, 0.0)
        self.empty = Placer(case, no_lightpaths, self.candidates, SlotRule.FIRST_LAST_FIT)
        self._packable = self._free_when_packed(line_system)
        if request.settings.load < 1:
            self.empty.packed = self._packable
        self._reserved = cache(lambda paths: self._both_ways(guard.reserved_slots(list(paths))))
        self.obstacle = np.full(len(self.level), -1)  # the last of `OBSTACLES` that each has met

    def _both_ways(self, slots: Array) -> Array:
        return slots | slots[self.case.grid.other_way]

    def _case(self, base: LineSystem) -> Case:
        request, lit = self.request, self.design.retuned_by(np.inf, self.request.inputs.modes)
        inputs = _with_one_demand(
            replace(request.inputs, lit=lit), self.hop, request.room_gbps.max(), request.is_protected
        )
        barred = np.union1d(request.barred_links, np.flatnonzero(request.unbuilt_slots.all(axis=1)))
        line_system = base.after_failure(inputs, np.union1d(barred, base.grid.other_way[barred]), lit.kept_snr_db)
        line_system.grid.close(request.unbuilt_slots)
        pairs, self.graph = Pairs(line_system), LinkGraph(line_system)
        routes = self._routes(pairs) if self.graph.usable.any() else Routes.of([])
        return Case(inputs, routes, line_system.settings, line_system, pairs)

    def _routes(self, pairs: Pairs) -> Routes:
        """Find the routes that keep the service's rules, each with a backup if it needs one."""
        request, graph, ends = self.request, self.graph, (int(pairs.source[0]), int(pairs.target[0]))
        shortest = shortest_via(graph, self.hop, request.rules.via, (), _ROUTES)
        regenerates = graph.line_system.regenerator_sites.any()
        paths = request.checker.directed(
            [*shortest.paths, *filter(None, [shortest.walk] * int(regenerates))], self._is_back
        )
        found = merged(graph, Routes.of([(*ends, path, ()) for path in paths]), *window_routes(graph, pairs, [0]))
        self.least_latency_ms = min(map(request.checker.latency_ms, paths), default=0.0)
        self.has_route = any(request.suits(self._onward(found, row)) for row in range(len(found.source)))
        if request.is_protected and len(found.source):
            protection = Protection(graph, pairs.source, pairs.target)
            found = merged(graph, protection.among(found, 2 * _ROUTES), protection.by_weight(graph.length_km))
        if regenerates or request.is_protected:
            found = merged(graph, found, connected(graph, pairs))
        if request.is_protected and request.rules.via:  # which binds the working path alone, and that may be the longer
            found = found.then(replace(found, links=found.backup, backup=found.links))
        return found.take(np.flatnonzero([request.suits(self._onward(found, row)) for row in range(len(found.source))]))

    def _onward(self, routes: Routes, row: int) -> list[Path]:
        return list(self.request.checker.directed(routes.paths(row), self._is_back))

    def _free_when_packed(self, base: LineSystem) -> Array:
        """Mark the slots within the load limit that the design's packed layout leaves free."""
        new, band = self.design.lightpaths.where(~self.design.lightpaths.is_lit), self.request.physics.band
        width = self.request.inputs.modes.slots[new.mode]
        free = without_slots(base.grid.free & band.within_load, new.links, new.packed_slot.astype(np.int64), width)
        return band.in_whole_channels(~self._both_ways(~free))

    def placed(self, placer: Placer, design: Design, row: int, year: int) -> tuple[Placer, Design] | None:
        """Add one candidate to a design, of which `placer` has all that this has added so far."""
        barred = self._reserved(tuple(self.paths[row])).copy()
        for move in range(_MOVES):
            if not (trial := placer.without([])).add_outside(row, barred):
                self.obstacle[row] = max(self.obstacle[row], self._obstacle(placer, row, barred))
                return None
            plan = trial.result()
            plan = plan.keep(plan.connection[-1:])
            added = channels_of(self.case, replace(plan, year=plan.year + year))
            added = added.where(~added.is_lit)
            with_it = with_lightpaths(design, added)
            if (harmed := self.guard.harmed(with_it, added.links.values, year)) is None:
                return trial, self._with_a_packed_layout(with_it, added)
            self.obstacle[row] = OBSTACLES.index("harm")
            for own, slots in ((added, 0), (harmed, 2 ** (move + 1))):
                for channel, first in enumerate(own.first_slot.astype(np.int64).tolist()):
                    width = self.request.inputs.modes.slots[own.mode[channel]]
                    barred[own.links.row(channel), max(first - slots, 0) : first + width + slots] = True
            barred = self._both_ways(barred)
        return None

    def _with_a_packed_layout(self, design: Design, added: Channels) -> Design:
        """At full load any layout proves the load limit, so the final one takes the place of one that has no room."""
        first, width = added.packed_slot.astype(np.int64), self.request.inputs.modes.slots[added.mode]
        if all(self._packable[added.links.row(n), first[n] : first[n] + width[n]].all() for n in range(len(first))):
            return design
        return replace(design, lightpaths=replace(design.lightpaths, packed_slot=design.lightpaths.first_slot))

    def _obstacle(self, placer: Placer, row: int, barred: Array) -> int:
        """Tell which of `OBSTACLES` kept the placer from placing this candidate."""
        parts = self.candidates.parts(row)
        for obstacle, free in (
            ("spectrum", placer.final),
            ("load", placer.packed),
            ("reserved", placer.final & ~barred),
        ):
            firsts = [placer.first_slots(free, route, mode) for route, mode in parts]
            if not all(map(len, firsts)):
                return OBSTACLES.index(obstacle)
        has_power = all(len(placer.powered(*part, own, self.case.psd)) for part, own in zip(parts, firsts, strict=True))
        return OBSTACLES.index("margin" if has_power else "power")
