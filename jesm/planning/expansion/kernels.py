"""These compiled kernels give connections their routes, slots and fibres, on cables with several fibres.

A lightpath (a *part* of its connection) keeps its slots from end to end, but at each node it may go on in any fibre of
the next cable that is there by its year. The search is that of optimise/provisioning/fast/eviction.py: a connection
that finds no room evicts the lightest ones in its way, and gains weight each time that it has to.
"""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import LEAN, kernel

FREE, DARK = -1, -2
_QUEUED, _TRIAL, _CHANGE = range(3)
_BARRED = 1e7  # the weight of what cannot be evicted
_DETOUR = 0.3  # of a connection's own weight: what a candidate with twice the least footprint costs it


class Shapes(NamedTuple):
    """These arrays describe the candidates and the cables."""

    pair_start: Array  # [pair of nodes]
    pair: Array  # [candidate]
    rate_gbps: Array
    price: Array
    footprint: Array  # its spectrum, over the least of its pair's
    part_start: Array
    cable_start: Array  # [part]
    carrier: Array
    cable: Array  # [hop]
    width: Array  # [carrier]
    low: Array  # the slots of its tuning range
    high: Array
    band: Array
    step: int  # between the slots at which a lightpath may start
    fibre_start: Array  # [cable]


class Layout(NamedTuple):
    """A layout says where each connection lies. The kernels change it in place."""

    slot_map: Array  # [fibre, slot]: the connection that lies there, or FREE, or DARK
    candidate: Array  # [connection]
    year: Array
    slot: Array  # [connection, part]; -1 while it has no place
    fibre: Array  # [connection, hop]
    spare_gbps: Array  # [pair of nodes, year]: its capacity beyond its need


class _Work(NamedTuple):
    there_from: Array  # [fibre, band]
    evictions: Array  # [cable, band]
    queue: Array  # a ring of the connections that wait for a place
    counts: Array  # of the connections queued, the trials of a slot, and the changes to the layout
    weight: Array  # [connection − DARK]
    seen: Array  # likewise: the last trial that counted it
    least: Array  # [cable, carrier, slot]: the least weight that a part would evict there
    known: Array  # [cable, carrier]: the change after which that was worked out
    bound: Array  # [slot]
    fibres: Array  # [hop]


@kernel(**LEAN)
def _weigh_cable(shapes: Shapes, slot_map: Array, work: _Work, cable: int, carrier: int, year: int) -> None:
    """Slide a window of the carrier's width along each fibre that is there, and keep the least weight under it."""
    least, weight, width = work.least[cable, carrier], work.weight, shapes.width[carrier]
    low, high = shapes.low[carrier], shapes.high[carrier]
    for slot in range(low, high):
        least[slot] = _BARRED
    for fibre in range(shapes.fibre_start[cable], shapes.fibre_start[cable + 1]):
        if work.there_from[fibre, shapes.band[carrier]] > year:
            continue
        row, under = slot_map[fibre], 0.0
        for end in range(low, high):
            if end == low or row[end] != row[end - 1]:
                under += weight[row[end] - DARK]
            start = end - width + 1
            if start > low and row[start] != row[start - 1]:
                under -= weight[row[start - 1] - DARK]
            if start >= low:
                least[start] = min(least[start], under)
    work.known[cable, carrier] = work.counts[_CHANGE]


@kernel(**LEAN)
def _evicted_weight(shapes: Shapes, slot_map: Array, work: _Work, part: int, slot: int, year: int) -> float:
    """Choose the part's fibres at this slot, hop by hop. Return the weight that it evicts, with each counted once."""
    carrier, total = shapes.carrier[part], 0.0
    work.counts[_TRIAL] += 1
    for hop in range(shapes.cable_start[part], shapes.cable_start[part + 1]):
        cable, least, best, latest = shapes.cable[hop], _BARRED, -1, -1
        for fibre in range(shapes.fibre_start[cable], shapes.fibre_start[cable + 1]):
            since, more = work.there_from[fibre, shapes.band[carrier]], 0.0
            if since > year:
                continue
            for own in range(slot, slot + shapes.width[carrier]):
                other = slot_map[fibre, own]
                if (own == slot or other != slot_map[fibre, own - 1]) and work.seen[other - DARK] != work.counts[
                    _TRIAL
                ]:
                    more += work.weight[other - DARK]
            if more < least or (more == least and since > latest):  # the older fibre is left to earlier years
                least, best, latest = more, fibre, since
        if least >= _BARRED:
            return _BARRED
        for own in range(slot, slot + shapes.width[carrier]):
            work.seen[slot_map[best, own] - DARK] = work.counts[_TRIAL]
        total += least
        work.fibres[hop - shapes.cable_start[part]] = best
    return total


