"""The integer program that settles what some kinds may use: the count model, with their rules as its constraints.

Its aims, in order: serve the most, leave demands on the lit connections that carry them, keep loose rules, spend least.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import permutations
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case.lit import Serving
from jesm.optimise.linear import Program
from jesm.optimise.routing.rules.kinds import Kind, Kinds, Option

# Each aim's weight, where the dearest way to serve one kind costs 1.
_SERVED, _STAYED, _LOOSE, _SHARED = 2000.0, 30.0, 5.0, 1e-3
_LEAST_WORTH = 0.02  # serving a small kind counts for at least this part of the largest
_HOPEFUL_WORTH = 0.95  # of traffic on a connection that works only with less than the worst-case margin
_SOME = 0.01  # under the throughput objective, this part of its need counts for as much again
_NODES, _USED = 300, 1e-5


class Offer(NamedTuple):
    """A new connection that a kind could have, any number of times."""

    option: Option
    rate_gbps: float
    price: float
    slots: dict[int, int]  # by link
    is_hopeful: bool


@dataclass
class Settled:
    host: dict[Kind, Kind] = field(default_factory=dict)  # of each kind that rides another's new connections
    options: dict[Kind, list[Option]] = field(default_factory=lambda: defaultdict(list))  # that each host uses
    lit_gbps: dict[tuple[Kind, int, Serving], float] = field(default_factory=dict)  # by kind, direction and connection


class Contest:
    """A *part* is the fraction of a kind's need, in one direction, that one offer or lit connection carries."""

    def __init__(
        self, kinds: Kinds, offers: dict[Kind, list[Offer]], need_gbps: dict[Kind, dict[int, float]], room: Array
    ) -> None:
        """For the kinds in `offers`. `room` is each link's free slots."""
        self.kinds, self.offers, self.need_gbps, self.program = kinds, offers, need_gbps, Program()
        self.largest_gbps = max(gbps for kind in offers for gbps in need_gbps[kind].values())
        self.parts: dict[tuple[Kind, int], list[tuple[int, frozenset[int]]]] = defaultdict(list)  # with their risks
        self.rides: dict[tuple[Kind, Kind], int] = {}  # whether the first kind is on the second's connections
        self.lit_parts: dict[tuple[Kind, int, Serving], int] = {}
        self.counts = self._counts(room)
        self._ride_new()
        self._ride_lit()
        for parts in self.parts.values():
            self._at_most(1, {part: 1 for part, _ in parts})
            if kinds.plant.settings.objective == "throughput":
                self._at_most(0, {self._column(1, -_SERVED, True): _SOME} | {part: -1 for part, _ in parts})
        self._keep_apart()

    def _column(self, most: float, cost: float, continuous: bool = False) -> int:
        return int(self.program.columns([0.0], most, cost, continuous)[0])

    def _at_most(self, limit: float, terms: dict[int, float]) -> None:
        self.program.put(self.program.rows([-np.inf], limit), np.array(list(terms), int), list(terms.values()))

    def _most_connections(self, host: Kind, offer: Offer) -> int:
        total_gbps = sum(max(self.need_gbps[kind].values()) for kind in self.kinds.of_ends[host.ends])
        return math.ceil(total_gbps / offer.rate_gbps)

    def _counts(self, room: Array) -> dict[Kind, list[int]]:
        """A column for the number of each offer, within the links' room."""
        listed = [(host, offer) for host, own in self.offers.items() for offer in own]
        dearest = max((offer.price * self._most_connections(host, offer) for host, offer in listed), default=0) or 1
        counts, loads = defaultdict(list), defaultdict[int, dict[int, float]](dict)
        self.unit = dearest  # the weights grow with it, so that the solver still sees the least difference in price
        for host, offer in listed:
            counts[host].append(self._column(self._most_connections(host, offer), offer.price))
            for link, slots in offer.slots.items():
                loads[link][counts[host][-1]] = slots
        for link, load in loads.items():
            self._at_most(room[link], load)
        return counts

    def _part(self, kind: Kind, direction: int, paths: Option, worth: float, extra: float) -> int:
        size = max(self.need_gbps[kind][direction] / self.largest_gbps, _LEAST_WORTH)
        part = self._column(1, self.unit * (extra - _SERVED * worth * size), True)
        self.parts[kind, direction].append((part, self.kinds.risks_of(paths)))
        return part

    def _may_ride(self, kind: Kind, host: Kind) -> bool:
        if kind is host:
            return True
        # Lit capacity is not the same to two kinds, and under the throughput objective no need caps what each has.
        is_lit = self.kinds.lit_for(kind) or self.kinds.lit_for(host)
        return host not in kind.apart and not (is_lit and self.kinds.plant.settings.objective == "throughput")

    def _ride_new(self) -> None:
        """Each kind rides the connections of one host, which must all meet its rules."""
        loads = defaultdict[tuple[int, int], dict[int, float]](dict)
        for kind in self.offers:
            hosts = [host for host in self.kinds.of_ends[kind.ends] if self._may_ride(kind, host)]
            for host in hosts:
                rides = self.rides[kind, host] = self._column(1, _SHARED * (host is not kind))
                parts, unfit = defaultdict[int, dict[int, float]](dict), {}
                for offer, count in zip(self.offers[host], self.counts[host], strict=True):
                    if (missed := self.kinds.loosened(kind, offer.option)) is None:
                        unfit[count] = 1 / self._most_connections(host, offer)
                        continue
                    for direction, need_gbps in self.need_gbps[kind].items():
                        worth = _HOPEFUL_WORTH if offer.is_hopeful else 1.0
                        part = self._part(kind, direction, offer.option, worth, _LOOSE * missed)
                        parts[direction][part] = 1
                        loads[count, direction] |= {part: need_gbps / offer.rate_gbps, count: -1}
                        if need_gbps < offer.rate_gbps:  # implied for whole counts, and it tightens the search
                            self._at_most(0, {part: 1, count: -1})
                for own in parts.values():
                    self._at_most(0, own | {rides: -1})
                for count, weight in unfit.items():
                    self._at_most(1, {count: weight, rides: 1})
            self._at_most(1, {self.rides[kind, host]: 1 for host in hosts})
        for (kind, host), rides in self.rides.items():
            if kind is not host:
                self._at_most(0, {rides: 1, self.rides[host, host]: -1})
        for load in loads.values():
            self._at_most(0, load)

    def _ride_lit(self) -> None:
        loads, names = defaultdict[Serving, dict[int, float]](dict), self.kinds.plant.inputs.traffic.name
        for kind in self.offers:
            for direction, lit, missed in self.kinds.lit_for(kind):
                stays = not lit.names.isdisjoint(names[kind.rows[direction]])
                part = self._part(kind, direction, lit.paths, 1.0, _LOOSE * missed - _STAYED * stays)
                self.lit_parts[kind, direction, lit] = part
                loads[lit][part] = self.need_gbps[kind][direction] / lit.rate_gbps
        for load in loads.values():
            self._at_most(1, load)

    def _keep_apart(self) -> None:
        """A kind *takes* each risk that it or its host meets. Two partners may not take the same."""
        risks_of = {kind: set[int]() for kind in self.offers}
        for (kind, _), parts in self.parts.items():
            risks_of[kind].update(*(risks for _, risks in parts))
        edges = [(kind, other) for kind in self.offers for other in kind.partners if kind.first_row < other.first_row]
        contested = defaultdict[tuple[int, int], set[int]](set)
        for kind, other in edges:
            for ends in (kind.ends, other.ends):
                contested[ends] |= risks_of[kind] & risks_of[other]
        takes = {(kind, risk): self._column(1, 0) for kind in self.offers for risk in sorted(contested[kind.ends])}
        for (kind, _), parts in self.parts.items():
            for risk in sorted(contested[kind.ends]):
                self._at_most(0, {part: 1 for part, risks in parts if risk in risks} | {takes[kind, risk]: -1})
        for (kind, host), rides in self.rides.items():
            for risk in sorted(contested[kind.ends]) if kind is not host else ():
                for one, other in permutations((kind, host)):
                    self._at_most(1, {takes[one, risk]: 1, takes[other, risk]: -1, rides: 1})
        for kind, other in edges:
            waived = {} if other in kind.apart else {self._column(1, self.unit * _LOOSE): -1.0}
            for risk in sorted(risks_of[kind] & risks_of[other]):
                self._at_most(1, {takes[kind, risk]: 1, takes[other, risk]: 1} | waived)

    def solve(self) -> Settled:
        nodes, settled = 1 + int(_NODES * self.kinds.plant.settings.effort), Settled()
        found, _ = self.program.solve(True, mip_max_nodes=nodes, mip_rel_gap=0.0, mip_abs_gap=1e-4)
        if found is None:
            return settled
        settled.host = {
            kind: host for (kind, host), rides in self.rides.items() if found[rides] > 0.5 and kind is not host
        }
        for host, counts in self.counts.items():
            settled.options[host] = [
                o.option for o, count in zip(self.offers[host], counts, strict=True) if found[count] > 0.5
            ]
        for (kind, direction, lit), part in self.lit_parts.items():
            if found[part] > _USED:
                settled.lit_gbps[kind, direction, lit] = float(f"{found[part] * self.need_gbps[kind][direction]:.10g}")
        return settled
