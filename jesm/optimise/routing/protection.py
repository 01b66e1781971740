"""Pairs of paths that no single failure takes down together."""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.network.risks import Risks
from jesm.network.routes import Routes
from jesm.optimise.linear import Program
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.pool import merged

_BRANCH_NODES = 2000


class Protection:
    def __init__(self, graph: LinkGraph, source: Array, target: Array) -> None:
        """For these pairs, sorted by source."""
        self.graph, self.source, self.target = graph, source, target
        self.risks = Risks.of(graph.plant.inputs.network, graph.plant.settings.protection == "node")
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
        return Routes(source[rows], target[rows], both.take(working), both.take(backup))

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
        return together.then(self.backed_up(Routes(*ends, one, other), weight)).then(
            self.backed_up(Routes(*ends, other, one), weight)
        )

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

    def exactly(self, source: int, target: int, weight: Array) -> Routes:
        """The two paths apart whose heavier is lightest, by branch and bound; none if there are none."""
        graph, links = self.graph, np.flatnonzero(np.isfinite(weight))
        program, supply = Program(), np.zeros(graph.size)
        supply[source], supply[target] = 1, -1
        scaled = weight[links] / weight[links].max(initial=1e-300) + 1e-6
        heavier = program.columns([0.0], np.inf, 1.0, continuous=True)
        side = program.columns(np.zeros(len(self.risks.name)), 1)  # which of the two paths may meet each risk
        of_link = self.risks.of_link.take(links)
        counted = ~np.isin(self.risks.node[of_link.values], (source, target))
        flows = []
        for path in (0, 1):
            flows.append(flow := program.columns(0, 1, 1e-3 * scaled))
            balance = program.rows(supply, supply)
            program.put(balance[graph.arrays.source[links]], flow, 1.0)
            program.put(balance[graph.arrays.target[links]], flow, -1.0)
            weighed = program.rows([-np.inf], 0.0)
            program.put(weighed, flow, scaled)
            program.put(weighed, heavier, -1.0)
            meets = program.rows(-np.inf, np.full(np.count_nonzero(counted), path))
            program.put(meets, flow[of_link.owners[counted]], 1.0)
            program.put(meets, side[of_link.values[counted]], 1.0 if path else -1.0)
        found, _ = program.solve(True, mip_max_nodes=_BRANCH_NODES, mip_rel_gap=1e-3)
        if found is None:
            return Routes.of([])
        ends, paths = (np.array([source]), np.array([target])), []
        for flow in flows:
            chosen = np.full(len(weight), np.inf)
            chosen[links] = np.where(found[flow] > 0.5, scaled, np.inf)
            paths.append(graph.lightest(chosen, *ends))
        return self.apart(*ends, *paths)

    def obstacles(self, source: int, target: int) -> list[int]:
        """The risks that lie on every path of a pair."""
        ends = np.array([source]), np.array([target])
        risk = self._met(self.graph.lightest(self.graph.length_km, *ends), *ends)
        sources, targets = np.full(len(risk), source), np.full(len(risk), target)
        detours = self.graph.avoiding(self.graph.length_km, sources, targets, self.links_of_risk.take(risk))
        return list(risk[detours.lengths == 0].tolist())
