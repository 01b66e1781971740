"""Proves a lower bound on the cost (the floor) and an upper bound on the throughput (the ceiling) of groomed plans.

Like the bounds of direct plans, they take each lightpath to be alone on its fibres. Both rest on weak duality. Give
each hop (two nodes that a connection could join) a price for a Gb/s that is no more than any of its connections pays.
Then no plan pays less than its commodities (the like demands of a node pair) would, each on its cheapest flow path at
these prices. For the floor the prices are money, and two counting arguments may raise it. For the ceiling they are
prices of slots, and what is paid cannot exceed the worth of all slots.

Each bound is worked out for two kinds of traffic: all demands (kind 0), and the protected ones alone (kind 1).
"""

from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from jesm.base.arrays import Array
from jesm.costs.bill import rounded
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.limits.ceiling import in_cost_steps
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.impairments import lone_noise
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.spectrum import HopPrices, congestion, lit_gbps

_PRICE_TURNS, _BUDGET_TURNS = 12, 16


class GroomedLimits:
    """This works out both bounds for one network. With `any_psd` they hold whatever the launch power."""

    def __init__(self, commodities: Commodities, line_system: LineSystem, any_psd: bool = False) -> None:
        self.commodities, self.line_system, self.graph = commodities, line_system, LinkGraph(line_system)
        self.hop_prices = HopPrices(commodities, self.graph, lone_noise(line_system, any_psd))
        self.kinds = self.hop_prices.kinds.tolist()
        self._slots = line_system.grid.possible.sum(axis=1) + line_system.more_pairs * line_system.empty_slots.sum(
            axis=1
        )
        # This is by [hop, kind]. Protected capacity counts for both kinds.
        self.lit_gbps = lit_gbps(commodities, line_system)[..., ::-1].cumsum(axis=2)[..., ::-1].max(axis=0)

    @cached_property
    def have_a_path(self) -> Array:
        """Tell for each row of the traffic whether it has a flow path. If not, no plan can carry any of it."""
        is_open = np.isfinite(self.hop_prices.costs).any(axis=2) | (self.lit_gbps > 0)
        return self.commodities.have_a_path(is_open)[self.commodities.of_row]

    def _counted(self, row_gbps: Array, kind: int) -> Array:
        """Return the Gb/s that each commodity of this kind counts for.

        Between two nodes only the busier direction counts, since the other may use the same connections.
        """
        commodities = self.commodities
        gbps = commodities.by_direction(row_gbps) * (commodities.protected >= kind)[:, None]
        is_back = np.bincount(commodities.own_hop, gbps[:, 1] - gbps[:, 0]) > 0
        return np.where(is_back[commodities.own_hop], gbps[:, 1], gbps[:, 0])

    def _for_a_gbps(self, charges: Array, kind: int) -> Array:
        """Return each hop's least charge for a Gb/s. A hop that has only lit connections is free."""
        price = (charges[:, kind] / self.hop_prices.rates).min(axis=1)
        return np.where(np.isinf(price) & (self.lit_gbps[:, kind] > 0), 0.0, price)

    def _lit_worth(self, price: Array, kind: int) -> float:
        """Return what the capacity that is already lit is worth at these hop prices."""
        lit_gbps = self.lit_gbps[:, kind]
        return float(price[lit_gbps > 0] @ lit_gbps[lit_gbps > 0])

    def floor(self, row_gbps: Array) -> float:
        """Return a cost that no valid plan which carries this traffic can undercut."""
        best = 0.0
        for kind in self.kinds:
            gbps = self._counted(row_gbps, kind)
            found = minimize_scalar(
                lambda part, *arguments: -self._floor_by_hops(part, *arguments),
                bounds=(0, 1),
                args=(gbps, kind),
                options={"maxiter": _PRICE_TURNS},
            )
            at_the_ends = [self._floor_by_hops(part, gbps, kind) for part in (0.0, 1.0)]
            best = max(
                best, -found.fun, *at_the_ends, self._floor_by_nodes(row_gbps, kind), self._floor_by_joins(gbps, kind)
            )
        if not self.commodities.prices.transit_per_gbps:
            best = in_cost_steps(best, self.line_system)
        return float(f"{max(0.0, best):.12g}")

    def over_the_years(self, floors: Array, discounts: Array) -> float:
        """Turn the rising floors of the years into one of the bill, with each year's spending weighted like this."""
        weights = self.line_system.prices.weights(discounts)
        if self.commodities.prices.transit_per_gbps:  # transit has no yearly cost
            weights = np.minimum(weights, discounts)
        return rounded(np.diff(floors, prepend=0.0) @ weights)

    def _floor_by_hops(self, part: float, commodity_gbps: Array, kind: int) -> float:
        """Bound the cost by Lagrangian relaxation, with each hop priced at this part of its least cost for a Gb/s.

        Each connection then pays the rest of its cost, however full it is. A pair's own traffic is either on such
        connections of its own hop, or pays for a flow path through grooming sites.
        """
        commodities, rates, costs = self.commodities, self.hop_prices.rates, self.hop_prices.costs[:, kind]
        full_price, count = self._for_a_gbps(self.hop_prices.costs, kind), len(commodities.hop_source)
        is_open = np.isfinite(full_price)
        price = part * np.where(is_open, full_price, 0.0)
        around = commodities.through_sites(np.where(is_open, price, np.inf), commodities.prices.transit_per_gbps)
        gbps, detour = np.bincount(commodities.own_hop, commodity_gbps, count), np.full(count, np.inf)
        np.minimum.at(detour, commodities.own_hop[commodity_gbps > 0], around[commodity_gbps > 0])
        bound_gbps = np.bincount(commodities.own_hop, commodity_gbps * np.isinf(around), count)
        rest, lit = (costs - price[:, None] * rates).min(axis=1), self.lit_gbps[:, kind]
        fastest = np.where(np.isfinite(costs), rates, rates.min()).max(axis=1)
        fewest, most = (np.ceil(np.maximum(own - lit, 0.0) / fastest - 1e-7) for own in (bound_gbps, gbps))
        least = np.full(count, np.inf)
        for connections in (fewest, np.maximum(most - 1, fewest), most):
            direct_gbps = np.where(detour > price, np.minimum(gbps, lit + connections * fastest), bound_gbps)
            others_gbps = gbps - direct_gbps
            paid = connections * np.where(connections > 0, rest, 0.0) + price * direct_gbps
            least = np.minimum(least, paid + others_gbps * np.where(others_gbps > 1e-7 * fastest, detour, 0.0))
        return float(least[np.isfinite(least)].sum()) - self._lit_worth(price, kind)

    def _floor_by_nodes(self, row_gbps: Array, kind: int) -> float:
        """Bound the cost by the whole connections that each node needs for what it sends, and for what it receives."""
        commodities, traffic, costs = self.commodities, self.commodities.inputs.traffic, self.hop_prices.costs[:, kind]
        row_gbps, nodes = row_gbps * (commodities.protected[commodities.of_row] >= kind), len(commodities.hop)
        fastest = np.where(np.isfinite(costs), self.hop_prices.rates, 0.0).max(axis=1)
        cheapest, price = costs.min(axis=1), (costs / self.hop_prices.rates).min(axis=1)
        floors = np.zeros((2, nodes))
        for side, (ends, hops) in enumerate([(traffic.source, commodities.hop), (traffic.target, commodities.hop.T)]):
            for node, gbps in enumerate(np.bincount(ends, row_gbps).tolist()):
                own = hops[node][hops[node] >= 0]
                if (gbps := gbps - self.lit_gbps[own, kind].sum()) > 1e-6 and fastest[own].any():
                    whole = np.ceil(gbps / fastest[own].max() - 1e-7)
                    floors[side, node] = max(whole * cheapest[own].min(), gbps * price[own].min())
        return float(floors.max(axis=0).sum() / 2 if commodities.settings.bidirectional else floors.sum(axis=1).max())

    def _floor_by_joins(self, commodity_gbps: Array, kind: int) -> float:
        """Bound the cost by connectivity: demands join nodes into groups, and a new connection joins at most two."""
        commodities, is_lit, costs = self.commodities, self.lit_gbps[:, kind] > 0, self.hop_prices.costs[:, kind]

        def groups(hops: Array) -> int:
            ends = commodities.hop_source[hops], commodities.hop_target[hops]
            links = coo_array((np.ones(len(hops)), ends), commodities.hop.shape)
            return int(connected_components(links, directed=False)[0])

        lit_hops = np.flatnonzero(is_lit)
        joins = groups(lit_hops) - groups(np.append(lit_hops, commodities.own_hop[commodity_gbps > 0]))
        return float(joins * costs.min()) if joins else 0.0

    def ceiling_gbps(self, row_share: Array, loads_gbps: Array) -> float:
        """Return a throughput that no valid plan can exceed, if each row of the traffic gets this share.

        `loads_gbps[hop, protected]` only serves to find link prices. Under a budget, bisection on the floor lowers the
        bound.
        """
        commodities, settings = self.commodities, self.commodities.settings
        slots = self._slots
        is_cable = self.graph.usable & (self.line_system.grid.cable == np.arange(len(slots)))
        prices = [is_cable.astype(float)]
        for own in (commodities.direct_loads_gbps(row_share), loads_gbps):
            price = congestion(commodities, self.graph, own)[1]
            prices += [price, price * (price > 0.2 * price.max())]
        most_gbps = min(
            self._most_within(price @ slots, self.hop_prices.charges(price, 0.0), row_share) for price in prices
        )
        affordable_gbps = 0.0
        for _ in range(0 if settings.budget is None else _BUDGET_TURNS):
            trial_gbps = (affordable_gbps + most_gbps) / 2
            if self.floor(trial_gbps * row_share) > (settings.budget or 0.0) * (1 + 1e-8):
                most_gbps = trial_gbps
            else:
                affordable_gbps = trial_gbps
        return round(most_gbps * (1 + 1e-9), 6)

    def _most_within(self, worth: float, charges: Array, row_share: Array) -> float:
        """Return the most Gb/s whose charges fit within this worth of slots, and that of the lit capacity."""
        most_gbps = np.inf
        for kind in self.kinds:
            price, share = self._for_a_gbps(charges, kind).clip(min=0.0), self._counted(row_share, kind)
            path_price = np.minimum(price[self.commodities.own_hop], self.commodities.through_sites(price))
            if (paid := float(share[share > 0] @ path_price[share > 0])) > 0:
                most_gbps = min(most_gbps, (worth + self._lit_worth(price, kind)) / paid)
        all_gbps = self._slots.sum() * self.hop_prices.rates[0] + 2 * self.lit_gbps[:, 0].sum()
        return float(min(most_gbps, all_gbps))
