"""Find a working path and a backup that no single failure takes down together, for dedicated path protection.

A risk is what can fail: a cable, a shared-risk link group (SRLG), or under node protection a node. Three methods give
candidates: Suurballe's shortest two disjoint paths; the two-step method, which fixes one path and seeks the shortest
other that avoids its risks; and combining two of the K shortest routes. Only paths that share no risk are kept, and
the shorter is the working path. With SRLGs these are heuristics; connection_search.py has a branch-and-bound search.
A link's weight is its length or its price, as the caller chooses.
"""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.routes import Routes
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.pool import merged


class Protection:
    """This finds protected routes for the pairs of nodes in `source` and `target`, which are sorted by source."""

    def __init__(self, graph: LinkGraph, source: Array, target: Array) -> None:
        self.graph, self.source, self.target = graph, source, target
        self.risks = graph.risks

    def _risks_along(self, paths: Ragged, source: Array, target: Array) -> Array:
        """Return the risks along each path, except its own end nodes, as sorted keys of path and risk."""
        of_entry = self.risks.of_link.take(paths.values)
        path, risk = paths.owners[of_entry.owners], of_entry.values
        own_end = (self.risks.node[risk] == source[path]) | (self.risks.node[risk] == target[path])
        return np.unique((path * len(self.risks.name) + risk)[~own_end])

    def barred(self, paths: Ragged, source: Array, target: Array) -> Ragged:
        """Return the links that each path's backup must avoid."""
        path, risk = np.divmod(self._risks_along(paths, source, target), len(self.risks.name))
        links = self.graph.links_of_risk.take(risk)
        return Ragged.counted(np.bincount(path[links.owners], minlength=len(source)), links.values)

    def apart(self, source: Array, target: Array, one: Ragged, other: Ragged) -> Routes:
        """Keep those of these pairs of paths that share no risk, each with the shorter as its working path."""
        shared = np.intersect1d(
            self._risks_along(one, source, target), self._risks_along(other, source, target), assume_unique=True
        )
        is_disjoint = (one.lengths > 0) & (other.lengths > 0)
        is_disjoint[shared // len(self.risks.name)] = False
        rows, both = np.flatnonzero(is_disjoint), one.then(other)
        swap = one.take(rows).total(self.graph.length_km) > other.take(rows).total(self.graph.length_km)
        working, backup = np.where(swap, rows + len(source), rows), np.where(swap, rows, rows + len(source))
        return Routes.between(source[rows], target[rows], both.take(working), both.take(backup))

    def backed_up(self, routes: Routes, weight: Array) -> Routes:
        """Join each route with the disjoint path of least weight, and leave out those that have none."""
        ends = routes.source, routes.target
        return self.apart(*ends, routes.links, self.graph.avoiding(weight, *ends, self.barred(routes.links, *ends)))

    def by_weight(self, weight: Array) -> Routes:
        """Find protected routes of least weight, seeking the two paths together.

        Suurballe's method avoids the trap in which the best single path leaves no backup. If any two of its paths share
        a risk group, the two-step method is run from every path too, so a node pair may get several routes.
        """
        ends = self.source, self.target
        one, other = self.graph.disjoint(weight, *ends)
        together = self.apart(*ends, one, other)
        if len(together.source) == np.count_nonzero(one.lengths):
            return together
        for working, backup in ((one, other), (other, one)):
            together = together.then(self.backed_up(Routes.between(*ends, working, backup), weight))
        return together

    def among(self, routes: Routes, most: int) -> Routes:
        """Return each pair's `most` shortest protected routes, made from these routes, which are sorted by pair."""
        key = routes.source * self.graph.size + routes.target
        earlier = Ragged.counted(np.arange(len(key)) - np.searchsorted(key, key))
        one = earlier.owners
        other = one - 1 - (earlier.values - earlier.start[one])
        paired = self.apart(routes.source[one], routes.target[one], routes.links.take(one), routes.links.take(other))
        found = merged(self.graph, paired, self.backed_up(routes, self.graph.length_km))
        key = found.source * self.graph.size + found.target
        return found.take(np.flatnonzero(np.arange(len(key)) - np.searchsorted(key, key) < most))

    def obstacles(self, source: int, target: int) -> list[int]:
        """List the single points of failure: the risks on every path between these two nodes, but for the nodes."""
        ends = np.array([source]), np.array([target])
        risk = self._risks_along(self.graph.lightest(self.graph.length_km, *ends), *ends)
        sources, targets = np.full(len(risk), source), np.full(len(risk), target)
        detours = self.graph.avoiding(self.graph.length_km, sources, targets, self.graph.links_of_risk.take(risk))
        return list(risk[detours.lengths == 0].tolist())
