"""Work out the proven limits in a plan's summary, and the links and pairs of nodes that cause them.

The ceiling on throughput and the floor on cost hold for any plan on any routes (see ceiling.py). The bound is narrower:
it judges the packing of the spectrum alone, on this run's routes and modes. It comes from the count model, a relaxation
that counts whole connections against link capacities and ignores slot positions. The dual prices of that model's links
name the bottlenecks.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.model.findings import BottleneckLink, BottleneckPair, Limits
from jesm.optimise.candidates import connections_with_room
from jesm.optimise.case import Case, measures
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.limits.ceiling import Ceiling
from jesm.optimise.limits.pooling import pooled_needs
from jesm.optimise.provisioning.counts import Bound
from jesm.optimise.provisioning.fast.throughput import tight_bound
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.estimate import Estimate
from jesm.optimise.refine.zones import Zones

_LISTED = 20
_BOTTLENECK_SHARE = 0.2  # a link is a bottleneck if its price is above this share of the highest
_OWN_MODES = (
    "the packing alone: these routes, none with a faster mode than this plan, its link loads or the loop's chosen step "
    "gives it"
)


def describe(case: Case, plan: Lightpaths) -> Limits:
    """Compute the limits and bottlenecks of this plan."""
    ceiling, outcome = Ceiling(case.relaxed()), plan.outcome
    needs = [_needs(own, ceiling.case.pairs, plan.lit_by(year)) for year, own in enumerate(case.years)]
    yearly_gbps = np.maximum.accumulate([need_gbps for need_gbps, _ in needs])
    floor, discounted = ceiling.cost(yearly_gbps, needs[-1][1], outcome.cost if case.settings.counts_cost else None)
    if case.settings.objective == "cost":
        served_gbps, scope = ceiling.served_gbps(), "any plan: it is the demand of the pairs that some mode reaches"
        return Limits(
            bound_gbps=served_gbps,
            bound_scope=scope,
            ceiling_gbps=served_gbps,
            ceiling_scope=scope,
            cost_floor=floor,
            discounted_floor=discounted,
            bottleneck_links=bottleneck_links(case, plan),
            bottleneck_pairs=[],
        )
    zones = Zones.of(case, plan)
    bound, scope = _by_zone(zones, plan) if zones else _by_band(case, plan)
    band_price = bound.link_price.reshape(case.link_count, len(case.band.edges), -1).sum(axis=2)
    (ceiling_gbps, ceiling_scope), proven = ceiling.throughput(None if case.widest else band_price.ravel()), bound.gbps
    if case.settings.margin != "per_lightpath" and outcome.bound_gbps and not case.lit.guarded.any():
        proven = min(proven, max(outcome.bound_gbps, outcome.throughput_gbps))
    if case.widest:
        scope += ", on this plan's fibres"
    if case.most_serving is not None:
        scope += ", and no other retunes than those that were tried"
    if case.pairs.count > ceiling.case.pairs.count:  # the packing's bound holds for one way of sharing alone
        proven, scope = ceiling_gbps, "any plan: it is the ceiling, since demands can share connections in many ways"
    return Limits(
        bound_gbps=min(proven, ceiling_gbps),
        bound_scope=scope,
        ceiling_gbps=ceiling_gbps,
        ceiling_scope=ceiling_scope,
        cost_floor=floor,
        discounted_floor=discounted,
        bottleneck_links=_highest_priced_links(case, bound),
        bottleneck_pairs=_tight_pairs(case, plan, bound),
    )


def _needs(case: Case, pooled: Pairs, plan: Lightpaths) -> tuple[Array, list[Array]]:
    if case.inputs.traffic.is_named or case.most_serving is not None:
        return pooled_needs(case, pooled, plan)
    return measures.need_gbps(case, plan), []


def bottleneck_links(case: Case, plan: Lightpaths) -> list[BottleneckLink]:
    """List the links that limit the throughput, or the demands of a forecast's first year that does not fit."""
    if case.settings.objective == "throughput":
        return _highest_priced_links(case, _by_band(case, plan)[0])
    if len(case.inputs.years) == 1:
        return []
    candidates = connections_with_room(case, _modes_of(case, plan)[0])
    problem, in_reach = Problem.of(case, candidates), np.isin(np.arange(case.pairs.count), candidates.pair)
    for own in case.years:
        demand = own.pairs.demand
        if (measures.capacity_gbps(case, plan) < demand.need_gbps(own.pairs.total_gbps) * (1 - 1e-9))[in_reach].any():
            demand = replace(demand, share=demand.share * in_reach[:, None])
            return _highest_priced_links(case, tight_bound(replace(problem, demand=demand, total_gbps=None)))
    return []


