"""Restores the failures that take the new service down, beside the restorations that the design has."""

from dataclasses import replace
from functools import reduce

import numpy as np

from jesm.model.design import Channels, Design
from jesm.model.findings import Unrestored
from jesm.model.risks import Failure, restored_rows
from jesm.planning.adding.capacity import paths_of
from jesm.planning.adding.request import Request, with_name
from jesm.planning.grooming.spare_capacity import Hop
from jesm.planning.restoration.failures import FailureAnalysis, Loads
from jesm.planning.restoration.restore import Restorer

_ROUNDING_GBPS = 1e-6


class Restoring:
    def __init__(self, request: Request, restorations: Channels) -> None:
        self.request, self.restorations = request, restorations
        self._before = FailureAnalysis(request.physics, request.design)
        self._latest: Restorer | None = None  # the next one uses its line system again

    def _of(self, number: int) -> Channels:
        return self.restorations.where(self.restorations.failure == number)

    def _shared(self, restorer: Restorer, kept: Channels, hops: list[Hop]) -> Channels:
        """Let the service use the restorations of its hops that keep its rules."""
        suited = [
            each.number
            for each in restorer.analysis.layer.connections(kept)
            if each.ends in hops and self.request.suits(paths_of(kept, each))
        ]
        return with_name(kept, np.flatnonzero(np.isin(kept.connection, suited)), self.request.name)

    def restored(self, design: Design, hops: list[Hop]) -> tuple[Design, list[Unrestored]] | None:
        """Give the design with the restorations and spares that the service needs on these hops, and what it lacks.

        Give None if another demand would lose more in some failure.
        """
        request = self.request
        self._latest = restorer = Restorer(request.inputs, request.settings, design, self._latest)
        pool, found, unrestored = restorer.pool, dict[int, Channels](), list[Unrestored]()
        ends = zip(design.lightpaths.demand_source.tolist(), design.lightpaths.demand_target.tolist(), strict=True)
        links = set(design.lightpaths.where(np.array([own in hops for own in ends])).links.values.tolist())
        spares = owned = pool.counted(design.spares)
        for number, failure in enumerate(
            restorer.failures if restored_rows(request.inputs.traffic)[request.row] else ()
        ):
            if links.isdisjoint(failure.links.tolist()):
                continue
            before = _short_gbps(self._before, failure, self._of(number))
            kept = self._shared(restorer, self._of(number), hops)
            more = [
                {key: extra for key, gbps in own.items() if (extra := gbps - earlier.get(key, 0.0)) > _ROUNDING_GBPS}
                for own, earlier in zip(_short_gbps(restorer.analysis, failure, kept), before, strict=True)
            ]
            found[number], result = restorer.restore_more(number, kept, more, spares, request.unbuilt_slots)
            if result.unrestored and self._harms_others(restorer.analysis, failure, found[number], before):
                return None
            unrestored += [each for each in result.unrestored if each.name == request.name]
            spares = np.maximum(spares, pool.enough_for(pool.unpacked(result.lacking)))
        if not request.settings.bidirectional:  # it may take the idle half of a transceiver that a failure relies on
            for number in set(range(len(restorer.failures))).difference(found):
                spares = np.maximum(spares, restorer.lacking(number, self._of(number)))
        others = self.restorations.where(~np.isin(self.restorations.failure, list(found)))
        restorations = reduce(Channels.then, found.values(), others)
        restorations = restorations.take(np.argsort(restorations.failure, kind="stable"))
        return replace(
            design, restorations=restorations, spares=design.spares.then(pool.bought(spares - owned))
        ), unrestored

    def _harms_others(
        self, analysis: FailureAnalysis, failure: Failure, restorations: Channels, before: list[Loads]
    ) -> bool:
        for year, (earlier, later) in enumerate(zip(before, _short_gbps(analysis, failure, restorations), strict=True)):
            lost_gbps = self._before.lost_gbps(year, earlier) | {self.request.row: np.inf}
            now = analysis.lost_gbps(year, later).items()
            if any(gbps > lost_gbps.get(row, 0.0) + _ROUNDING_GBPS for row, gbps in now):
                return True
        return False


def _short_gbps(analysis: FailureAnalysis, failure: Failure, restorations: Channels) -> list[Loads]:
    """Give for each year what lacks room in one failure, with these restorations."""
    restored = analysis.layer.connections(restorations)
    return [analysis.short_gbps(state, restored) for state in analysis.states(failure)]
