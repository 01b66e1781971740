"""Pairs of paths that no single failure takes down together."""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.risks import Risks
from jesm.model.routes import Routes
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.pool import merged


class Protection:
    def __init__(self, graph: LinkGraph, source: Array, target: Array) -> None:
        """For these pairs, sorted by source."""
        self.graph, self.source, self.target = graph, source, target
        self.risks = Risks.of(graph.line_system.inputs.network, graph.line_system.settings.protection == "node")
        self.links_of_risk = self.risks.of_link.transposed(len(self.risks.name))

    def _met(self, paths: Ragged, source: Array, target: Array) -> Array:
        """The risks along each path but its own ends, as `path × risks + risk`, sorted."""
        of_entry = self.risks.of_link.take(paths.values)
        path, risk = paths.owners[of_entry.owners], of_entry.values
        own_end = (self.risks.node[risk] == source[path]) | (self.risks.node[risk] == target[path])
        return np.unique((path * len(self.risks.name) + risk)[~own_end])

    def barred(self, paths: Ragged, source: Array, target: Array) -> Ragged:
        """The links that each path's backup must avoid."""
        path, risk = np.divmod(self._met(paths, source, target), len(self.risks.name))
        links = self.links_of_risk.take(risk)
        return Ragged.counted(np.bincount(path[links.owners], minlength=len(source)), links.values)

    def apart(self, source: Array, target: Array, one: Ragged, other: Ragged) -> Routes:
        """Those of these pairs of paths that share no risk, each with the shorter as its working path."""
        shared = np.intersect1d(self._met(one, source, target), self._met(other, source, target), assume_unique=True)
        sound = (one.lengths > 0) & (other.lengths > 0)
        sound[shared // len(self.risks.name)] = False
        rows, both = np.flatnonzero(sound), one.then(other)
        swap = one.take(rows).total(self.graph.length_km) > other.take(rows).total(self.graph.length_km)
        working, backup = np.where(swap, rows + len(source), rows), np.where(swap, rows, rows + len(source))
        return Routes.between(source[rows], target[rows], both.take(working), both.take(backup))

    def backed_up(self, routes: Routes, weight: Array) -> Routes:
        """Each route with its lightest backup."""
        ends = routes.source, routes.target
        return self.apart(*ends, routes.links, self.graph.avoiding(weight, *ends, self.barred(routes.links, *ends)))

    def by_weight(self, weight: Array) -> Routes:
        """The lightest path can leave no backup although two others would do, so the two are also sought together."""
        ends = self.source, self.target
        one, other = self.graph.disjoint(weight, *ends)
        together = self.apart(*ends, one, other)
        if len(together.source) == np.count_nonzero(one.lengths):
            return together
        for working, backup in ((one, other), (other, one)):
            together = together.then(self.backed_up(Routes.between(*ends, working, backup), weight))
        return together

    def among(self, routes: Routes, most: int) -> Routes:
        """For each pair, the `most` shortest ways to pair two of its routes, or one with its shortest backup."""
        key = routes.source * self.graph.size + routes.target
        earlier = Ragged.counted(np.arange(len(key)) - np.searchsorted(key, key))
        one = earlier.owners
        other = one - 1 - (earlier.values - earlier.start[one])
        paired = self.apart(routes.source[one], routes.target[one], routes.links.take(one), routes.links.take(other))
        found = merged(self.graph, paired, self.backed_up(routes, self.graph.length_km))
        key = found.source * self.graph.size + found.target
        return found.take(np.flatnonzero(np.arange(len(key)) - np.searchsorted(key, key) < most))

    def obstacles(self, source: int, target: int) -> list[int]:
        """The risks that lie on every path of a pair."""
        ends = np.array([source]), np.array([target])
        risk = self._met(self.graph.lightest(self.graph.length_km, *ends), *ends)
        sources, targets = np.full(len(risk), source), np.full(len(risk), target)
        detours = self.graph.avoiding(self.graph.length_km, sources, targets, self.links_of_risk.take(risk))
        return list(risk[detours.lengths == 0].tolist())
