"""Find a pair of nodes' cheapest connection over all routes, with regenerators where allowed and a backup if needed.

A connection is a series of lightpaths from end to end. One path comes from the label-setting search in regeneration.py.
A working path and a backup that share no risk (a cable, a shared-risk link group or perhaps a node) come from branch
and bound on the risks that they share. The work is limited, so a search returns a proven lower bound on the cost beside
the best paths that it found. Routing uses the paths, and the cost floor and proofs of unreachability use the bound.
"""

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np

from jesm.base.arrays import Array
from jesm.model.routes import Path, Routes
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.provisioning.counts.covers import Covers
from jesm.optimise.routing.impairments import Impairments
from jesm.optimise.routing.regeneration import Offer, cheapest_regenerated_path

_LABELS_PER_NODE = 300  # past this a search gives a lower bound in place of a path
_BRANCHES = 300  # for one pair's two paths; more prove more, and find rarer pairs of paths
_WORK = 2e7  # the labels that the searches for all pairs' covers may make
_CALL_WORK = 300  # the overhead of one search, counted in labels
_TIE = 1e-7  # of a lightpath's cost: what the whole network's length weighs, so that of equal paths the shortest wins


@dataclass(frozen=True)
class Found:
    """A search gives a lower bound on a connection's cost, and the best paths that it found."""

    least: float  # a lower bound on the cost of any such connection; inf if there is none
    paths: tuple[Path, ...]  # of the cheapest that was found, if any


