"""The kernels' search for ways, as the design and the fit call it."""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.search import annealing
from jesm.planning.grooming.search.loading import Loading, Terms
from jesm.planning.grooming.step_costs import StepCosts
from jesm.planning.runs import FlowPaths

# The search's work at `effort: 1`. It grows with the root of streams times sites times transits, up to the most.
_WORK, _MOST_WORK = 8e5, 8e8
# A Gb/s on one more hop counts as this part of what a Gb/s of a typical connection costs.
_GUIDE = 0.3
_HEAT = 0.2, 0.02  # at the start and at the end, as a part of that connection's cost


class Search:
    def __init__(self, commodities: Commodities) -> None:
        self.commodities, self.random = commodities, np.random.default_rng(commodities.settings.seed)
        size = commodities.count * len(commodities.sites) * commodities.transits.max() or 1
        self.work = min(_WORK * float(size) ** 0.5, _MOST_WORK) * commodities.settings.effort

    def improved(
        self,
        flow_paths: FlowPaths,
        row_gbps: Array,
        step_costs: StepCosts,
        transit_cost: float,
        share: float,
        enough_cost: float = 0.0,
    ) -> FlowPaths:
        """Ways for this traffic, starting from those given. `share` is the part of the whole work to spend."""
        commodities = self.commodities
        by_direction = commodities.by_direction(row_gbps)
        commodity_gbps = by_direction.max(axis=1)
        flow_paths, (rate_gbps, cost) = (
            commodities.rescaled(flow_paths, commodity_gbps),
            self._typical(step_costs, commodity_gbps),
        )
        terms = Terms(
            *(
                commodities.hop,
                commodities.sites,
                commodities.source,
                commodities.target,
                commodities.protected,
                commodities.transits,
            ),
            transit_cost=transit_cost * by_direction.sum(axis=1) / np.maximum(commodity_gbps, 1e-300),
            client_gbps=commodities.settings.client_gbps or 0.0,
            guide=_GUIDE * cost / rate_gbps,
        )
        state = self._empty(4 * (len(flow_paths.commodity) + commodities.count) + 8 * annealing.MOST_TAKEN)
        stops = np.full((len(flow_paths.commodity), state.stops.shape[1]), -1)
        stops[np.arange(stops.shape[1]) < flow_paths.nodes.lengths[:, None]] = flow_paths.nodes.values
        annealing.load(step_costs, terms, state, (flow_paths.commodity, flow_paths.gbps, stops), self.random)
        heat = _HEAT[0] * cost, _HEAT[1] * cost
        return _merged(*annealing.anneal(step_costs, terms, state, share * self.work, heat, enough_cost, self.random))

    @staticmethod
    def _typical(step_costs: StepCosts, commodity_gbps: Array) -> tuple[float, float]:
        """A connection's rate and cost: the median, over the staircases, of the step that is the best value."""
        first = step_costs.start[:-1][np.diff(step_costs.start) > 1]
        if not len(first):
            return max(commodity_gbps.max(), 1.0), 1.0
        has_bulk = step_costs.bulk_gbps > 0
        if has_bulk.any():
            return float(np.median(step_costs.bulk_gbps[has_bulk])), float(np.median(step_costs.bulk_cost[has_bulk]))
        return float(np.median(step_costs.gbps[first + 1] - step_costs.gbps[first])), float(
            np.median(step_costs.cost[first + 1])
        )

    def _empty(self, places: int) -> Loading:
        hops = len(self.commodities.hop_source)
        return Loading(
            load_gbps=np.zeros((hops, 2)),
            clients=np.zeros((hops, 2), dtype=np.int64),
            room_gbps=np.zeros((hops, 2)),
            next_cost=np.zeros((hops, 2)),
            cost=np.zeros(hops),
            favour=np.ones(len(self.commodities.hop)),
            commodity=np.zeros(places, dtype=np.int64),
            gbps=np.zeros(places),
            stops=np.zeros((places, self.commodities.transits.max() + 2), dtype=np.int64),
            flows=np.zeros(1, dtype=np.int64),
            totals=np.zeros(4),
        )


def _merged(commodity: Array, gbps: Array, stops: Array) -> FlowPaths:
    """With one row for each way of a stream."""
    keys, row = np.unique(np.column_stack([commodity, (stops >= 0).sum(axis=1), stops]), axis=0, return_inverse=True)
    stops = keys[:, 2:]
    return FlowPaths(
        keys[:, 0], np.bincount(row.ravel(), gbps).astype(float), Ragged.counted(keys[:, 1], stops[stops >= 0])
    )
