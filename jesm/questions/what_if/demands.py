"""Tabulates what each demand gets before and after an event, with its residual margin and its latency."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.inputs import Inputs
from jesm.model.rules import LATENCY_MS_PER_KM
from jesm.physics.snr import MARGIN_TOLERANCE_DB
from jesm.questions.what_if.event import Aftermath, EventOnPlan, margins_db
from jesm.settings import Settings
from jesm.verify.service.connections import Bearer
from jesm.verify.service.losses import AllLosses

ROUNDING_GBPS = 1e-6
FlowPaths = Iterable[tuple[int, list[list[Bearer]]]]  # each is a demand, and for each hop the connections it may use


def _lost_gbps(own: Aftermath, added: list[Bearer], nodes: frozenset[str]) -> Array:
    service, found = own.service, np.zeros(len(own.service.keys))
    for row, gbps in AllLosses(service).lost_gbps(own.lost, added).items():
        found[row] = gbps
    found[[row for row, ends in enumerate(service.ends) if not nodes.isdisjoint(ends)]] = np.inf
    return np.minimum(found, service.carried_gbps)


def own_demands(on_plan: EventOnPlan, own: Aftermath) -> pd.DataFrame:
    """Tabulate what the event does to the plan's own traffic, which keeps its connections and grooming nodes."""
    service, nodes, added = own.service, on_plan.event.nodes, defaultdict[tuple[str, str], list[Bearer]](list)
    for bearer in own.added:
        added[bearer.ends].append(bearer)
    interrupted_gbps = _lost_gbps(own, [], nodes)
    lost_gbps = _lost_gbps(own, own.added, nodes) if added else interrupted_gbps

    def with_restorations() -> Iterator[tuple[int, list[list[Bearer]]]]:
        for row, hops in service.flow_paths():
            is_hit = interrupted_gbps[row] > lost_gbps[row]
            more = [added[bearers[0].ends] if bearers and is_hit else [] for bearers in hops]
            more = [[each for each in bearers if service.may_be_restored_on(row, each)] for bearers in more]
            yield row, [[*bearers, *others] for bearers, others in zip(hops, more, strict=True)]

    carried_gbps = service.carried_gbps - np.array([0 * lost_gbps, interrupted_gbps, lost_gbps])
    return _demands(
        on_plan, own, service.keys, service.asked_gbps, carried_gbps, service.flow_paths(), with_restorations()
    )


def other_demands(on_plan: EventOnPlan, own: Aftermath, inputs: Inputs, settings: Settings, year: int) -> pd.DataFrame:
    """Tabulate how much of another forecast is carried before the event, during it, and after any restoration."""
    from jesm.questions.what_if.forecast import Carriage

    asked_gbps = inputs.demand_by_year[inputs.years.index(year)] * (settings.gbps_per_unit or 1.0)
    left = [each for each in own.service.bearers if own.paths_left(each)]
    carriages, carried_gbps = list[Carriage](), list[Array]()
    for bearers, is_new in ((own.service.bearers, True), (left, own.lost), (left + own.added, own.added)):
        carriages.append(
            Carriage(inputs, settings, own.service, on_plan.states.service, bearers) if is_new else carriages[-1]
        )
        carried_gbps.append(carriages[-1].carry(asked_gbps) if is_new else carried_gbps[-1])
    before, after = carriages[0].bearers_by_hop(), carriages[-1].bearers_by_hop()
    return _demands(on_plan, own, inputs.demand_keys, asked_gbps, np.array(carried_gbps), before, after)


def _worst(
    on_plan: EventOnPlan, flow_paths: FlowPaths, works: Array, margin_db: Array, count: int
) -> tuple[Array, Array]:
    """Give each demand's least residual margin and its longest latency, over the paths that work."""
    least_db, longest_ms = np.full((2, count), np.nan)
    latency_ms = on_plan.check.routes.total(on_plan.check.inputs.network.links.length_km) * LATENCY_MS_PER_KM
    figures = dict[int, list[tuple[float, float]]]()  # by connection: the margin and the latency of each such path
    for row, hops in flow_paths:
        for each in (each for bearers in hops for each in bearers if id(each) not in figures):
            paths = (path for path in each.paths if path and works[path].all())
            figures[id(each)] = [(margin_db[path].min(), latency_ms[path].sum()) for path in paths]
        by_hop = [[figure for each in bearers for figure in figures[id(each)]] for bearers in hops]
        if all(by_hop):
            least_db[row] = np.fmin(least_db[row], min(margin for own in by_hop for margin, _ in own))
            longest_ms[row] = np.fmax(longest_ms[row], sum(max(latency for _, latency in own) for own in by_hop))
    return least_db, longest_ms


def _demands(
    on_plan: EventOnPlan,
    own: Aftermath,
    keys: list[tuple[str, str, str]],
    asked_gbps: Array,
    carried_gbps: Array,
    before: FlowPaths,
    after: FlowPaths,
) -> pd.DataFrame:
    """`carried_gbps` has three rows: before the event, before any restoration, and after it."""
    before_db, before_ms = _worst(on_plan, before, own.before.in_use, margins_db(own.before), len(keys))
    after_db, after_ms = _worst(on_plan, after, own.works, margins_db(own.after), len(keys))
    interrupted_gbps, lost_gbps = np.maximum(carried_gbps[0] - carried_gbps[1:], 0.0).round(6)
    after_db[carried_gbps[2] <= ROUNDING_GBPS] = after_ms[carried_gbps[2] <= ROUNDING_GBPS] = np.nan
    statuses = {
        "lost": (carried_gbps[2] <= ROUNDING_GBPS) & (lost_gbps > 0),
        "short": asked_gbps - carried_gbps[2] > ROUNDING_GBPS + 1e-9 * asked_gbps,
        "low margin": after_db < -MARGIN_TOLERANCE_DB,
        "restored": interrupted_gbps > 0,
    }
    return pd.DataFrame(keys, columns=["source", "target", "name"]).assign(
        status=np.select(list(statuses.values()), list(statuses), "ok"),
        asked_gbps=asked_gbps.round(6),
        carried_before_gbps=carried_gbps[0].round(6),
        carried_after_gbps=carried_gbps[2].round(6),
        interrupted_gbps=interrupted_gbps,
        lost_gbps=lost_gbps,
        margin_before_db=before_db,
        margin_after_db=after_db,
        latency_before_ms=before_ms.round(6),
        latency_after_ms=after_ms.round(6),
    )
