"""The stage ahead of the optical plan: choose each demand's ways, and so the traffic between the stops."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.network.clients import taken_gbps
from jesm.network.inputs import Forecast, Inputs, Traffic
from jesm.optimise.case.plant import Plant
from jesm.optimise.linear import watching_the_clock
from jesm.optimise.records import Outcome
from jesm.optimise.routing.burdens import lone_noise
from jesm.optimise.routing.graph import LinkGraph
from jesm.planning.grooming.program import WayProgram, every_way
from jesm.planning.grooming.search import Search
from jesm.planning.grooming.spectrum import HopTariff, both_ways, crowding, lit_gbps, routed_offers
from jesm.planning.grooming.stairs import Offers, Stairs, cover, stairs_of
from jesm.planning.grooming.streams import Streams, Ways
from jesm.settings import Settings

_FULL = 0.9  # of a link: about as much as a packing can use
_OVERFULL = 1.05  # of that, or of the budget: the most that a design for throughput may take
_RISKY = 4.0  # a hop that no mode reaches under the worst-case margin is charged this many times over
# If the cheapest ways would not fit, spectrum is charged at these multiples of what the connections cost, in turn.
_SPECTRUM_WEIGHTS = (0.3, 1.0, 3.0, 10.0)
_THROUGHPUT_ROUNDS, _MOST_ROUNDS, _NARROW_ROUNDS = 4, 8, 24
_NARROW_CHANNELS = 8  # a band that holds no more can be filled whole
_TINY_WAYS = 400  # up to this many, an integer program tries them all
_ANY_LINK = 0.2  # of the mean price: what a slot is worth on a link that is not yet crowded


def groom(inputs: Inputs, settings: Settings) -> tuple[Ways, Inputs]:
    """The ways at the horizon, and the inputs of the optical plan that carries them."""
    design = _Design(inputs, settings)
    with watching_the_clock() as clock:
        if settings.objective == "cost":
            found = _Trial(design.at_least_cost(), settings.gbps_per_unit or 1.0)
        else:
            found = design.for_most_throughput()
    streams, ways = design.streams, found.ways
    # What has no way goes direct, so that the optical plan says what stops it.
    lost = np.setdiff1d(np.arange(streams.count), ways.served.stream)
    ways = ways.served.then(streams.direct().take(lost))
    ways = replace(ways.take(np.argsort(ways.stream, kind="stable")), outcome=Outcome(timed_out=clock.timed_out))
    reserved_cost = 0.0 if settings.budget is None else found.reserved_cost * (1 - 1e-6)
    return ways, replace(_between_stops(streams, ways, found.gbps_per_unit), reserved_cost=reserved_cost)


class _Trial(NamedTuple):
    ways: Ways
    gbps_per_unit: float
    usage: float = 0.0  # of the fullest link, or of the budget
    reserved_cost: float = 0.0  # for the transit

    @property
    def fits(self) -> bool:
        return self.usage <= _OVERFULL

    @property
    def reach(self) -> float:
        return self.gbps_per_unit / max(self.usage, 1.0)


class _Design:
    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.settings, self.streams, plant = settings, Streams(inputs, settings), Plant(inputs, settings)
        self.search, self.graph = Search(self.streams), LinkGraph(plant)
        self.free_gbps = both_ways(lit_gbps(self.streams, plant))
        worst, lone = plant.worst_case_noise, lone_noise(plant)
        likely = worst if settings.margin == "excessive" else np.sqrt(lone * worst)
        self.tariff = HopTariff(self.streams, self.graph, likely)
        self.is_safe: Any = np.isfinite(HopTariff(self.streams, self.graph, worst).costs).any(axis=2, keepdims=True)
        self.hopeful = HopTariff(self.streams, self.graph, lone)
        self.even_price = np.ones(len(plant.grid.cable))
        self.is_narrow = plant.power.slot_limits().sum(axis=1).max() <= _NARROW_CHANNELS * np.median(plant.modes.slots)
        self.full = 1.0 if self.is_narrow else _FULL
        self.slot_hops = self._charges(self.even_price, 0.0)  # [hop, protected, rate], over all of its links

    def _charges(self, link_price: Array, cost_weight: float) -> Array:
        charges = self.tariff.charges(link_price, cost_weight)
        if self.is_safe[:, self.tariff.kinds].all():
            return charges
        return np.where(self.is_safe, charges, _RISKY * self.hopeful.charges(link_price, cost_weight))

    def _offers(self, charges: Array) -> Offers:
        """A connection that costs nothing is still not taken for nothing."""
        charges = charges + 1e-6 * (charges[np.isfinite(charges)].max(initial=0.0) or 1.0)
        by_staircase = charges.reshape(-1, charges.shape[2])
        faster = np.column_stack([np.full(len(by_staircase), np.inf), by_staircase[:, :-1]])
        staircase, rate = (own.copy() for own in np.nonzero(by_staircase < faster))
        return Offers(staircase, self.tariff.rates[rate], by_staircase[staircase, rate])

    def _stairs(self, charges: Array) -> Stairs:
        found: Stairs = stairs_of(self.free_gbps.ravel(), self._offers(charges), True)
        return found

    def _bought(self, ways: Ways, charges: Array) -> Array:
        """[hop, protected, rate]: about which connections these ways take: the best value, and one for the rest."""
        rates, loads_gbps = self.tariff.rates, self.streams.loads_gbps(ways)
        need_gbps, bought = loads_gbps - self.free_gbps, np.zeros(charges.shape)
        hop, protected = np.nonzero((need_gbps > 1e-7) & np.isfinite(charges).any(axis=2))
        need_gbps, own = need_gbps[hop, protected], charges[hop, protected]
        bulk = (own / rates).argmin(axis=1)
        repeats = np.ceil(need_gbps / rates[bulk] - 1e-9) - 1
        rest = np.where(rates >= (need_gbps - repeats * rates[bulk])[:, None] - 1e-6, own, np.inf)
        bought[hop, protected, bulk] += repeats
        bought[hop, protected, len(rates) - 1 - rest[:, ::-1].argmin(axis=1)] += 1
        return bought

    def _crowding(self, bought: Array) -> tuple[float, Array]:
        streams, graph, (hop, protected) = self.streams, self.graph, np.nonzero(bought.any(axis=2))
        slots, weight = np.zeros(bought.shape[:2]), graph.weights(self.even_price)
        ends = streams.hop_source[hop], streams.hop_target[hop]
        links = graph.lightest(weight, *ends).lengths
        links[protected > 0] = sum(own.lengths for own in graph.disjoint(weight, *(end[protected > 0] for end in ends)))
        slots[hop, protected] = _total(bought[hop, protected], self.slot_hops[hop, protected], 1) / np.maximum(links, 1)
        return crowding(streams, graph, slots)

    def _horizon_gbps(self, gbps_per_unit: float) -> Array:
        return taken_gbps(self.streams.inputs.traffic.demand * gbps_per_unit, self.streams.client_gbps)

    def _program(self, known: Ways, row_gbps: Array, offers: Offers | None = None) -> WayProgram | None:
        """For a tiny problem, over the streams that are served. With no `offers`, it heeds each link's slots."""
        if (ways := every_way(self.streams, np.unique(known.served.stream), _TINY_WAYS)) is None:
            return None
        if offers:
            return WayProgram(self.streams, ways, row_gbps, self.free_gbps, offers, None)
        routed = routed_offers(self.streams, self.graph, self.graph.plant.worst_case_noise)
        return WayProgram(self.streams, ways, row_gbps, self.free_gbps, *routed)

    def _cost(self, ways: Ways, row_gbps: Array, stairs: Stairs) -> float:
        loads_gbps, transit_gbps = self.streams.loads_gbps(ways).tolist(), self.streams.transit_gbps(ways, row_gbps)
        connections = sum(cover(stairs, hop, *gbps)[0] for hop, gbps in enumerate(loads_gbps))
        return float(connections + self.settings.transit_cost_per_gbps * transit_gbps)

    def _cheaper(self, known: Ways, program: WayProgram, stairs: Stairs) -> Ways:
        if (found := program.cheapest(known_cost := self._cost(known, program.row_gbps, stairs))) is None:
            return known
        found = self.streams.rescaled(found, program.stream_gbps)
        serves_them = np.isin(known.served.stream, found.served.stream).all()
        return found if serves_them and self._cost(found, program.row_gbps, stairs) < known_cost else known

    def at_least_cost(self) -> Ways:
        row_gbps = self._horizon_gbps(self.settings.gbps_per_unit or 1.0)
        transit_cost = self.settings.transit_cost_per_gbps
        costs, none = self._charges(0 * self.even_price, 1.0), self.streams.direct().take(np.zeros(0, dtype=np.int64))
        ways = self.search.improved(none, row_gbps, stairs := self._stairs(costs), transit_cost, 1.0)
        if program := self._program(ways, row_gbps, self._offers(costs)):
            ways = self._cheaper(ways, program, stairs)
        fullness, price = self._crowding(bought := self._bought(ways, costs))
        cost_of_slot = (_total(bought, costs) or bought.sum()) / max(_total(bought, self.slot_hops), 1.0)
        tried, prices = [(fullness, ways)], [price]
        program = self._program(ways, row_gbps) if fullness > _FULL else None
        if program and (fitting := program.cheapest(self._cost(ways, row_gbps, stairs))):
            return fitting
        for weight in _SPECTRUM_WEIGHTS:
            if fullness <= self.full:
                break
            charges = self._charges(weight * cost_of_slot * (np.mean(prices, axis=0) + _ANY_LINK), 1.0)
            ways = self.search.improved(ways, row_gbps, self._stairs(charges), transit_cost, 0.25)
            fullness, price = self._crowding(self._bought(ways, charges))
            tried.append((fullness, ways))
            prices.append(price)
        return min(tried, key=lambda each: each[0])[1]

    def for_most_throughput(self) -> _Trial:
        """The ways that about fill the network, or spend the budget."""
        trials = self._trials()
        best = max(trials, key=lambda each: (each.fits, each.reach if each.fits else -each.usage))
        row_gbps = self.streams.inputs.traffic.demand * best.gbps_per_unit
        if (program := self._program(best.ways, row_gbps)) and (found := program.most(self.settings.budget)):
            ways, gbps_per_unit = found[0], found[1] * best.gbps_per_unit * (1 - 1e-8)
            if not best.fits or gbps_per_unit >= _FULL * best.reach:
                row_gbps = self._horizon_gbps(gbps_per_unit)
                ways = self.streams.rescaled(ways, self.streams.gbps(row_gbps))
                return _Trial(ways, gbps_per_unit, 1.0, self._transit_cost(ways, row_gbps))
        return best

    def _transit_cost(self, ways: Ways, row_gbps: Array) -> float:
        return self.settings.transit_cost_per_gbps * self.streams.transit_gbps(ways, row_gbps)

    def _trials(self) -> list[_Trial]:
        """Each at a scale and at link prices that follow from the last."""
        budget, trials, prices = self.settings.budget, list[_Trial](), [self.even_price]
        costs, ways = self._charges(0 * self.even_price, 1.0), self.streams.direct().take(np.zeros(0, dtype=np.int64))
        gbps_per_unit, cost_weight = self._first_scale(), 0.0
        for turn in range(_NARROW_ROUNDS if self.is_narrow else _MOST_ROUNDS):
            charges = self._charges(np.mean(prices, axis=0) + _ANY_LINK, cost_weight)
            row_gbps, transit_price = (
                self._horizon_gbps(gbps_per_unit),
                cost_weight * self.settings.transit_cost_per_gbps,
            )
            ways = self.search.improved(ways, row_gbps, self._stairs(charges), transit_price, 0.25)
            fullness, price = self._crowding(bought := self._bought(ways, charges))
            usage, reserved = fullness / self.full, 0.0
            if budget is not None:
                connections_cost, transit_cost = float(_total(bought, costs)), self._transit_cost(ways, row_gbps)
                if (spent := connections_cost + transit_cost) > budget * usage:  # then money is shorter than spectrum
                    cost_weight = max(4 * cost_weight, 3 * _total(bought, self.slot_hops) / spent)
                usage, reserved = max(usage, spent / max(budget, 1e-9)), min(transit_cost, budget - connections_cost)
            trials.append(trial := _Trial(ways, gbps_per_unit, usage, max(reserved, 0.0)))
            prices.append(price)
            if not self.is_narrow and turn + 1 >= _THROUGHPUT_ROUNDS and trial.fits and usage >= 0.85:
                break
            gbps_per_unit *= float(np.clip(0.98 / max(usage, 1e-9), 0.25, 3.0))
            # Where links hold few channels, a design can fill them all and yet leave its connections half empty.
            if self.is_narrow and (reached := [each.reach for each in trials if each.fits]):
                gbps_per_unit = max(gbps_per_unit, max(reached) * (1.02 + 0.25 * self.search.random.random() ** 2))
        return trials[::-1]

    def _first_scale(self) -> float:
        """Gb/s in a unit if every stream went direct, and its connections were full."""
        streams, slots = self.streams, np.zeros(self.free_gbps.shape)
        modes = self.graph.plant.modes
        slots_per_gbps = float(np.median(modes.slots / modes.bitrate_gbps))
        np.add.at(slots, (streams.own_hop, streams.protected), streams.gbps(streams.inputs.traffic.demand))
        return _FULL / (crowding(streams, self.graph, slots * slots_per_gbps)[0] or 1.0)


