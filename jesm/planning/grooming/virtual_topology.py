"""The stage ahead of the optical plan: choose each demand's ways, and so the traffic between the stops."""

from typing import Any, NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.model.clients import taken_gbps
from jesm.model.inputs import Forecast, Inputs, Traffic
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.impairments import lone_noise
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.program import FlowProgram, every_flow_path
from jesm.planning.grooming.search import Search
from jesm.planning.grooming.spectrum import HopPrices, both_ways, crowding, lit_gbps, routed_offers
from jesm.planning.grooming.step_costs import Offers, StepCosts, cover, step_costs_of
from jesm.planning.runs import FlowPaths, VirtualTopology
from jesm.settings import Settings

_FULL = 0.9  # of a link: about as much as a packing can use
_OVERFULL = 1.05  # of that, or of the budget: the most that a design for throughput may take
_RISKY = 4.0  # a hop that no mode reaches under the worst-case margin is charged this many times over
# If the cheapest ways would not fit, spectrum is charged at these multiples of what the connections cost, in turn.
_SPECTRUM_WEIGHTS = (0.3, 1.0, 3.0, 10.0)
_THROUGHPUT_ROUNDS, _MOST_ROUNDS, _NARROW_ROUNDS = 4, 8, 24
_NARROW_CHANNELS = 8  # a band that holds no more can be filled whole
_TINY_PATHS = 400  # up to this many, an integer program tries them all
_ANY_LINK = 0.2  # of the mean price: what a slot is worth on a link that is not yet crowded


def groom(inputs: Inputs, settings: Settings) -> VirtualTopology:
    """Choose the flow paths at the horizon, and give the traffic of the optical run that is to carry them."""
    design = _TopologySearch(inputs, settings)
    if settings.objective == "cost":
        found = _Trial(design.at_least_cost(), settings.gbps_per_unit or 1.0)
    else:
        found = design.for_most_throughput()
    commodities, flow_paths = design.commodities, found.flow_paths
    # What has no way goes direct, so that the optical plan says what stops it.
    lost = np.setdiff1d(np.arange(commodities.count), flow_paths.served.commodity)
    flow_paths = flow_paths.served.then(commodities.direct().take(lost))
    flow_paths = flow_paths.take(np.argsort(flow_paths.commodity, kind="stable"))
    traffic, forecast = _hop_traffic(commodities, flow_paths, found.gbps_per_unit)
    return VirtualTopology(flow_paths, traffic, forecast, float(found.reserved_cost) * (1 - 1e-6))


class _Trial(NamedTuple):
    flow_paths: FlowPaths
    gbps_per_unit: float
    usage: float = 0.0  # of the fullest link, or of the budget
    reserved_cost: float = 0.0  # for the transit

    @property
    def fits(self) -> bool:
        return self.usage <= _OVERFULL

    @property
    def reach(self) -> float:
        return self.gbps_per_unit / max(self.usage, 1.0)


