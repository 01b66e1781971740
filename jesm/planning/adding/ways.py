"""Lists the different ways to carry the service, the best first.

A way starts as a set of flows: one that goes direct, and with grooming others through the hops that have room or lack
least. Each hop that lacks room then gets a purchase. Ways are ranked by the bill, and restored in that order.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice, pairwise

import numpy as np

from jesm.base.arrays import Array
from jesm.base.money import money
from jesm.costs.bill import bill_of
from jesm.costs.ranking import Rank, rank
from jesm.model.clients import held_gbps
from jesm.model.design import Design, Flows
from jesm.model.findings import Unrestored
from jesm.model.risks import chosen_sites
from jesm.optimise.client_layer import Connection
from jesm.planning.adding.capacity import Capacity, loads_of
from jesm.planning.adding.connections import NewConnections, line_system_of
from jesm.planning.adding.guard import Guard
from jesm.planning.adding.purchases import Purchases
from jesm.planning.adding.request import Request
from jesm.planning.grooming.spare_capacity import NOTHING_GBPS, Hop, hops_of, lightest_flow_paths

MOST_WAYS = 3
_FLOW_PATHS = 4  # through grooming nodes, that are tried
_MOST_RESTORED = 8  # ways
_LACKING = 1e9  # the weight of a hop that lacks room, beside the square of its km

FlowsByPath = dict[tuple[int, ...], Array]  # the Gb/s by year on each series of nodes


@dataclass(frozen=True)
class Way:
    design: Design  # with the service in it
    flows: FlowsByPath
    carriers: list[Connection]  # that have room for it, in its own direction
    length_km: float  # of its longest flow
    cost: float  # that it adds to the bill
    discounted_cost: float
    unrestored: tuple[Unrestored, ...] = ()

    @property
    def rank(self) -> tuple[Rank, float]:
        unrestored_gbps, design = sum(each.unserved_gbps for each in self.unrestored), self.design
        retunes, lightpaths = len(design.retunes.year), len(design.lightpaths.mode)
        own = rank(unrestored_gbps=unrestored_gbps, cost=self.discounted_cost, retunes=retunes, lightpaths=lightpaths)
        return own, -self.length_km


class Ways:
    def __init__(self, request: Request) -> None:
        self.request, self._loads_gbps = request, loads_of(request)
        self.capacity = Capacity(request, request.design, self._loads_gbps)
        self._guard, self._bill = (
            Guard(request.physics, request.design.restorations),
            bill_of(request.design, request.prices),
        )
        self._line_system = cache(lambda: line_system_of(request))
        self._first_purchases = cache(lambda hop: self._purchases(self.capacity, hop))
        self._refusal = ""  # why a way that found room was given up

    def best(self, is_valid: Callable[[Way], bool]) -> list[Way]:
        """Give the best ways of those that pass this test."""
        restore, best_by_identity, found = self._restore_function(), dict[object, Way](), list[Way]()
        tried = set[object]()
        for way in sorted(self._unrestored(), key=lambda way: way.rank, reverse=True):
            # Restoration only adds to a way's cost.
            if len(found) >= MOST_WAYS and (found[MOST_WAYS - 1].rank >= way.rank or len(tried) >= _MOST_RESTORED):
                break
            alike = best_by_identity.get(identity := self._identity(way))
            if (alike and alike.rank >= way.rank) or (identity, way.rank) in tried:
                continue
            tried.add((identity, way.rank))
            whole = restore(way)
            if whole and (not alike or whole.rank > alike.rank) and self._is_affordable(whole) and is_valid(whole):
                best_by_identity[identity] = whole
                found = sorted(best_by_identity.values(), key=lambda each: each.rank, reverse=True)
        return found[:MOST_WAYS]

    def why_none(self) -> str:
        return self._refusal or self._first_purchases(self.request.ends).why_none()

    def _identity(self, way: Way) -> object:
        """Ways that differ only in their modes or frequencies count as one."""
        channels = way.design.lightpaths
        own = channels.where(np.isin(channels.connection, [each.number for each in way.carriers]))
        has_new = len(channels.mode) > len(self.request.design.lightpaths.mode)
        return frozenset(way.flows), has_new, len(way.design.retunes.year), frozenset(own.links.fingerprints().tolist())

    def _restore_function(self) -> Callable[[Way], Way | None]:
        if self.request.design.restorations is None:
            return lambda way: way
        from jesm.planning.adding.restoring import Restoring  # only now, since it loads the provisioners

        restoring = Restoring(self.request, self.request.design.restorations)

        def restore(way: Way) -> Way | None:
            hops = list(dict.fromkeys(each.ends for each in way.carriers))
            if (found := restoring.restored(way.design, hops)) is None:
                self._refusal = "There is room for it, but in some failure it would take capacity from another demand."
                return None
            return Way(found[0], way.flows, way.carriers, way.length_km, *self._costs(found[0]), tuple(found[1]))

        return restore

    def _costs(self, design: Design) -> tuple[float, float]:
        """Give what a design adds to the bill, and that discounted."""
        bill, prices = bill_of(design, self.request.prices), self.request.prices
        return round(bill.total - self._bill.total, 9), round(
            bill.discounted(prices) - self._bill.discounted(prices), 9
        )

    def _is_affordable(self, way: Way) -> bool:
        if (budget := self.request.settings.budget) is None or self._bill.total + way.cost <= budget * (1 + 1e-12):
            return True
        if "budget" not in self._refusal:
            self._refusal = (
                f"It would cost {money(way.cost)}, and the budget has {money(budget - self._bill.total)} left."
            )
        return False

    def _unrestored(self) -> Iterator[Way]:
        """Yield the ways before any restoration."""
        request = self.request
        for flows in self._groomed_flows() if request.is_groomed else ():
            yield from islice(self._ways_of(flows), 1)
        direct: FlowsByPath = {request.ends: request.room_gbps}
        yield from islice(self._ways_of(direct), MOST_WAYS + 1)
        if not (
            lacking := self._lacking_gbps(self.capacity, direct)
        ):  # it could have connections of its own all the same
            designs = self._first_purchases(request.ends).alternatives(request.room_gbps)
            yield from filter(None, (self._way(design, direct) for design in islice(designs, MOST_WAYS - 1)))
        elif request.inputs.prices or request.design.restorations is not None:
            designs = self._first_purchases(request.ends).variants(lacking[request.ends])
            yield from filter(None, (self._way(design, direct) for design in designs))

    def _hops(self, nodes: tuple[int, ...]) -> list[Hop]:
        """With `bidirectional`, a flow that changes lightpaths takes its room in both directions."""
        return hops_of(nodes, self.request.settings.bidirectional and len(nodes) > 2)

    @cached_property
    def _distance_km(self) -> Array:
        """Give the shortest distance between each two nodes, by the Floyd–Warshall algorithm."""
        network = self.request.inputs.network
        found = np.full((len(network.nodes.name),) * 2, np.inf)
        np.minimum.at(found, (network.links.source, network.links.target), network.links.length_km)
        for node in range(len(found)):
            np.minimum(found, found[:, node, None] + found[node], out=found)
        return found

    def _groomed_flows(self) -> Iterator[FlowsByPath]:
        """Yield the flows that fill the spare capacity of several paths, and then single flows through other nodes."""
        request, capacity, settings = self.request, self.capacity, self.request.settings
        sites = np.flatnonzero(chosen_sites(request.inputs.network.nodes, settings.grooming)).tolist()
        accounts, left_gbps, flows = capacity.spare(), request.room_gbps.copy(), FlowsByPath()
        hop_km = cache(lambda hop: max(map(capacity.length_km, capacity.usable(hop)), default=np.inf))

        def lasting_gbps(hops: list[Hop]) -> Array:
            """Give the room that is there from each year on, so that no flow has to move."""
            room_gbps = np.where(left_gbps > 0, capacity.room_gbps(hops, accounts), np.inf)
            return np.minimum(held_gbps(np.minimum.accumulate(room_gbps[::-1])[::-1], request.client_gbps), left_gbps)

        def with_any_room(hop: Hop) -> float | None:
            has_room = hop_km(hop) < np.inf and lasting_gbps(hops_of(hop, settings.bidirectional)).max() > NOTHING_GBPS
            return hop_km(hop) if has_room else None

        while nodes := next(lightest_flow_paths(request.ends, sites, settings.max_transits, with_any_room), None):
            if nodes in flows or (gbps := lasting_gbps(self._hops(nodes))).max() <= NOTHING_GBPS:
                break
            flows[nodes], left_gbps = gbps, np.where(left_gbps - gbps > NOTHING_GBPS, left_gbps - gbps, 0.0)
            for account, own_gbps in zip(accounts, gbps.tolist(), strict=True):
                account.take(self._hops(nodes), request.row, own_gbps)
        if set(flows) - {request.ends}:
            yield flows | ({request.ends: flows.get(request.ends, 0.0) + left_gbps} if left_gbps.any() else {})

        @cache
        def with_whole_room(hop: Hop) -> float | None:
            hops = hops_of(hop, settings.bidirectional)
            if hop_km(hop) < np.inf and (capacity.room_gbps(hops) >= request.room_gbps - NOTHING_GBPS).all():
                return hop_km(hop)
            return _LACKING + float(self._distance_km[hop]) ** 2 if self._distance_km[hop] < np.inf else None

        found = lightest_flow_paths(request.ends, sites, settings.max_transits, with_whole_room, _FLOW_PATHS + 1)
        yield from ({nodes: request.room_gbps} for nodes in islice((own for own in found if len(own) > 2), _FLOW_PATHS))

    def _lacking_gbps(self, capacity: Capacity, flows: FlowsByPath) -> dict[Hop, Array]:
        """Give by year what each hop lacks for these flows. A two-way hop lacks what its worse direction does."""
        loads_gbps = defaultdict[Hop, Array](lambda: 0 * self.request.room_gbps)
        for nodes, gbps in flows.items():
            for hop in self._hops(nodes):
                loads_gbps[hop] = loads_gbps[hop] + gbps
        found = dict[Hop, Array]()
        for hop, gbps in loads_gbps.items():
            if (short_gbps := np.maximum(gbps - capacity.room_gbps([hop]), 0.0)).max() > NOTHING_GBPS:
                hop = hop[::-1] if self.request.settings.bidirectional and hop[::-1] in found else hop
                found[hop] = np.maximum(found.get(hop, 0.0), short_gbps * (short_gbps > NOTHING_GBPS))
        return found

    def _purchases(self, capacity: Capacity, hop: Hop) -> Purchases:
        return Purchases(capacity, NewConnections(self.request, self._line_system(), self._guard, capacity.design, hop))

    def _ways_of(self, flows: FlowsByPath) -> Iterator[Way]:
        """Yield a way for each alternative of the first hop that lacks room. Any others get their cheapest."""
        if not (lacking := list(self._lacking_gbps(self.capacity, flows).items())):
            yield from filter(None, [self._way(self.request.design, flows)])
            return
        design: Design | None
        for design in self._first_purchases(lacking[0][0]).alternatives(lacking[0][1]):
            for hop, gbps in lacking[1:]:
                purchases = design and self._purchases(Capacity(self.request, design, self._loads_gbps), hop)
                design = next(purchases.alternatives(gbps), None) if purchases else None
            if design is None:
                return
            yield from filter(None, [self._way(design, flows)])

    def _way(self, design: Design, flows: FlowsByPath) -> Way | None:
        """Put the service on a design that has the capacity for these flows. Give None if that proves too little."""
        request, before = self.request, self.request.design.lightpaths
        capacity = self.capacity if design is request.design else Capacity(request, design, self._loads_gbps)
        if self._lacking_gbps(capacity, flows):
            return None
        new, first = design.lightpaths.where(~design.lightpaths.is_lit), before.where(~before.is_lit).connection
        added, carriers, hop_km = set(new.connection.tolist()).difference(first.tolist()), list[Connection](), {}
        for hop in dict.fromkeys(hop for nodes in flows for hop in pairwise(nodes)):
            wanted_gbps = np.sum([gbps for nodes, gbps in flows.items() if hop in pairwise(nodes)], axis=0)
            if (chosen := capacity.carriers(hop, wanted_gbps, added)) is None:
                return None
            carriers += chosen
            hop_km[hop] = max(
                map(capacity.length_km, chosen if capacity.is_bound[request.row] else capacity.usable(hop))
            )
        if capacity.is_bound[request.row]:
            design = capacity.named_on(carriers)
        own_flows = [
            (request.row, year, gbps, list(nodes))
            for nodes, by_year in flows.items()
            for year, gbps in enumerate(by_year.tolist())
            if gbps > 0
        ]
        design = design.with_flows(design.flows.then(Flows.of(own_flows)), request.inputs, request.settings)
        length_km = max(sum(hop_km[hop] for hop in pairwise(nodes)) for nodes in flows)
        return Way(design, flows, carriers, length_km, *self._costs(design))