def _total(bought: Array, charges: Array, axis: int | None = None) -> Array:
    return (bought * np.where(bought > 0, charges, 0.0)).sum(axis=axis)


def _between_stops(streams: Streams, ways: Ways, gbps_per_unit: float) -> Inputs:
    """A row for each hop and kind of protection, beside the demands that have rules, which stay as they are."""
    inputs, settings, traffic = streams.inputs, streams.settings, streams.inputs.traffic
    yearly_gbps, ruled = (
        taken_gbps(inputs.demand_by_year * gbps_per_unit, streams.client_gbps),
        np.flatnonzero(traffic.rules != ""),
    )
    loads = [streams.loads_gbps(streams.rescaled(ways, streams.gbps(own) * ~streams.has_rules)) for own in yearly_gbps]
    is_loaded = np.any(loads, axis=0)
    hop, protected = np.nonzero(is_loaded)
    source, target = streams.hop_source[hop], streams.hop_target[hop]
    # Where two nodes have several rows, each must have a name.
    is_shared = np.zeros(streams.hop.shape, dtype=bool)
    is_shared[traffic.source[ruled], traffic.target[ruled]] = True
    is_shared[source, target] |= is_loaded.all(axis=1)[hop]
    if settings.bidirectional:
        source, target = np.append(source, target), np.append(target, source)
        hop, protected = np.tile(hop, 2), np.tile(protected, 2)
    names = [
        f"{start}|{end}|{kind}" if is_shared[start, end] or is_shared[end, start] else ""
        for start, end, kind in zip(source.tolist(), target.tolist(), protected.tolist(), strict=True)
    ]
    source, target = np.append(source, traffic.source[ruled]), np.append(target, traffic.target[ruled])
    order = np.lexsort((target, source))
    demand = np.hstack([[own[hop, protected] for own in loads], yearly_gbps[:, ruled]])[:, order] / gbps_per_unit
    between = Traffic(
        source=source[order],
        target=target[order],
        demand=demand.max(axis=0),
        protected=np.append(protected, streams.protected[streams.of_row[ruled]]).astype(float)[order],
        restored=np.full(len(order), np.nan),
        name=np.append(np.array(names, dtype=object), traffic.name[ruled])[order],
        rules=np.append(np.full(len(names), "", dtype=object), traffic.rules[ruled])[order],
        two_way=np.append(np.zeros(len(names), dtype=bool), traffic.two_way[ruled])[order],
        is_turned=np.append(np.zeros(len(names), dtype=bool), traffic.is_turned[ruled])[order],
    )
    return replace(inputs, traffic=between, forecast=inputs.forecast and Forecast.of(inputs.forecast.year, demand))
