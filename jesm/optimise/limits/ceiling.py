"""Prove limits that hold on all routes, by Lagrangian relaxation: a ceiling on throughput and a floor on cost.

The link capacities are relaxed into a price for each slot of each link. Each pair of nodes is then charged for its
cheapest cover, a set of connections whose rates add up to its demand, on the cheapest of all routes that each mode
reaches on. Every lightpath is taken to be alone on its fibres, so it has the least possible noise.

Any prices give a valid limit; the routes at hand only serve to find good ones. The ceiling's prices come from the count
model (whole connections under link capacities) with column generation, and the floor's from subgradient steps.
"""

import numpy as np

from jesm.base.arrays import Array, common_divisor
from jesm.model.routes import Routes
from jesm.optimise.candidates import connections
from jesm.optimise.case import Case
from jesm.optimise.provisioning.counts import CountModel, cells_of
from jesm.optimise.provisioning.counts.covers import Covers
from jesm.optimise.provisioning.fast.throughput import tight_bound
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.optimise.routing.connection_prices import ConnectionPrices
from jesm.optimise.routing.connection_search import ConnectionSearch
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.impairments import Impairments, lone_noise
from jesm.optimise.routing.pool import merged, unprotected
from jesm.optimise.routing.pricing import Cheapest, link_prices
from jesm.optimise.routing.shortest import shortest_routes

_ROUNDS = 4  # of adding the cheapest routes, and pricing again. More tighten the ceiling where `routes` is small.
_CLOSE = 0.003  # no more rounds once the ceiling is this close to that of the routes at hand
_SUBGRADIENT_STEPS = 80
_ROUTES = 6  # added for a pair with rules


def in_cost_steps(floor: float, costs: Array) -> float:
    """Round a cost floor up to a multiple of the costs' common divisor, if they have one."""
    step = common_divisor(costs) if costs.max() < 1e9 else 0.0
    if step and np.allclose(costs / step, np.round(costs / step), rtol=0, atol=1e-9):
        return float(step * np.ceil(floor / step * (1 - 1e-12) - 1e-6))
    return floor


