"""This module finds which lit connections, those already in service, can carry two-way circuits.

All demands between two nodes that have a circuit are planned in one direction, and `bidirectional` gives each new
connection its return direction. A lit connection has no such guarantee, so it must be matched with one that returns.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from jesm.model.inputs import Inputs


class LitConnection(NamedTuple):
    ends: tuple[int, int]
    paths: Sequence[Sequence[int]]  # the links of each path that works
    rate_gbps: float


def usable_gbps(inputs: Inputs, connections: Sequence[LitConnection]) -> list[float]:
    """Give each connection's rate for its pair's demands.

    For a pair with a circuit that is the lower of its own rate and that of a connection back over the same cables.
    Each connection back counts once. Those of equal rates are matched first, so that a pair which a plan adds changes
    no earlier match. The rest are matched from the fastest down.
    """
    traffic, reverse = inputs.traffic, inputs.network.links.reverse
    with_circuits = set(zip(traffic.source[traffic.two_way], traffic.target[traffic.two_way], strict=True))
    rates_gbps = [each.rate_gbps for each in connections]
    fastest_first = sorted(range(len(connections)), key=lambda number: -rates_gbps[number])
    returning = defaultdict[frozenset[tuple[int, ...]], list[float]](list)
    for each in (connections[number] for number in fastest_first):
        mirrored = frozenset(tuple(int(reverse[link]) for link in reversed(path)) for path in each.paths)
        returning[mirrored].append(each.rate_gbps)
    unmatched = []
    for number in (number for number in fastest_first if connections[number].ends in with_circuits):
        waiting = returning[frozenset(map(tuple, connections[number].paths))]
        if rates_gbps[number] in waiting:
            waiting.remove(rates_gbps[number])
        else:
            unmatched.append((number, waiting))
    for number, waiting in unmatched:
        rates_gbps[number] = min(rates_gbps[number], waiting.pop(0)) if waiting else 0.0
    return rates_gbps