def _by_band(case: Case, plan: Lightpaths) -> tuple[Bound, str]:
    """Return the bound with one set of modes for each whole band, and in words what it holds for."""
    usable, scope = _modes_of(case, plan)
    candidates = connections_with_room(case, usable)
    # A plan may keep a regenerator that its final margins could do without, so its own connections count too.
    own = plan.as_candidates(measures.rate_gbps(case, plan))
    candidates = candidates.then(own.take(np.flatnonzero(own.route.lengths > 1)))
    return tight_bound(Problem.of(case, candidates.take(np.argsort(candidates.pair, kind="stable")))), scope


def _by_zone(zones: Zones, plan: Lightpaths) -> tuple[Bound, str]:
    """Return the bound and its scope as `_by_band` does, but with a set of modes for each zone (range) of the band.

    A mode that works only at one end of a wide band is no measure of the packing at the other.
    """
    case, offered = zones.case, []
    assumed_nsr = case.reach.assumed_nsr(plan.outcome.step)
    for (quiet, noisy), inside in zip(zones.noise(plan), zones.touched(plan), strict=True):
        usable = case.reach.usable(np.minimum(assumed_nsr, (quiet + noisy) / 2))
        usable[plan.route[inside], plan.mode[inside]] = True
        offered.append(connections_with_room(case, usable))
    scope = f"{_OWN_MODES}, in each of {len(offered)} zones of the band"
    return tight_bound(zones.problem(offered, straddling=True)[1]), scope


def _modes_of(case: Case, plan: Lightpaths) -> tuple[Array, str]:
    """Return the modes that the bound allows, by [route, mode], and the same in words."""
    nsr = case.reach.assumed_nsr(plan.outcome.step)
    if case.settings.margin != "per_lightpath" or not len(plan.route):
        return case.reach.usable(nsr), "the packing alone: these routes, and modes that keep the chosen step's margin"
    estimate = Estimate.of(case, plan)
    usable = case.reach.usable(np.minimum(nsr, estimate.own_nsr + estimate.xci_nsr))
    usable[plan.route, plan.mode] = True
    return usable, _OWN_MODES


def _highest_priced_links(case: Case, bound: Bound) -> list[BottleneckLink]:
    links, names = case.inputs.network.links, case.inputs.network.nodes.name
    price = bound.link_price.reshape(case.link_count, -1).sum(axis=1)
    return [
        BottleneckLink(
            names[links.source[k]], names[links.target[k]], int(links.parallel[k]), round(float(price[k]), 4)
        )
        for k in np.argsort(-price, kind="stable")[:_LISTED]
        if price[k] > _BOTTLENECK_SHARE * price.max()
    ]


def _tight_pairs(case: Case, plan: Lightpaths, bound: Bound) -> list[BottleneckPair]:
    """List the pairs whose capacity limits the throughput, those that take the most priced spectrum first."""
    pairs, names = case.pairs, case.inputs.network.nodes.name
    allows = pairs.demand.allows_gbps(measures.capacity_gbps(case, plan))
    tight = np.flatnonzero(allows <= allows.min() * (1 + 1e-6))
    return [
        BottleneckPair(names[pairs.source[d]], names[pairs.target[d]], round(float(bound.pair_cost[d]), 4))
        for d in tight[np.argsort(-bound.pair_cost[tight], kind="stable")[:_LISTED]]
    ]
