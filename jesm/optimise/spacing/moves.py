"""Moves carriers in frequency to lower their interference, by randomised local search on the exact GN model.

A move nudges a lightpath by a few slots and pushes its neighbours along, or sends it elsewhere in the band and swaps it
with what is there, as in a Kempe chain of graph colouring. It is kept if it lowers a weighted, exponential sum of the
changes in each lightpath's noise-to-signal ratio (NSR). Routes and modes never change.

A member is a one-way lightpath, new or lit, and a hop is a member on one of its links. Centres are in half slots.
"""

from typing import Any, NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import LEAN, kernel
from jesm.physics.incremental import LinkLoad, meet_moving

FREE, DARK = -1, -2
_LONGEST_CHAIN = 8  # lightpaths in one move. More free tighter layouts, in slower moves.
_NUDGES, _JUMPS = 0.4, 0.2  # shares of the moves; the rest take the place of a neighbour on one of the links
_index: Any = np.uint64  # an unsigned index spares Numba's test for a negative one


class Members(NamedTuple):
    """These are the members' routes, and the slots that each may move to."""

    route_start: Array
    route_links: Array
    route_hops: Array  # for each entry of `route_links`, its place in the `LinkLoad`
    width: Array
    low: Array
    high: Array
    twin: Array  # the other direction, which moves with it, or -1
    channel_slots: int  # a move is by a multiple of this


@kernel(**LEAN)
def _chain(s: Members, first: Array, owner: Array, p: int, step: int, push: bool, chain: Array, shift: Array) -> int:
    """Move p by `step` and whatever is in its way: onward if `push`, else the other way, as in a Kempe chain.

    Fills `chain` and `shift`. Returns the chain's length, negated if the move is not possible.
    """
    chain[0], shift[p], size, done = p, step, 1, 0
    while done < size:
        a = chain[done]
        done += 1
        slot, twin = first[a] + shift[a], s.twin[a]
        if slot < s.low[a] or slot + s.width[a] > s.high[a]:
            return -size
        if twin >= 0 and shift[twin] != shift[a]:
            if shift[twin] or size == len(chain):
                return -size
            chain[size], shift[twin] = twin, shift[a]
            size += 1
        onward = shift[a] if push else -shift[a]
        for k in range(s.route_start[a], s.route_start[a + 1]):
            for t in range(slot, slot + s.width[a]):
                b = owner[s.route_links[k], t]
                if b == DARK:
                    return -size
                if b >= 0 and shift[b] == 0:
                    if size == len(chain):
                        return -size
                    chain[size], shift[b] = b, onward
                    size += 1
    for i in range(size):  # lightpaths that go opposite ways may still land on each other
        for j in range(i):
            a, b = chain[i], chain[j]
            apart = first[a] + shift[a] - first[b] - shift[b]
            if shift[a] != shift[b] and -s.width[a] < apart < s.width[b]:
                for k in range(s.route_start[a], s.route_start[a + 1]):
                    if owner[s.route_links[k], first[b]] == b:
                        return -size
    return size


@kernel(**LEAN)
def _mark(s: Members, first: Array, owner: Array, p: int, value: int) -> None:
    for k in range(s.route_start[p], s.route_start[p + 1]):
        for t in range(first[p], first[p] + s.width[p]):
            owner[s.route_links[k], t] = value


