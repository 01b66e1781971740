"""The plans with flows that an optical run can be made into, and how good each is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.clients import taken_gbps
from jesm.model.findings import Shortfall
from jesm.optimise.case import measures
from jesm.optimise.explain.assumptions import dropped_pairs
from jesm.optimise.explain.shortfalls import shortfalls
from jesm.optimise.records import Lightpaths
from jesm.optimise.result import Run
from jesm.optimise.tabulate import lightpath_table
from jesm.planning.grooming.commodities import Commodities, FlowPaths
from jesm.planning.grooming.fit import Fit
from jesm.planning.grooming.installed import NOTHING_STATED
from jesm.verify.service import Service
from jesm.verify.service.flows import Flow, added_transit_gbps


@dataclass(frozen=True)
class Groomed:
    optical: "Optical"
    plan: Lightpaths
    flows: list[Flow]
    dropped: Array  # [row of the traffic]

    @cached_property
    def flowing_gbps(self) -> Array:
        """[year, row of the traffic]."""
        inputs = self.optical.commodities.inputs
        gbps, turn = np.zeros(inputs.demand_by_year.shape), {year: turn for turn, year in enumerate(inputs.years)}
        for flow in self.flows:
            gbps[turn[flow.year], flow.demand] += flow.gbps
        return gbps

    @cached_property
    def asked_gbps(self) -> Array:
        """[year, row]. Under the throughput objective, the largest multiple of the traffic that the flows carry."""
        inputs, settings = self.optical.commodities.inputs, self.optical.commodities.settings
        if settings.objective == "cost":
            return inputs.demand_by_year * (settings.gbps_per_unit or 1.0)
        allowed = (self.flowing_gbps / inputs.demand_by_year)[:, ~self.dropped]
        return inputs.demand_by_year * ~self.dropped * (allowed.min() if allowed.size else 0.0)

    @cached_property
    def short_gbps(self) -> Array:
        short_gbps = self.asked_gbps - self.flowing_gbps
        return np.where(short_gbps > 1e-9 * self.asked_gbps + 1e-8, short_gbps, 0.0)

    @property
    def throughput_gbps(self) -> float:
        return round(float((self.asked_gbps - self.short_gbps)[-1].sum()), 6)

    @cached_property
    def added_transit_gbps(self) -> Array:
        return np.array(added_transit_gbps(self.flows, self.optical.commodities.inputs.years))

    @cached_property
    def cost(self) -> Array:
        """[year]."""
        case, years = self.optical.case, len(self.added_transit_gbps)
        lightpaths = np.bincount(self.plan.year, case.modes.price[self.plan.mode], years)
        return lightpaths + case.settings.transit_cost_per_gbps * self.added_transit_gbps

    @cached_property
    def min_q_db(self) -> list[float | None]:
        return [own.outcome.min_q_db for own in self._by_year]

    @cached_property
    def _by_year(self) -> list[Lightpaths]:
        return [measures.judged(self.optical.case, self.plan.lit_by(turn)) for turn in range(len(self.cost))]

    @property
    def passes(self) -> bool:
        """Where the line follows its load, a lightpath can fail for lack of its neighbours."""
        return all(own.outcome.passed for own in self._by_year)

    @property
    def merit(self) -> tuple[float, ...]:
        inputs, settings = self.optical.commodities.inputs, self.optical.commodities.settings
        cost = float(f"{self.cost @ inputs.discounts(settings.discount_rate):.10g}")
        if settings.objective == "cost":
            return *(-self.short_gbps.sum(axis=1).round(5)), -cost
        return -int(self.dropped.sum()), float(f"{self.throughput_gbps:.9g}"), -cost


def direct_flows(service: Service) -> list[Flow]:
    """State a direct plan's service as flows. Each demand gets what that plan meant it to, and then what is left."""
    flows = list[Flow]()
    for own in map(service.in_year, service.inputs.years):
        assignment = own.assignment((each.demands, each.rate_gbps) for each in own.bearers)
        wanted_gbps = taken_gbps(own.asked_gbps, service.client_gbps)
        for gbps in (wanted_gbps - own.admitted_gbps, wanted_gbps):
            for row in np.flatnonzero(own.capacity_gbps).tolist():
                assignment.raise_to(row, gbps[row])
        flows += [Flow(row, own.year, assignment.carried_gbps(row), ends) for row, ends in enumerate(own.ends)]
    return [flow for flow in flows if flow.gbps > 0]


class Optical:
    """A run that found a plan: for the user's own traffic, or for that between the stops."""

    def __init__(self, commodities: Commodities, run: Run, plan: Lightpaths) -> None:
        self.commodities, self.run, self.case, self.plan = commodities, run, run.case, plan

    @cached_property
    def table(self) -> pd.DataFrame:
        return lightpath_table(self.case, self.plan)

    @cached_property
    def shortfalls(self) -> list[Shortfall]:
        return shortfalls(self.case, self.plan)

    def as_it_is(self) -> Groomed:
        """Of the direct run, with no flow changing lightpaths."""
        inputs, settings = self.commodities.inputs, self.commodities.settings
        stated = NOTHING_STATED | {
            "dropped_pairs": dropped_pairs(self.case),
            "shortfalls": [vars(each) for each in self.shortfalls],
            "throughput_gbps": self.plan.outcome.throughput_gbps,
        }
        service = Service(self.table, stated, inputs, settings)
        return Groomed(self, self.plan, direct_flows(service), service.dropped)

    def fitted(self, flow_paths: FlowPaths) -> Groomed:
        """With the best flows that the search finds, from these ways."""
        found = self._fitted(flow_paths, keeps_all=False)
        return found if found.passes else self._fitted(flow_paths, keeps_all=True)

    def _fitted(self, flow_paths: FlowPaths, keeps_all: bool) -> Groomed:
        commodities, case, fit = (
            self.commodities,
            self.case,
            Fit(self.commodities, self.case, self.plan, self.table, keeps_all),
        )
        dropped = np.zeros(len(commodities.of_row), dtype=bool)
        if commodities.settings.objective == "cost":
            return Groomed(self, *fit.at_least_cost(flow_paths), dropped)
        if commodities.settings.unreachable == "drop":
            is_open = fit.installed.whole_gbps(fit.every)[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
            dropped = ~commodities.have_a_path(is_open)[commodities.of_row]
        # The demands with rules are the same rows, in the same order, in the traffic of either run.
        dropped[fit.has_rules] = case.pairs.dropped[case.inputs.traffic.rules != ""]
        gbps_per_unit = self.plan.outcome.throughput_gbps / case.inputs.traffic.demand[~case.pairs.dropped].sum()
        return Groomed(self, *fit.for_most_throughput(flow_paths, ~dropped, gbps_per_unit * (1 - 1e-9)), dropped)
