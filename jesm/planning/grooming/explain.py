"""Explains a design with flows: its bounds, why demands fall short, and what is proven impossible.

The optical stages know nothing of grooming. What they prove about one hop (two nodes that a connection could join)
leaves the flow paths around it open, so their findings are reworded, and the bounds come from `GroomedLimits`.
"""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

import numpy as np

from jesm.model.design import Design
from jesm.model.findings import Limits
from jesm.model.grooming import direct_rows
from jesm.optimise import loop
from jesm.optimise.designs import to_lightpaths
from jesm.optimise.explain import verdict
from jesm.optimise.explain.shortfalls import Cause, cause_finder, shortfalls
from jesm.optimise.limits import bounds
from jesm.optimise.limits.ceiling import alone_since
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.limits import GroomedLimits
from jesm.planning.runs import Runs

_NO_PATH = "reach", "found no path over the connections that could be made."
_NO_ROOM = "spectrum", "the connections on its paths are full"


def _without_verdict(reason: str) -> str:
    """Reword a reason so that it rules out only a direct connection."""
    reason = reason.replace("Out of reach of every mode:", "No mode reaches directly:")
    return reason.replace("out of reach:", "no mode reaches directly:")


class Explainer:
    """This answers for a design with flows what `jesm.optimise.explain` answers for one without."""

    def __init__(self, runs: Runs, design: Design) -> None:
        self.runs, self.run, self.design = runs, runs.of(design), design
        self.inputs, self.settings = runs.direct.case.inputs, runs.direct.case.settings
        self.commodities = Commodities(self.inputs, self.settings)
        # The paths that the design's lightpaths were planned for.
        self.flow_paths = runs.topology.flow_paths if runs.topology and design.is_groomed else self.commodities.direct()

    @cached_property
    def _bounds(self) -> GroomedLimits:
        return GroomedLimits(self.commodities, self.run.case.best_line_system)

    def limits(self) -> Limits:
        """Return the lower bound on cost, the upper bound on throughput and the bottleneck links."""
        case, design, commodities = self.run.case, self.design, self.commodities
        is_by_cost = self.settings.objective == "cost"
        if is_by_cost and not self.settings.grooms:
            return bounds.describe(case, to_lightpaths(case, design))
        asked_gbps = design.asked_gbps(self.inputs, self.settings)
        served_gbps = design.flows.by_demand_gbps(self.inputs) if is_by_cost else asked_gbps
        floors = np.maximum.accumulate([self._bounds.floor(own * (1 - 1e-9)) for own in served_gbps])
        if is_by_cost:
            ceiling_gbps = round(float(asked_gbps[-1] @ self._bounds.have_a_path), 6)
            scope = ceiling_scope = "any plan: it is the demand of the pairs that some path joins"
        else:
            loads_gbps = commodities.loads_gbps(commodities.rescaled(self.flow_paths, commodities.gbps(served_gbps[0])))
            ceiling_gbps = self._bounds.ceiling_gbps(served_gbps[0] / served_gbps.sum(), loads_gbps)
            scope = "any plan: with flows it is the ceiling"
            ceiling_scope = alone_since("the bound on interference does not cover grooming and client signals")
        return Limits(
            bound_gbps=ceiling_gbps,
            bound_scope=scope,
            ceiling_gbps=ceiling_gbps,
            ceiling_scope=ceiling_scope,
            cost_floor=self._bounds.over_the_years(floors, np.ones(len(floors))),
            discounted_floor=self._bounds.over_the_years(floors, commodities.prices.discounts),
            bottleneck_links=bounds.bottleneck_links(case, to_lightpaths(case, self.run.design)),
            bottleneck_pairs=[],
        )

    def cause(self, row: int) -> Cause:
        """Say why this demand is short or dropped."""
        cause, reason = self._optical_cause(row)
        if cause != "reach" or not self.settings.grooms:
            return cause, reason
        if not self.commodities.transits[self.commodities.of_row[row]]:
            return cause, f"{reason} It is not groomed, since it has rules or is protected against a node's failure."
        if self._bounds.have_a_path[row]:
            return cause, _without_verdict(reason)
        remedy = "allow more of them, or raise max_transits"
        return cause, f"{reason} No path through the grooming sites is in reach either: {remedy}."

    @cached_property
    def _optical_causes(self) -> dict[tuple[str, str], dict[str, Cause]]:
        """Give the causes of the optical run's shortfalls, by their ends and then by name."""
        case, design, found = self.run.case, self.run.design, defaultdict[tuple[str, str], dict[str, Cause]](dict)
        for each in shortfalls(case, design, cause_finder(case, to_lightpaths(case, design))):
            found[each.source, each.target][each.name] = each.cause, each.reason
        return found

    def _optical_cause(self, row: int) -> Cause:
        """Give the cause on the first hop that did not get what the demand's paths need."""
        commodities, known, names = self.commodities, self._optical_causes, self.inputs.network.nodes.name
        (source, target, name), commodity = commodities.keys[row], commodities.of_row[row]
        if commodities.has_rules[commodity]:
            return known[source, target].get(name, _NO_ROOM)
        for path in range(*np.searchsorted(self.flow_paths.commodity, [commodity, commodity + 1])):
            for hop in pairwise(names[self.flow_paths.nodes.row(path)[:: -1 if commodities.direction[row] else 1]]):
                on_hop = known[hop] or (known[hop[::-1]] if self.settings.bidirectional else {})
                where = f"between {hop[0]} and {hop[1]}: " if commodities.transits[commodity] else ""
                for cause, reason in on_hop.values():
                    if cause != "rules":
                        return cause, where + reason
        return _NO_PATH if row in self.design.dropped else _NO_ROOM

    def is_impossible(self, is_partial: bool) -> bool:
        """Tell whether it is proven that no plan exists or, with `is_partial`, that none serves all the traffic."""
        case, settings = self.runs.direct.case, self.settings
        if case.inputs.no_basis or not settings.grooms:
            return verdict.is_impossible(case, is_partial)
        limits = GroomedLimits(self.commodities, case.best_line_system, case.line_system.chooses_psd)
        if settings.objective == "throughput" and settings.unreachable == "drop":
            return not limits.have_a_path.any()
        ungroomed = direct_rows(case.inputs.traffic, settings)
        if not limits.have_a_path.all() or verdict.has_proven_obstacle(case, is_partial, ungroomed):
            return True
        gbps = max(case.inputs.demand_by_year, key=sum) * (settings.gbps_per_unit or 1.0)
        ceiling_gbps = limits.ceiling_gbps(gbps / gbps.sum(), np.zeros((len(self.commodities.hop_source), 2)))
        return bool(ceiling_gbps < gbps.sum() * (1 - 1e-6) - 1e-5) if settings.objective == "cost" else not ceiling_gbps

    def why_no_plan(self, is_proven: bool) -> str:
        """Tell the user why no plan was found, and what may help."""
        last, settings = self.runs.groomed or self.runs.direct, self.settings
        if loop.is_plan(last.design.outcome, settings):
            remedies = {
                "Some pairs of grooming nodes were dropped; set unreachable to error to see why.": last.design.dropped,
                "Raise the budget, which pays for transit too.": settings.budget is not None,
                "Lower client_gbps.": settings.client_gbps is not None,
            }
            remedy = " ".join(text for text, applies in remedies.items() if applies) or "Raise effort."
            return f"Lightpaths were found, but no flows on them that give every demand its share. {remedy}"
        reason = verdict.why_no_plan([step.outcome for step in last.steps], is_proven)
        if last is self.runs.direct or self.inputs.no_basis:
            return reason
        return f"For the hops that grooming chose: {reason if is_proven else _without_verdict(reason)}"
