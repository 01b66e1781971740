"""Presents the connections of a design as installed capacity, which the flows draw on year by year.

It serves the demands that have routing rules, and turns the remaining connections into a step cost function for each
hop (two nodes that connections join), on which the search routes the other demands. It then says which connections
those flows need. Function 2h is for the unprotected connections of hop h, and 2h + 1 for the protected ones.
"""

from collections import defaultdict

import numpy as np

from jesm.base.arrays import Array
from jesm.model.clients import held_gbps
from jesm.model.design import Design
from jesm.optimise.client_layer import ClientLayer
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.spectrum import in_both_directions
from jesm.planning.grooming.step_costs import SLACK_GBPS, Offers, StepCosts, cover, step_costs_of
from jesm.planning.runs import FlowPaths


class InstalledCapacity:
    """The public arrays run over the design's new connections, with both directions of a two-way one as one.

    The mask `owned` marks those that are paid for already. The private arrays run over the one-way connections, which
    come in the design's order: the new ones out, the new ones back, and then those that were lit.
    """

    def __init__(self, commodities: Commodities, layer: ClientLayer, design: Design) -> None:
        channels, directions = design.lightpaths, 1 + commodities.settings.bidirectional
        self.commodities, self.layer, self._one_way = commodities, layer, layer.connections(channels)
        new = channels.where(~channels.is_lit)
        self.count = int(new.connection.max(initial=-1) + 1) // directions
        start, end = np.array([each.ends for each in self._one_way], int).reshape(-1, 2).T
        is_protected = np.array([each.is_protected for each in self._one_way], bool) & layer.protected.any()
        self._function = np.where(commodities.hop[start, end] < 0, -1, 2 * commodities.hop[start, end] + is_protected)
        self._direction = ((start > end) & commodities.settings.bidirectional).astype(np.int64)
        self._connection = np.full(len(self._one_way), -1)
        self._connection[: self.count * directions] = np.tile(np.arange(self.count), directions)
        self._gbps = np.array([each.rate_gbps for each in self._one_way])
        self.function, self.rate_gbps = self._function[: self.count], self._for_flows(self._gbps[: self.count])
        self.year = np.array([each.year for each in self._one_way[: self.count]], np.int64)
        length_km = channels.links.total(layer.inputs.network.links.length_km)
        self._length_km = np.array([max(length_km[path].sum() for path in each.paths) for each in self._one_way])
        prices = commodities.prices
        band = new.bands(prices.band, prices.inputs.modes)
        each = prices.marginal(band, new.mode, new.is_regenerated.sum(axis=0), new.backup > 0)
        self.cost = np.bincount(self._connection[new.connection], each, self.count)
        self.charge = self.cost + 1e-7 * (self.cost.max(initial=0.0) or 1.0)  # what costs nothing goes too, if idle

    def _for_flows(self, gbps: Array) -> Array:
        """Round room down to whole clients of the flows with no rules, where other sizes may have taken a part."""
        held: Array = held_gbps(gbps, self.commodities.settings.client_gbps) if self.layer.has_own_sizes else gbps
        return held

    def _among(self, connections: Array) -> Array:
        """Mark the one-way connections that were lit before, or that belong to one of these."""
        return np.append(connections, True)[self._connection]

    def for_rules(self, row_gbps: Array, owned: Array, available: Array) -> tuple[Array, Array, Array]:
        """Serve the demands that have rules. Give what each gets, what each connection has left, and what is owned."""
        ruled = [tuple(row for row in each.demands if self.layer.has_rules[row]) for each in self._one_way]
        usable, is_paid = [n for n in np.flatnonzero(self._among(available)).tolist() if ruled[n]], self._among(owned)
        usable.sort(key=lambda number: (not is_paid[number], self._one_way[number].year))
        # A negative mark of its own keeps each connection from being pooled with like ones.
        assignment = self.layer.assignment(((*ruled[n], -2 - n), self._gbps[n]) for n in usable)
        given_gbps = np.zeros(len(row_gbps))
        for row in np.flatnonzero(self.layer.has_rules).tolist():
            assignment.raise_to(row, row_gbps[row])
            given_gbps[row] = assignment.carried_gbps(row)
        left_gbps, owned = self._gbps.copy(), np.append(owned, True)
        left_gbps[usable] = assignment.spare_gbps
        owned[self._connection[left_gbps < self._gbps]] = True
        return given_gbps, left_gbps, owned[:-1]

    def room_gbps(self, left_gbps: Array, owned: Array) -> Array:
        """Add up by hop the unprotected and the protected room in the owned connections and the lit ones."""
        room_gbps = np.zeros((1 + self.commodities.settings.bidirectional, 2 * len(self.commodities.hop_source)))
        own = self._among(owned) & (self._function >= 0)
        np.add.at(room_gbps, (self._direction[own], self._function[own]), self._for_flows(left_gbps[own]))
        return in_both_directions(room_gbps.reshape(len(room_gbps), -1, 2))

    def hop_km(self, owned: Array) -> Array:
        """Give the length of each hop's longest connection, among the owned and the lit ones."""
        found, own = np.zeros(len(self.commodities.hop_source)), self._among(owned) & (self._function >= 0)
        np.maximum.at(found, self._function[own] // 2, self._length_km[own])
        return found

    def whole_gbps(self, owned: Array) -> Array:
        """Return the capacity of the owned and the lit connections when they are empty, by [hop, protected]."""
        return self.room_gbps(self._gbps, owned)

    def step_costs(self, room_gbps: Array, offered: Array) -> StepCosts:
        """Build the step cost functions, in which this room is free and each offered connection can be bought once."""
        own = np.flatnonzero(offered)[np.argsort(self.function[offered], kind="stable")]
        offers = Offers(self.function[own], self.rate_gbps[own], self.charge[own])
        found: StepCosts = step_costs_of(room_gbps.ravel(), offers, False)
        return found

    def bought(self, flow_paths: FlowPaths, step_costs: StepCosts, offered: Array) -> Array:
        """Mark the cheapest of the offered connections that hold these flow paths."""
        loads_gbps, bought = self.commodities.loads_gbps(flow_paths), np.zeros(self.count, dtype=bool)
        loads_gbps = np.where(loads_gbps > 0, np.maximum(loads_gbps, 1.5 * SLACK_GBPS), 0.0)
        kinds = defaultdict[int, dict[tuple[float, float], list[int]]](lambda: defaultdict(list))
        for connection in np.flatnonzero(offered & (self.rate_gbps > 0)).tolist():  # one may hold no whole client
            kinds[self.function[connection]][self.rate_gbps[connection], self.charge[connection]].append(connection)
        for function, held in kinds.items():
            hop, protected = divmod(function, 2)
            cost, *capacity_gbps = cover(step_costs, hop, *loads_gbps[hop])
            need_gbps = capacity_gbps[protected] - step_costs.gbps[step_costs.start[function]] - SLACK_GBPS
            waiting, offers = list(held.values()), [Offer(*kind, len(own)) for kind, own in held.items()]
            for offer, _ in Requirement(np.array([need_gbps]), np.ones(1)).cheapest(offers).bought:
                bought[waiting[offer].pop(0)] = True
            if cost == np.inf:  # by a rounding error
                bought[[connection for own in waiting for connection in own]] = True
        return bought
