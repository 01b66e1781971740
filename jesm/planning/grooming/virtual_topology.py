"""Designs the virtual topology: which nodes get connections between them, and which of those each demand crosses.

This is multi-commodity network design with step costs, and it runs ahead of the optical plan. Each commodity (the like
demands of a node pair) gets flow paths, which are series of hops between grooming nodes. Simulated annealing chooses
them, and a mixed-integer linear program (MILP) improves on that if the problem is tiny. No lightpath is planned yet, so
a connection is charged an estimate of its cost and of its slots, at link prices that rise where links are congested.

The user's traffic goes in. The flow paths come out, with the load on each hop as the traffic of a second optical run.
"""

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
from jesm.planning.grooming.spectrum import HopPrices, congestion, in_both_directions, lit_gbps, routed_offers
from jesm.planning.grooming.step_costs import Offers, StepCosts, cover, step_costs_of
from jesm.planning.runs import FlowPaths, VirtualTopology
from jesm.settings import Settings

_FULL = 0.9  # about this part of a link's slots can be used by a packing
_OVERFULL = 1.05  # a design for throughput may take up to this multiple of that, or of the budget
_RISKY = 4.0  # a hop that no mode reaches under the worst-case margin is charged this many times over
# If the cheapest paths would not fit, spectrum is charged at these multiples of what the connections cost, in turn.
_SPECTRUM_WEIGHTS = (0.3, 1.0, 3.0, 10.0)
_THROUGHPUT_ROUNDS, _MOST_ROUNDS, _NARROW_ROUNDS = 4, 8, 24
_NARROW_CHANNELS = 8  # a band that holds no more can be filled whole
_TINY_PATHS = 400  # up to this many, an integer program tries them all
_ANY_LINK = 0.2  # a slot on a link that is not yet congested is worth this part of the mean price


def groom(inputs: Inputs, settings: Settings) -> VirtualTopology:
    """Choose the flow paths at the horizon, and give the traffic of the optical run that is to carry them."""
    design = _TopologySearch(inputs, settings)
    if settings.objective == "cost":
        found = _Trial(design.at_least_cost(), settings.gbps_per_unit or 1.0)
    else:
        found = design.for_most_throughput()
    commodities, flow_paths = design.commodities, found.flow_paths
    # A commodity with no flow path goes direct, so that the optical plan says what stops it.
    lost = np.setdiff1d(np.arange(commodities.count), flow_paths.served.commodity)
    flow_paths = flow_paths.served.then(commodities.direct().take(lost))
    flow_paths = flow_paths.take(np.argsort(flow_paths.commodity, kind="stable"))
    traffic, forecast = _hop_traffic(commodities, flow_paths, found.gbps_per_unit)
    return VirtualTopology(flow_paths, traffic, forecast, float(found.reserved_cost) * (1 - 1e-6))


class _Trial(NamedTuple):
    """A trial is the flow paths that were found for one scale of the traffic."""

    flow_paths: FlowPaths
    gbps_per_unit: float
    usage: float = 0.0  # of the fullest link, or of the budget
    reserved_cost: float = 0.0  # for the transit

    @property
    def fits(self) -> bool:
        return self.usage <= _OVERFULL

    @property
    def reach(self) -> float:
        """Return the scale, reduced in proportion if the trial overfills a link or the budget."""
        return self.gbps_per_unit / max(self.usage, 1.0)


