"""The connections of an optical plan, as a stock that flows draw on year by year."""

from collections import defaultdict

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.clients import held_gbps
from jesm.optimise.case import Case
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.optimise.records import Lightpaths
from jesm.planning.grooming.commodities import Commodities, FlowPaths
from jesm.planning.grooming.spectrum import both_ways
from jesm.planning.grooming.step_costs import SLACK_GBPS, Offers, StepCosts, cover, step_costs_of
from jesm.verify.service.groomed import GroomedService

NOTHING_STATED = {"dropped_pairs": [], "shortfalls": [], "spares": [], "throughput_gbps": 0.0}


class InstalledCapacity:
    """Its arrays run over the plan's connections. A mask of those that are `owned` says which are paid for already."""

    def __init__(self, commodities: Commodities, case: Case, plan: Lightpaths, table: pd.DataFrame) -> None:
        self.commodities, self.count = commodities, len(plan.parts.lengths)
        service = GroomedService(table, NOTHING_STATED, commodities.inputs, commodities.settings, pd.DataFrame())
        number = {name: node for node, name in enumerate(commodities.inputs.network.nodes.name)}
        # The verifier's connections go one way. The new ones come first, each direction in turn.
        self.service, self.bearers = service, service.bearers
        start, end = np.array([[number[name] for name in each.ends] for each in self.bearers], int).reshape(-1, 2).T
        is_safe = [id(each) in service.survivors and commodities.settings.protection != "none" for each in self.bearers]
        self._function = np.where(
            commodities.hop[start, end] < 0, -1, 2 * commodities.hop[start, end] + np.array(is_safe, int)
        )
        self._direction = ((start > end) & commodities.settings.bidirectional).astype(np.int64)
        self._connection = np.full(len(self.bearers), -1)
        self._connection[: self.count * len(case.segments.directions)] = [*range(self.count)] * len(
            case.segments.directions
        )
        self._gbps = np.array([each.rate_gbps for each in self.bearers])
        self.function, self.rate_gbps = self._function[: self.count], self._for_flows(self._gbps[: self.count])
        self.cost, self.year = plan.parts.total(case.modes.price[plan.mode]), plan.year[plan.parts.firsts]
        self.charge = self.cost + 1e-7 * (self.cost.max(initial=0.0) or 1.0)  # what costs nothing goes too, if idle

    def _for_flows(self, gbps: Array) -> Array:
        """Round room down to whole clients of the flows with no rules, where other sizes may have taken a part."""
        held: Array = held_gbps(gbps, self.commodities.settings.client_gbps) if self.service.has_own_sizes else gbps
        return held

    def _among(self, connections: Array) -> Array:
        """[bearer]: whether it is lit, or a way of one of these."""
        return np.append(connections, True)[self._connection]

    def for_rules(self, row_gbps: Array, owned: Array, available: Array) -> tuple[Array, Array, Array]:
        """Serve the demands that have rules: what each row gets, what each bearer has left, and what is now owned."""
        rows, given_gbps = np.flatnonzero(self.commodities.inputs.traffic.rules != "").tolist(), np.zeros(len(row_gbps))
        usable = [n for n in np.flatnonzero(self._among(available)).tolist() if self.bearers[n].demands]
        is_paid = self._among(owned)
        usable.sort(key=lambda number: (not is_paid[number], self.bearers[number].year))
        # A mark of its own keeps each bearer a pool by itself.
        assignment = self.service.assignment(
            ((*self.bearers[n].demands, -1 - n), self.bearers[n].rate_gbps) for n in usable
        )
        for row in rows:
            assignment.raise_to(row, row_gbps[row])
            given_gbps[row] = assignment.carried_gbps(row)
        left_gbps, owned = self._gbps.copy(), np.append(owned, True)
        left_gbps[usable] = assignment.spare_gbps
        owned[self._connection[left_gbps < self._gbps]] = True
        return given_gbps, left_gbps, owned[:-1]

    def room_gbps(self, left_gbps: Array, owned: Array) -> Array:
        """[hop, protected], in those and in the lit ones."""
        room_gbps = np.zeros((1 + self.commodities.settings.bidirectional, 2 * len(self.commodities.hop_source)))
        own = self._among(owned) & (self._function >= 0)
        np.add.at(room_gbps, (self._direction[own], self._function[own]), self._for_flows(left_gbps[own]))
        return both_ways(room_gbps.reshape(len(room_gbps), -1, 2))

    def whole_gbps(self, owned: Array) -> Array:
        return self.room_gbps(self._gbps, owned)

    def step_costs(self, room_gbps: Array, offered: Array) -> StepCosts:
        own = np.flatnonzero(offered)[np.argsort(self.function[offered], kind="stable")]
        offers = Offers(self.function[own], self.rate_gbps[own], self.charge[own])
        found: StepCosts = step_costs_of(room_gbps.ravel(), offers, False)
        return found

    def bought(self, flow_paths: FlowPaths, step_costs: StepCosts, offered: Array) -> Array:
        """[connection]: whether it is among the cheapest of those offered that hold these ways."""
        loads_gbps, bought = self.commodities.loads_gbps(flow_paths), np.zeros(self.count, dtype=bool)
        loads_gbps = np.where(loads_gbps > 0, np.maximum(loads_gbps, 1.5 * SLACK_GBPS), 0.0)
        kinds = defaultdict[int, dict[tuple[float, float], list[int]]](lambda: defaultdict(list))
        for connection in np.flatnonzero(offered).tolist():
            kinds[self.function[connection]][self.rate_gbps[connection], self.charge[connection]].append(connection)
        for function, held in kinds.items():
            hop, protected = divmod(function, 2)
            cost, *capacity_gbps = cover(step_costs, hop, *loads_gbps[hop])
            need_gbps = capacity_gbps[protected] - step_costs.gbps[step_costs.start[function]] - SLACK_GBPS
            waiting, offers = list(held.values()), [Offer(*kind, len(own)) for kind, own in held.items()]
            for offer, _ in Requirement(np.array([need_gbps]), np.ones(1)).cheapest(offers).bought:
                bought[waiting[offer].pop(0)] = True
            if cost == np.inf:  # by a rounding error
                bought[[connection for own in waiting for connection in own]] = True
        return bought
