"""Assigns flows to the connections that an optical plan really has, and finds the connections that they leave idle.

This is a multi-commodity flow problem with fixed charges: a connection is paid for once any flow uses it. Demands with
routing rules are served first, on the connections that name them. The simulated annealing of `search` then routes the
others, from the flow paths that it is given. For the least cost it runs year by year. For the most throughput the
traffic is scaled up by bisection, with a linear program (an integer one for whole client signals) to split the flows.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array
from jesm.model.clients import taken_gbps
from jesm.model.design import Flows
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.installed import InstalledCapacity
from jesm.planning.grooming.program import NO_OFFERS, FlowProgram, every_flow_path
from jesm.planning.grooming.search import Search
from jesm.planning.grooming.steady import steadied
from jesm.planning.grooming.step_costs import SLACK_GBPS
from jesm.planning.runs import FlowPaths

_SHARE = 0.25  # the part of the search's work that is spent here, for all years together
_FAILURES, _TRIALS = 7, 60  # the search for the throughput ends after so many of either
_FIRST_STEP = 0.03
_MOST_PATHS = 50_000


@dataclass(frozen=True)
class _YearFlows:
    """This is one year's traffic, assigned to connections."""

    flow_paths: FlowPaths
    row_gbps: Array  # what was asked. For a demand with rules, what it got.
    owned: Array  # marks the connections that are paid for by this year
    room_gbps: Array  # by [hop, protected]: what those hold beside the demands with rules
    is_whole: bool  # all that was asked is served
    cost: float  # of all that is owned, and of the transit