class _TopologySearch:
    """This searches for the flow paths of least cost, or for those of most throughput."""

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.settings, self.commodities = settings, Commodities(inputs, settings)
        line_system = LineSystem(inputs, settings)
        self.search, self.graph = Search(self.commodities), LinkGraph(line_system)
        self.free_gbps = in_both_directions(lit_gbps(self.commodities, line_system))
        worst, lone = line_system.worst_case_noise, lone_noise(line_system)
        likely = worst if settings.margin == "excessive" else np.sqrt(lone * worst)
        self.hop_prices = HopPrices(self.commodities, self.graph, likely)
        self.is_safe: Any = np.isfinite(HopPrices(self.commodities, self.graph, worst).costs).any(axis=2, keepdims=True)
        self.optimistic = HopPrices(self.commodities, self.graph, lone)
        self.even_price = np.ones(len(line_system.grid.cable))
        most_slots = line_system.power.slot_limits().sum(axis=1).max()
        self.is_narrow = most_slots <= _NARROW_CHANNELS * np.median(line_system.modes.slots)
        self.full = 1.0 if self.is_narrow else _FULL
        self.slot_hops = self._charges(self.even_price, 0.0)  # [hop, protected, rate], over all of its links
        self.costs = self._charges(0 * self.even_price, 1.0)  # the same in money
        self.no_paths = self.commodities.direct().take(np.zeros(0, dtype=np.int64))

    def _charges(self, link_price: Array, cost_weight: float) -> Array:
        """Return a connection's charge by [hop, protected, rate], which is higher where reach is in doubt."""
        charges = self.hop_prices.charges(link_price, cost_weight)
        if self.is_safe[:, self.hop_prices.kinds].all():
            return charges
        return np.where(self.is_safe, charges, _RISKY * self.optimistic.charges(link_price, cost_weight))

    def _offers(self, charges: Array) -> Offers:
        """Offer each hop the rates that are charged less than the next faster one.

        A small charge is added to all, so that even a connection that costs nothing is not taken without need.
        """
        charges = charges + 1e-6 * (charges[np.isfinite(charges)].max(initial=0.0) or 1.0)
        by_function = charges.reshape(-1, charges.shape[2])
        faster = np.column_stack([np.full(len(by_function), np.inf), by_function[:, :-1]])
        function, rate = (own.copy() for own in np.nonzero(by_function < faster))
        return Offers(function, self.hop_prices.rates[rate], by_function[function, rate])

    def _step_costs(self, charges: Array) -> StepCosts:
        found: StepCosts = step_costs_of(self.free_gbps.ravel(), self._offers(charges), True)
        return found

    def _bought(self, flow_paths: FlowPaths, charges: Array) -> Array:
        """Estimate how many connections these flow paths take, by [hop, protected, rate].

        Each hop repeats the rate with the least charge for a Gb/s, and takes one more connection for the rest.
        """
        rates, loads_gbps = self.hop_prices.rates, self.commodities.loads_gbps(flow_paths)
        need_gbps, bought = loads_gbps - self.free_gbps, np.zeros(charges.shape)
        hop, protected = np.nonzero((need_gbps > 1e-7) & np.isfinite(charges).any(axis=2))
        need_gbps, own = need_gbps[hop, protected], charges[hop, protected]
        bulk = (own / rates).argmin(axis=1)
        repeats = np.ceil(need_gbps / rates[bulk] - 1e-9) - 1
        rest = np.where(rates >= (need_gbps - repeats * rates[bulk])[:, None] - 1e-6, own, np.inf)
        bought[hop, protected, bulk] += repeats
        bought[hop, protected, len(rates) - 1 - rest[:, ::-1].argmin(axis=1)] += 1
        return bought

    def _congestion(self, bought: Array) -> tuple[float, Array]:
        """Return how full these connections would make the fullest link, and the link prices."""
        commodities, graph, (hop, protected) = self.commodities, self.graph, np.nonzero(bought.any(axis=2))
        slots, weight = np.zeros(bought.shape[:2]), graph.weights(self.even_price)
        ends = commodities.hop_source[hop], commodities.hop_target[hop]
        links = graph.lightest(weight, *ends).lengths
        links[protected > 0] = sum(own.lengths for own in graph.disjoint(weight, *(end[protected > 0] for end in ends)))
        slots[hop, protected] = _total(bought[hop, protected], self.slot_hops[hop, protected], 1) / np.maximum(links, 1)
        return congestion(commodities, graph, slots)

    def _horizon_gbps(self, gbps_per_unit: float) -> Array:
        """Return the Gb/s of each row of the traffic at this scale, rounded up to whole client signals."""
        return taken_gbps(self.commodities.inputs.traffic.demand * gbps_per_unit, self.commodities.client_gbps)

    def _program(self, known: FlowPaths, row_gbps: Array, offers: Offers | None = None) -> FlowProgram | None:
        """Build the MILP for the commodities that are served, or return None unless the problem is tiny.

        With no `offers`, it routes the connections too, within each link's slots.
        """
        if (flow_paths := every_flow_path(self.commodities, np.unique(known.served.commodity), _TINY_PATHS)) is None:
            return None
        if offers:
            return FlowProgram(self.commodities, flow_paths, row_gbps, self.free_gbps, offers, None)
        routed = routed_offers(self.commodities, self.graph, self.graph.line_system.worst_case_noise)
        return FlowProgram(self.commodities, flow_paths, row_gbps, self.free_gbps, *routed)

    def _cost(self, flow_paths: FlowPaths, row_gbps: Array, step_costs: StepCosts) -> float:
        loads_gbps = self.commodities.loads_gbps(flow_paths).tolist()
        connections = sum(cover(step_costs, hop, *gbps)[0] for hop, gbps in enumerate(loads_gbps))
        return float(connections + self.commodities.transit_cost(flow_paths, row_gbps))

    def _cheaper(self, known: FlowPaths, program: FlowProgram, step_costs: StepCosts) -> FlowPaths:
        """Return the program's flow paths if they serve the same commodities for less, and else the known ones."""
        if (found := program.cheapest(known_cost := self._cost(known, program.row_gbps, step_costs))) is None:
            return known
        found = self.commodities.rescaled(found, program.commodity_gbps)
        serves_them = np.isin(known.served.commodity, found.served.commodity).all()
        return found if serves_them and self._cost(found, program.row_gbps, step_costs) < known_cost else known

    def at_least_cost(self) -> FlowPaths:
        """Find the cheapest flow paths. While they would overfill a link, charge more for spectrum and search again."""
        row_gbps = self._horizon_gbps(self.settings.gbps_per_unit or 1.0)
        costs, transit_price = self.costs, self.commodities.prices.transit_per_gbps
        step_costs = self._step_costs(costs)
        flow_paths = self.search.improved(self.no_paths, row_gbps, step_costs, transit_price, 1.0)
        if program := self._program(flow_paths, row_gbps, self._offers(costs)):
            flow_paths = self._cheaper(flow_paths, program, step_costs)
        fullness, price = self._congestion(bought := self._bought(flow_paths, costs))
        cost_of_slot = (_total(bought, costs) or bought.sum()) / max(_total(bought, self.slot_hops), 1.0)
        tried, prices = [(fullness, flow_paths)], [price]
        program = self._program(flow_paths, row_gbps) if fullness > _FULL else None
        if program and (fitting := program.cheapest(self._cost(flow_paths, row_gbps, step_costs))):
            return fitting
        for weight in _SPECTRUM_WEIGHTS:
            if fullness <= self.full:
                break
            charges = self._charges(weight * cost_of_slot * (np.mean(prices, axis=0) + _ANY_LINK), 1.0)
            flow_paths = self.search.improved(flow_paths, row_gbps, self._step_costs(charges), transit_price, 0.25)
            fullness, price = self._congestion(self._bought(flow_paths, charges))
            tried.append((fullness, flow_paths))
            prices.append(price)
        return min(tried, key=lambda each: each[0])[1]

    def for_most_throughput(self) -> _Trial:
        """Find the scale and the flow paths that about fill the network, or spend the budget."""
        trials = self._trials()
        best = max(trials, key=lambda each: (each.fits, each.reach if each.fits else -each.usage))
        row_gbps = self.commodities.inputs.traffic.demand * best.gbps_per_unit
        if (program := self._program(best.flow_paths, row_gbps)) and (found := program.most(self.settings.budget)):
            flow_paths, gbps_per_unit = found[0], found[1] * best.gbps_per_unit * (1 - 1e-8)
            if not best.fits or gbps_per_unit >= _FULL * best.reach:
                row_gbps = self._horizon_gbps(gbps_per_unit)
                flow_paths = self.commodities.rescaled(flow_paths, self.commodities.gbps(row_gbps))
                return _Trial(flow_paths, gbps_per_unit, 1.0, self.commodities.transit_cost(flow_paths, row_gbps))
        return best

    def _trials(self) -> list[_Trial]:
        """Search repeatedly, at a scale and at link prices that follow from the last trial. The latest comes first."""
        budget, trials, prices = self.settings.budget, list[_Trial](), [self.even_price]
        flow_paths, gbps_per_unit, cost_weight = self.no_paths, self._first_scale(), 0.0
        for turn in range(_NARROW_ROUNDS if self.is_narrow else _MOST_ROUNDS):
            charges = self._charges(np.mean(prices, axis=0) + _ANY_LINK, cost_weight)
            row_gbps = self._horizon_gbps(gbps_per_unit)
            transit_price = cost_weight * self.commodities.prices.transit_per_gbps
            flow_paths = self.search.improved(flow_paths, row_gbps, self._step_costs(charges), transit_price, 0.25)
            fullness, price = self._congestion(bought := self._bought(flow_paths, charges))
            usage, reserved = fullness / self.full, 0.0
            if budget is not None:
                connections_cost = float(_total(bought, self.costs))
                transit_cost = self.commodities.transit_cost(flow_paths, row_gbps)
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
        """Estimate the Gb/s in a unit of traffic that would fit if every commodity went direct, on full connections."""
        commodities, modes = self.commodities, self.graph.line_system.modes
        slots_per_gbps = float(np.median(modes.slots / modes.bitrate_gbps))
        slots = commodities.direct_loads_gbps(commodities.inputs.traffic.demand) * slots_per_gbps
        return _FULL / (congestion(commodities, self.graph, slots)[0] or 1.0)


def _total(bought: Array, charges: Array, axis: int | None = None) -> Array:
    """Add up the charges of what is bought, ignoring the infinite charges of what is not."""
    return (bought * np.where(bought > 0, charges, 0.0)).sum(axis=axis)


def _hop_traffic(
    commodities: Commodities, flow_paths: FlowPaths, gbps_per_unit: float
) -> tuple[Traffic, Forecast | None]:
    """Build a traffic table with a row for each hop and kind of protection. Demands with rules keep their rows."""
    inputs, settings, traffic = commodities.inputs, commodities.settings, commodities.inputs.traffic
    yearly_gbps = taken_gbps(inputs.demand_by_year * gbps_per_unit, commodities.client_gbps)
    ruled = np.flatnonzero(traffic.rules != "")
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
