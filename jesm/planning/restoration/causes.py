"""Why a demand is not restored."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from jesm.network.risks import Failure
from jesm.network.topology import Network
from jesm.plans.connections import Pair
from jesm.plans.failure_states import State
from jesm.plans.summary import Unrestored

CUT_OFF = "cut off"  # the one cause that is proven
_REASONS = {
    "no route": "found no route {} that is left and carries some mode. Add a cable, or set restored to no.",
    "rules": "found no route {} that is left and meets its rules. Relax them, or set restored to no.",
    "reach": "found no mode that reaches {} on the routes that are left. Allow regenerators, or add a sturdier mode.",
    "spectrum": "found no free slots {} on the routes that are left. Add a fibre or a band.",
    "power": "the routes {} that have free slots are at a power limit.",
    "margin": "there are free slots {}, but too little SNR, for it or for the lightpaths beside it.",
}


def unrestored(failure: Failure, states: list[State], causes: dict[tuple[Pair, int], str]) -> list[Unrestored]:
    """`causes` is the search's, by hop and rider. What the search did place was taken out again for its SNR."""
    worst: dict[int, Unrestored] = {}
    for state in states:
        service, short_gbps, hops = state.losses.service, state.short_gbps, dict[int, tuple[Pair, str]]()
        for hop, own in short_gbps.items():
            for rider in own:
                hops |= dict.fromkeys(state.losses.demands_of(hop, rider), (hop, causes.get((hop, rider), "margin")))
        for row, gbps in state.losses.lost_gbps(short_gbps).items():
            (hop, cause), key = hops[row], service.keys[row]
            reason = _REASONS[cause].format(f"from {hop[0]} to {hop[1]}")
            if cause == "no route" and _is_cut_off(service.inputs.network, failure, key[:2]):
                cause, reason = (
                    CUT_OFF,
                    f"no fibre is left from {key[0]} to {key[1]}. Add a cable, or set restored to no.",
                )
            if row not in worst or gbps > worst[row].unserved_gbps:
                worst[row] = Unrestored(failure.name, *key, state.year, float(gbps), cause, reason)
    return [worst[row] for row in sorted(worst)]


def _is_cut_off(network: Network, failure: Failure, ends: Pair) -> bool:
    names, links = network.nodes.name.tolist(), network.links
    left = np.delete(np.arange(len(links.source)), failure.links)
    hops = links.source[left].astype(np.int32), links.target[left].astype(np.int32)
    graph = csr_array((np.ones(len(left)), hops), shape=(len(names), len(names)))
    return names.index(ends[1]) not in breadth_first_order(graph, names.index(ends[0]), return_predecessors=False)