@kernel(error_model="numpy")
def descend(
    s: Members,
    load: LinkLoad,
    ase: Array,
    tilts: Array,
    owner: Array,
    first: Array,
    weight: Array,
    stiffness: Array,
    headroom: Array,
    xci_only: bool,
    movers: Array,
    seed: int,
) -> None:
    """Try one random move for each of `movers`, and keep those that lower Σ weight/stiffness · exp(stiffness · ΔNSR).

    No member's NSR may rise by more than its `headroom`. With `xci_only` the sum leaves out what a lightpath gains from
    its frequency alone. `tilts` is the line's `Response`, and `first` covers the new members, which come first.
    `ase` is the NSR of each hop from its amplifiers. This changes `first`, `load`, `ase`,
    `headroom` and `owner`, which comes with only its dark slots marked.
    """
    np.random.seed(seed)
    size, one_row = len(weight), tilts.shape[1] == 1
    for p in range(len(first)):
        _mark(s, first, owner, p, p)
    chain, shift = np.empty(_LONGEST_CHAIN * (1 + (s.twin[0] >= 0)), np.int64), np.zeros(size, np.int64)
    touched, listed = np.empty(size + 1, np.int64), np.zeros(size, np.bool_)
    change, own_change = np.zeros(size), np.zeros(size)
    exponent, scale = np.empty(size), weight / stiffness
    center, power, receives = load.center, load.power, load.receives
    for p in movers:
        draw = np.random.random()
        if draw < _NUDGES:
            step = (1 + int(4 * np.random.random() ** 3)) * (2 * np.random.randint(2) - 1) * s.channel_slots
        elif draw < _NUDGES + _JUMPS:
            step = np.random.randint(s.low[p], s.high[p]) // s.channel_slots * s.channel_slots - first[p]
        else:
            link = s.route_links[np.random.randint(s.route_start[p], s.route_start[p + 1])]
            other = load.member[np.random.randint(load.start[link], load.end[link])]
            step = first[other] - first[p] if other < len(first) else 0
        if step == 0:
            continue
        length = _chain(s, first, owner, p, step, draw < _NUDGES, chain, shift)
        count = 0
        for i in range(length):
            a = chain[i]
            touched[count], listed[a] = a, True
            count += 1
        for i in range(length):
            a = chain[i]
            for k in range(s.route_start[a], s.route_start[a + 1]):
                link, h = s.route_links[k], s.route_hops[k]
                at, to, row = center[h], center[h] + 2 * shift[a], 0 if one_row else link
                received_gain = tilts[1, row, to] / tilts[1, row, at]
                emitted_gain = tilts[2, row, to] / tilts[2, row, at]
                before, after, count = meet_moving(load, link, h, emitted_gain, shift, change, touched, listed, count)
                itself = load.xci[load.profile[link], load.shape[h], load.shape[h], 0] * power[h]  # twice its SCI
                change[a] += receives[h] * (after - before)
                tilted = (after - itself) * (received_gain - 1) + itself / 2 * (received_gain * emitted_gain - 1)
                own_change[a] += receives[h] * tilted + ase[h] * (tilts[0, row, to] / tilts[0, row, at] - 1)
        cost = 0.0
        for i in range(count):
            b = _index(touched[i])
            u = exponent[i] = stiffness[b] * (change[b] if xci_only else change[b] + own_change[b])
            cost += scale[b] * (u * (1 + u * (0.5 + 0.1667 * u)) if abs(u) < 0.3 else np.expm1(min(u, 50.0)))
            if change[b] + own_change[b] > headroom[b]:
                cost = np.inf
        if cost < 0:
            for i in range(length):
                _mark(s, first, owner, chain[i], FREE)
            for i in range(length):
                a = chain[i]
                first[a] += shift[a]
                _mark(s, first, owner, a, a)
                for k in range(s.route_start[a], s.route_start[a + 1]):
                    h, row = s.route_hops[k], 0 if one_row else s.route_links[k]
                    at, to = center[h], center[h] + 2 * shift[a]
                    ase[h] *= tilts[0, row, to] / tilts[0, row, at]
                    receives[h] *= tilts[1, row, to] / tilts[1, row, at]
                    power[h] *= tilts[2, row, to] / tilts[2, row, at]
                    center[h] = to
            for i in range(count):
                b, u = _index(touched[i]), exponent[i]
                headroom[b] -= change[b] + own_change[b]
                scale[b] *= 1 + u * (1 + 0.5 * u) if abs(u) < 0.1 else np.exp(min(u, 50.0))
        for i in range(count):
            b = _index(touched[i])
            listed[b], change[b], own_change[b] = False, 0.0, 0.0
        for i in range(abs(length)):
            shift[chain[i]] = 0