class Ceiling:
    """This computes the throughput ceiling and the cost floor of one planning problem."""

    def __init__(self, case: Case, any_psd: bool = False) -> None:
        """With `any_psd`, the limits hold at any launch power, and not only at those that the settings allow."""
        self.case, self.line_system, pairs = case, case.line_system, case.pairs
        self.graph = LinkGraph(case.line_system)
        self.impairments = Impairments(self.graph, lone_noise(case.line_system, any_psd))
        self.connection_prices = ConnectionPrices(self.impairments, pairs.source, pairs.target, pairs.protected)
        self.sites, self.rates = self.connection_prices.sites, self.connection_prices.rates
        self.covers = Covers(
            pairs.demand, np.repeat(np.arange(pairs.count), len(self.rates)), np.tile(self.rates, pairs.count)
        )
        self.cell = int(np.gcd.reduce(case.modes.slots))
        self.slots = cells_of(case.grid.possible, case.band.edges, self.cell).ravel() * self.cell

    def _charges(self, price: Array, cost_weight: float) -> tuple[Array, Cheapest]:
        charges, cheapest = self.connection_prices.charges(price, cost_weight)
        return charges.ravel(), cheapest

    def _problem(self, case: Case) -> Problem:
        usable = self.impairments.usable(case.segments.directions[0])
        return Problem.of(case, connections(case, usable))

    def _wanted_routes(self, charges: Array, cheapest: Cheapest, throughput_gbps: float) -> Routes:
        """Return the routes of the cheapest covers, for the pairs that are not protected."""
        pairs, modes = self.case.pairs, self.case.modes
        amount = self.covers.cheapest(charges, self.covers.need(throughput_gbps)).amounts(len(charges))
        pair, column = np.nonzero((amount.reshape(pairs.count, -1) > 0) & ~pairs.protected[:, None])
        place = np.searchsorted(self.connection_prices.sources, pairs.source[pair]), pairs.target[pair]
        paid = np.where(modes.bitrate_gbps >= self.rates[column, None], cheapest.price[place] * modes.slots, np.inf)
        label = cheapest.label[(*place, paid.argmin(axis=1))]
        pair, label = pair[label >= 0], label[label >= 0]
        return unprotected(pairs.source[pair], pairs.target[pair], cheapest.paths(label))

    def throughput_gbps(self, price: Array | None = None) -> float:
        """Return a throughput that no valid plan exceeds. `price` gives the link prices to start from."""
        case, settings, covers = self.case, self.case.settings, self.covers
        most_gbps = self.slots.sum() * self.rates[0]
        ceiling = float(case.pairs.demand.allows_gbps(np.full(case.pairs.count, most_gbps)).min())
        if settings.budget is not None:
            ceiling = covers.most_within(self._charges(np.zeros(len(self.slots)), 1.0)[0], settings.budget, ceiling)
        if case.inputs.traffic.is_named:  # their rules may have left a pair few routes, or the same one twice
            pairs = case.pairs
            ruled = np.intersect1d(pairs.of_row[case.inputs.traffic.rules != ""], np.flatnonzero(~pairs.protected))
            ends = pairs.source[ruled], pairs.target[ruled]
            more = [shortest_routes(self.graph, *ends, _ROUTES)[0]] if len(ruled) else []
            case = Case(case.inputs, merged(self.graph, case.options, *more), settings, self.line_system, pairs)
        for _ in range(max(1, round(_ROUNDS * settings.effort**0.5))):
            bound = tight_bound(self._problem(case), price)
            price = bound.link_price
            charges, cheapest = self._charges(price, 0.0)
            at_these = covers.most_within(charges, price @ self.slots, ceiling)
            ceiling = min(ceiling, at_these)
            if ceiling <= bound.gbps * (1 + _CLOSE):
                break
            routes = merged(self.graph, case.options, self._wanted_routes(charges, cheapest, at_these))
            if len(self.sites):  # with regenerators, nearly any route is in reach
                plain = np.flatnonzero(~case.pairs.protected)
                ends = case.pairs.source[plain], case.pairs.target[plain]
                weight = self.graph.weights(link_prices(self.line_system, price).min(axis=1) + 1e-12)
                routes = merged(self.graph, routes, unprotected(*ends, self.graph.lightest(weight, *ends)))
            if len(routes.source) == len(case.options.source):
                break
            case = Case(case.inputs, routes, settings, self.line_system, case.pairs)
        return round(ceiling, 6)

    def served_gbps(self) -> float:
        """Return the most of the last year's demand that a valid plan can serve.

        Every pair that some mode reaches counts in full.
        """
        charges = self._charges(np.zeros(len(self.slots)), 0.0)[0].reshape(self.case.pairs.count, -1)
        capacity = np.where(np.isfinite(charges).any(axis=1), np.inf, 0.0)
        pairs = self.case.pairs.in_year(-1)
        return pairs.demand.throughput_gbps(capacity, pairs.total_gbps)

    def cost(self, yearly_gbps: Array, separate_gbps: list[Array], known_cost: float | None) -> tuple[float, float]:
        """Return floors on the total and on the discounted cost of any valid plan with this capacity, by [year, pair].

        `separate_gbps` are portions of the last year's capacity, if any, that each take connections of their own. Given
        the `known_cost` of one such plan, the floor also counts what the lack of spectrum adds, which is slower.
        """
        need = self.covers.units(need_gbps := yearly_gbps[-1])
        scarcity = self._scarcity_prices(need_gbps, known_cost) if known_cost else []
        least = self._charges(np.zeros(len(self.slots)), 1.0)[0]
        if (known_cost and len(self.sites)) or self.case.pairs.protected.any():
            search, pairs = ConnectionSearch(self.impairments, self.case.modes.price), self.case.pairs
            least = search.covers(pairs, need_gbps, self.rates, least.reshape(pairs.count, -1))[0].ravel()
        separately = sum(self.covers.cheapest(least, self.covers.units(part)).spent for part in separate_gbps)
        floor = np.maximum(self.covers.cheapest(least, need).spent, separately).sum()
        for price in scarcity:
            charges = np.maximum(self._charges(price, 1.0)[0], least)
            floor = max(floor, self.covers.cheapest(charges, need).spent.sum() - price @ self.slots)
        floor = in_cost_steps(floor, self.case.modes.price)
        discounted = self._discounted(least, yearly_gbps, floor) if len(yearly_gbps) > 1 else floor
        return float(f"{max(0.0, floor):.12g}"), float(f"{max(0.0, discounted):.12g}")

    def _discounted(self, charges: Array, yearly_gbps: Array, last_floor: float) -> float:
        """Bound the discounted cost by each year's own floor or by each pair's best purchases, whichever gives more."""
        discounts = self.case.prices.discounts
        floors = [self.covers.cheapest(charges, self.covers.units(own)).spent.sum() for own in yearly_gbps[:-1]]
        by_pair = 0.0
        for own, need_gbps in zip(charges.reshape(-1, len(self.rates)).tolist(), yearly_gbps.T, strict=True):
            offers = [Offer(rate, cost) for rate, cost in zip(self.rates.tolist(), own, strict=True) if cost < np.inf]
            by_pair += Requirement(need_gbps, discounts).cheapest(offers).least_cost
        return max(by_pair, float(np.diff([0.0, *floors, last_floor]) @ discounts))

    def _scarcity_prices(self, need_gbps: Array, known_cost: float) -> list[Array]:
        """Find slot prices that raise the floor where the cheapest covers do not fit, by subgradient steps."""
        model = CountModel(self._problem(self.case))
        need = model.units(need_gbps) * (np.diff(model.pair_start) > 0)
        price = best_price = np.zeros(len(model.cells))
        best, step_size = -np.inf, 1.0
        for _ in range(_SUBGRADIENT_STEPS):
            spent, chosen, amount = model.cheapest(model.sorted.cost + model.priced(price + 1e-12), need)
            value, excess = spent.sum() - price @ model.cells, model.load(amount, chosen) - model.cells
            if value > best:
                best, best_price = value, price
            else:
                step_size *= 0.85
            excess[(price == 0) & (excess < 0)] = 0.0
            if not excess.any() or value >= known_cost:
                break
            price = np.maximum(price + step_size * (known_cost - value) * excess / (excess @ excess), 0.0)
        return [best_price / model.cell] if best_price.any() else []