class FlowFit:
    """The two searches of this class return each connection's year, and the flows.

    An idle connection gets a year past the last. With `keeps_all`, every connection is lit in the year that the design
    gave it.
    """

    def __init__(self, commodities: Commodities, installed: InstalledCapacity, keeps_all: bool) -> None:
        self.commodities, self.installed, self.keeps_all = commodities, installed, keeps_all
        self.search, self.settings = Search(commodities), commodities.settings
        self.most_cost = np.inf if self.settings.budget is None else self.settings.budget
        self.has_rules, self.every = installed.layer.has_rules, np.ones(installed.count, dtype=bool)

    def _fitted(
        self,
        flow_paths: FlowPaths,
        row_gbps: Array,
        owned: Array,
        available: Array,
        share: float,
        enough_cost: float = 0.0,
    ) -> _YearFlows:
        """Fit this traffic to the `owned` connections, and to the cheapest of the other `available` ones.

        `share` is the part of the search's work to spend. It stops early if all is served for `enough_cost`.
        """
        installed, price = self.installed, self.commodities.prices.transit_per_gbps
        given_gbps, left_gbps, owned = installed.for_rules(row_gbps, owned, available)
        step_costs = installed.step_costs(installed.room_gbps(left_gbps, owned), available & ~owned)
        enough_cost -= installed.cost[owned].sum()
        flow_paths = self.search.improved(flow_paths, row_gbps * ~self.has_rules, step_costs, price, share, enough_cost)
        owned = owned | installed.bought(flow_paths, step_costs, available & ~owned)
        is_whole = bool(flow_paths.nodes.lengths.all() and (given_gbps >= row_gbps * (1 - 1e-11))[self.has_rules].all())
        cost = installed.cost[owned].sum() + self.commodities.transit_cost(flow_paths, row_gbps)
        row_gbps, room_gbps = np.where(self.has_rules, given_gbps, row_gbps), installed.room_gbps(left_gbps, owned)
        return _YearFlows(flow_paths, row_gbps, owned, room_gbps, is_whole, cost)

    def at_least_cost(self, flow_paths: FlowPaths) -> tuple[Array, Flows]:
        """Keep the connections that the peak traffic needs. Each year lights the cheapest of them that it needs."""
        inputs, installed, kept, none = self.commodities.inputs, self.installed, self.every, ~self.every
        yearly_gbps = taken_gbps(
            inputs.demand_by_year * (self.settings.gbps_per_unit or 1.0), self.commodities.client_gbps
        )
        if len(yearly_gbps) > 1 and not self.keeps_all:
            horizon = self._fitted(flow_paths, yearly_gbps.max(axis=0), none, kept, _SHARE)
            if horizon.is_whole:
                flow_paths, kept = horizon.flow_paths, horizon.owned
        years, owned = list[_YearFlows](), none
        for turn, row_gbps in enumerate(yearly_gbps):
            if self.keeps_all:
                owned = kept = installed.year <= turn
            years.append(self._fitted(flow_paths, row_gbps, owned, kept, _SHARE / len(yearly_gbps) ** 0.5))
            owned = years[-1].owned
        return self._result(years)

    def for_most_throughput(self, flow_paths: FlowPaths, kept_rows: Array, gbps_per_unit: float) -> tuple[Array, Flows]:
        """Raise the traffic's scale from this one, split the flows best by linear programming, and raise it again."""
        demand = self.commodities.inputs.traffic.demand * kept_rows
        if not demand.any():  # every scale would be served
            return self._result([])
        best, scale = self._raised(flow_paths, demand, gbps_per_unit, 0.0, np.inf)
        if split := self._best_split(best, demand * (scale or gbps_per_unit)):
            most = split[1] * (scale or gbps_per_unit) * (1 - 1e-10)
            better, higher = self._raised(split[0], demand, most, scale, most) if most > scale else (None, 0.0)
            best, scale = (better, higher) if better else (best, scale)
        if best is None:
            return self._result([])
        cheaper = self._served(best.flow_paths, demand * scale, _SHARE, 0.0)
        return self._result([cheaper if cheaper and cheaper.cost <= best.cost else best])

    def _served(self, start: FlowPaths, row_gbps: Array, share: float, enough_cost: float) -> _YearFlows | None:
        """Fit this traffic, and return None unless all of it is served within the budget."""
        owned = self.every & self.keeps_all
        fitted = self._fitted(
            start, taken_gbps(row_gbps, self.commodities.client_gbps), owned, self.every, share, enough_cost
        )
        return fitted if fitted.is_whole and fitted.cost <= self.most_cost * (1 + 1e-12) else None

    def _raised(
        self, flow_paths: FlowPaths, demand: Array, scale: float, low: float, high: float
    ) -> tuple[_YearFlows | None, float]:
        """Find the highest scale between `low` and `high` that is served, and its flows.

        The scale rises in ever longer steps, and by bisection once a step has failed.
        """
        best, step, failures = None, _FIRST_STEP, 0
        for _ in range(_TRIALS):
            if fitted := self._served(flow_paths, demand * scale, _SHARE / 2, self.most_cost * (1 + 1e-6)):
                best, flow_paths, low, step = fitted, fitted.flow_paths, scale, 2 * step
            else:
                high, failures = scale, failures + (low > 0)
            if failures == _FAILURES or high <= low * 1.001:
                break
            scale = min(low * (1 + step) if best else np.inf, (low + high) / 2) if low else high * 0.7
        return best, low

    def _best_split(self, known: _YearFlows | None, row_gbps: Array) -> tuple[FlowPaths, float] | None:
        """Return the split of the flows that carries the largest multiple of this traffic, and that multiple.

        The program has all flow paths if they are few, and else the known and the direct ones. Under a budget it has
        only the connections that the known flows use.
        """
        commodities, budget, installed = self.commodities, self.settings.budget, self.installed
        owned = known.owned if known and budget is not None else self.every
        flow_paths = every_flow_path(commodities, np.flatnonzero(commodities.gbps(row_gbps)), _MOST_PATHS)
        if flow_paths is None and known is not None:
            flow_paths = known.flow_paths.then(commodities.direct().take(np.flatnonzero(commodities.gbps(row_gbps))))
        if flow_paths is None or (known is None and budget is not None):
            return None
        program = FlowProgram(commodities, flow_paths, row_gbps, installed.whole_gbps(owned), NO_OFFERS, None)
        return program.most(None if budget is None else budget - installed.cost[owned].sum())

    def _result(self, years: list[_YearFlows]) -> tuple[Array, Flows]:
        """Return each connection's first year, which is the number of years that it is idle, and all flows."""
        idle_years = np.sum([~fitted.owned for fitted in years] or [self.every], axis=0)
        flows = Flows.of([flow for year, fitted in enumerate(years) for flow in self._flows(fitted, year)])
        if years and self.settings.grooms:
            room_gbps, hop_km = np.array([own.room_gbps for own in years]), self.installed.hop_km(years[-1].owned)
            flows = steadied(self.commodities, flows, room_gbps, hop_km)
        return idle_years, flows

    def _flows(self, fitted: _YearFlows, year: int) -> Iterator[tuple[int, int, float, list[int]]]:
        """Share each commodity's flow paths among its demands, in their order and for each direction by itself."""
        commodities, flow_paths = self.commodities, fitted.flow_paths.served
        waiting = defaultdict[tuple[int, int], deque[tuple[float, list[int]]]](deque)
        for flow_path, commodity in enumerate(flow_paths.commodity.tolist()):
            nodes = flow_paths.nodes.row(flow_path).tolist()
            waiting[commodity, 0].append((flow_paths.gbps[flow_path], nodes))
            waiting[commodity, 1].append((flow_paths.gbps[flow_path], nodes[::-1]))
        for row in np.flatnonzero(fitted.row_gbps).tolist():
            wanted_gbps, own = float(fitted.row_gbps[row]), waiting[commodities.of_row[row], commodities.direction[row]]
            if self.has_rules[row]:
                own = deque([(wanted_gbps, list(self.installed.layer.ends[row]))])
            least_gbps = min(SLACK_GBPS, 1e-11 * wanted_gbps)
            while own and wanted_gbps > least_gbps:
                gbps, nodes = own.popleft()
                yield row, year, float(min(gbps, wanted_gbps)), nodes
                if gbps - wanted_gbps > least_gbps:
                    own.appendleft((gbps - wanted_gbps, nodes))
                wanted_gbps -= gbps
