"""Compiled kernels on the exact model: the interference between lightpaths, and moves that lower it."""

from typing import NamedTuple

import numpy as np
from numba import njit

from jesm.base.arrays import Array

_LONGEST_CHAIN = 8
_index = np.uint64  # an unsigned index spares Numba's test for a negative one


class Sharing(NamedTuple):
    """Who shares which link, and how strongly they couple there. Centres and distances are in half slots."""

    route_start: Array
    route_links: Array
    link_start: Array
    link_members: Array
    carrier: Array
    width: Array
    strength: Array
    profile: Array
    xci: Array
    ase_tilt: Array
    nli_tilt: Array
    room: Array


@njit(cache=True)
def exchange(s: Sharing, center: Array, power: Array, weight: Array) -> tuple[Array, Array]:
    """The XCI that each lightpath receives, and the `weight`ed XCI that it causes per unit of its `power` (G²)."""
    received, caused = np.zeros(len(center)), np.zeros(len(center))
    for link in range(len(s.strength)):
        table, strength = s.xci[s.profile[link]], s.strength[link]
        members = s.link_members[s.link_start[link] : s.link_start[link + 1]]
        at, kind, powers, weights = center[members], s.carrier[members], power[members], weight[members]
        gives = np.zeros(len(members))
        for i in range(len(members)):
            row, gets = table[kind[i]], 0.0
            for j in range(len(members)):
                if i != j:
                    coupling = row[_index(kind[j]), _index(abs(at[i] - at[j]))]
                    gets += coupling * powers[j]
                    gives[j] += coupling * weights[i]
            received[members[i]] += strength * gets
        for j in range(len(members)):
            caused[members[j]] += strength * gives[j]
    return received, caused


@njit(cache=True, inline="always")
def _chain(s: Sharing, first: Array, owner: Array, p: int, step: int, push: bool, chain: Array, shift: Array) -> int:
    """Move p by `step` and whatever is in its way: onward if `push`, else the other way, as in a Kempe chain.

    Fills `chain` and `shift`. Returns the chain's length, negated if the move is not possible.
    """
    chain[0], shift[p], size, done = p, step, 1, 0
    while done < size:
        a = chain[done]
        done += 1
        slot = first[a] + shift[a]
        if slot < 0 or slot >= len(s.room) or s.room[slot] < s.width[a]:
            return -size
        onward = shift[a] if push else -shift[a]
        for k in range(s.route_start[a], s.route_start[a + 1]):
            for t in range(slot, slot + s.width[a]):
                b = owner[s.route_links[k], t]
                if b >= 0 and shift[b] == 0:
                    if size == _LONGEST_CHAIN:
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


@njit(cache=True, inline="always")
def _mark(s: Sharing, first: Array, owner: Array, p: int, value: int) -> None:
    for k in range(s.route_start[p], s.route_start[p + 1]):
        for t in range(first[p], first[p] + s.width[p]):
            owner[s.route_links[k], t] = value


@njit(cache=True, error_model="numpy")
def descend(
    s: Sharing,
    first: Array,
    power: Array,
    ase: Array,
    nli: Array,
    weight: Array,
    stiffness: Array,
    movers: Array,
    seed: int,
) -> None:
    """Try one random move for each of `movers`, and keep those that lower Σ weight/stiffness · exp(stiffness · ΔNSR).

    `ase` and `nli` are each lightpath's NSR before the band's tilt. Changes `first` and `nli`.
    """
    np.random.seed(seed)
    size, slots = len(first), len(s.room)
    owner = np.full((len(s.strength), slots), -1, np.int32)
    for p in range(size):
        _mark(s, first, owner, p, p)
    center = 2 * first + s.width
    chain, shift = np.empty(_LONGEST_CHAIN, np.int64), np.zeros(size, np.int64)
    touched, listed, change = np.empty(size + 1, np.int64), np.zeros(size, np.bool_), np.zeros(size)
    exponent, xci, (_, kinds, _, distances) = np.empty(size), s.xci.ravel(), s.xci.shape
    scale = weight / stiffness
    for p in movers:
        draw = np.random.random()
        if draw < 0.4:
            step = (1 + int(4 * np.random.random() ** 3)) * (2 * np.random.randint(2) - 1)
        elif draw < 0.6:
            step = np.random.randint(slots) - first[p]
        else:
            link = s.route_links[np.random.randint(s.route_start[p], s.route_start[p + 1])]
            step = first[s.link_members[np.random.randint(s.link_start[link], s.link_start[link + 1])]] - first[p]
        if step == 0:
            continue
        length = _chain(s, first, owner, p, step, draw < 0.4, chain, shift)
        count = 0
        for i in range(length):
            a = chain[i]
            touched[count], listed[a] = a, True
            count += 1
        for i in range(length):
            a = chain[i]
            kind, at, by, own_power = s.carrier[a], center[a], shift[a], power[a]
            for k in range(s.route_start[a], s.route_start[a + 1]):
                link = s.route_links[k]
                block, strength, own = s.profile[link] * kinds, s.strength[link], 0.0
                for m in range(s.link_start[link], s.link_start[link + 1]):
                    b = _index(s.link_members[m])
                    old, new = abs(at - center[b]), abs(at - center[b] + 2 * (by - shift[b]))
                    row = ((block + kind) * kinds + s.carrier[b]) * distances
                    own += (xci[_index(row + new)] - xci[_index(row + old)]) * power[b]
                    if shift[b] == 0:
                        row = ((block + s.carrier[b]) * kinds + kind) * distances
                        change[b] += strength * own_power * (xci[_index(row + new)] - xci[_index(row + old)])
                        touched[_index(count)] = b
                        count += not listed[b]
                        listed[b] = True
                change[a] += strength * own
        cost = 0.0
        for i in range(count):
            b = _index(touched[i])
            old, new = center[b], center[b] + 2 * shift[b]
            more = s.nli_tilt[new] * change[b]
            if new != old:
                more += ase[b] * (s.ase_tilt[new] - s.ase_tilt[old]) + nli[b] * (s.nli_tilt[new] - s.nli_tilt[old])
            u = exponent[i] = stiffness[b] * more
            cost += scale[b] * (u * (1 + u * (0.5 + 0.1667 * u)) if abs(u) < 0.3 else np.expm1(min(u, 50.0)))
        if cost < 0:
            for i in range(length):
                _mark(s, first, owner, chain[i], -1)
            for i in range(length):
                a = chain[i]
                first[a] += shift[a]
                center[a] += 2 * shift[a]
                _mark(s, first, owner, a, a)
            for i in range(count):
                u = exponent[i]
                nli[touched[i]] += change[touched[i]]
                scale[touched[i]] *= 1 + u * (1 + 0.5 * u) if abs(u) < 0.1 else np.exp(min(u, 50.0))
        for i in range(count):
            listed[touched[i]], change[touched[i]] = False, 0.0
        for i in range(abs(length)):
            shift[chain[i]] = 0
