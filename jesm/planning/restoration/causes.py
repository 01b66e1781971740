"""Explains to the user why a demand is not restored after a failure, and what would help.

The search names a cause for each client demand that it leaves short on a hop (the two ends of a connection). This
module traces those back to the rows of the traffic table, and checks whether any fibre still joins their ends.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from jesm.base.errors import listing
from jesm.model.design import Design
from jesm.model.expansion import first_years
from jesm.model.findings import CUT_OFF, Unrestored, demand_title
from jesm.model.inputs import Inputs
from jesm.model.risks import Failure, failures_of, protected_rows, restored_rows
from jesm.model.topology import Network
from jesm.optimise.client_layer import Ends
from jesm.planning.restoration.failures import FailureAnalysis, Loads
from jesm.settings import Settings

Causes = dict[tuple[Ends, int], str]  # by hop and client demand: why the search left it short
ASSUMPTION = (
    "Restoration takes colourless, directionless and contentionless ROADMs, transceivers that retune, and lines that "
    "settle after a change of load. It covers one failure of a cable or risk group at a time."
)
_REASONS = {
    CUT_OFF: "no fibre is left {}. Add a cable, or set restored to no.",
    "no route": "found no route {} that is left and carries some mode. Add a cable, or set restored to no.",
    "rules": "found no route {} that is left and meets its rules. Relax them, or set restored to no.",
    "reach": "found no mode that works {}: the routes that are left are too long, or their links share no band.",
    "spectrum": "found no free slots {} on the routes that are left. Add a fibre or a band.",
    "power": "the routes {} that have free slots are at a power limit.",
    "margin": "there are free slots {}, but too little SNR, for it or for the lightpaths beside it.",
}
_NOT_BUILT = "every route that is left from {} to {} takes a link that this plan does not build or use."


def unrestored(
    analysis: FailureAnalysis, failure: Failure, short_gbps: list[Loads], causes: Causes
) -> tuple[Unrestored, ...]:
    """List the demands that are short in some year, each with its worst year.

    A demand with no known cause was placed by the search, but then failed the exact SNR check.
    """
    inputs, settings, worst = analysis.layer.inputs, analysis.layer.settings, dict[int, Unrestored]()
    if not any(short_gbps):
        return ()
    keys, names, reached_from = inputs.demand_keys, inputs.network.nodes.name, _reached(inputs.network, failure)
    for year, own in enumerate(short_gbps):
        blocked = {
            row: (names[list(hop)], causes.get((hop, client), "margin"))
            for is_back in (True, False)  # a two-way flow needs its room in the reverse direction too
            for hop, client in own
            for row in analysis.demands_of(year, hop[::-1] if is_back else hop, client)
        }
        for row, gbps in analysis.lost_gbps(year, own).items():
            ends, cause = blocked[row] if keys[row][1] in reached_from(keys[row][0]) else (keys[row][:2], CUT_OFF)
            if row not in worst or gbps > worst[row].unserved_gbps:
                reason = _reason(cause, ends, settings)
                worst[row] = Unrestored(failure.name, *keys[row], inputs.years[year], gbps, cause, reason)
    return tuple(worst[row] for row in sorted(worst))


def judged_with_later_links(design: Design, inputs: Inputs) -> Design:
    """Call a demand cut off only if no link that could be there by its year would join its ends.

    `inputs` are the user's own. The search may have had a network without some of their candidates and later links.
    """
    links_of, first_year = {own.name: own.links for own in failures_of(inputs.network)}, first_years(inputs)

    def judged(each: Unrestored) -> Unrestored:
        missing = np.union1d(links_of.get(each.failure, []), np.flatnonzero(first_year > inputs.years.index(each.year)))
        reached_from = _reached(inputs.network, Failure(each.failure, missing.astype(np.int64)))
        if each.cause != CUT_OFF or each.target not in reached_from(each.source):
            return each
        return replace(each, cause="no route", reason=_NOT_BUILT.format(each.source, each.target))

    failures = [replace(own, unrestored=tuple(map(judged, own.unrestored))) for own in design.failures]
    return replace(design, failures=tuple(failures))


def exposure_notes(inputs: Inputs, settings: Settings) -> list[str]:
    """Name the demands that a cut takes down for good, because their rows say so."""
    exposed = np.flatnonzero(~restored_rows(inputs.traffic) & ~protected_rows(inputs.traffic, settings))
    names = listing(demand_title(inputs.demand_keys[row]) for row in exposed.tolist())
    return [f"These demands ask for no restoration or protection, so a cut may take them down: {names}."] * bool(names)


def warnings(inputs: Inputs) -> list[str]:
    """Name the lit channels that restoration does not cover."""
    lit, traffic = inputs.lit, inputs.traffic
    listed = {frozenset(ends) for ends in zip(traffic.source.tolist(), traffic.target.tolist(), strict=True)}
    lit_ends = zip(lit.demand_source.tolist(), lit.demand_target.tolist(), strict=True)
    idle = dict.fromkeys(
        inputs.network.pair_name(*ends)
        for ends, rate_gbps in zip(lit_ends, inputs.modes.bitrate_gbps[lit.mode], strict=True)
        if not rate_gbps or frozenset(ends) not in listed
    )
    text = f"These lit channels are not restored, since they have no mode or no row of traffic: {listing(idle)}."
    return [text] if idle else []


def _reason(cause: str, hop: Iterable[str], settings: Settings) -> str:
    """Word a cause and its remedy for the hop between these two nodes."""
    reason = _REASONS[cause].format("from " + " to ".join(hop))
    if cause != "reach":
        return reason
    if settings.client_gbps:
        reason += " Only modes that hold a whole client count."
    sites = {"none": "Allow regenerators, or add", "any": "Add"}.get(
        str(settings.regenerators), "Allow more regenerators, or add"
    )
    return f"{reason} {sites} a more robust mode."


def _reached(network: Network, failure: Failure) -> Callable[[str], set[str]]:
    """Return a function that names the nodes which a node can still reach, by breadth-first search."""
    names, links = network.nodes.name, network.links
    left = np.delete(np.arange(len(links.source)), failure.links)
    hops = links.source[left].astype(np.int32), links.target[left].astype(np.int32)
    graph = csr_array((np.ones(len(left)), hops), shape=(len(names), len(names)))
    return cache(lambda name: set(names[breadth_first_order(graph, names.tolist().index(name), True, False)]))
