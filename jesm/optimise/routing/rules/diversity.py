"""The diversity MILP settles which routes and lit connections each of several interdependent demand classes may use.

A demand class (`kind`) is the demands with the same end nodes and rules, and its partners are the classes that it is to
be disjoint from. A class may use new connections on its own routes or on those of another class with the same ends,
their owner. Integer variables count the new connections within the links' free slots, with no slot positions.
Continuous ones split each class's need over connections. Binary ones assign each risk (a cable or a shared-risk link
group) to at most one of two partners. HiGHS solves the program within a node limit.

Its aims, in order, are to serve the most, leave demands on the lit connections that carry them, keep loose rules, spend
least, and leave each class the most routes to choose from.
"""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import chain, pairwise, permutations, product
from typing import Any, NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.model.clients import nested_sizes
from jesm.optimise.case.lit import Serving
from jesm.optimise.linear import Program
from jesm.optimise.routing.rules.demand_classes import DemandClass, DemandClasses, Option

# These are the aims' weights, where the costliest choice for serving one class costs 1.
_SERVED, _STAYED, _LOOSE = 2000.0, 30.0, 5.0
_CONFINED = 1e-2  # the penalty for keeping an owner's whole need off its routes, to suit another class's rules
_AWAY = 1e-3  # the penalty for carrying a class's whole need on another's connections
_LEAST_WORTH = 0.02  # serving a small class counts for at least this part of the largest
_OPTIMISTIC_WORTH = 0.95  # of traffic on a connection that works only with less than the worst-case margin
_SOME = 1e-3  # under the throughput objective, a class with this part of its need counts as served
_MOST_OWNERS = 16  # other classes whose connections one may use. This keeps the program's size linear in the classes.
_NODES, _USED = 300, 1e-5
# The node limit does not reach into HiGHS's sub-MIP heuristics, its restarts or its strong branching, and they take
# most of the time on these programs. On one as small as most are, so does its feasibility jump.
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
_OPTIONS: dict[str, Any] = {f"mip_heuristic_run_{name}": False for name in _HEURISTICS}
_OPTIONS |= {"mip_allow_restart": False, "mip_pscost_minreliable": 0, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-4}


DirectionYear = tuple[int, int]  # a direction, and a year counted from 0


class Offer(NamedTuple):
    """An offer is a new connection that a class could have, any number of times."""

    option: Option
    rate_gbps: float
    price: float
    slots: dict[int, int]  # by link
    is_optimistic: bool


@dataclass
class Settled:
    """This is the solution of the diversity MILP, in terms of demand classes."""

    # For each class that has only another's new connections, this is that other class.
    owner: dict[DemandClass, DemandClass] = field(default_factory=dict)
    # By class, direction and owner, this is the fraction on the owner's connections in each year, or one for all years.
    overflow: dict[tuple[DemandClass, int, DemandClass], Array] = field(default_factory=dict)
    options: dict[DemandClass, list[Option]] = field(default_factory=lambda: defaultdict(list))  # in use, by owner
    # This is the traffic on lit connections, by class, direction and connection.
    lit_gbps: dict[tuple[DemandClass, int, Serving], float] = field(default_factory=dict)


class Part(NamedTuple):
    """A part is the fraction of a class's need, in one direction and year, that one offer or lit connection carries."""

    column: int
    risks: frozenset[int]
    taker: DemandClass  # the class that those risks are assigned to
    worth: float