class ConnectionSearch:
    """This searches for connections under one assumption about the links' noise, and counts its work."""

    def __init__(self, impairments: Impairments, cost: Array | None = None) -> None:
        """`cost` is that of a lightpath in each mode. Without it, the search finds the fewest lightpaths."""
        self.impairments, self.graph, self.line_system = impairments, impairments.graph, impairments.line_system
        self.cost = cost = np.ones(len(self.line_system.modes.price)) if cost is None else cost
        self.risks_of_link = [self.graph.risks.of_link.row(link).tolist() for link in range(len(self.graph.usable))]
        self.work, self.searches = 0.0, 0
        self.tie = _TIE * (cost[cost > 0].min() if cost.any() else 1.0)
        # Impairments that limit no mode would only keep more labels apart.
        self._per_link, self._offers = impairments.per_link * impairments.is_limiting, dict[float, Offer]()

    def _offer(self, rate_gbps: float) -> Offer:
        """Collect the modes of at least this rate, except those that another of the same width and band dominates."""
        if rate_gbps not in self._offers:
            modes, impairments, tolerances = self.line_system.modes, self.impairments, self.impairments.tolerances
            kept: list[int] = []
            for mode in np.lexsort((-tolerances.tolerated, self.cost)).tolist():
                beaten = any(
                    modes.carrier[other] == modes.carrier[mode]
                    and tolerances.tolerated[other] >= tolerances.tolerated[mode]
                    and tolerances.transmitter[other] <= tolerances.transmitter[mode]
                    and np.array_equal(tolerances.up_to[other], tolerances.up_to[mode])
                    and (tolerances.penalty_db[other] <= tolerances.penalty_db[mode]).all()
                    for other in kept
                )
                if modes.bitrate_gbps[mode] >= rate_gbps and not beaten:
                    kept.append(mode)
            length = np.where(self.graph.usable, self.graph.length_km, 0.0)
            self._offers[rate_gbps] = Offer(
                mode=np.array(kept),
                cost=self.cost[kept].astype(float),
                ends=(impairments.added.min() + impairments.dropped.min()) * modes.baud_gbd[kept],
                weight=self.tie * length / max(length.sum(), 1e-300),
                noise=np.ascontiguousarray(impairments.noise[:, modes.carrier[kept]]),
            )
        return self._offers[rate_gbps]

    def _path(self, source: int, target: int, offer: Offer, barred: frozenset[int]) -> tuple[float, Path]:
        """Return the cost and the links of the cheapest path that meets none of the barred risks."""
        is_open, sites = self.graph.usable.copy(), self.line_system.regenerator_sites
        for risk in barred:
            is_open[self.graph.links_of_risk.row(risk)] = False
        most_labels = _LABELS_PER_NODE * self.graph.size
        paid, links, labels = cheapest_regenerated_path(
            self.graph.arrays,
            self.impairments.tolerances,
            offer,
            self._per_link,
            sites,
            is_open,
            source,
            target,
            most_labels,
        )
        self.work, self.searches = self.work + labels + _CALL_WORK, self.searches + 1
        return paid, tuple(links.tolist())

    def connect(self, source: int, target: int, rate_gbps: float, protected: bool, branches: int = _BRANCHES) -> Found:
        """Find the cheapest connection of at least this rate."""
        offer = self._offer(rate_gbps)
        paid, path = self._path(source, target, offer, frozenset())
        if protected and path:
            paid, paths = self._apart(source, target, offer, (paid, path), branches)
        else:
            paid, paths = paid * (1 + protected), (path,) if path else ()
        # A path may take a link once for each of its lightpaths, and each time its length adds to the tie-breaker.
        return Found(max(0.0, paid - 2 * self.tie * self.graph.size), paths)

    def _apart(
        self, source: int, target: int, offer: Offer, cheapest: tuple[float, Path], branches: int
    ) -> tuple[float, tuple[Path, ...]]:
        """Return a lower bound on the cost of two risk-disjoint paths, and the best two that were found.

        This is branch and bound: where two paths share a risk, one or the other must do without it.
        """
        known: dict[frozenset[int], tuple[float, Path]] = {frozenset(): cheapest}

        def without(barred: frozenset[int]) -> tuple[float, Path]:
            if barred not in known:
                known[barred] = self._path(source, target, offer, barred)
            return known[barred]

        def risks_of(path: Path) -> list[int]:
            met = (risk for link in path for risk in self.risks_of_link[link])
            return [risk for risk in met if self.graph.risks.node[risk] not in (source, target)]

        best_paid, best, order = np.inf, tuple[Path, ...](), count()
        nothing: frozenset[int] = frozenset()
        heap, seen = [(2 * cheapest[0], next(order), nothing, nothing)], set[frozenset[frozenset[int]]]()
        for _ in range(branches):
            if not heap or heap[0][0] >= best_paid - 4 * self.tie:
                break
            least, _, *barred = heapq.heappop(heap)
            (paid, one), (_, other) = without(barred[0]), without(barred[1])
            if not one or not other:  # a search was cut short, so this branch can be taken no further
                return min(least, best_paid), best
            theirs = set(risks_of(other))
            shared = [risk for risk in risks_of(one) if risk in theirs]
            backup_paid, backup = without(frozenset(risks_of(one)) if shared else barred[1])
            if backup and paid + backup_paid < best_paid:
                best_paid, best = paid + backup_paid, (one, backup)
            if shared:
                risk = shared[len(shared) // 2]
                for first, second in ((barred[0], barred[1] | {risk}), (barred[0] | {risk}, barred[1])):
                    if frozenset((first, second)) not in seen:
                        seen.add(frozenset((first, second)))
                        if (value := without(first)[0] + without(second)[0]) < best_paid:
                            heapq.heappush(heap, (value, -next(order), first, second))
        return min(best_paid, heap[0][0] if heap else np.inf), best

    def covers(self, pairs: Pairs, need_gbps: Array, rates: Array, least: Array) -> tuple[Array, Routes]:
        """Search for the connections in each pair's cheapest cover, until the cover rests on no estimate.

        A cover is a set of connections whose rates add up to the pair's need. `least[pair, rate]` is a lower bound on a
        connection's cost, for falling `rates`. Return it raised by the searches, and the routes that they found.
        """
        covers = Covers(pairs.demand, np.repeat(np.arange(pairs.count), len(rates)), np.tile(rates, pairs.count))
        least, need, searched = least.copy(), covers.units(need_gbps), np.zeros(least.shape, dtype=bool)
        slower_first = 1e-3 * self.tie * rates / rates[0]
        most_work = self.work + _WORK * self.line_system.settings.effort
        rows = []
        while self.work < most_work or not searched.any():
            cover = covers.cheapest((least + slower_first).ravel(), need)
            is_used = cover.amounts(least.size).reshape(least.shape) > 0
            due = np.argwhere(is_used & ~searched & np.isfinite(cover.spent)[:, None]).tolist()
            if not due:
                break
            for place, (pair, column) in enumerate(due):
                ends = int(pairs.source[pair]), int(pairs.target[pair])
                # Each of the pairs that are still due gets an equal part of half the work that is left.
                branches = (most_work - self.work) / (2 * (len(due) - place)) / (3 * self._search_work())
                found = self.connect(*ends, rates[column], pairs.protected[pair], int(np.clip(branches, 1, _BRANCHES)))
                searched[pair, column] = True
                least[pair, : column + 1] = np.maximum(least[pair, : column + 1], found.least)
                if found.paths:
                    rows.append(self.as_row(*ends, found))
        return least, Routes.of(rows)

    def _search_work(self) -> float:
        return self.work / self.searches if self.searches else _CALL_WORK

    def as_row(self, source: int, target: int, found: Found) -> tuple[int, int, Path, Path]:
        """Make a row for `Routes.of`, with the shorter path as the working one."""
        paths = sorted(found.paths, key=lambda path: self.graph.length_km[list(path)].sum())
        return source, target, paths[0], paths[1] if len(paths) > 1 else ()
