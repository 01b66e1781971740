"""Works out how much of the service the connections of a design have room for, beside the flows that they carry."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from jesm.base.arrays import Array
from jesm.model.design import Channels, Design
from jesm.model.routes import Path
from jesm.optimise.case.lit import serving_of
from jesm.optimise.client_layer import POOLED, ClientLayer, Connection
from jesm.planning.adding.request import Request, with_name
from jesm.planning.grooming import spare_capacity as spare
from jesm.planning.grooming.spare_capacity import NOTHING_GBPS, PROTECTED_POOL, UNPROTECTED_POOL, Hop, SpareCapacity
from jesm.planning.hop_loads import HopLoads

Loads = dict[Hop, dict[int, float]]  # Gb/s by hop and client


def paths_of(channels: Channels, connection: Connection) -> list[Path]:
    return [tuple(chain(*(channels.links.row(row).tolist() for row in path))) for path in connection.paths]


def layer_of(request: Request, channels: Channels) -> ClientLayer:
    lit = channels.where(channels.is_lit)
    serving = serving_of(request.physics, lit.mode, lit.works) if len(lit.mode) else []
    return ClientLayer(request.inputs, request.settings, serving)


def loads_of(request: Request) -> list[Loads]:
    """Give for each year what the design's own flows take."""
    layer, flows = layer_of(request, request.design.lightpaths), request.design.flows
    of_all = HopLoads(layer, flows, np.ones(len(layer.protected), dtype=bool)).gbps
    for loads_gbps, protected_gbps in zip(of_all, HopLoads(layer, flows, layer.protected).gbps, strict=True):
        for hop, own in loads_gbps.items():
            pooled_gbps = own.pop(POOLED, 0.0)
            own[PROTECTED_POOL] = protected_gbps[hop].get(POOLED, 0.0)
            own[UNPROTECTED_POOL] = pooled_gbps - own[PROTECTED_POOL]
    return of_all


class Capacity:
    """This holds a design's connections in each year, with the room that they have for the service."""

    def __init__(self, request: Request, design: Design, loads_gbps: list[Loads]) -> None:
        self.request, self.design, self.loads_gbps = request, design, loads_gbps
        self.between: list[dict[Hop, list[Connection]]] = []  # by year. Those of later years are among them.
        for year in range(len(loads_gbps)):
            if not year or year in design.retunes.year:
                channels, between = design.retuned_by(year, request.inputs.modes), defaultdict(list)
                self.layer = layer_of(request, channels)
                for connection in self.layer.connections(channels):
                    between[connection.ends].append(connection)
            self.between.append(between)
        self.is_bound = self.layer.has_rules | (not request.settings.has_flows)  # to the connections that name it
        self._spare = self.spare()

    def suits(self, connection: Connection) -> bool:
        request = self.request
        if request.is_protected and not connection.is_protected:
            return False
        return not self.layer.has_rules[request.row] or request.suits(paths_of(self.design.lightpaths, connection))

    def usable(self, hop: Hop) -> list[Connection]:
        return list(filter(self.suits, self.between[-1].get(hop, ())))

    def length_km(self, connection: Connection) -> float:
        """Give the length of a connection's longer path."""
        length_km = self.request.inputs.network.links.length_km
        return max(float(length_km[list(path)].sum()) for path in paths_of(self.design.lightpaths, connection))

    def _assignment(self, year: int, may_use: Callable[[Connection], bool], hop: Hop) -> spare.Assignment:
        connections = []
        for each in (each for each in self.between[year].get(hop, ()) if each.year <= year):
            clients = [UNPROTECTED_POOL, *[PROTECTED_POOL] * each.is_protected]
            clients += [row for row in each.demands if self.is_bound[row] and row != self.request.row]
            connections.append(((*clients, *[self.request.row] * may_use(each)), each.rate_gbps))
        return self.layer.assignment(connections)

    def spare(self, among: Collection[int] | None = None) -> list[SpareCapacity]:
        """Begin each year's account, in which the service may use all connections that suit it, or these."""
        may_use = self.suits if among is None else lambda connection: connection.number in among
        return [
            SpareCapacity(partial(self._assignment, year, may_use), own) for year, own in enumerate(self.loads_gbps)
        ]

    def room_gbps(self, hops: list[Hop], accounts: list[SpareCapacity] | None = None) -> Array:
        """Give by year how much of the service all these hops have room for."""
        return np.array([own.room_gbps(hops, self.request.row) for own in accounts or self._spare])

    def carriers(self, hop: Hop, wanted_gbps: Array, first: Collection[int]) -> list[Connection] | None:
        """Choose the connections of a hop that are to carry these Gb/s of each year, or give None if they lack room.

        Those whose numbers are `first` are taken first, and then the shortest, until there is room enough.
        """
        chosen, room_gbps = list[Connection](), 0 * wanted_gbps
        for connection in sorted(self.usable(hop), key=lambda each: (each.number not in first, self.length_km(each))):
            accounts = self.spare({each.number for each in (*chosen, connection)})
            with_it_gbps = np.minimum(self.room_gbps([hop], accounts), wanted_gbps)
            if (with_it_gbps > room_gbps + NOTHING_GBPS).any():
                chosen, room_gbps = [*chosen, connection], with_it_gbps
            if (room_gbps >= wanted_gbps - NOTHING_GBPS).all():
                return chosen
        return None

    def named_on(self, connections: list[Connection]) -> Design:
        channels = self.design.lightpaths
        rows = np.flatnonzero(np.isin(channels.connection, [each.number for each in connections]))
        return replace(self.design, lightpaths=with_name(channels, rows, self.request.name))