@kernel(**LEAN)
def _best_slot(
    shapes: Shapes, slot_map: Array, work: _Work, part: int, year: int, offset: int, least: float
) -> tuple[float, int]:
    """Find where the part evicts least, looking from `offset` on. The slot is -1 if no weight is below `least`."""
    carrier, bound, best = shapes.carrier[part], work.bound, -1
    low, last = shapes.low[carrier], shapes.high[carrier] - shapes.width[carrier]
    for slot in range(low, last + 1):
        bound[slot] = 0.0
    for hop in range(shapes.cable_start[part], shapes.cable_start[part + 1]):
        if work.known[shapes.cable[hop], carrier] != work.counts[_CHANGE]:
            _weigh_cable(shapes, slot_map, work, shapes.cable[hop], carrier, year)
        on_cable = work.least[shapes.cable[hop], carrier]
        for slot in range(low, last + 1):
            bound[slot] = max(bound[slot], on_cable[slot])
    places = (last - low) // shapes.step + 1
    place = offset % max(places, 1)
    for _ in range(places):
        slot, place = low + place * shapes.step, place + 1 if place + 1 < places else 0
        if bound[slot] >= least - 1e-6:
            continue
        own = _evicted_weight(shapes, slot_map, work, part, slot, year)
        if own < least:
            least, best = own, slot
    return least, best


@kernel
def lift(shapes: Shapes, layout: Layout, connection: int) -> None:
    """Take a connection out of the spectrum."""
    first = shapes.part_start[layout.candidate[connection]]
    for part in range(first, shapes.part_start[layout.candidate[connection] + 1]):
        slot = layout.slot[connection, part - first]
        if slot >= 0:
            for hop in range(shapes.cable_start[part], shapes.cable_start[part + 1]):
                fibre = layout.fibre[connection, hop - shapes.cable_start[first]]
                layout.slot_map[fibre, slot : slot + shapes.width[shapes.carrier[part]]] = FREE
    layout.slot[connection] = -1


@kernel(**LEAN)
def _best_candidate(shapes: Shapes, layout: Layout, work: _Work, connection: int, weight: float, offset: int) -> int:
    """Choose among the pair's candidates that cost no more and keep its need met. Return -1 if none can be placed."""
    old, year = layout.candidate[connection], layout.year[connection]
    pair, spare_gbps, least, best = shapes.pair[old], np.inf, _BARRED, -1
    for later in range(year, layout.spare_gbps.shape[1]):
        spare_gbps = min(spare_gbps, layout.spare_gbps[pair, later])
    for candidate in range(shapes.pair_start[pair], shapes.pair_start[pair + 1]):
        is_enough = shapes.rate_gbps[candidate] >= shapes.rate_gbps[old] - max(spare_gbps, 0.0)
        if not is_enough or shapes.price[candidate] > shapes.price[old]:
            continue
        cost = _DETOUR * weight * (shapes.footprint[candidate] - 1)
        for part in range(shapes.part_start[candidate], shapes.part_start[candidate + 1]):
            if cost < least:
                more, slot = _best_slot(shapes, layout.slot_map, work, part, year, offset, least - cost)
                cost = cost + more if slot >= 0 else _BARRED
        if cost < least:
            least, best = cost, candidate
    return best