class _TopologySearch:
    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.settings, self.commodities, line_system = (
            settings,
            Commodities(inputs, settings),
            LineSystem(inputs, settings),
        )
        self.search, self.graph = Search(self.commodities), LinkGraph(line_system)
        self.free_gbps = both_ways(lit_gbps(self.commodities, line_system))
        worst, lone = line_system.worst_case_noise, lone_noise(line_system)
        likely = worst if settings.margin == "excessive" else np.sqrt(lone * worst)
        self.connection_prices = HopPrices(self.commodities, self.graph, likely)
        self.is_safe: Any = np.isfinite(HopPrices(self.commodities, self.graph, worst).costs).any(axis=2, keepdims=True)
        self.optimistic = HopPrices(self.commodities, self.graph, lone)
        self.even_price = np.ones(len(line_system.grid.cable))
        self.is_narrow = line_system.power.slot_limits().sum(axis=1).max() <= _NARROW_CHANNELS * np.median(
            line_system.modes.slots
        )
        self.full = 1.0 if self.is_narrow else _FULL
        self.slot_hops = self._charges(self.even_price, 0.0)  # [hop, protected, rate], over all of its links

    def _charges(self, link_price: Array, cost_weight: float) -> Array:
        charges = self.connection_prices.charges(link_price, cost_weight)
        if self.is_safe[:, self.connection_prices.kinds].all():
            return charges
        return np.where(self.is_safe, charges, _RISKY * self.optimistic.charges(link_price, cost_weight))

    def _offers(self, charges: Array) -> Offers:
        """A connection that costs nothing is still not taken for nothing."""
        charges = charges + 1e-6 * (charges[np.isfinite(charges)].max(initial=0.0) or 1.0)
        by_function = charges.reshape(-1, charges.shape[2])
        faster = np.column_stack([np.full(len(by_function), np.inf), by_function[:, :-1]])
        function, rate = (own.copy() for own in np.nonzero(by_function < faster))
        return Offers(function, self.connection_prices.rates[rate], by_function[function, rate])

    def _step_costs(self, charges: Array) -> StepCosts:
        found: StepCosts = step_costs_of(self.free_gbps.ravel(), self._offers(charges), True)
        return found

    def _bought(self, flow_paths: FlowPaths, charges: Array) -> Array:
        """[hop, protected, rate]: about which connections these ways take: the best value, and one for the rest."""
        rates, loads_gbps = self.connection_prices.rates, self.commodities.loads_gbps(flow_paths)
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
        commodities, graph, (hop, protected) = self.commodities, self.graph, np.nonzero(bought.any(axis=2))
        slots, weight = np.zeros(bought.shape[:2]), graph.weights(self.even_price)
        ends = commodities.hop_source[hop], commodities.hop_target[hop]
        links = graph.lightest(weight, *ends).lengths
        links[protected > 0] = sum(own.lengths for own in graph.disjoint(weight, *(end[protected > 0] for end in ends)))
        slots[hop, protected] = _total(bought[hop, protected], self.slot_hops[hop, protected], 1) / np.maximum(links, 1)
        return crowding(commodities, graph, slots)

    def _horizon_gbps(self, gbps_per_unit: float) -> Array:
        return taken_gbps(self.commodities.inputs.traffic.demand * gbps_per_unit, self.commodities.client_gbps)

    def _program(self, known: FlowPaths, row_gbps: Array, offers: Offers | None = None) -> FlowProgram | None:
        """For a tiny problem, over the streams that are served. With no `offers`, it heeds each link's slots."""
        if (flow_paths := every_flow_path(self.commodities, np.unique(known.served.commodity), _TINY_PATHS)) is None:
            return None
        if offers:
            return FlowProgram(self.commodities, flow_paths, row_gbps, self.free_gbps, offers, None)
        routed = routed_offers(self.commodities, self.graph, self.graph.line_system.worst_case_noise)
        return FlowProgram(self.commodities, flow_paths, row_gbps, self.free_gbps, *routed)

    def _cost(self, flow_paths: FlowPaths, row_gbps: Array, step_costs: StepCosts) -> float:
        loads_gbps, transit_gbps = (
            self.commodities.loads_gbps(flow_paths).tolist(),
            self.commodities.transit_gbps(flow_paths, row_gbps),
        )
        connections = sum(cover(step_costs, hop, *gbps)[0] for hop, gbps in enumerate(loads_gbps))
        return float(connections + self.commodities.prices.transit_per_gbps * transit_gbps)

    def _cheaper(self, known: FlowPaths, program: FlowProgram, step_costs: StepCosts) -> FlowPaths:
        if (found := program.cheapest(known_cost := self._cost(known, program.row_gbps, step_costs))) is None:
            return known
        found = self.commodities.rescaled(found, program.commodity_gbps)
        serves_them = np.isin(known.served.commodity, found.served.commodity).all()
        return found if serves_them and self._cost(found, program.row_gbps, step_costs) < known_cost else known

    def at_least_cost(self) -> FlowPaths:
        row_gbps = self._horizon_gbps(self.settings.gbps_per_unit or 1.0)
        transit_cost = self.commodities.prices.transit_per_gbps
        costs, none = (
            self._charges(0 * self.even_price, 1.0),
            self.commodities.direct().take(np.zeros(0, dtype=np.int64)),
        )
        flow_paths = self.search.improved(none, row_gbps, step_costs := self._step_costs(costs), transit_cost, 1.0)
        if program := self._program(flow_paths, row_gbps, self._offers(costs)):
            flow_paths = self._cheaper(flow_paths, program, step_costs)
        fullness, price = self._crowding(bought := self._bought(flow_paths, costs))
        cost_of_slot = (_total(bought, costs) or bought.sum()) / max(_total(bought, self.slot_hops), 1.0)
        tried, prices = [(fullness, flow_paths)], [price]
        program = self._program(flow_paths, row_gbps) if fullness > _FULL else None
        if program and (fitting := program.cheapest(self._cost(flow_paths, row_gbps, step_costs))):
            return fitting
        for weight in _SPECTRUM_WEIGHTS:
            if fullness <= self.full:
                break
            charges = self._charges(weight * cost_of_slot * (np.mean(prices, axis=0) + _ANY_LINK), 1.0)
            flow_paths = self.search.improved(flow_paths, row_gbps, self._step_costs(charges), transit_cost, 0.25)
            fullness, price = self._crowding(self._bought(flow_paths, charges))
            tried.append((fullness, flow_paths))
            prices.append(price)
        return min(tried, key=lambda each: each[0])[1]

    def for_most_throughput(self) -> _Trial:
        """The ways that about fill the network, or spend the budget."""
        trials = self._trials()
        best = max(trials, key=lambda each: (each.fits, each.reach if each.fits else -each.usage))
        row_gbps = self.commodities.inputs.traffic.demand * best.gbps_per_unit
        if (program := self._program(best.flow_paths, row_gbps)) and (found := program.most(self.settings.budget)):
            flow_paths, gbps_per_unit = found[0], found[1] * best.gbps_per_unit * (1 - 1e-8)
            if not best.fits or gbps_per_unit >= _FULL * best.reach:
                row_gbps = self._horizon_gbps(gbps_per_unit)
                flow_paths = self.commodities.rescaled(flow_paths, self.commodities.gbps(row_gbps))
                return _Trial(flow_paths, gbps_per_unit, 1.0, self._transit_cost(flow_paths, row_gbps))
        return best

    def _transit_cost(self, flow_paths: FlowPaths, row_gbps: Array) -> float:
        return self.commodities.prices.transit_per_gbps * self.commodities.transit_gbps(flow_paths, row_gbps)

    def _trials(self) -> list[_Trial]:
        """Each at a scale and at link prices that follow from the last."""
        budget, trials, prices = self.settings.budget, list[_Trial](), [self.even_price]
        costs, flow_paths = (
            self._charges(0 * self.even_price, 1.0),
            self.commodities.direct().take(np.zeros(0, dtype=np.int64)),
        )
        gbps_per_unit, cost_weight = self._first_scale(), 0.0
        for turn in range(_NARROW_ROUNDS if self.is_narrow else _MOST_ROUNDS):
            charges = self._charges(np.mean(prices, axis=0) + _ANY_LINK, cost_weight)
            row_gbps, transit_price = (
                self._horizon_gbps(gbps_per_unit),
                cost_weight * self.commodities.prices.transit_per_gbps,
            )
            flow_paths = self.search.improved(flow_paths, row_gbps, self._step_costs(charges), transit_price, 0.25)
            fullness, price = self._crowding(bought := self._bought(flow_paths, charges))
            usage, reserved = fullness / self.full, 0.0
            if budget is not None:
                connections_cost, transit_cost = float(_total(bought, costs)), self._transit_cost(flow_paths, row_gbps)
                if (spent := connections_cost + transit_cost) > budget * usage:  # then money is shorter than spectrum
                    cost_weight = max(4 * cost_weight, 3 * _total(bought, self.slot_hops) / spent)
                usage, reserved = max(usage, spent / max(budget, 1e-9)), min(transit_cost, budget - connections_cost)
            trials.append(trial := _Trial(flow_paths, gbps_per_unit, usage, max(reserved, 0.0)))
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
        commodities, slots = self.commodities, np.zeros(self.free_gbps.shape)
        modes = self.graph.line_system.modes
        slots_per_gbps = float(np.median(modes.slots / modes.bitrate_gbps))
        np.add.at(
            slots, (commodities.own_hop, commodities.protected), commodities.gbps(commodities.inputs.traffic.demand)
        )
        return _FULL / (crowding(commodities, self.graph, slots * slots_per_gbps)[0] or 1.0)