class DiversityMilp:
    """This builds the program for one set of demand classes. `solve` gives its solution."""

    def __init__(
        self,
        kinds: DemandClasses,
        offers: dict[DemandClass, list[Offer]],
        need_gbps: dict[DemandClass, dict[DirectionYear, float]],
        room: Array,
        discounts: Array,
    ) -> None:
        """Build it for the classes in `offers`. `room` is each link's free slots, and `discounts` is by year."""
        self.discounts = discounts
        self.kinds, self.offers, self.need_gbps = kinds, offers, need_gbps
        self._columns: list[tuple[float, float, bool]] = []  # each one's upper bound and cost, and whether continuous
        self._rows: list[tuple[float, dict[int, float]]] = []  # each one's upper bound, and its terms by column
        self.largest_gbps = max(gbps for kind in offers for gbps in need_gbps[kind].values())
        self.peak_gbps = {kind: max(need_gbps[kind].values()) for kind in offers}
        self.total_gbps = {
            ends: sum(map(self.peak_gbps.__getitem__, kinds.of_ends[ends])) for ends in {kind.ends for kind in offers}
        }
        self.parts: dict[tuple[DemandClass, DirectionYear], list[Part]] = defaultdict(list)
        # These are the variables of a class's parts on the new connections of each owner.
        self.parts_on: dict[tuple[DemandClass, DirectionYear, DemandClass], list[int]] = defaultdict(list)
        self.scales = kinds.line_system.settings.objective == "throughput"
        # Each of these binary variables says whether the first class uses the second's connections.
        self.uses: dict[tuple[DemandClass, DemandClass], int] = {}
        self.lit_parts: dict[tuple[DemandClass, DirectionYear, Serving], int] = {}
        self.counts = self._counts(room)
        self._use_new()
        self._use_lit()
        for parts in self.parts.values():
            self._at_most(1, {part.column: 1 for part in parts})
        if self.scales:
            self._serve_alike()
        self._keep_apart()

    def _column(self, most: float, cost: float, continuous: bool = False) -> int:
        self._columns.append((most, cost, continuous))
        return len(self._columns) - 1

    def _at_most(self, limit: float, terms: dict[int, float]) -> None:
        self._rows.append((limit, terms))

    def _program(self) -> Program:
        program, (limits, terms) = Program(), zip(*self._rows, strict=True)
        most, cost, continuous = np.transpose(self._columns)
        program.columns(0.0, most, cost, continuous)
        rows = np.repeat(program.rows(-np.inf, limits), list(map(len, terms)))
        columns = np.fromiter(chain.from_iterable(terms), np.int64)
        program.put(rows, columns, np.fromiter(chain.from_iterable(own.values() for own in terms), float))
        return program

    def _most_connections(self, owner: DemandClass, offer: Offer) -> int:
        return math.ceil(self.total_gbps[owner.ends] / offer.rate_gbps)

    def _counts(self, room: Array) -> dict[DemandClass, list[list[int]]]:
        """Add a variable for the number of each offer that is lit by each year, and the links' capacity constraints."""
        listed = [(owner, offer) for owner, own in self.offers.items() for offer in own]
        # The aims' weights grow with this unit, so that the solver still sees the least difference in price.
        self.unit = max((offer.price * self._most_connections(owner, offer) for owner, offer in listed), default=0) or 1
        counts, loads = defaultdict(list), defaultdict[int, dict[int, float]](dict)
        for owner, offer in listed:
            most = self._most_connections(owner, offer)
            yearly = [self._column(most, offer.price * weight) for weight in -np.diff(self.discounts, append=0.0)]
            for earlier, later in pairwise(yearly):
                self._at_most(0, {earlier: 1, later: -1})
            counts[owner].append(yearly)
            for link, slots in offer.slots.items():
                loads[link][yearly[-1]] = slots
        for link, load in loads.items():
            self._at_most(room[link], load)
        return counts

    def _part(
        self, kind: DemandClass, when: DirectionYear, taker: DemandClass, paths: Option, worth: float, extra: float
    ) -> int:
        """Add a variable for a `Part`, whose cost is `extra` less the reward for the traffic that it serves."""
        size = max(self.need_gbps[kind][when] / self.largest_gbps, _LEAST_WORTH) * (len(self.discounts) - when[1])
        column = self._column(1, extra - (0 if self.scales else self.unit * _SERVED * worth * size), True)
        self.parts[kind, when].append(Part(column, self.kinds.risks_of(paths), taker, worth))
        return column

    def _serve_alike(self) -> None:
        """Add the throughput objective: serve the most classes, and then the same fraction of each one's need."""
        fraction = self._column(1, -self.unit * _SERVED, True)
        for parts in self.parts.values():
            counted, served = self._column(1, -2 * self.unit * _SERVED), {part.column: -part.worth for part in parts}
            self._at_most(0, served | {counted: _SOME})
            self._at_most(1, served | {counted: 1, fraction: 1})

    def _use_new(self) -> None:
        """Let the classes use new connections, within their capacity.

        All of an owner's connections must meet the rules of every class that uses them. A class with partners uses the
        connections of one owner only.
        """
        loads = defaultdict[tuple[int, int], dict[int, float]](dict)  # by count and direction
        for kind in self.offers:
            owners = [owner for owner in self.kinds.of_ends[kind.ends] if self._may_use(kind, owner)]
            largest = set(heapq.nlargest(_MOST_OWNERS, owners, key=self.peak_gbps.__getitem__))
            owners = [owner for owner in owners if owner in largest or owner is kind]
            for owner in owners:
                self._use(kind, owner, loads)
            if kind.partners:
                self._at_most(1, {self.uses[kind, owner]: 1 for owner in owners})
        for (kind, owner), uses in self.uses.items():
            if kind is not owner:
                self._at_most(0, {uses: 1, self.uses[owner, owner]: -1})
        for load in loads.values():
            self._at_most(0, load)

    def _may_use(self, kind: DemandClass, owner: DemandClass) -> bool:
        if kind.client_gbps != owner.client_gbps:
            sizes = {own.client_gbps for own in self.kinds.of_ends[kind.ends]}
            if kind.client_gbps not in nested_sizes(owner.client_gbps, sizes):
                return False
        if not kind.partners or kind is owner:
            return True
        # Lit capacity is not the same to two classes, and under the throughput objective no need caps what each has.
        is_lit = self.kinds.lit_for(kind) or self.kinds.lit_for(owner)
        return bool(owner.partners) and owner not in kind.apart and not (is_lit and self.scales)

    def _use(self, kind: DemandClass, owner: DemandClass, loads: dict[tuple[int, int], dict[int, float]]) -> None:
        """Add the variables and constraints by which one class uses one owner's new connections."""
        missed = [self.kinds.rules_missed(kind, offer.option) for offer in self.offers[owner]]
        largest_gbps = max(self.peak_gbps[own] for own in self.kinds.of_ends[kind.ends])
        confined = missed.count(None) / max(len(missed), 1) * self.peak_gbps[owner] / largest_gbps
        uses = self.uses[kind, owner] = self._column(1, _CONFINED * confined)
        for offer, counts, loose in zip(self.offers[owner], self.counts[owner], missed, strict=True):
            if loose is None:
                self._at_most(1, {counts[-1]: 1 / self._most_connections(owner, offer), uses: 1})
                continue
            for when, need_gbps in self.need_gbps[kind].items():
                direction, count = when[0], counts[when[1]]
                extra = self.unit * _LOOSE * loose + _AWAY * (owner is not kind) * need_gbps / largest_gbps
                worth = _OPTIMISTIC_WORTH if offer.is_optimistic else 1.0
                part = self._part(kind, when, kind if kind.partners else owner, offer.option, worth, extra)
                self.parts_on[kind, when, owner].append(part)
                loads[count, direction] |= {part: need_gbps / offer.rate_gbps, count: -1}
                if need_gbps < offer.rate_gbps:  # implied for whole counts, and it tightens the search
                    self._at_most(0, {part: 1, count: -1})
        for when in self.need_gbps[kind]:
            self._at_most(0, dict.fromkeys(self.parts_on[kind, when, owner], 1.0) | {uses: -1})
            if owner is not kind:
                self._in_whole_clients(kind, when, self.parts_on[kind, when, owner])

    def _in_whole_clients(self, kind: DemandClass, when: DirectionYear, parts: list[int]) -> None:
        """Make these parts add up to a whole number of client signals, where demands have their own client sizes.

        With one size for all, every rate and need is a multiple of it, so a split in whole clients exists anyway.
        """
        if self.kinds.has_own_sizes and kind.client_gbps and parts:
            clients = self.need_gbps[kind][when] / kind.client_gbps
            count = self._column(math.ceil(clients), 0)
            for sign in (1, -1):
                self._at_most(0, dict.fromkeys(parts, sign * clients) | {count: -sign})

    def _use_lit(self) -> None:
        """Let the classes use lit connections. A class's share of one is the same in every year."""
        loads, names = defaultdict[Serving, dict[int, float]](dict), self.kinds.line_system.inputs.traffic.name
        for kind in self.offers:
            for direction, lit, missed in self.kinds.lit_for(kind):
                stays, share = not lit.names.isdisjoint(names[kind.rows[direction]]), self._column(1, 0, True)
                extra, loads[lit][share] = self.unit * (_LOOSE * missed - _STAYED * stays), 1
                for when in (when for when in self.need_gbps[kind] if when[0] == direction):
                    part = self.lit_parts[kind, when, lit] = self._part(kind, when, kind, lit.paths, 1.0, extra)
                    self._at_most(0, {part: self.need_gbps[kind][when] / lit.rate_gbps, share: -1})
                    self._in_whole_clients(kind, when, [part])
        for load in loads.values():
            self._at_most(1, load)

    def _keep_apart(self) -> None:
        """Add the disjointness constraints.

        A class takes each risk that it or the owner of its connections meets, and two partners may not take the same
        one. Loose partners may, at a penalty.
        """
        risks_of = {kind: set[int]() for kind in self.offers}
        for part in chain.from_iterable(self.parts.values()):
            risks_of[part.taker] |= part.risks
        edges = [(kind, other) for kind in self.offers for other in kind.partners if kind.first_row < other.first_row]
        shared_risks = defaultdict[tuple[int, int], set[int]](set)
        for kind, other in edges:
            for ends in (kind.ends, other.ends):
                shared_risks[ends] |= risks_of[kind] & risks_of[other]
        takes = {(kind, risk): self._column(1, 0) for kind in self.offers for risk in sorted(shared_risks[kind.ends])}
        for (kind, _), parts in self.parts.items():
            for taker, risk in product(dict.fromkeys(part.taker for part in parts), sorted(shared_risks[kind.ends])):
                meeting = {part.column: 1.0 for part in parts if part.taker is taker and risk in part.risks}
                self._at_most(0, meeting | {takes[taker, risk]: -1})
        for (kind, owner), uses in self.uses.items():
            for risk in sorted(shared_risks[kind.ends]) if kind is not owner and kind.partners else ():
                for one, other in permutations((kind, owner)):
                    self._at_most(1, {takes[one, risk]: 1, takes[other, risk]: -1, uses: 1})
        for kind, other in edges:
            waived = {} if other in kind.apart else {self._column(1, self.unit * _LOOSE): -1.0}
            for risk in sorted(risks_of[kind] & risks_of[other]):
                self._at_most(1, {takes[kind, risk]: 1, takes[other, risk]: 1} | waived)

    def solve(self, share: float = 1.0) -> Settled:
        """Solve with this share of the usual work. Nothing is settled if HiGHS finds no feasible solution."""
        nodes, settled = 1 + int(share * _NODES * self.kinds.line_system.settings.effort), Settled()
        found, _ = self._program().solve(True, mip_max_nodes=nodes, **_OPTIONS)
        if found is None:
            return settled
        self._settle_sharing(settled, found)
        for owner, counts in self.counts.items():
            settled.options[owner] = [
                o.option for o, count in zip(self.offers[owner], counts, strict=True) if found[count[-1]] > 0.5
            ]
        for (kind, when, lit), part in self.lit_parts.items():
            if found[part] > _USED:
                key, gbps = (kind, when[0], lit), float(f"{found[part] * self.need_gbps[kind][when]:.10g}")
                settled.lit_gbps[key] = max(gbps, settled.lit_gbps.get(key, 0.0))
        return settled

    def _settle_sharing(self, settled: Settled, found: Array) -> None:
        """Record which classes use the connections of others.

        A class joins the owner's group where that costs neither of them a route, since a group's rates are still open.
        Otherwise fixed fractions of its need overflow onto the owner's connections.
        """
        fractions = {key: float(found[parts].sum()) for key, parts in self.parts_on.items()}
        used = {key: part for key, part in fractions.items() if part * self.need_gbps[key[0]][key[1]] > _USED}
        owners_of, lending = defaultdict(set), {owner for kind, _, owner in used if kind is not owner}
        for kind, _, owner in used:
            owners_of[kind].add(owner)
        for (kind, when, owner), fraction in used.items():
            if kind is owner:
                continue
            is_only_owner = owners_of[kind] - {kind} == {owner} and kind not in lending
            if kind.partners or (is_only_owner and self._may_join(kind, owner, kind in owners_of[kind])):
                settled.owner[kind] = owner
            else:  # under the throughput objective, the fraction is of what the class is served
                whole = sum(found[part.column] for part in self.parts[kind, when]) if self.scales else 1.0
                yearly = settled.overflow.setdefault((kind, when[0], owner), np.zeros(len(self.discounts)))
                if self.kinds.has_own_sizes and kind.client_gbps:  # free of the solver's rounding
                    clients = self.need_gbps[kind][when] / kind.client_gbps
                    fraction = round(fraction * clients) / clients
                yearly[when[1]] = min(1.0, fraction / whole)

    def _may_join(self, kind: DemandClass, owner: DemandClass, has_its_own: bool) -> bool:
        if self.scales and (self.kinds.lit_for(kind) or self.kinds.lit_for(owner)):
            return False
        own, owners = ({offer.option for offer in self.offers[each]} for each in (kind, owner))
        return (own == owners and not owner.partners) or not (has_its_own or (self.scales and len(own - owners) > 0))