@kernel
def _occupy(shapes: Shapes, layout: Layout, work: _Work, connection: int, part: int, slot: int) -> None:
    """Put a part at this slot, and queue the connections that it evicts."""
    first, carrier = shapes.part_start[layout.candidate[connection]], shapes.carrier[part]
    _evicted_weight(shapes, layout.slot_map, work, part, slot, layout.year[connection])
    for hop in range(shapes.cable_start[part], shapes.cable_start[part + 1]):
        fibre, cable = work.fibres[hop - shapes.cable_start[part]], shapes.cable[hop]
        if work.least[cable, carrier, slot] > 1e-6:
            work.evictions[cable, shapes.band[carrier]] += 1
        for own in range(slot, slot + shapes.width[carrier]):
            other = layout.slot_map[fibre, own]
            if other >= 0:
                lift(shapes, layout, other)
                _enqueue(work, other)
            layout.slot_map[fibre, own] = connection
        layout.fibre[connection, hop - shapes.cable_start[first]] = fibre
    layout.slot[connection, part - first] = slot


@kernel
def _enqueue(work: _Work, connection: int) -> None:
    work.queue[work.counts[_QUEUED] % len(work.queue)] = connection
    work.counts[_QUEUED] += 1


@kernel
def _place(shapes: Shapes, layout: Layout, work: _Work, connection: int) -> bool:
    """Give a connection the place where it evicts least. Return False if it can lie nowhere."""
    weight, year, old = work.weight[connection - DARK], layout.year[connection], layout.candidate[connection]
    offset = np.random.randint(layout.slot_map.shape[1]) if weight > 1 else 0  # the first try is first fit
    queued = work.counts[_QUEUED]
    work.counts[_CHANGE] += 1
    candidate = _best_candidate(shapes, layout, work, connection, weight, offset)
    if candidate < 0:
        return False
    layout.candidate[connection] = candidate
    layout.spare_gbps[shapes.pair[old], year:] += shapes.rate_gbps[candidate] - shapes.rate_gbps[old]
    work.weight[connection - DARK] = _BARRED  # its parts must not evict each other
    for part in range(shapes.part_start[candidate], shapes.part_start[candidate + 1]):
        slot = _best_slot(shapes, layout.slot_map, work, part, year, offset, _BARRED)[1]
        if slot < 0:
            lift(shapes, layout, connection)
            return False
        _occupy(shapes, layout, work, connection, part, slot)
        work.counts[_CHANGE] += 1
    gain = 1 + 0.1 * np.random.random() if work.counts[_QUEUED] > queued else 0.0
    work.weight[connection - DARK] = weight + gain
    return True


@kernel
def pack(shapes: Shapes, layout: Layout, there_from: Array, patience: int, seed: int, evictions: Array) -> int:
    """Place every connection that has no place, and return how many are left without one.

    The search gives up after `patience` turns without progress. `evictions[cable, band]` counts where it found no room.
    """
    np.random.seed(seed)
    size, slots = len(layout.year), layout.slot_map.shape[1]
    cables, carriers = len(shapes.fibre_start) - 1, len(shapes.width)
    work = _Work(
        there_from=there_from,
        evictions=evictions,
        queue=np.empty(size, np.int64),
        counts=np.zeros(3, np.int64),
        weight=np.ones(size - DARK),
        seen=np.zeros(size - DARK, np.int64),
        least=np.empty((cables, carriers, slots)),
        known=np.zeros((cables, carriers), np.int64),
        bound=np.empty(slots),
        fibres=np.empty(layout.fibre.shape[1], np.int64),
    )
    work.weight[0], work.weight[FREE - DARK] = _BARRED, 0.0
    for connection in np.flatnonzero(layout.slot[:, 0] < 0):
        _enqueue(work, connection)
    taken, fewest, deadline = 0, size, patience
    while taken < min(work.counts[_QUEUED], deadline):
        _place(shapes, layout, work, work.queue[taken % size])
        taken += 1
        if work.counts[_QUEUED] - taken < fewest:
            fewest, deadline = work.counts[_QUEUED] - taken, taken + patience
    return int((layout.slot[:, 0] < 0).sum())
