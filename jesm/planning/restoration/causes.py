"""Why a demand is not restored."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from jesm.model.findings import Unrestored
from jesm.model.risks import Failure
from jesm.model.topology import Network
from jesm.settings import Settings
from jesm.verify.failure_states import State
from jesm.verify.service.connections import Pair

CUT_OFF = "cut off"  # the one cause that is proven
_REASONS = {
    CUT_OFF: "no fibre is left {}. Add a cable, or set restored to no.",
    "no route": "found no route {} that is left and carries some mode. Add a cable, or set restored to no.",
    "rules": "found no route {} that is left and meets its rules. Relax them, or set restored to no.",
    "reach": "found no mode that works {}: the routes that are left are too long, or their links share no band.",
    "spectrum": "found no free slots {} on the routes that are left. Add a fibre or a band.",
    "power": "the routes {} that have free slots are at a power limit.",
    "margin": "there are free slots {}, but too little SNR, for it or for the lightpaths beside it.",
}


def unrestored(failure: Failure, states: list[State], causes: dict[tuple[Pair, int], str]) -> list[Unrestored]:
    """`causes` is the search's, by hop and rider. What the search did place was taken out again for its SNR."""
    worst, service = dict[int, Unrestored](), states[0].losses.service
    reached_from = _reached(service.inputs.network, failure)
    for state in states:
        short_gbps, blocked = state.short_gbps, dict[int, tuple[Pair, str]]()
        for way in (-1, 1):  # a two-way flow needs its room on the way back too
            for hop, client in ((hop, client) for hop, own in short_gbps.items() for client in own):
                rows = state.losses.demands_of((hop[0], hop[1]) if way == 1 else (hop[1], hop[0]), client)
                blocked |= dict.fromkeys(rows, (hop, causes.get((hop, client), "margin")))
        for row, gbps in state.losses.lost_gbps(short_gbps).items():
            key = service.keys[row]
            hop, cause = blocked[row] if key[1] in reached_from(key[0]) else (key[:2], CUT_OFF)
            if row not in worst or gbps > worst[row].unserved_gbps:
                reason = _reason(cause, hop, service.settings)
                worst[row] = Unrestored(failure.name, *key, state.year, float(gbps), cause, reason)
    return [worst[row] for row in sorted(worst)]


def _reason(cause: str, hop: Pair, settings: Settings) -> str:
    reason = _REASONS[cause].format(f"from {hop[0]} to {hop[1]}")
    if cause != "reach":
        return reason
    if settings.client_gbps:
        reason += " Only modes that hold a whole client count."
    sites = {"none": "Allow regenerators, or add", "any": "Add"}.get(
        str(settings.regenerators), "Allow more regenerators, or add"
    )
    return f"{reason} {sites} a sturdier mode."


def _reached(network: Network, failure: Failure) -> Callable[[str], set[str]]:
    """For a node, those that fibres still lead to."""
    names, links = network.nodes.name, network.links
    left = np.delete(np.arange(len(links.source)), failure.links)
    hops = links.source[left].astype(np.int32), links.target[left].astype(np.int32)
    graph = csr_array((np.ones(len(left)), hops), shape=(len(names), len(names)))
    return cache(lambda name: set(names[breadth_first_order(graph, names.tolist().index(name), True, False)]))
