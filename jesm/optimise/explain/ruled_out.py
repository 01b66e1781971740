"""Explain which of its routing rules leaves a demand with no route, and give the latency that could be met.

A `kind` is a demand class: the demands that have the same end nodes and the same rules.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from jesm.base.errors import listing
from jesm.model.rules import LATENCY_MS_PER_KM, LATENCY_TOLERANCE_MS, Rules
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.rules.demand_classes import DemandClass, DemandClasses
from jesm.optimise.routing.rules.options import Options

_TRIED = 30  # working paths, in search of the quickest backup


class RuledOut:
    """This tests a demand's strict rules in turn: places to avoid, places to pass, latency, backup and disjointness."""

    def __init__(self, graph: LinkGraph) -> None:
        self.kinds = DemandClasses(graph.line_system)
        self.options = Options(graph, self.kinds)

    def why(self, row: int) -> tuple[str, bool]:
        """Explain a row of the traffic that could be routed but for its rules, and tell whether that is proven."""
        kind, options = self.kinds.of_row[row], self.options
        rules = kind.first_rules.strict()
        avoided, passed = (listing((place.name for place in own), between=", ") for own in (rules.avoid, rules.via))
        if not options.shortest(kind, replace(rules, via=()), 1).paths:
            return f"every route passes {'one of ' * (len(rules.avoid) > 1)}{avoided}, which it must avoid", True
        least_km, is_exact = self._least_km(kind, rules)
        if least_km == np.inf:
            wanted = (
                f"passes {passed}{' in that order' * (len(rules.via) > 1)}{f', and avoids {avoided},' * bool(avoided)}"
            )
            return (
                f"{'no route' if is_exact else 'found no route that'} {wanted} without passing a node twice",
                is_exact,
            )
        limit = f"and max_latency_ms is {rules.max_latency_ms:g}"
        if (least_ms := least_km * LATENCY_MS_PER_KM) > rules.max_latency_ms + LATENCY_TOLERANCE_MS:
            which = f"{' that its other rules allow' * bool(passed or avoided)}{' and was found' * (not is_exact)}"
            return f"the shortest route{which} takes {_ms(least_ms, rules)} ms, {limit}", is_exact
        if options.search(kind, _TRIED):
            return self._not_apart(kind)
        if not (found := options.unchecked(kind, _TRIED)):
            return "found no route with a backup that its rules allow", False
        slowest_ms = [
            max(self.kinds.latency_ms(path) for is_back in kind.rules for path in self.kinds.directed(option, is_back))
            for option in found
        ]
        what = "with a backup, the quickest routes that were found take" if kind.protected else "the way back takes"
        return f"{what} {_ms(min(slowest_ms), rules)} ms, {limit}", False

    def _least_km(self, kind: DemandClass, rules: Rules, barred: Iterable[int] = ()) -> tuple[float, bool]:
        """Return the length of the shortest route under these rules, or inf, and whether the search was exact."""
        found = self.options.shortest(kind, rules, 1, barred)
        path = found.walk if self.options.may_turn_back else next(iter(found.paths), ())
        length_km = float(self.kinds.links.length_km[list(path)].sum()) if path else np.inf
        return length_km, found.is_exact or self.options.may_turn_back

    def _unavoidable(self, kind: DemandClass) -> set[int]:
        """Return the risks (cables and shared-risk link groups) that a demand class provably cannot avoid."""
        rules, risks = kind.first_rules.strict(), set()
        found = self.options.shortest(kind, rules, 1)
        for risk in self.kinds.risks_of(found.paths or [found.walk]):
            least_km, is_exact = self._least_km(kind, rules, self.kinds.links_of([risk]))
            if is_exact and (
                least_km == np.inf or least_km * LATENCY_MS_PER_KM > rules.max_latency_ms + LATENCY_TOLERANCE_MS
            ):
                risks.add(risk)
        return risks

    def _not_apart(self, kind: DemandClass) -> tuple[str, bool]:
        """Explain why no route is disjoint from the demands that it must be, and tell whether that is proven."""
        own, names = self._unavoidable(kind), self.kinds.line_system.inputs.traffic.name
        for other in kind.apart if own else ():
            if shared := sorted(own & self._unavoidable(other)):
                both = f"it must be disjoint from {names[other.first_row]!r}, and both must pass"
                return f"{both} {self.kinds.risks.label(shared[0])}", True
        others = listing(map(repr, kind.first_rules.disjoint_from))
        return f"found no route{' with a backup' * kind.protected} that is disjoint from {others}", False


def _ms(latency_ms: float, rules: Rules) -> str:
    """Format a latency to a tenth of a ms, or as finely as it takes to show that it is over the limit."""
    return next(
        (text for digits in range(1, 9) if float(text := f"{latency_ms:.{digits}f}") > rules.max_latency_ms),
        f"{latency_ms:.9f}",
    )
