"""Proven limits on throughput, and the links and pairs that cause them."""

from typing import Any

import numpy as np

from jesm.base.arrays import Array, undb
from jesm.optimise.case import Case
from jesm.optimise.provisioning.counts import Bound, CountModel
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.records import Lightpaths
from jesm.optimise.refine.estimate import Estimate
from jesm.plans.summary import BottleneckLink, BottleneckPair, Limits

_LISTED = 20


def _bound(case: Case, modes: Array) -> Bound:
    return CountModel(Problem.of(case, case.candidates(modes))).bound()


def ceiling_gbps(case: Case) -> float:
    """No valid plan on these routes carries more: every lightpath is taken to be alone on its fibres.

    Its own SCI stays, at its best allowed power and at the band's quiet edge. One direction stands for both.
    """
    medium, routes, settings = case.physics.medium, case.ways.directions[0], case.settings
    ase = routes.total(medium.ase)[:, None] * medium.ase_tilt.min()
    sci = routes.total(medium.sci) * medium.nli_tilt.min()
    psd: Any = case.psd
    if settings.power == "per_lightpath":
        psd = np.minimum(np.cbrt(ase / (2 * sci + 1e-200)), settings.psd_max_uw_per_ghz)
    nsr = ase / psd + sci * psd**2 + np.outer(case.reach.add_drop, case.carriers.baud_gbd)
    tolerated = undb(-case.physics.thresholds_db(routes)) - case.reach.transmitter
    return _bound(case, case.reach.best_modes(nsr * (1 - 1e-9), tolerated)).gbps


def describe(case: Case, plan: Lightpaths) -> Limits:
    """The summary's entries on bounds and bottlenecks."""
    nsr, proven = case.reach.assumed_nsr(plan.outcome.step), plan.outcome.bound_gbps or np.inf
    scope = "any plan on these routes whose modes keep the margin of the chosen step"
    if case.settings.margin == "per_lightpath":
        estimate, proven = Estimate.of(case, plan), np.inf
        nsr = np.minimum(nsr, estimate.own_nsr + estimate.xci_nsr)
        borne = case.reach.tolerated_nsr(plan.route)[np.arange(len(plan.mode)), plan.mode]
        np.minimum.at(nsr, (plan.route, case.carriers.of_mode[plan.mode]), borne)
        scope = (
            "any plan on these routes in which no route has a faster mode than this plan, its link loads or the "
            "loop's chosen step gives it"
        )
    bound, ceiling = _bound(case, case.reach.best_modes(nsr)), ceiling_gbps(case)
    network, names = case.inputs.network, case.inputs.network.nodes.name
    links = [
        k
        for k in np.argsort(-bound.link_price, kind="stable")[:_LISTED]
        if bound.link_price[k] > 0.2 * bound.link_price.max()
    ]
    served = case.pairs.capacity_gbps(plan.route, case.modes.bitrate_gbps[plan.mode]) / case.pairs.share
    tight = np.flatnonzero(served <= served.min() * (1 + 1e-6))
    pairs = tight[np.argsort(-bound.pair_cost[tight], kind="stable")[:_LISTED]]
    return Limits(
        bound_gbps=min(bound.gbps, proven, ceiling),
        bound_scope=scope,
        ceiling_gbps=ceiling,
        bottleneck_links=[
            BottleneckLink(
                names[network.links.source[k]],
                names[network.links.target[k]],
                int(network.links.parallel[k]),
                round(float(bound.link_price[k]), 4),
            )
            for k in links
        ],
        bottleneck_pairs=[
            BottleneckPair(
                names[case.pairs.source[d]], names[case.pairs.target[d]], round(float(bound.pair_cost[d]), 4)
            )
            for d in pairs
        ],
    )