def _total(bought: Array, charges: Array, axis: int | None = None) -> Array:
    return (bought * np.where(bought > 0, charges, 0.0)).sum(axis=axis)


def _hop_traffic(
    commodities: Commodities, flow_paths: FlowPaths, gbps_per_unit: float
) -> tuple[Traffic, Forecast | None]:
    """A row for each hop and kind of protection, beside the demands that have rules, which stay as they are."""
    inputs, settings, traffic = commodities.inputs, commodities.settings, commodities.inputs.traffic
    yearly_gbps, ruled = (
        taken_gbps(inputs.demand_by_year * gbps_per_unit, commodities.client_gbps),
        np.flatnonzero(traffic.rules != ""),
    )
    loads = [
        commodities.loads_gbps(commodities.rescaled(flow_paths, commodities.gbps(own) * ~commodities.has_rules))
        for own in yearly_gbps
    ]
    is_loaded = np.any(loads, axis=0)
    hop, protected = np.nonzero(is_loaded)
    source, target = commodities.hop_source[hop], commodities.hop_target[hop]
    # Where two nodes have several rows, each must have a name.
    is_shared = np.zeros(commodities.hop.shape, dtype=bool)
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
        protected=np.append(protected, commodities.protected[commodities.of_row[ruled]]).astype(float)[order],
        restored=np.full(len(order), np.nan),
        name=np.append(np.array(names, dtype=object), traffic.name[ruled])[order],
        rules=np.append(np.full(len(names), "", dtype=object), traffic.rules[ruled])[order],
        two_way=np.append(np.zeros(len(names), dtype=bool), traffic.two_way[ruled])[order],
        is_turned=np.append(np.zeros(len(names), dtype=bool), traffic.is_turned[ruled])[order],
    )
    return between, inputs.forecast and Forecast.of(inputs.forecast.year, demand)
