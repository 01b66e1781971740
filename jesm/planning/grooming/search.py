"""The kernels' search for ways, as the design and the fit call it."""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.planning.grooming import annealing
from jesm.planning.grooming.loading import Loading, Terms
from jesm.planning.grooming.stairs import Stairs
from jesm.planning.grooming.streams import Streams, Ways

# The search's work at `effort: 1`. It grows with the root of streams times sites times transits, up to the most.
_WORK, _MOST_WORK = 8e5, 8e8
# A Gb/s on one more hop counts as this part of what a Gb/s of a typical connection costs.
_GUIDE = 0.3
_HEAT = 0.2, 0.02  # at the start and at the end, as a part of that connection's cost


class Search:
    def __init__(self, streams: Streams) -> None:
        self.streams, self.random = streams, np.random.default_rng(streams.settings.seed)
        size = streams.count * len(streams.sites) * streams.transits.max() or 1
        self.work = min(_WORK * float(size) ** 0.5, _MOST_WORK) * streams.settings.effort

    def improved(
        self, ways: Ways, row_gbps: Array, stairs: Stairs, transit_cost: float, share: float, enough_cost: float = 0.0
    ) -> Ways:
        """Ways for this traffic, starting from those given. `share` is the part of the whole work to spend."""
        streams = self.streams
        by_direction = streams.by_direction(row_gbps)
        stream_gbps = by_direction.max(axis=1)
        ways, (rate_gbps, cost) = streams.rescaled(ways, stream_gbps), self._typical(stairs, stream_gbps)
        terms = Terms(
            *(streams.hop, streams.sites, streams.source, streams.target, streams.protected, streams.transits),
            transit_cost=transit_cost * by_direction.sum(axis=1) / np.maximum(stream_gbps, 1e-300),
            client_gbps=streams.settings.client_gbps or 0.0,
            guide=_GUIDE * cost / rate_gbps,
        )
        state = self._empty(4 * (len(ways.stream) + streams.count) + 8 * annealing.MOST_TAKEN)
        stops = np.full((len(ways.stream), state.stops.shape[1]), -1)
        stops[np.arange(stops.shape[1]) < ways.stops.lengths[:, None]] = ways.stops.values
        annealing.load(stairs, terms, state, (ways.stream, ways.gbps, stops), self.random)
        heat = _HEAT[0] * cost, _HEAT[1] * cost
        return _merged(*annealing.anneal(stairs, terms, state, share * self.work, heat, enough_cost, self.random))

    @staticmethod
    def _typical(stairs: Stairs, stream_gbps: Array) -> tuple[float, float]:
        """A connection's rate and cost: the median, over the staircases, of the step that is the best value."""
        first = stairs.start[:-1][np.diff(stairs.start) > 1]
        if not len(first):
            return max(stream_gbps.max(), 1.0), 1.0
        has_bulk = stairs.bulk_gbps > 0
        if has_bulk.any():
            return float(np.median(stairs.bulk_gbps[has_bulk])), float(np.median(stairs.bulk_cost[has_bulk]))
        return float(np.median(stairs.gbps[first + 1] - stairs.gbps[first])), float(np.median(stairs.cost[first + 1]))

    def _empty(self, places: int) -> Loading:
        hops = len(self.streams.hop_source)
        return Loading(
            load_gbps=np.zeros((hops, 2)),
            riders=np.zeros((hops, 2), dtype=np.int64),
            room_gbps=np.zeros((hops, 2)),
            next_cost=np.zeros((hops, 2)),
            cost=np.zeros(hops),
            favour=np.ones(len(self.streams.hop)),
            stream=np.zeros(places, dtype=np.int64),
            gbps=np.zeros(places),
            stops=np.zeros((places, self.streams.transits.max() + 2), dtype=np.int64),
            flows=np.zeros(1, dtype=np.int64),
            totals=np.zeros(4),
        )


def _merged(stream: Array, gbps: Array, stops: Array) -> Ways:
    """With one row for each way of a stream."""
    keys, row = np.unique(np.column_stack([stream, (stops >= 0).sum(axis=1), stops]), axis=0, return_inverse=True)
    stops = keys[:, 2:]
    return Ways(keys[:, 0], np.bincount(row.ravel(), gbps).astype(float), Ragged.counted(keys[:, 1], stops[stops >= 0]))
