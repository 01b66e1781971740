"""`jesm inspect`: what was read, what was assumed, and what is out of reach."""

import numpy as np

from jesm.base.errors import listing
from jesm.optimise.assumptions import assumptions
from jesm.optimise.case import Case
from jesm.optimise.provisioning.problem import Problem
from jesm.physics.line import resolve_spans


def describe(case: Case) -> str:
    network, modes, traffic = case.inputs.network, case.modes, case.inputs.traffic
    km, spans = network.links.length_km, resolve_spans(network, case.settings)
    lines = [
        f"{len(network.nodes.name):,} nodes: {listing(network.nodes.name, 30)}",
        f"{len(km):,} links (a two-way cable is two), {km.min():,.1f} to {km.max():,.1f} km long, "
        f"{km.sum():,.1f} km in all, "
        f"with {spans.amplified.sum():,} amplifiers",
        f"{len(traffic.demand):,} ordered pairs with traffic: demands run from {traffic.demand.min():g} to "
        f"{traffic.demand.max():g}, and sum to {traffic.demand.sum():g}",
        f"{len(modes.name):,} modes at {listing(f'{baud:g}' for baud in np.unique(modes.baud_gbd))} GBd, "
        f"{modes.bitrate_gbps.min():g} to {modes.bitrate_gbps.max():g} Gb/s",
        f"{len(case.pairs.of_route):,} routes, worst-case margin up to {case.reach.worst_margin_db.max(initial=0):.2f} dB",
        "",
        "Assumed:",
        *(f"  {note}" for note in assumptions(case)),
        "",
    ]
    at_worst, at_best = (
        Problem.of(case, case.candidates(case.reach.best_modes(nsr))).unserved()
        for nsr in (case.reach.assumed_nsr(0), case.reach.linear_nsr)
    )
    for title, pairs in (
        ("Out of reach, or with no route (set unreachable=drop to plan the rest)", at_best),
        ("In reach only with less than the worst-case margin", np.setdiff1d(at_worst, at_best)),
    ):
        if len(pairs):
            lines.append(f"{title}: {listing(map(case.pairs.name, pairs), 200)}")
    if not len(at_worst):
        lines.append("Every remaining pair is in reach." if case.pairs.dropped.any() else "Every pair is in reach.")
    return "\n".join(lines)
