"""Prove limits that hold on all routes, by Lagrangian relaxation: a ceiling on throughput and a floor on cost.

The link capacities are relaxed into a price for each slot of each link. Each pair of nodes is then charged for its
cheapest cover, a set of connections whose rates add up to its demand, on the cheapest of all routes that each mode
reaches on. At first every lightpath is taken to be alone on its fibres, so it has the least possible noise. The
constraints on cross-channel interference (XCI) of interference.py are then priced too, and the tighter limit is kept.

Any prices give a valid limit; the routes at hand only serve to find good ones. The ceiling's prices come from the count
model (whole connections under link capacities) with column generation, and the floor's from subgradient steps.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, common_divisor
from jesm.model.routes import Routes
from jesm.optimise.candidates import connections
from jesm.optimise.case import Case
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.limits.build_floor import BuildFloor
from jesm.optimise.limits.interference import Interference, why_not_counted
from jesm.optimise.limits.interference_model import InterferenceModel
from jesm.optimise.provisioning.counts import CountModel, cells_of
from jesm.optimise.provisioning.counts.covers import Covers
from jesm.optimise.provisioning.fast.throughput import tight_bound
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.optimise.records import Candidates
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
_MOST_XCI_LINKS = 1.5e5  # summed over the candidates. Past this, counting XCI would take too much of a run's time.
_COUNTED = "any plan, with the interference between lightpaths counted"


class Throughput(NamedTuple):
    gbps: float
    scope: str  # what it holds for, and whether it counts XCI


def alone_since(reason: str) -> str:
    """Word the scope of a ceiling that counts no XCI."""
    return f"any plan. It takes each lightpath to be alone on its fibres, since {reason}"


def in_cost_steps(floor: float, line_system: LineSystem) -> float:
    """Round a cost floor up to a multiple of the common divisor of the prices that it adds up, if they have one."""
    costs = np.concatenate([line_system.modes.least_price, line_system.modes.ends_price, [line_system.switch_price]])
    step = common_divisor(costs) if costs.max() < 1e9 else 0.0
    if step and np.allclose(costs / step, np.round(costs / step), rtol=0, atol=1e-9):
        return float(step * np.ceil(floor / step * (1 - 1e-12) - 1e-6))
    return floor


class Ceiling:
    """This computes the throughput ceiling and the cost floor of one planning problem."""

    def __init__(self, case: Case, any_psd: bool = False) -> None:
        """With `any_psd`, the limits hold at any launch power, and not only at those that the settings allow."""
        self.case, self.line_system, pairs = case, case.line_system, case.pairs
        self.graph, self.any_psd = LinkGraph(case.line_system), any_psd
        self.impairments = Impairments(self.graph, lone_noise(case.line_system, any_psd))
        self.connection_prices = ConnectionPrices(self.impairments, pairs.source, pairs.target, pairs.protected)
        self.sites, self.rates = self.connection_prices.sites, self.connection_prices.rates
        self.covers = Covers(
            pairs.demand, np.repeat(np.arange(pairs.count), len(self.rates)), np.tile(self.rates, pairs.count)
        )
        self.cell = int(np.gcd.reduce(case.modes.slots))
        cells = cells_of(case.grid.possible, case.band.edges, self.cell)
        more = cells_of(self.line_system.empty_slots, case.band.edges, self.cell) * self.line_system.more_pairs[:, None]
        self.slots = (cells + more).ravel() * self.cell

    def _charges(self, price: Array, cost_weight: float) -> tuple[Array, Cheapest]:
        charges, cheapest = self.connection_prices.charges(price, cost_weight)
        return charges.ravel(), cheapest

    @cached_property
    def _interference(self) -> Interference:
        return Interference.of(self.impairments)

    def _why_no_xci(self, problem: Problem) -> str:
        if self.any_psd:
            return "it must hold at any launch power"
        if self.case.settings.switches:
            return "the bound on interference does not cover protection by a switch"
        if self.line_system.more_pairs.any():
            return "more fibres may be added"
        if reason := why_not_counted(self.line_system):
            return reason
        is_large = len(problem.parts.links.values) > _MOST_XCI_LINKS * self.case.settings.effort
        return "counting their interference in a network this large needs a higher effort" if is_large else ""

    def _xci_charges(self, model: InterferenceModel, price: Array, cost_weight: float) -> tuple[Array, Cheapest, float]:
        """Return the charges and the cheapest paths at this model's prices, and what all constraints are worth."""
        (slot_price, xci_price), prices = model.split(price), self.connection_prices
        cheapest = self._interference.cheapest(prices.pricing, prices.sources, slot_price, xci_price)
        worth = slot_price @ self.slots + xci_price @ self._interference.offset.ravel()
        charges = prices.charges_of(cheapest, slot_price, cost_weight).ravel()
        if np.isnan(charges).any() or np.isnan(worth):  # an overflow must not pass for a proof
            charges, worth = np.zeros(len(charges)), 0.0
        return charges, cheapest, float(worth)

    def _candidates(self, case: Case) -> Candidates:
        return connections(case, self.impairments.usable(case.segments.directions[0]))

    def _problem(self, case: Case) -> Problem:
        return Problem.of(case, self._candidates(case))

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

    def throughput(self, price: Array | None = None) -> Throughput:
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
            bound = tight_bound(problem := self._problem(case), price, least_gain=0.0)
            price = bound.link_price
            charges, cheapest = self._charges(price, 0.0)
            at_these = covers.most_within(charges, float(price @ self.slots), ceiling)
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
        reason = self._why_no_xci(problem)
        if not reason and ceiling and len(problem.pair):
            with_xci = self._with_xci(case, bound.link_price, ceiling)
            if with_xci < ceiling * (1 - 1e-8):
                return Throughput(round(with_xci, 6), _COUNTED)
        return Throughput(round(ceiling, 6), alone_since(reason or "counting their interference proved no more"))

    def _with_xci(self, case: Case, link_price: Array, ceiling: float) -> float:
        """Lower the ceiling by pricing the XCI constraints too, with further rounds of column generation."""
        price = np.tile(link_price, 2) / 2
        for _ in range(max(1, round(_ROUNDS * case.settings.effort**0.5))):
            model = InterferenceModel(case, self.impairments, self._interference, ceiling)
            if (bound := model.bound(price)).gbps >= ceiling * (1 - 1e-8):
                break
            bound = model.bound(bound.link_price, least_gain=0.0)
            charges, cheapest, worth = self._xci_charges(model, price := bound.link_price, 0.0)
            ceiling = self.covers.most_within(charges, worth, ceiling)
            if ceiling <= bound.gbps * (1 + _CLOSE):
                break
            routes = merged(self.graph, case.options, self._wanted_routes(charges, cheapest, ceiling))
            if len(routes.source) == len(case.options.source):
                break
            case = Case(case.inputs, routes, case.settings, self.line_system, case.pairs)
        return ceiling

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
        least = self._charges(np.zeros(len(self.slots)), 1.0)[0]
        if ((known_cost and len(self.sites)) or self.case.pairs.protected.any()) and not self.case.settings.switches:
            search, pairs = ConnectionSearch(self.impairments, self.case.modes.least_price), self.case.pairs
            ends = self.connection_prices.ends_price
            least = (
                search.covers(pairs, need_gbps, self.rates, least.reshape(pairs.count, -1) - ends)[0] + ends
            ).ravel()
        separately = sum(self.covers.cheapest(least, self.covers.units(part)).spent for part in separate_gbps)
        floor = np.maximum(self.covers.cheapest(least, need).spent, separately).sum()
        floor = in_cost_steps(floor, self.line_system)
        if known_cost and floor < known_cost and not self.line_system.more_pairs.any():
            for charges, worth in self._scarcity_charges(need_gbps, known_cost):
                spent = self.covers.cheapest(np.maximum(charges, least), need).spent.sum()
                floor = max(floor, in_cost_steps(spent - worth, self.line_system))
        total = discounted = floor
        if len(yearly_gbps) > 1:
            prices, undiscounted = self.case.prices, np.ones(len(yearly_gbps))
            discounted = self._over_the_years(least, yearly_gbps, floor, prices.weights())
            if (weights := prices.weights(undiscounted)) is not undiscounted:  # there are yearly costs
                total = self._over_the_years(least, yearly_gbps, floor, weights)
        if known_cost and (self.line_system.more_pairs.any() or self.case.inputs.network.links.may_be_built):
            with_builds = BuildFloor(self.case, self._candidates(self.case), self.connection_prices, yearly_gbps, least)
            total = max(total, with_builds.floor(np.ones(len(yearly_gbps))))
            discounted = max(discounted, with_builds.floor(self.case.prices.discounts))
        return float(f"{max(0.0, total):.12g}"), float(f"{max(0.0, discounted):.12g}")

    def _over_the_years(self, charges: Array, yearly_gbps: Array, last_floor: float, discounts: Array) -> float:
        """Bound the weighted cost by each year's own floor or by each pair's best purchases, whichever gives more."""
        floors = [self.covers.cheapest(charges, self.covers.units(own)).spent.sum() for own in yearly_gbps[:-1]]
        by_pair = 0.0
        for own, need_gbps in zip(charges.reshape(-1, len(self.rates)).tolist(), yearly_gbps.T, strict=True):
            offers = [Offer(rate, cost) for rate, cost in zip(self.rates.tolist(), own, strict=True) if cost < np.inf]
            by_pair += Requirement(need_gbps, discounts).cheapest(offers).least_cost
        return max(by_pair, float(np.diff([0.0, *floors, last_floor]) @ discounts))

    def _scarcity_charges(self, need_gbps: Array, known_cost: float) -> Iterator[tuple[Array, float]]:
        """Yield charges that may raise the floor, each with the worth of what they price: slots, and then XCI too."""
        model = CountModel(problem := self._problem(self.case))
        if (price := _scarcity_prices(model, need_gbps, known_cost)).any():
            yield self._charges(price / model.cell, 1.0)[0], float(price / model.cell @ self.slots)
        if len(problem.pair) and not self._why_no_xci(problem):
            with_xci = InterferenceModel(self.case, self.impairments, self._interference, None)
            price = _scarcity_prices(with_xci, need_gbps, known_cost)
            if with_xci.split(price)[1].any():
                charges, _, worth = self._xci_charges(with_xci, price, 1.0)
                yield charges, worth


def _scarcity_prices(model: CountModel, need_gbps: Array, known_cost: float) -> Array:
    """Find prices that raise the floor where the cheapest covers do not fit the model, by subgradient steps."""
    need = model.units(need_gbps) * (np.diff(model.pair_start) > 0)
    price = best_price = np.zeros(len(model.cells))
    best, step_size = -np.inf, 1.0
    for _ in range(_SUBGRADIENT_STEPS):
        spent, chosen, amount = model.cheapest(model.sorted.cost + model.priced(price + 1e-12), need)
        value, excess = spent.sum() - price @ model.cells, model.load_at(price, amount, chosen) - model.cells
        if value > best:
            best, best_price = value, price
        else:
            step_size *= 0.85
        excess[(price == 0) & (excess < 0)] = 0.0
        if not excess.any() or value >= known_cost:
            break
        price = np.maximum(price + step_size * (known_cost - value) * excess / (excess @ excess), 0.0)
    return best_price
