"""Why each demand that a plan with flows leaves short is so."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

import numpy as np

from jesm.model.findings import Shortfall
from jesm.planning.grooming.commodities import FlowPaths
from jesm.planning.grooming.limits import GroomedLimits
from jesm.planning.grooming.offers import Groomed

_NO_PATH = "reach", "found no way over the connections that could be made."
_NO_ROOM = "spectrum", "the connections on its ways are full"


def without_verdict(reason: str) -> str:
    """The optical stages know nothing of grooming: what they prove of one hop leaves the ways round it open."""
    reason = reason.replace("Out of reach of every mode:", "No mode reaches directly:")
    return reason.replace("out of reach:", "no mode reaches directly:")


class Shortfalls:
    """`flow_paths` are those that the optical plan was made for."""

    def __init__(self, plan: Groomed, flow_paths: FlowPaths, limits: GroomedLimits) -> None:
        self.plan, self.flow_paths, self.limits, self.commodities = plan, flow_paths, limits, plan.optical.commodities

    def found(self) -> list[Shortfall]:
        plan, years, found = self.plan, self.commodities.inputs.years, []
        for turn, row in np.argwhere((plan.short_gbps > 0) | plan.dropped).tolist():
            (source, target, name), (cause, reason) = self.commodities.keys[row], self._optical_cause(row)
            if cause == "reach" and self.commodities.settings.grooms:
                reason = self._with_paths_around(row, reason)
            found.append(Shortfall(source, target, float(plan.short_gbps[turn, row]), cause, reason, name, years[turn]))
        return found

    @cached_property
    def _causes(self) -> dict[tuple[str, str], dict[str, tuple[str, str]]]:
        """The optical plan's, by ends and then by name."""
        found = defaultdict[tuple[str, str], dict[str, tuple[str, str]]](dict)
        for each in self.plan.optical.shortfalls:
            found[each.source, each.target][each.name] = each.cause, each.reason
        return found

    def _optical_cause(self, row: int) -> tuple[str, str]:
        """That of the first hop which did not get what the demand's ways need."""
        commodities, (source, target, name) = self.commodities, self.commodities.keys[row]
        commodity, names = commodities.of_row[row], commodities.inputs.network.nodes.name
        if commodities.has_rules[commodity]:
            return self._causes[source, target].get(name, _NO_ROOM)
        for flow_path in range(*np.searchsorted(self.flow_paths.commodity, [commodity, commodity + 1])):
            for hop in pairwise(
                names[self.flow_paths.stops.row(flow_path)[:: -1 if commodities.direction[row] else 1]]
            ):
                causes = self._causes[hop] or (self._causes[hop[::-1]] if commodities.settings.bidirectional else {})
                for cause, reason in causes.values():
                    if cause != "rules":
                        return cause, f"between {hop[0]} and {hop[1]}: {reason}" if commodities.transits[
                            commodity
                        ] else reason
        return _NO_PATH if self.plan.dropped[row] else _NO_ROOM

    def _with_paths_around(self, row: int, reason: str) -> str:
        if not self.commodities.transits[self.commodities.of_row[row]]:
            return f"{reason} It is not groomed, since it has rules or is protected against a node's failure."
        if self.limits.have_a_path[row]:
            return without_verdict(reason)
        remedy = "allow more of them, or raise max_transits"
        return f"{reason} No way through the grooming sites is in reach either: {remedy}."
