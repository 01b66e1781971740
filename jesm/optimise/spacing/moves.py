"""Compiled kernels on the exact model: the interference between lightpaths, and moves that lower it.

A *member* is a one-way lightpath, new or lit. A *hop* is a member on one of its links; hops are sorted by link.
Centres and distances are in half slots.
"""

from typing import Any, NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import kernel

FREE, DARK = -1, -2
_LONGEST_CHAIN = 8  # lightpaths in one move. More free tighter layouts, in slower moves.
_NUDGES, _JUMPS = 0.4, 0.2  # shares of the moves; the rest take the place of a neighbour on one of the links
_index: Any = np.uint64  # an unsigned index spares Numba's test for a negative one


class Sharing(NamedTuple):
    """Who shares which link."""

    route_start: Array  # [member]
    route_links: Array
    route_hops: Array  # beside `route_links`
    link_start: Array  # [link]
    member: Array  # [hop]
    shape: Array  # [hop]: its row in `xci`
    width: Array  # [member]
    low: Array  # [member]: the window of slots that it may lie in
    high: Array
    twin: Array  # [member]: the other direction, which moves with it, or -1
    channel_slots: int  # a move is by a multiple of this
    profile: Array  # [link]
    xci: Array


class Coupling(NamedTuple):
    """For each hop, at its present centre."""

    center: Array
    ase: Array  # as an NSR
    receives: Array  # factor on the table's XCI
    power: Array  # G², as the others feel it


@kernel(fastmath={"reassoc", "contract"})
def exchange(s: Sharing, center: Array, power: Array, weight: Array) -> tuple[Array, Array]:
    """For each hop, the table's XCI that it receives, and the `weight`ed XCI that it causes per unit of `power`."""
    received, caused = np.zeros(len(center)), np.zeros(len(center))
    _, shapes, _, distances = s.xci.shape
    xci = s.xci.ravel()
    for link in range(len(s.profile)):
        low, high = s.link_start[link], s.link_start[link + 1]
        at, powers, gives = center[low:high], power[low:high], caused[low:high]
        column = s.shape[low:high] * distances
        for i in range(high - low):
            row, gets, here, own = (
                (s.profile[link] * shapes + s.shape[low + i]) * shapes * distances,
                0.0,
                at[i],
                weight[low + i],
            )
            for j in range(high - low):
                coupling = xci[_index(row + column[j] + abs(here - at[j]))] if i != j else 0.0
                gets += coupling * powers[j]
                gives[j] += coupling * own
            received[low + i] = gets
    return received, caused


@kernel(inline="always")
def _chain(s: Sharing, first: Array, owner: Array, p: int, step: int, push: bool, chain: Array, shift: Array) -> int:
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


@kernel(inline="always")
def _mark(s: Sharing, first: Array, owner: Array, p: int, value: int) -> None:
    for k in range(s.route_start[p], s.route_start[p + 1]):
        for t in range(first[p], first[p] + s.width[p]):
            owner[s.route_links[k], t] = value


@kernel(error_model="numpy")
def descend(
    s: Sharing,
    hops: Coupling,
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
    Changes `first`, `hops`, `headroom` and `owner`, which comes with only its dark slots marked.
    """
    np.random.seed(seed)
    size, one_row = len(weight), tilts.shape[1] == 1
    for p in range(len(first)):
        _mark(s, first, owner, p, p)
    chain, shift = np.empty(_LONGEST_CHAIN * (1 + (s.twin[0] >= 0)), np.int64), np.zeros(size, np.int64)
    touched, listed = np.empty(size + 1, np.int64), np.zeros(size, np.bool_)
    change, own_change = np.zeros(size), np.zeros(size)
    exponent, xci, (_, shapes, _, distances) = np.empty(size), s.xci.ravel(), s.xci.shape
    scale = weight / stiffness
    center, power, receives = hops.center, hops.power, hops.receives
    for p in movers:
        draw = np.random.random()
        if draw < _NUDGES:
            step = (1 + int(4 * np.random.random() ** 3)) * (2 * np.random.randint(2) - 1) * s.channel_slots
        elif draw < _NUDGES + _JUMPS:
            step = np.random.randint(s.low[p], s.high[p]) // s.channel_slots * s.channel_slots - first[p]
        else:
            link = s.route_links[np.random.randint(s.route_start[p], s.route_start[p + 1])]
            other = s.member[np.random.randint(s.link_start[link], s.link_start[link + 1])]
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
                received_gain, emitted_gain = (
                    tilts[1, row, to] / tilts[1, row, at],
                    tilts[2, row, to] / tilts[2, row, at],
                )
                block, kind = s.profile[link] * shapes, s.shape[h]
                old_power, new_power, before, after = power[h], power[h] * emitted_gain, 0.0, 0.0
                for m in range(s.link_start[link], s.link_start[link + 1]):
                    b, other_kind = _index(s.member[_index(m)]), s.shape[_index(m)]
                    old, new = abs(at - center[_index(m)]), abs(to - center[_index(m)] - 2 * shift[b])
                    place = ((block + kind) * shapes + other_kind) * distances
                    before += xci[_index(place + old)] * power[_index(m)]
                    after += xci[_index(place + new)] * power[_index(m)]
                    if shift[b] == 0:
                        place = ((block + other_kind) * shapes + kind) * distances
                        more = new_power * xci[_index(place + new)] - old_power * xci[_index(place + old)]
                        change[b] += receives[_index(m)] * more
                        touched[_index(count)] = b
                        count += not listed[b]
                        listed[b] = True
                itself = xci[((block + kind) * shapes + kind) * distances] * old_power  # twice its SCI
                change[a] += receives[h] * (after - before)
                tilted = (after - itself) * (received_gain - 1) + itself / 2 * (received_gain * emitted_gain - 1)
                own_change[a] += receives[h] * tilted + hops.ase[h] * (tilts[0, row, to] / tilts[0, row, at] - 1)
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
                    hops.ase[h] *= tilts[0, row, to] / tilts[0, row, at]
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
