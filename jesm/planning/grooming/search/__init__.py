"""Routes groomed traffic at the least cost, by simulated annealing over ruin-and-recreate moves.

Each commodity (the like demands of a node pair) is split among flow paths, which are series of hops between grooming
nodes. A hop's cost is a step function of its load, since connections come whole, and each transit (a change of
lightpath) has a price for a Gb/s. Flow paths to start from go in, and those that serve most and then cost least come
out. This module prepares the arrays for the compiled kernels in `annealing.py` and `loading.py`.
"""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.search import annealing
from jesm.planning.grooming.search.loading import Loading, Terms
from jesm.planning.grooming.step_costs import StepCosts
from jesm.planning.runs import FlowPaths

# The search's work at `effort: 1`. It grows with the root of commodities times sites times transits, up to the most.
_WORK, _MOST_WORK = 8e5, 8e8
# A Gb/s on one more hop counts as this part of what a Gb/s of a typical connection costs.
_PENALTY = 0.3
_TEMPERATURE = 0.2, 0.02  # at the start and at the end, as a part of that connection's cost


class Search:
    """This runs the annealing for one set of commodities. Its runs share one stream of random numbers."""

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
        """Return flow paths for this traffic, starting from those given.

        `transit_cost` is for a Gb/s, and `share` is the part of the whole work to spend. The search ends early if it
        serves everything for `enough_cost`.
        """
        commodities = self.commodities
        by_direction = commodities.by_direction(row_gbps)
        commodity_gbps = by_direction.max(axis=1)
        flow_paths = commodities.rescaled(flow_paths, commodity_gbps)
        rate_gbps, cost = self._typical(step_costs, commodity_gbps)
        terms = Terms(
            hop=commodities.hop,
            sites=commodities.sites,
            source=commodities.source,
            target=commodities.target,
            protected=commodities.protected,
            transits=commodities.transits,
            transit_cost=transit_cost * by_direction.sum(axis=1) / np.maximum(commodity_gbps, 1e-300),
            client_gbps=commodities.settings.client_gbps or 0.0,
            penalty=_PENALTY * cost / rate_gbps,
        )
        state = self._empty(4 * (len(flow_paths.commodity) + commodities.count) + 8 * annealing.MOST_TAKEN)
        nodes = np.full((len(flow_paths.commodity), state.nodes.shape[1]), -1)
        nodes[np.arange(nodes.shape[1]) < flow_paths.nodes.lengths[:, None]] = flow_paths.nodes.values
        annealing.load(step_costs, terms, state, (flow_paths.commodity, flow_paths.gbps, nodes), self.random)
        temperature = _TEMPERATURE[0] * cost, _TEMPERATURE[1] * cost
        flows = annealing.anneal(step_costs, terms, state, share * self.work, temperature, enough_cost, self.random)
        return _merged(*flows)

    @staticmethod
    def _typical(step_costs: StepCosts, commodity_gbps: Array) -> tuple[float, float]:
        """Return a typical connection's rate and cost: the median best-value one, or else the median first step."""
        first = step_costs.start[:-1][np.diff(step_costs.start) > 1]
        if not len(first):
            return max(commodity_gbps.max(), 1.0), 1.0
        has_bulk = step_costs.bulk_gbps > 0
        if has_bulk.any():
            return float(np.median(step_costs.bulk_gbps[has_bulk])), float(np.median(step_costs.bulk_cost[has_bulk]))
        first_step_gbps = step_costs.gbps[first + 1] - step_costs.gbps[first]
        return float(np.median(first_step_gbps)), float(np.median(step_costs.cost[first + 1]))

    def _empty(self, places: int) -> Loading:
        """Return a state with no flows, and room for this many."""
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
            nodes=np.zeros((places, self.commodities.transits.max() + 2), dtype=np.int64),
            flows=np.zeros(1, dtype=np.int64),
            totals=np.zeros(4),
        )


def _merged(commodity: Array, gbps: Array, nodes: Array) -> FlowPaths:
    """Merge the flows of a commodity that pass the same nodes into one flow path."""
    keys, row = np.unique(np.column_stack([commodity, (nodes >= 0).sum(axis=1), nodes]), axis=0, return_inverse=True)
    nodes = keys[:, 2:]
    return FlowPaths(
        keys[:, 0], np.bincount(row.ravel(), gbps).astype(float), Ragged.counted(keys[:, 1], nodes[nodes >= 0])
    )
